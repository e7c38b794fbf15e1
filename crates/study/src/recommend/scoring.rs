//! How well a candidate's runs meet the requirements, and how far they are ahead of another's.

use super::criteria::Observation;
use crate::statistics::{Estimate, mean};

/// The number of fresh seeds that a margin is meant for.
const MARGIN_SEEDS: usize = 10;
/// A requirement must hold by this many standard errors, or fresh seeds would often reverse a narrow
/// pass. It is the one-sided 95% point of Student's t for ten seeds.
const SAFETY_MARGIN: f64 = 1.83;
/// The share of a bound by which a single seed may mislead.
const SEED_NOISE: f64 = 0.3;
/// A difference in score counts for no more than this beyond the median.
const OUTLIER: f64 = 0.15;
/// Violations within this share of the smallest count as equal to it.
const VIOLATION_TOLERANCE: f64 = 0.1;

/// The mean and the standard deviation of each requirement's excess.
fn excesses(runs: &[Observation]) -> impl Iterator<Item = (f64, f64)> {
    (0..runs.first().map_or(0, |run| run.excess.len())).map(|index| {
        let samples = runs.iter().map(|run| run.excess[index]);
        let mean = mean(samples.clone());
        let squares: f64 = samples.map(|sample| (sample - mean) * (sample - mean)).sum();
        (mean, (squares / (runs.len() as f64 - 1.0).max(1.0)).sqrt())
    })
}

/// Each requirement's mean excess, plus the safety margin.
pub(super) fn safe_excesses(runs: &[Observation]) -> impl Iterator<Item = f64> {
    let margin = SAFETY_MARGIN / (MARGIN_SEEDS as f64).sqrt();
    excesses(runs).map(move |(mean, spread)| mean + margin * spread)
}

/// By how much `runs` violate the requirements, in shares of their bounds; 0 if they meet them safely.
pub(super) fn violation(runs: &[Observation]) -> f64 {
    if runs.is_empty() { f64::INFINITY } else { safe_excesses(runs).map(|own| own.max(0.0)).sum() }
}

/// Whether further seeds are unlikely to bring `runs` within the requirements.
pub(super) fn is_rejected(runs: &[Observation]) -> bool {
    excesses(runs).any(|(mean, _)| mean > SEED_NOISE / (runs.len() * runs.len()) as f64)
}

/// Whether the violation of `runs` counts as equal to the `smallest`.
pub(super) fn is_as_feasible(runs: &[Observation], smallest: f64) -> bool {
    violation(runs) <= smallest * (1.0 + VIOLATION_TOLERANCE)
}

/// The difference in score at the seeds that both have run. A small one is a share of the goal.
///
/// Outliers are winsorised: one seed on which routing broke down would hide a steady lead, and the
/// requirements already account for it.
pub(super) fn advantage(own: &[Observation], other: &[Observation]) -> Option<Estimate> {
    let mut leads =
        Vec::from_iter(own.iter().zip(other).map(|(own, other)| own.score - other.score));
    leads.sort_by(f64::total_cmp);
    let median = (leads.get(leads.len() / 2)? + leads[(leads.len() - 1) / 2]) / 2.0;
    leads.iter_mut().for_each(|lead| *lead = lead.clamp(median - OUTLIER, median + OUTLIER));
    Estimate::of(&leads)
}
