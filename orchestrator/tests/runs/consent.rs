//! Which commands may run a scenario's Python files.
