//! Coordinate descent: one parameter at a time, for the best with a cache and the best without.

use std::collections::BTreeSet;

use motecache_terminal::failure::Failure;

use super::elimination::{Evaluator, QUICK, Rounds, THOROUGH, select_best};
use super::scoring::{
    SELECTION_SEEDS, advantage, is_as_feasible, is_promising, is_surely_met, should_replace,
    violation,
};
use super::space::{Candidate, PROTOCOL, Parameter, SCHEDULE, Scope, Space};

/// The most seeds that the search gives one candidate.
pub(super) const SEARCH_SEEDS: usize = 40;
/// The most times that all parameters are searched. It is repeated if the schedule has changed.
const MAX_CYCLES: usize = 3;
/// The most infeasible schedules for which other settings are tried.
const MAX_REPAIRS: usize = 3;
/// Unpaced fragments alone can halve a latency, so parameters with few options are tried up to this
/// violation.
const MAX_REPAIRED_VIOLATION: f64 = 2.5;
/// Protocols and policies have many options, and are tried only up to this violation.
const SMALL_VIOLATION: f64 = 0.5;
/// The most candidates with a better score than a finalist that get more seeds.
const MAX_CHALLENGERS: usize = 3;

pub(super) struct Search<'a, E> {
    space: &'a Space,
    pub runs: &'a mut E,
    uncached: Candidate,
    /// `None` until the best without a cache has given it a schedule to start from.
    cached: Option<Candidate>,
}

impl<'a, E: Evaluator> Search<'a, E> {
    pub fn new(space: &'a Space, runs: &'a mut E) -> Self {
        Self { space, runs, uncached: space.start(), cached: None }
    }

    /// Improves both finalists. Once time has run out it makes no more runs, and so returns at once.
    pub fn pass(&mut self, rounds: Rounds) -> Result<(), Failure> {
        self.uncached = self.descend(self.uncached.clone(), rounds)?;
        if self.space.scopes.len() > 1 {
            let start =
                self.cached.take().unwrap_or_else(|| self.space.with(&self.uncached, PROTOCOL, 1));
            self.cached = Some(self.descend(start, rounds)?);
        }
        Ok(())
    }

    /// Checks both finalists on more seeds.
    pub fn confirm(&mut self) -> Result<(), Failure> {
        self.runs.set_stage("confirming the best");
        self.runs.run(&self.finalists(), SELECTION_SEEDS)?;
        self.cached = self.cached.take().map(|own| self.confirm_one(own)).transpose()?;
        // A cache must not get the credit for a schedule or a setting that was found with it.
        let same_settings = self.cached.iter().map(|own| self.space.with(own, PROTOCOL, 0));
        let candidates = Vec::from_iter([self.uncached.clone()].into_iter().chain(same_settings));
        let uncached = select_best(self.runs, &candidates, THOROUGH)?;
        self.uncached = self.confirm_one(uncached)?;
        Ok(())
    }

    /// The choice, and then its rival. A cache must win significantly.
    pub fn ranking(&self) -> Vec<Candidate> {
        let mut finalists = self.finalists();
        if let Some(cached) = &self.cached {
            let (with, without) = (self.runs.observed(cached), self.runs.observed(&self.uncached));
            let smallest = violation(with).min(violation(without));
            let wins = advantage(with, without).is_some_and(|gain| gain.is_clear_gain());
            if is_as_feasible(with, smallest) && (wins || !is_as_feasible(without, smallest)) {
                finalists.reverse();
            }
        }
        finalists
    }

    /// The best without a cache, and the best with one.
    pub fn finalists(&self) -> Vec<Candidate> {
        [&self.uncached].into_iter().chain(&self.cached).cloned().collect()
    }

    fn descend(&mut self, mut best: Candidate, rounds: Rounds) -> Result<Candidate, Failure> {
        let mut repaired = BTreeSet::new();
        for _ in 0..MAX_CYCLES {
            let schedule = best.0[SCHEDULE];
            for parameter in 0..self.space.parameters.len() {
                best = self.optimise(&best, parameter, rounds)?;
                if parameter == SCHEDULE {
                    best = self.repair_schedules(best, &mut repaired, rounds)?;
                }
            }
            if best.0[SCHEDULE] == schedule {
                break;
            }
        }
        Ok(best)
    }

