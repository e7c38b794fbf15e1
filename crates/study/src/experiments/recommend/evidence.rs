//! What a candidate's runs say of the requirements, and of its lead over another.

use super::race::RACE_SEEDS;
use crate::analysis::recommendation::Observation;
use crate::analysis::{Estimate, TIE_MARGIN};

/// A requirement must hold by so many standard errors, or fresh seeds would often undo a narrow
/// pass. It is the one-sided 95% point of Student's t for ten seeds.
const CAUTION: f64 = 1.83;
/// A miss by so many standard errors needs no more seeds. A pass needs twice that, as it is acted on.
const SURE: f64 = 2.0;
/// One seed may mislead by this share of a goal or a bound.
pub(super) const LUCK: f64 = 0.3;
/// Misses within this share of the least are as near as it is.
const AS_NEAR: f64 = 0.1;

/// The mean, and the standard deviation if there are two or more.
fn moments(samples: impl ExactSizeIterator<Item = f64> + Clone) -> (f64, Option<f64>) {
    let count = samples.len() as f64;
    let mean = samples.clone().sum::<f64>() / count;
    let squares: f64 = samples.map(|sample| (sample - mean) * (sample - mean)).sum();
    (mean, (count > 1.0).then(|| (squares / (count - 1.0)).sqrt()))
}

/// For each requirement, the mean excess and the standard deviation if there is one.
fn excesses(runs: &[Observation]) -> impl Iterator<Item = (f64, Option<f64>)> {
    let requirements = 0..runs.first().map_or(0, |run| run.excess.len());
    requirements.map(|place| moments(runs.iter().map(|run| run.excess[place])))
}

/// By how much `runs` miss the requirements, as shares of their bounds; 0 if they meet them safely.
pub(super) fn miss(runs: &[Observation]) -> f64 {
    // Early in a race, the margin is the one that its winner will have to keep.
    let caution = CAUTION / (runs.len().max(RACE_SEEDS) as f64).sqrt();
    let misses =
        excesses(runs).map(|(mean, spread)| (mean + caution * spread.unwrap_or(0.0)).max(0.0));
    if runs.is_empty() { f64::INFINITY } else { misses.sum() }
}

/// Whether the requirements are met, unless more seeds might well say otherwise.
pub(super) fn is_surely_met(runs: &[Observation]) -> Option<bool> {
    let error =
        |spread: Option<f64>| SURE * spread.unwrap_or(LUCK / 10.0) / (runs.len() as f64).sqrt();
    if excesses(runs).any(|(mean, spread)| mean > error(spread)) {
        return Some(false);
    }
    excesses(runs).all(|(mean, spread)| mean + 2.0 * error(spread) <= 0.0).then_some(true)
}

/// Whether a miss is no worse than the `least`.
pub(super) fn is_as_near(miss: f64, least: f64) -> bool {
    miss <= least * (1.0 + AS_NEAR)
}

/// The lead of `own` over `other` at each seed that both have run. Small leads are shares of the goal.
fn leads(own: &[Observation], other: &[Observation]) -> Vec<f64> {
    own.iter().zip(other).map(|(own, other)| own.merit - other.merit).collect()
}

pub(super) fn lead(own: &[Observation], other: &[Observation]) -> Option<Estimate> {
    Estimate::of(&leads(own, other))
}

/// Whether a lead is worth a change: more than its standard error, and not tiny.
pub(super) fn is_worth_a_change(own: &[Observation], holder: &[Observation]) -> bool {
    let leads = leads(own, holder);
    let (mean, deviation) = moments(leads.iter().copied());
    let error = deviation.unwrap_or(LUCK / 3.0) / (leads.len() as f64).sqrt();
    mean > error.max(TIE_MARGIN / 2.0)
}
