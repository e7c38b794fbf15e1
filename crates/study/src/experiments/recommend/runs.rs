//! The runs of a search. Each is made once, saved at once, and found again by a later search.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::time::Instant;

use motecache_scenario::Scenario;
use motecache_terminal::failure::Failure;

use super::Recommender;
use super::budget::Budget;
use super::race::Trials;
use super::space::Candidate;
use crate::analysis::recommendation::{Observation, Trial, TrialStore, Tried};

pub(super) struct Runs<'a> {
    recommender: &'a Recommender<'a>,
    store: TrialStore,
    budget: &'a Budget,
    stage: String,
    /// Runs still under way then are dropped.
    pub deadline: Option<Instant>,
    /// Whether a deadline has cost any run.
    pub is_cut_short: bool,
    /// On the search's seeds.
    searched: BTreeMap<Candidate, (Vec<Trial>, Vec<Observation>)>,
}

impl<'a> Runs<'a> {
    pub fn new(recommender: &'a Recommender, store: TrialStore, budget: &'a Budget) -> Self {
        let (stage, searched) = Default::default();
        Self { recommender, store, budget, stage, deadline: None, is_cut_short: false, searched }
    }

    /// Each scenario's runs on its seeds, as far as they follow each other without a gap.
    pub fn make(
        &mut self,
        wanted: &[(Scenario, Range<u64>)],
        is_mapped: bool,
    ) -> Result<Vec<Vec<Trial>>, Failure> {
        let Recommender { runner, inputs, .. } = self.recommender;
        let names: Vec<String> = wanted.iter().map(|(scenario, _)| inputs.name(scenario)).collect();
        let (mut found, mut missing) = (BTreeMap::new(), Vec::new());
        for (place, (_, seeds)) in wanted.iter().enumerate() {
            for seed in seeds.clone() {
                match self.store.load(&names[place], seed).map_err(Failure::bad_input)? {
                    Some(trial) => _ = found.insert((seed, place), trial),
                    None => missing.push((seed, place)),
                }
            }
        }
        // Seed by seed, so that a deadline leaves whole pairs.
        missing.sort_unstable();
        let scenario = |&(seed, place): &(u64, usize)| {
            let mut scenario = wanted[place].0.clone();
            scenario.seed = seed;
            scenario
        };
        let found = Mutex::new(found);
        runner.run_until(self.deadline, &missing, scenario, |&(seed, place), outcome| {
            inputs.check_unchanged(&wanted[place].0)?;
            let trial =
                self.store.save(&names[place], outcome, is_mapped).map_err(Failure::failed)?;
            found.lock().map_err(Failure::failed)?.insert((seed, place), trial);
            self.budget.count_run(&self.stage);
            Ok(())
        })?;
        if runner.is_stopped() {
            return Err(Failure::failed("stopped; the same command takes up from here"));
        }
        let mut found = found.into_inner().map_err(Failure::failed)?;
        self.is_cut_short |= missing.iter().any(|slot| !found.contains_key(slot));
        let in_a_row = |(place, (_, seeds)): (usize, &(Scenario, Range<u64>))| {
            seeds.clone().map_while(|seed| found.remove(&(seed, place))).collect()
        };
        Ok(wanted.iter().enumerate().map(in_a_row).collect())
    }

    /// All that the search has run.
    pub fn tried(&self) -> Vec<Tried> {
        let space = &self.recommender.space;
        self.searched
            .iter()
            .filter_map(|(own, (trials, _))| Tried::new(space.deployment(own), trials))
            .collect()
    }
}

impl Trials for Runs<'_> {
    fn run(&mut self, candidates: &[Candidate], seeds: usize) -> Result<bool, Failure> {
        let recommender = self.recommender;
        let first = recommender.scenario.seed;
        let (mut lacking, mut wanted) = (Vec::new(), Vec::new());
        for candidate in candidates {
            let seen = self.seen(candidate).len();
            if seen < seeds && !lacking.contains(&candidate) {
                lacking.push(candidate);
                wanted.push((
                    recommender.scenario_of(candidate, None)?.shortest(),
                    first + seen as u64..first + seeds as u64,
                ));
            }
        }
        for (candidate, new) in lacking.into_iter().zip(self.make(&wanted, false)?) {
            let (trials, observations) = self.searched.entry(candidate.clone()).or_default();
            observations
                .extend(new.iter().map(|trial| recommender.question.observe(&trial.run.summary)));
            trials.extend(new);
        }
        Ok(candidates.iter().all(|candidate| self.seen(candidate).len() >= seeds))
    }

    fn seen(&self, candidate: &Candidate) -> &[Observation] {
        self.searched.get(candidate).map_or(&[], |(_, observations)| observations)
    }

    fn candidates(&self) -> Vec<Candidate> {
        self.searched.keys().cloned().collect()
    }

    fn announce(&mut self, stage: &str) {
        stage.clone_into(&mut self.stage);
    }
}
