//! `recommend`: a search within a time budget, and then a check of its choice on fresh seeds.
//!
//! Start at `stages`. It builds a `space` of candidates from the `parameters`, and runs the `search`
//! over it. The result is a [`Recommendation`], which `answer`, `tables`, `page` and `files` report.

mod advice;
mod answer;
mod criteria;
mod deaths;
mod elimination;
mod evaluation;
mod files;
mod offered;
mod page;
mod parameters;
mod recommendation;
mod risks;
mod scoring;
mod search;
mod search_runner;
mod sensitivity;
mod setup;
mod space;
mod stages;
mod store;
mod tables;
#[cfg(test)]
mod tests;

pub use advice::advise;
pub use criteria::{Objective, Requirement};
pub use recommendation::Recommendation;
pub use setup::Request;
use stages::recommend;
