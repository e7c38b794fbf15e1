//! The sequence of runs that finds the best candidate with a cache and the best without.
//!
//! Each batch follows from the results of the earlier ones and from their counted work. Nothing
//! depends on the time or on the number of threads, except where the sequence is cut off.

use motecache_terminal::failure::Failure;

use super::criteria::Observation;
use super::proposals::Proposer;
use super::ranges::{
    BROADCAST_SLOTFRAME, CHANNELS, LPL_INTERVAL, POLL_PERIOD, PROBE_INTERVAL, SLOTFRAME,
};
use super::scoring::{advantage, is_as_feasible, is_rejected, violation};
use super::space::{Candidate, Scope, Space};
use super::surrogate::{Forecasts, Outlook, Surrogate};
use super::work::{CANDIDATE_WORK, LIGHT_RUN_WORK, SEARCH_WORK};
use crate::statistics::{TIE_MARGIN, mean};

/// The shares of the search's work at which two stages end, and their least and most rounds.
const EXPLORATION_END: f64 = 0.6;
const EXPLORATION_ROUNDS: (usize, usize) = (3, 16);
const CONFIRMATION_END: f64 = 0.92;
const CONFIRMATION_ROUNDS: (usize, usize) = (12, 40);
/// The new candidates in a round of exploration, without a cache and with one.
const NEW_PER_ROUND: [usize; 2] = [3, 4];
/// The numbers of seeds through which a candidate is confirmed. Where runs take much work, it
/// stops earlier, but not before [`MIN_SEEDS`].
const SEED_STEPS: [usize; 7] = [2, 4, 6, 10, 14, 20, 30];
const MIN_SEEDS: usize = 4;
/// A lead in score that deserves more seeds whatever the surrogate says.
const FAR_AHEAD: f64 = 0.08;
/// The factors by which the line search lengthens a sleep schedule, and its most steps with each.
const SLEEP_FACTORS: [f64; 3] = [2.0, 1.2, 1.07];
const MAX_STEPS: usize = 4;
/// The line searches may go on until this many times the search's work is spent.
const LINE_SEARCH_END: f64 = 2.0;
const RARE_PROBES_S: f64 = 600.0;

/// Why a search ends early.
#[derive(Debug)]
pub(super) enum Stop {
    OutOfTime,
    Failed(Failure),
}

/// Candidates, each with the number of seeds that it is to reach.
pub(super) type Batch = Vec<(Candidate, usize)>;

/// Runs candidates for the search.
pub(super) trait Evaluator {
    /// Runs each candidate on its number of seeds, from the first. `stage` is for progress messages.
    fn run(&mut self, stage: &str, batch: &Batch) -> Result<(), Stop>;

    /// Each candidate that has been run, with its runs by seed.
    fn all(&self) -> Vec<(&Candidate, &[Observation])>;

    /// The runs of one candidate.
    fn observed(&self, candidate: &Candidate) -> &[Observation];
}

pub(super) struct Search<'a, E> {
    space: &'a Space,
    forecasts: &'a Forecasts<'a>,
    pub runs: &'a mut E,
    /// What the confirmation of one candidate may take.
    candidate_work: f64,
}

impl<'a, E: Evaluator> Search<'a, E> {
    pub fn new(space: &'a Space, forecasts: &'a Forecasts<'a>, runs: &'a mut E) -> Self {
        Self { space, forecasts, runs, candidate_work: CANDIDATE_WORK[0] }
    }

    /// Runs the scenario's own settings, without a cache and with one. Any answer needs that much.
    pub fn begin(&mut self) -> Result<(), Stop> {
        let own = self.sides().map(|caches| (self.space.start(0, caches.into()), 1));
        self.runs.run("trying the scenario's own settings", &own.collect())
    }

    /// The rest of the search.
    pub fn finish(&mut self) -> Result<(), Stop> {
        self.try_families()?;
        self.explore()?;
        self.confirm()?;
        // Work that is left over buys more seeds.
        if self.spent_share() < EXPLORATION_END {
            self.candidate_work = CANDIDATE_WORK[1];
        }
        self.settle()
    }

    /// Chooses the finalists among the candidates so far. It is repeated if one is refuted.
    pub fn settle(&mut self) -> Result<(), Stop> {
        self.confirm()?;
        self.lengthen_sleep()?;
        self.exchange_networks()?;
        self.drop_unused_policy()
    }

