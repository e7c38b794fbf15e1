//! Successive elimination: candidates run the same seeds, and the worst drop out after each round.

use motecache_terminal::failure::Failure;

use super::criteria::Observation;
use super::scoring::{
    SEED_NOISE, SELECTION_SEEDS, advantage, is_as_feasible, should_replace, violation,
};
use super::space::Candidate;

/// For each round, the number of seeds and the largest share of candidates that continues.
pub(super) type Rounds = &'static [(usize, f64)];
pub(super) const QUICK: Rounds = &[(1, 0.3), (3, 0.0)];
pub(super) const THOROUGH: Rounds =
    &[(1, 1.0), (2, 0.5), (4, 0.5), (7, 0.5), (SELECTION_SEEDS, 0.0)];

/// Runs candidates for the search.
pub(super) trait Evaluator {
    /// Runs `candidates` on the first `seeds` seeds. Returns false if time ran out first.
    fn run(&mut self, candidates: &[Candidate], seeds: usize) -> Result<bool, Failure>;

    /// The candidate's runs so far, by seed.
    fn observed(&self, candidate: &Candidate) -> &[Observation];

    /// All candidates that have been run.
    fn candidates(&self) -> Vec<Candidate>;

    /// Names the purpose of the next runs, for progress messages.
    fn set_stage(&mut self, _stage: &str) {}

    fn violation(&self, candidate: &Candidate) -> f64 {
        violation(self.observed(candidate))
    }

    fn sort_by_violation(&self, candidates: &mut [Candidate]) {
        candidates.sort_by(|a, b| self.violation(a).total_cmp(&self.violation(b)));
    }
}

type Entrant<'a> = (&'a Candidate, &'a [Observation]);

/// Those of `candidates` that have run `seeds` seeds, each with those runs.
fn entrants<'a>(
    runs: &'a dyn Evaluator,
    candidates: &'a [Candidate],
    seeds: usize,
) -> Vec<Entrant<'a>> {
    candidates.iter().filter_map(|own| Some((own, runs.observed(own).get(..seeds)?))).collect()
}

/// The best by the goal among those that meet the requirements, or else among those that come
/// nearest. The `incumbent` stays unless that one is clearly better.
fn leader<'a>(entrants: &[Entrant<'a>], incumbent: &Candidate) -> Option<Entrant<'a>> {
    let smallest = entrants.iter().map(|(_, runs)| violation(runs)).reduce(f64::min)?;
    let mut feasible = entrants.iter().copied().filter(|(_, runs)| is_as_feasible(runs, smallest));
    let best = feasible
        .clone()
        .reduce(|best, next| if score(next.1) > score(best.1) { next } else { best })?;
    let incumbent = feasible.find(|(own, _)| *own == incumbent);
    Some(incumbent.filter(|incumbent| !should_replace(best.1, incumbent.1)).unwrap_or(best))
}

/// The leader, and the best of those that may still beat it, up to `share` of all.
fn survivors(entrants: &[Entrant], incumbent: &Candidate, share: f64) -> Vec<Candidate> {
    let Some((leader, ahead)) = leader(entrants, incumbent) else { return Vec::new() };
    let (seeds, smallest) = (ahead.len() as f64, violation(ahead));
    let may_win = |runs: &[Observation]| {
        let may_be_feasible = violation(runs) <= smallest + (1.0 + smallest) * SEED_NOISE / seeds;
        let is_behind = advantage(runs, ahead)
            .is_some_and(|gain| gain.mean < -SEED_NOISE / seeds.sqrt() || gain.is_negative());
        may_be_feasible && runs != ahead && (!is_behind || violation(runs) < smallest)
    };
    let mut others: Vec<_> = entrants.iter().filter(|(_, runs)| may_win(runs)).collect();
    // While no candidate meets the requirements, a smaller violation matters more than the goal.
    let rank = |runs| if smallest > 0.0 { violation(runs) } else { -score(runs) };
    others.sort_by(|a, b| rank(a.1).total_cmp(&rank(b.1)));
    others.truncate(((entrants.len() as f64 * share).ceil() as usize).max(3) - 1);
    [leader].into_iter().chain(others.iter().map(|(own, _)| *own)).cloned().collect()
}

fn score(runs: &[Observation]) -> f64 {
    runs.iter().map(|run| run.score).sum()
}

/// The best of `candidates`, whose first is the incumbent. If time runs out, the current leader.
pub(super) fn select_best(
    runs: &mut dyn Evaluator,
    candidates: &[Candidate],
    rounds: Rounds,
) -> Result<Candidate, Failure> {
    let incumbent = &candidates[0];
    let (mut remaining, mut judged_on) = (candidates.to_vec(), rounds[0].0);
    for &(seeds, share) in rounds {
        if !runs.run(&remaining, seeds)? {
            // The first round alone does not displace an incumbent that has won on more seeds.
            let is_proven = runs.observed(incumbent).len() > judged_on && judged_on == rounds[0].0;
            let stays = is_proven && runs.violation(incumbent) == 0.0;
            let leader =
                leader(&entrants(runs, &remaining, judged_on), incumbent).filter(|_| !stays);
            return Ok(leader.map_or(incumbent, |(own, _)| own).clone());
        }
        remaining = survivors(&entrants(runs, &remaining, seeds), incumbent, share);
        judged_on = seeds;
    }
    // The early leader may violate the requirements on all seeds, while one that it beat does not.
    let mut winner = remaining.swap_remove(0);
    let mut reserves: Vec<&Candidate> = candidates.iter().filter(|own| **own != winner).collect();
    while runs.violation(&winner) > 0.0 {
        reserves.retain(|own| runs.violation(own) == 0.0);
        let gain =
            |own| advantage(runs.observed(own), runs.observed(&winner)).map_or(0.0, |g| g.mean);
        reserves.sort_by(|a, b| gain(a).total_cmp(&gain(b)));
        let Some(reserve) = reserves.pop() else { break };
        let is_in_time = runs.run(std::slice::from_ref(reserve), judged_on)?;
        if runs.violation(reserve) == 0.0 {
            winner = reserve.clone();
        }
        if !is_in_time {
            break;
        }
    }
    Ok(winner)
}
