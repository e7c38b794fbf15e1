//! `compare`, `sweep` and `report`, as a user runs them.

mod directories;
mod power;
mod recommendations;
mod reports;
mod support;
mod verdicts;
