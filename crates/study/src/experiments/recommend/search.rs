//! The search: races along one knob at a time, for the best with a cache and the best without.

use std::collections::BTreeSet;

use motecache_terminal::failure::Failure;

use super::confirming::confirm;
use super::evidence::{is_as_near, lead, miss};
use super::race::{Effort, QUICK, RACE_SEEDS, THOROUGH, Trials, race};
use super::space::{Candidate, PROTOCOL, SCHEDULE, Scope, Space};
use crate::analysis::TIE_MARGIN;

/// How often the knobs are gone through again because the schedule has changed.
const MAX_ROUNDS: usize = 3;
/// Other settings may make up for so many schedules that miss the requirements.
const MAX_RESCUES: usize = 3;
/// Unpaced fragments alone can halve a latency, so a knob with few options is tried on a wide miss.
const WIDE_MISS: f64 = 2.5;
/// Protocols and policies are many, and are tried only on a narrow one.
const NARROW_MISS: f64 = 0.5;

pub(super) struct Search<'a> {
    space: &'a Space,
    without: Candidate,
    /// `None` until the best without a cache has given it a schedule to start from.
    with: Option<Candidate>,
}

impl<'a> Search<'a> {
    pub fn new(space: &'a Space) -> Self {
        Self { space, without: space.start(), with: None }
    }

    /// Improves both finalists. Once time has run out it makes no more runs, and so ends at once.
    pub fn pass(&mut self, trials: &mut dyn Trials, effort: Effort) -> Result<(), Failure> {
        self.without = self.improve(trials, self.without.clone(), effort)?;
        if self.space.has_caches() {
            let start =
                self.with.take().unwrap_or_else(|| self.space.with(&self.without, PROTOCOL, 1));
            self.with = Some(self.improve(trials, start, effort)?);
        }
        Ok(())
    }

    /// Makes sure of both finalists.
    pub fn confirm(&mut self, trials: &mut dyn Trials) -> Result<(), Failure> {
        trials.announce("confirming the best");
        trials.run(&self.finalists(), RACE_SEEDS)?;
        self.with = self.with.take().map(|with| confirm(trials, self.space, with)).transpose()?;
        // A cache must not get the credit for a schedule or a setting that was found with it.
        let twin = self.with.iter().map(|with| self.space.with(with, PROTOCOL, 0));
        let entrants = Vec::from_iter([self.without.clone()].into_iter().chain(twin));
        let without = race(trials, &entrants, THOROUGH)?;
        self.without = confirm(trials, self.space, without)?;
        Ok(())
    }

    /// The choice, and then its rival. A cache has to win clearly.
    pub fn ranking(&self, trials: &dyn Trials) -> Vec<Candidate> {
        let mut finalists = self.finalists();
        if let [without, with] =
            finalists.iter().map(|own| trials.seen(own)).collect::<Vec<_>>()[..]
        {
            let least = miss(with).min(miss(without));
            let is_clear = lead(with, without)
                .is_some_and(|lead| lead.is_positive() && lead.mean >= TIE_MARGIN);
            if is_as_near(miss(with), least) && (is_clear || !is_as_near(miss(without), least)) {
                finalists.reverse();
            }
        }
        finalists
    }

    /// The best without a cache, and the best with one.
    pub fn finalists(&self) -> Vec<Candidate> {
        [&self.without].into_iter().chain(&self.with).cloned().collect()
    }

    fn improve(
        &self,
        trials: &mut dyn Trials,
        mut best: Candidate,
        effort: Effort,
    ) -> Result<Candidate, Failure> {
        let mut rescued = BTreeSet::new();
        for _ in 0..MAX_ROUNDS {
            let schedule = best.0[SCHEDULE];
            for knob in 0..self.space.knobs.len() {
                best = self.turn(trials, &best, knob, effort)?;
                if knob == SCHEDULE {
                    best = self.rescue_schedules(trials, best, &mut rescued, effort)?;
                }
            }
            if best.0[SCHEDULE] == schedule {
                break;
            }
        }
        Ok(best)
    }

    fn turn(
        &self,
        trials: &mut dyn Trials,
        best: &Candidate,
        knob: usize,
        effort: Effort,
    ) -> Result<Candidate, Failure> {
        let (entrants, own) = (self.space.along(best, knob), &self.space.knobs[knob]);
        // Where no cache fills, every policy is the same.
        let is_idle =
            own.scope == Scope::Evicting && !trials.seen(best).iter().any(|run| run.filled);
        if is_idle || entrants.len() == 1 {
            return Ok(best.clone());
        }
        let with = if best.caches() { "with" } else { "without" };
        trials.announce(&format!("trying {} {with} a cache", own.name));
        race(trials, &entrants, effort)
    }

    /// Gives a second chance to the schedules that would serve the goal better than that of `best`
    /// if they met the requirements, unless they are among those `rescued` before.
    fn rescue_schedules(
        &self,
        trials: &mut dyn Trials,
        mut best: Candidate,
        rescued: &mut BTreeSet<usize>,
        effort: Effort,
    ) -> Result<Candidate, Failure> {
        let tempts = |trials: &dyn Trials, own: &Candidate, best: &Candidate| {
            let gain = lead(trials.seen(own), trials.seen(best));
            gain.is_some_and(|gain| gain.mean > 2.0 * TIE_MARGIN) && miss(trials.seen(own)) > 0.0
        };
        let mut nearest = self.space.along(&best, SCHEDULE);
        nearest.retain(|own| tempts(trials, own, &best) && miss(trials.seen(own)) <= WIDE_MISS);
        nearest.sort_by(|a, b| miss(trials.seen(a)).total_cmp(&miss(trials.seen(b))));
        for near in nearest.into_iter().take(MAX_RESCUES) {
            if tempts(trials, &near, &best) && rescued.insert(near.0[SCHEDULE]) {
                let entrants = [best, self.rescue(trials, near)?];
                best = race(trials, &entrants, effort)?;
            }
        }
        Ok(best)
    }

    /// Turns the other knobs, the cheap ones first, until `near` meets the requirements.
    fn rescue(&self, trials: &mut dyn Trials, mut near: Candidate) -> Result<Candidate, Failure> {
        for knob in (SCHEDULE + 1..self.space.knobs.len()).chain([PROTOCOL]) {
            let is_dear = knob == PROTOCOL || self.space.knobs[knob].scope == Scope::Evicting;
            let missed_by = miss(trials.seen(&near));
            if missed_by > 0.0 && (!is_dear || missed_by <= NARROW_MISS) {
                near = self.turn(trials, &near, knob, QUICK)?;
            }
        }
        Ok(near)
    }
}
