//! A race: candidates run the same seeds, and losers drop out before they have run them all.

use motecache_terminal::failure::Failure;

use super::evidence::{LUCK, is_as_near, is_worth_a_change, lead, miss};
use super::space::Candidate;
use crate::analysis::recommendation::Observation;

/// How many seeds the winner of a thorough race has run.
pub(super) const RACE_SEEDS: usize = 10;

/// After how many seeds some drop out, and the largest share that goes on.
pub(super) type Effort = &'static [(usize, f64)];
pub(super) const QUICK: Effort = &[(1, 0.3), (3, 0.0)];
pub(super) const THOROUGH: Effort = &[(1, 1.0), (2, 0.5), (4, 0.5), (7, 0.5), (RACE_SEEDS, 0.0)];

/// Where runs come from.
pub(super) trait Trials {
    /// Runs `candidates` on the first so many `seeds`. False if time ran out first.
    fn run(&mut self, candidates: &[Candidate], seeds: usize) -> Result<bool, Failure>;

    /// Its runs so far, by seed.
    fn seen(&self, candidate: &Candidate) -> &[Observation];

    /// All that have been run.
    fn candidates(&self) -> Vec<Candidate>;

    /// Says what the next runs are for.
    fn announce(&mut self, _stage: &str) {}
}

/// Some candidates, judged on the same seeds.
struct Field<'a> {
    entrants: Vec<(&'a Candidate, &'a [Observation])>,
    holder: &'a Candidate,
}

impl<'a> Field<'a> {
    /// Those of `candidates` that have run so many `seeds`.
    fn new(
        trials: &'a dyn Trials,
        candidates: &'a [Candidate],
        holder: &'a Candidate,
        seeds: usize,
    ) -> Self {
        let entry = |candidate| Some((candidate, trials.seen(candidate).get(..seeds)?));
        Self { entrants: candidates.iter().filter_map(entry).collect(), holder }
    }

    /// The best by the goal of those that meet the requirements, or else of those that come
    /// nearest. The holder stays unless that one is worth a change.
    fn leader(&self) -> Option<(&'a Candidate, &'a [Observation])> {
        let least = self.entrants.iter().map(|(_, runs)| miss(runs)).reduce(f64::min)?;
        let mut fit =
            self.entrants.iter().copied().filter(|(_, runs)| is_as_near(miss(runs), least));
        let best = fit
            .clone()
            .reduce(|best, next| if merit(next.1) > merit(best.1) { next } else { best })?;
        let holder = fit.find(|(own, _)| *own == self.holder);
        Some(holder.filter(|holder| !is_worth_a_change(best.1, holder.1)).unwrap_or(best))
    }

    /// The leader, and the best of those that may yet beat it, up to `share` of all.
    fn survivors(&self, share: f64) -> Vec<Candidate> {
        let Some((leader, ahead)) = self.leader() else { return Vec::new() };
        let (seeds, least) = (ahead.len() as f64, miss(ahead));
        let may_win = |runs: &[Observation]| {
            let may_fit = miss(runs) <= least + (1.0 + least) * LUCK / seeds;
            let is_behind = lead(runs, ahead).is_some_and(|lead| {
                lead.mean < -LUCK / seeds.sqrt() || lead.high.is_some_and(|high| high < 0.0)
            });
            may_fit && runs != ahead && (!is_behind || miss(runs) < least)
        };
        let mut others: Vec<_> = self.entrants.iter().filter(|(_, runs)| may_win(runs)).collect();
        // While none meets the requirements, coming nearer counts for more than the goal.
        let rank = |runs| if least > 0.0 { miss(runs) } else { -merit(runs) };
        others.sort_by(|a, b| rank(a.1).total_cmp(&rank(b.1)));
        others.truncate(((self.entrants.len() as f64 * share).ceil() as usize).max(3) - 1);
        [leader].into_iter().chain(others.iter().map(|(own, _)| *own)).cloned().collect()
    }
}

fn merit(runs: &[Observation]) -> f64 {
    runs.iter().map(|run| run.merit).sum()
}

/// The winner of `entrants`, whose first is the holder. If time runs out, the one that leads by then.
pub(super) fn race(
    trials: &mut dyn Trials,
    entrants: &[Candidate],
    effort: Effort,
) -> Result<Candidate, Failure> {
    let holder = &entrants[0];
    let (mut field, mut judged_on) = (entrants.to_vec(), effort[0].0);
    let leader = |trials: &dyn Trials, field: &[Candidate], seeds| {
        Field::new(trials, field, holder, seeds).leader().map_or(holder, |(own, _)| own).clone()
    };
    for &(seeds, share) in effort {
        if !trials.run(&field, seeds)? {
            // A holder that has won on more seeds does not yield to what a first look suggests.
            let is_proven = trials.seen(holder).len() > judged_on && judged_on == effort[0].0;
            let stays = is_proven && miss(trials.seen(holder)) == 0.0;
            return Ok(if stays { holder.clone() } else { leader(trials, &field, judged_on) });
        }
        field = Field::new(trials, &field, holder, seeds).survivors(share);
        judged_on = seeds;
    }
    // The leader of the early seeds may miss the requirements on all, and one that it beat may not.
    let mut winner = field.swap_remove(0);
    let mut reserves: Vec<&Candidate> = entrants.iter().filter(|own| **own != winner).collect();
    while miss(trials.seen(&winner)) > 0.0 {
        reserves.retain(|own| miss(trials.seen(own)) == 0.0);
        let gain = |own| lead(trials.seen(own), trials.seen(&winner)).map_or(0.0, |lead| lead.mean);
        reserves.sort_by(|a, b| gain(a).total_cmp(&gain(b)));
        let Some(reserve) = reserves.pop() else { break };
        let is_in_time = trials.run(std::slice::from_ref(reserve), judged_on)?;
        if miss(trials.seen(reserve)) == 0.0 {
            winner = reserve.clone();
        }
        if !is_in_time {
            break;
        }
    }
    Ok(winner)
}
