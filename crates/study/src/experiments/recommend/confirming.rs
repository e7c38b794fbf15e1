//! The last look at a finalist: more seeds where a requirement is too close to call.

use motecache_terminal::failure::Failure;

use super::evidence::{is_surely_met, is_worth_a_change, lead, miss};
use super::race::{RACE_SEEDS, THOROUGH, Trials, race};
use super::space::{Candidate, SCHEDULE, Space};
use crate::analysis::TIE_MARGIN;

/// The most seeds that the search gives one candidate.
pub(super) const SEARCH_SEEDS: usize = 40;
/// How many that would serve the goal better than the finalist get a second look.
const MAX_CHALLENGERS: usize = 3;

/// `finalist`, or a safer one if it misses the requirements after all, or a better one that turns
/// out to meet them.
pub(super) fn confirm(
    trials: &mut dyn Trials,
    space: &Space,
    mut finalist: Candidate,
) -> Result<Candidate, Failure> {
    settle(trials, std::slice::from_ref(&finalist))?;
    if miss(trials.seen(&finalist)) > 0.0 {
        finalist = race(trials, &space.along(&finalist, SCHEDULE), THOROUGH)?;
    }
    let mut challengers = trials.candidates();
    challengers.retain(|own| {
        let (runs, gain) = (trials.seen(own), lead(trials.seen(own), trials.seen(&finalist)));
        let tempts = gain.is_some_and(|gain| gain.mean > 2.0 * TIE_MARGIN);
        own.caches() == finalist.caches() && tempts && is_surely_met(runs) != Some(false)
    });
    challengers.sort_by(|a, b| miss(trials.seen(a)).total_cmp(&miss(trials.seen(b))));
    challengers.truncate(MAX_CHALLENGERS);
    settle(trials, &challengers)?;
    Ok(challengers.into_iter().fold(finalist, |best, own| {
        let (runs, held) = (trials.seen(&own), trials.seen(&best));
        let is_fit = runs.len() >= RACE_SEEDS && miss(runs) == 0.0;
        if is_fit && (miss(held) > 0.0 || is_worth_a_change(runs, held)) { own } else { best }
    }))
}

/// Runs `candidates` until it is sure whether they meet the requirements, or seeds or time run out.
fn settle(trials: &mut dyn Trials, candidates: &[Candidate]) -> Result<(), Failure> {
    let mut open = candidates.to_vec();
    for seeds in [RACE_SEEDS, 2 * RACE_SEEDS, SEARCH_SEEDS] {
        trials.run(&open, seeds)?;
        open.retain(|own| is_surely_met(trials.seen(own)).is_none());
    }
    Ok(())
}