    /// `best` with the best option for one `parameter`.
    fn optimise(
        &mut self,
        best: &Candidate,
        parameter: usize,
        rounds: Rounds,
    ) -> Result<Candidate, Failure> {
        let Parameter { name, scope, .. } = &self.space.parameters[parameter];
        let candidates = self.space.neighbours(best, parameter);
        // If no cache fills, all eviction policies are equal.
        let has_no_effect =
            *scope == Scope::Evicting && !self.runs.observed(best).iter().any(|run| run.filled);
        if has_no_effect || candidates.len() == 1 {
            return Ok(best.clone());
        }
        let with = if best.caches() { "with" } else { "without" };
        self.runs.set_stage(&format!("trying {name} {with} a cache"));
        select_best(self.runs, &candidates, rounds)
    }

    /// Tries other settings for the schedules that score better than that of `best` but violate the
    /// requirements, unless they have been `repaired` before.
    fn repair_schedules(
        &mut self,
        mut best: Candidate,
        repaired: &mut BTreeSet<usize>,
        rounds: Rounds,
    ) -> Result<Candidate, Failure> {
        let needs_repair = |runs: &E, own: &Candidate, best: &Candidate| {
            is_promising(runs.observed(own), runs.observed(best)) && runs.violation(own) > 0.0
        };
        let mut nearest = self.space.neighbours(&best, SCHEDULE);
        nearest.retain(|own| {
            needs_repair(self.runs, own, &best)
                && self.runs.violation(own) <= MAX_REPAIRED_VIOLATION
        });
        self.runs.sort_by_violation(&mut nearest);
        for candidate in nearest.into_iter().take(MAX_REPAIRS) {
            if needs_repair(self.runs, &candidate, &best) && repaired.insert(candidate.0[SCHEDULE])
            {
                let candidates = [best, self.repair(candidate)?];
                best = select_best(self.runs, &candidates, rounds)?;
            }
        }
        Ok(best)
    }

    /// Optimises the other parameters, the cheap ones first, until `candidate` meets the requirements.
    fn repair(&mut self, mut candidate: Candidate) -> Result<Candidate, Failure> {
        let parameters = &self.space.parameters;
        for parameter in (SCHEDULE + 1..parameters.len()).chain([PROTOCOL]) {
            let is_expensive =
                parameter == PROTOCOL || parameters[parameter].scope == Scope::Evicting;
            let violation = self.runs.violation(&candidate);
            if violation > 0.0 && (!is_expensive || violation <= SMALL_VIOLATION) {
                candidate = self.optimise(&candidate, parameter, QUICK)?;
            }
        }
        Ok(candidate)
    }

    /// Returns `finalist`, or a safer candidate if it violates the requirements after all, or a better
    /// one that turns out to meet them.
    fn confirm_one(&mut self, mut finalist: Candidate) -> Result<Candidate, Failure> {
        run_until_decided(self.runs, vec![finalist.clone()])?;
        if self.runs.violation(&finalist) > 0.0 {
            finalist =
                select_best(self.runs, &self.space.neighbours(&finalist, SCHEDULE), THOROUGH)?;
        }
        let mut challengers = self.runs.candidates();
        challengers.retain(|own| {
            own.caches() == finalist.caches()
                && is_promising(self.runs.observed(own), self.runs.observed(&finalist))
                && is_surely_met(self.runs.observed(own)) != Some(false)
        });
        self.runs.sort_by_violation(&mut challengers);
        challengers.truncate(MAX_CHALLENGERS);
        run_until_decided(self.runs, challengers.clone())?;
        for challenger in challengers {
            let (ours, theirs) = (self.runs.observed(&challenger), self.runs.observed(&finalist));
            let is_feasible = ours.len() >= SELECTION_SEEDS && violation(ours) == 0.0;
            if is_feasible && (violation(theirs) > 0.0 || should_replace(ours, theirs)) {
                finalist = challenger;
            }
        }
        Ok(finalist)
    }
}

/// Runs `candidates` until it is clear whether they meet the requirements, or seeds or time run out.
fn run_until_decided(
    runs: &mut dyn Evaluator,
    mut candidates: Vec<Candidate>,
) -> Result<(), Failure> {
    for seeds in [SELECTION_SEEDS, 2 * SELECTION_SEEDS, SEARCH_SEEDS] {
        runs.run(&candidates, seeds)?;
        candidates.retain(|own| is_surely_met(runs.observed(own)).is_none());
    }
    Ok(())
}