    /// A finalist may have inherited an eviction policy although none of its caches fills. The same
    /// runs without that change then replace it.
    fn drop_unused_policy(&mut self) -> Result<(), Stop> {
        let plain = |finalist: Candidate| {
            let (runs, mut plain) = (self.runs.observed(&finalist), finalist.clone());
            for (index, own) in self.space.parameters(&finalist) {
                if own.scope == Scope::Evicting && !runs.iter().any(|run| run.filled) {
                    plain.options[index] = own.start;
                }
            }
            (plain, runs.len())
        };
        let batch = self.finalists().into_iter().map(plain).collect();
        self.runs.run("confirming the best", &batch)
    }

    /// Whether the candidates cache, for each side that has any.
    fn sides(&self) -> impl Iterator<Item = bool> + use<E> {
        [false, true].into_iter().take(self.space.protocols.len())
    }

    fn proposer(&self) -> Proposer<'a> {
        let all = self.runs.all();
        let surrogate = Surrogate::fit(self.space, self.forecasts, &all);
        let ranked = surrogate.rank(all.iter().map(|(own, _)| (*own).clone()), Outlook::EXPECTED);
        Proposer {
            space: self.space,
            ranking: ranked.into_iter().map(|(own, _)| own).collect(),
            caches_fill: all.iter().flat_map(|(_, runs)| *runs).any(|run| run.filled),
            surrogate,
        }
    }

    fn spent_share(&self) -> f64 {
        let all = self.runs.all();
        all.iter().flat_map(|(_, runs)| *runs).map(|run| run.work).sum::<f64>() / SEARCH_WORK
    }

    /// Each stack as the model would set it, with and without a cache; then each protocol on the
    /// best of them.
    fn try_families(&mut self) -> Result<(), Stop> {
        let (space, proposer) = (self.space, self.proposer());
        let mut batch = Batch::new();
        for stack in 0..space.stacks.len() {
            let starts = self.sides().map(|caches| space.start(stack, caches.into()));
            batch.extend(starts.map(|start| (proposer.climb(start, |_| true), 1)));
        }
        self.runs.run("trying each firmware and MAC", &batch)?;
        let proposer = self.proposer();
        let on_best = |protocol| space.with_protocol(&proposer.ranking[0], protocol);
        let tuned =
            |protocol| (proposer.climb(on_best(protocol), |own| own.scope != Scope::All), 1);
        self.runs.run("trying each protocol", &(0..space.protocols.len()).map(tuned).collect())
    }

    /// Runs new candidates on a seed or two, and gives the leaders a few more.
    fn explore(&mut self) -> Result<(), Stop> {
        for round in 0..EXPLORATION_ROUNDS.1 {
            if round >= EXPLORATION_ROUNDS.0 && self.spent_share() >= EXPLORATION_END {
                break;
            }
            let (proposer, mut batch) = (self.proposer(), Batch::new());
            for caches in self.sides() {
                let mut new = proposer.explore(caches, NEW_PER_ROUND[usize::from(caches)]);
                if round == 0 {
                    new.truncate(2);
                    new.extend(proposer.bracket(caches));
                }
                batch.extend(new.into_iter().map(|own| {
                    let like = proposer.ranking.iter().find(|other| other.stack == own.stack);
                    let is_light =
                        like.is_some_and(|like| self.work_per_run(like) <= LIGHT_RUN_WORK);
                    (own, if is_light { 2 } else { 1 })
                }));
                for leader in proposer.side(caches).take(1 + usize::from(caches)) {
                    let seeds = self.runs.observed(leader).len();
                    batch.extend((seeds < MIN_SEEDS).then(|| (leader.clone(), seeds + 1)));
                }
            }
            if batch.is_empty() {
                break;
            }
            self.runs.run("refining the settings", &batch)?;
        }
        Ok(())
    }

    fn work_per_run(&self, candidate: &Candidate) -> f64 {
        mean(self.runs.observed(candidate).iter().map(|run| run.work))
    }

    /// The number of seeds that `candidate` should reach next; `None` if it has had enough.
    fn next_seeds(&self, candidate: &Candidate) -> Option<usize> {
        let runs = self.runs.observed(candidate);
        let work = self.work_per_run(candidate);
        let is_affordable =
            |seeds: &usize| *seeds <= MIN_SEEDS || *seeds as f64 * work <= self.candidate_work;
        SEED_STEPS.into_iter().find(|seeds| *seeds > runs.len()).filter(is_affordable)
    }

    /// Whether it has met the requirements on all the seeds that it is to get.
    pub fn is_confirmed(&self, candidate: &Candidate) -> bool {
        self.next_seeds(candidate).is_none() && violation(self.runs.observed(candidate)) == 0.0
    }

    /// Gives more seeds to the best candidate that may still beat the best confirmed one.
    fn confirm(&mut self) -> Result<(), Stop> {
        for round in 0..CONFIRMATION_ROUNDS.1 {
            let (proposer, mut batch) = (self.proposer(), Batch::new());
            let has_work = self.spent_share() < CONFIRMATION_END;
            for caches in self.sides() {
                let incumbent = proposer.side(caches).find(|own| self.is_confirmed(own));
                if has_work || incumbent.is_none() && round < CONFIRMATION_ROUNDS.0 {
                    batch.extend(self.challenger(&proposer, caches, incumbent));
                }
            }
            if batch.is_empty() {
                break;
            }
            self.runs.run("confirming the best", &batch)?;
        }
        Ok(())
    }

    fn challenger(
        &self,
        proposer: &Proposer,
        caches: bool,
        incumbent: Option<&Candidate>,
    ) -> Option<(Candidate, usize)> {
        let surrogate = &proposer.surrogate;
        let is_open = |own: &Candidate| {
            self.next_seeds(own).is_some() && !is_rejected(self.runs.observed(own))
        };
        let mut open = Vec::from_iter(proposer.side(caches).filter(|own| is_open(own)).cloned());
        // A new candidate must be expected to pass, or the search would not end where none can.
        let should_pass = |own: &Candidate| surrogate.appraise(own, Outlook::EXPECTED).1 < 0.1;
        let mut new = proposer.optima(caches);
        new.retain(|own| self.runs.observed(own).is_empty() && should_pass(own));
        open.extend(new);
        // Seeds that a candidate has passed are not lightly given up for one that is a little better.
        let merit = |own: &Candidate| {
            let passed = self.runs.observed(own).len().min(MIN_SEEDS) as f64;
            surrogate.merit(own, Outlook::CAUTIOUS) + TIE_MARGIN / 2.0 * passed
        };
        let best = open
            .into_iter()
            .map(|own| (merit(&own), own))
            .reduce(|a, b| if b.0 > a.0 { b } else { a });
        let chosen = match (best, incumbent) {
            (Some((merit, own)), Some(incumbent)) => {
                let held = surrogate.appraise(incumbent, Outlook::EXPECTED).0;
                (merit > held + TIE_MARGIN * (1.0 + MIN_SEEDS as f64 / 2.0))
                    .then_some(own)
                    .or_else(|| self.overlooked(surrogate, incumbent))
            }
            (Some((_, own)), None) => Some(own),
            (None, Some(_)) => None,
            // The nearest to the requirements will be reported.
            (None, None) => proposer
                .side(caches)
                .next()
                .filter(|own| self.runs.observed(own).len() < MIN_SEEDS)
                .cloned(),
        }?;
        self.next_seeds(&chosen).map(|seeds| (chosen, seeds))
    }

    /// A candidate that the surrogate doubts, although its own runs pass and are far ahead. A few
    /// such runs do not outweigh the chance of a collapse.
    fn overlooked(&self, surrogate: &Surrogate, incumbent: &Candidate) -> Option<Candidate> {
        let with_lead = |(own, runs): (&Candidate, &[Observation])| {
            let is_open = own.caches() == incumbent.caches() && self.next_seeds(own).is_some();
            let lead = advantage(runs, self.runs.observed(incumbent)).filter(|_| is_open)?.mean;
            let lead = lead - surrogate.cost(own) + surrogate.cost(incumbent);
            let needed = if runs.len() > 1 { FAR_AHEAD } else { 2.0 * FAR_AHEAD };
            (lead > needed && violation(runs) == 0.0)
                .then(|| (own.clone(), lead * (runs.len() as f64).sqrt()))
        };
        let ahead = self.runs.all().into_iter().filter_map(with_lead);
        ahead.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(own, _)| own)
    }

    /// Line searches by runs alone. The model can be sure that a slower schedule would answer too late
    /// or collapse, where fewer probes make room for it, or a protocol that pushes needs no fast one.
    fn lengthen_sleep(&mut self) -> Result<(), Stop> {
        let space = self.space;
        let slower_broadcasts = |own: &Candidate| space.scaled(own, BROADCAST_SLOTFRAME, 2.0);
        self.step_while_better(|own| vec![slower_broadcasts(own)])?;
        for factor in SLEEP_FACTORS {
            self.step_while_better(|own| {
                let keys = [SLOTFRAME, LPL_INTERVAL, POLL_PERIOD];
                let slower = keys.into_iter().find_map(|key| space.scaled(own, key, factor));
                let rarer_probes = slower
                    .as_ref()
                    .and_then(|own| space.at_least(own, PROBE_INTERVAL, RARE_PROBES_S));
                let base = rarer_probes.as_ref().or(slower.as_ref());
                let all_channels = base.and_then(|own| space.at_least(own, CHANNELS, 16.0));
                vec![rarer_probes.or(slower), all_channels]
            })?;
        }
        Ok(())
    }

    /// Replaces each finalist by the first of its `variants` that beats it, until none does.
    fn step_while_better(
        &mut self,
        variants: impl Fn(&Candidate) -> Vec<Option<Candidate>>,
    ) -> Result<(), Stop> {
        for _ in 0..MAX_STEPS {
            let finalists = self.finalists();
            for index in 0..variants(&finalists[0]).len() {
                if self.spent_share() >= LINE_SEARCH_END {
                    return Ok(());
                }
                let present = self.finalists();
                let unbeaten = finalists.iter().filter(|own| present.contains(own));
                let pairs =
                    unbeaten.filter_map(|own| Some((variants(own).swap_remove(index)?, own)));
                self.race("trying slower schedules", &Vec::from_iter(pairs))?;
            }
            if self.finalists() == finalists {
                break;
            }
        }
        Ok(())
    }

    /// Tries each finalist on the other's MAC and routing, so that neither wins by those alone.
    fn exchange_networks(&mut self) -> Result<(), Stop> {
        let finalists = self.finalists();
        let [without, with] = &finalists[..] else { return Ok(()) };
        let pairs = [(without, with), (with, without)];
        let pairs = pairs.map(|(own, other)| (self.space.combine(own, other), own));
        self.race("trying each finalist on the other's settings", &pairs)
    }

    /// Gives each variant of a finalist more seeds for as long as it may replace that finalist.
    fn race(&mut self, stage: &str, pairs: &[(Candidate, &Candidate)]) -> Result<(), Stop> {
        loop {
            let next = |(twin, finalist): &(Candidate, &Candidate)| {
                let runs = self.runs.observed(twin);
                let lead = advantage(runs, self.runs.observed(finalist));
                let is_behind =
                    runs.len() > 1 && lead.is_some_and(|lead| lead.mean < TIE_MARGIN / 2.0);
                let may_win = !is_rejected(runs) && (!is_behind || !self.is_confirmed(finalist));
                Some((twin.clone(), self.next_seeds(twin).filter(|_| may_win)?))
            };
            let batch: Batch = pairs.iter().filter_map(next).collect();
            if batch.is_empty() {
                return Ok(());
            }
            self.runs.run(stage, &batch)?;
        }
    }

    /// The best without a cache, and the best with one. Their own runs decide this. But a few seeds
    /// may all escape a collapse, so the runs of similar candidates count for that.
    fn finalists(&self) -> Vec<Candidate> {
        let surrogate = self.proposer().surrogate;
        self.sides().filter_map(|caches| self.finalist(&surrogate, caches)).collect()
    }

    fn finalist(&self, surrogate: &Surrogate, caches: bool) -> Option<Candidate> {
        let mut all = self.runs.all();
        all.retain(|(own, _)| own.caches() == caches);
        type Preference<'p> = &'p dyn Fn(&Candidate, &[Observation]) -> bool;
        let preferences: [Preference; 3] =
            [&|own, _| self.is_confirmed(own), &|_, runs| violation(runs) == 0.0, &|_, runs| {
                runs.len() >= MIN_SEEDS
            }];
        for is_preferred in preferences {
            if all.iter().any(|(own, runs)| is_preferred(own, runs)) {
                all.retain(|(own, runs)| is_preferred(own, runs));
            }
        }
        let smallest = all.iter().map(|(_, runs)| violation(runs)).reduce(f64::min)?;
        all.retain(|(_, runs)| is_as_feasible(runs, smallest));
        let best = all.into_iter().reduce(|best, next| {
            let lead = advantage(next.1, best.1).map_or(0.0, |lead| lead.mean);
            if lead > surrogate.cost(next.0) - surrogate.cost(best.0) { next } else { best }
        });
        best.map(|(own, _)| own.clone())
    }

    /// The choice, and then its rival. A cache must win significantly.
    pub fn ranking(&self) -> Vec<Candidate> {
        let mut finalists = self.finalists();
        if let [without, with] = &finalists[..] {
            let (with, without) = (self.runs.observed(with), self.runs.observed(without));
            let smallest = violation(with).min(violation(without));
            let wins = advantage(with, without).is_some_and(|gain| gain.is_clear_gain());
            if is_as_feasible(with, smallest) && (wins || !is_as_feasible(without, smallest)) {
                finalists.reverse();
            }
        }
        finalists
    }
}
