//! `recommend`: a search with a fixed amount of work, and then a check of its choice on fresh seeds.
//!
//! Start at `stages`. It builds a `space` of candidates from the `ranges`, and runs the `search` over
//! it, which runs those that the `surrogate` ranks highest. The result is a [`Recommendation`], which
//! `answer`, `tables`, `page` and `files` report.

mod advice;
mod answer;
mod criteria;
mod deaths;
mod evaluation;
mod files;
mod model;
mod offered;
mod page;
mod parameters;
mod proposals;
mod ranges;
mod recommendation;
mod regression;
mod risks;
mod scoring;
mod search;
mod search_runner;
mod sensitivity;
mod setup;
mod space;
mod stages;
mod store;
mod surrogate;
mod tables;
#[cfg(test)]
mod tests;
mod variations;
mod work;

pub use advice::advise;
pub use criteria::{Objective, Requirement};
pub use recommendation::Recommendation;
pub use setup::Request;
use stages::recommend;
