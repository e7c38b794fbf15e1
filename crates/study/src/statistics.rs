//! Metrics of a run, and their means and confidence intervals over seeds.

mod aggregate;
mod comparability;
mod estimate;
mod metric;
mod run;
#[cfg(test)]
mod tests;
mod unanswered;

pub(crate) use aggregate::{Aggregate, estimate_text};
pub(crate) use comparability::{
    DELIVERED, LENGTH, RunSize, TOLERANCE, ran_until_steady, size_advantage, some_ended_early,
    totals_are_comparable,
};
pub use estimate::Estimate;
pub(crate) use estimate::{CONFIDENCE, TIE_MARGIN, differences, linearised_change, mean, min_max};
pub(crate) use metric::{Basis, Goal, Metric, Unit};
pub(crate) use run::{MapNode, Run, disseminate, is_unsettled, seed_range};
pub(crate) use unanswered::{
    NOTABLE_SHARE, failure_causes, is_biased_by_failures, mean_share, reason_not_judged,
};
