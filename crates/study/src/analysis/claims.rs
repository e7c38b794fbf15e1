//! The papers' claims, the experiments that test them, and the rule that judges them.

mod bounds;
mod catalogue;
mod changes;
mod evidence;
mod experiments;
mod findings;
mod judgement;
mod measures;
mod rule;
mod tables;
mod trial;

pub use catalogue::{Claim, all_claims};
pub use evidence::Evidence;
pub use experiments::EXPERIMENTS;
pub use findings::Findings;
pub use trial::{Effort, Trial, Way};
