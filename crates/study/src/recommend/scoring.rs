//! How well a candidate's runs meet the requirements, and how far they are ahead of another's.

use super::criteria::Observation;
use crate::statistics::{Estimate, TIE_MARGIN, mean};

/// The number of seeds that the winner of a thorough selection has run.
pub(super) const SELECTION_SEEDS: usize = 10;
/// A requirement must hold by this many standard errors, or fresh seeds would often reverse a narrow
/// pass. It is the one-sided 95% point of Student's t for ten seeds.
const SAFETY_MARGIN: f64 = 1.83;
/// A violation by this many standard errors needs no more seeds. A pass needs twice as many, because
/// the user acts on it.
const DECISIVE_ERRORS: f64 = 2.0;
/// The share of a goal or a bound by which a single seed may mislead.
pub(super) const SEED_NOISE: f64 = 0.3;
/// Violations within this share of the smallest count as equal to it.
const VIOLATION_TOLERANCE: f64 = 0.1;

/// The mean, and the standard deviation if there are two or more samples.
fn moments(samples: impl ExactSizeIterator<Item = f64> + Clone) -> (f64, Option<f64>) {
    let (count, mean) = (samples.len() as f64, mean(samples.clone()));
    let squares: f64 = samples.map(|sample| (sample - mean) * (sample - mean)).sum();
    (mean, (count > 1.0).then(|| (squares / (count - 1.0)).sqrt()))
}

/// The moments of each requirement's excess.
fn excesses(runs: &[Observation]) -> impl Iterator<Item = (f64, Option<f64>)> {
    let requirements = 0..runs.first().map_or(0, |run| run.excess.len());
    requirements.map(|index| moments(runs.iter().map(|run| run.excess[index])))
}

/// By how much `runs` violate the requirements, in shares of their bounds; 0 if they meet them safely.
pub(super) fn violation(runs: &[Observation]) -> f64 {
    // Early in a selection, the margin is the one that the winner will have to keep.
    let margin = SAFETY_MARGIN / (runs.len().max(SELECTION_SEEDS) as f64).sqrt();
    let each =
        excesses(runs).map(|(mean, spread)| (mean + margin * spread.unwrap_or(0.0)).max(0.0));
    if runs.is_empty() { f64::INFINITY } else { each.sum() }
}

/// Whether the requirements are met; `None` if more seeds could well change that.
pub(super) fn is_surely_met(runs: &[Observation]) -> Option<bool> {
    let error = |spread: Option<f64>| {
        DECISIVE_ERRORS * spread.unwrap_or(SEED_NOISE / 10.0) / (runs.len() as f64).sqrt()
    };
    if excesses(runs).any(|(mean, spread)| mean > error(spread)) {
        return Some(false);
    }
    excesses(runs).all(|(mean, spread)| mean + 2.0 * error(spread) <= 0.0).then_some(true)
}

/// Whether the violation of `runs` counts as equal to the `smallest`.
pub(super) fn is_as_feasible(runs: &[Observation], smallest: f64) -> bool {
    violation(runs) <= smallest * (1.0 + VIOLATION_TOLERANCE)
}

/// The differences in score at the seeds that both have run. Small ones are shares of the goal.
fn score_differences(own: &[Observation], other: &[Observation]) -> Vec<f64> {
    own.iter().zip(other).map(|(own, other)| own.score - other.score).collect()
}

pub(super) fn advantage(own: &[Observation], other: &[Observation]) -> Option<Estimate> {
    Estimate::of(&score_differences(own, other))
}

/// Whether `own` is far enough ahead by the goal to deserve more runs.
pub(super) fn is_promising(own: &[Observation], other: &[Observation]) -> bool {
    advantage(own, other).is_some_and(|gain| gain.mean > 2.0 * TIE_MARGIN)
}

/// Whether the advantage of `own` exceeds its standard error, and is not negligible.
pub(super) fn should_replace(own: &[Observation], incumbent: &[Observation]) -> bool {
    let gains = score_differences(own, incumbent);
    let (mean, deviation) = moments(gains.iter().copied());
    let error = deviation.unwrap_or(SEED_NOISE / 3.0) / (gains.len() as f64).sqrt();
    mean > error.max(TIE_MARGIN / 2.0)
}
