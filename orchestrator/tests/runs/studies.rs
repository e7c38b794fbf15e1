//! `compare`, `sweep`, `recommend` and `report`, as a user runs them.

mod advice;
mod directories;
mod power;
mod recommendations;
mod reports;
mod stored;
mod support;
mod verdicts;
