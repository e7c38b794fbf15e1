//! The runs of a search. Each is made once and saved at once, so that a later search reuses it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use motecache_scenario::Scenario;
use motecache_terminal::console;
use motecache_terminal::failure::Failure;

use super::criteria::Observation;
use super::elimination::Evaluator;
use super::evaluation::Evaluation;
use super::setup::SearchSetup;
use super::space::Candidate;
use super::store::{SearchRun, SearchStore};
use crate::report::distinct;
use crate::runner::Progress;

pub(super) struct SearchRunner<'a> {
    pub setup: &'a SearchSetup<'a>,
    store: SearchStore,
    started: Instant,
    budget: Duration,
    progress: Progress,
    stage: String,
    /// The share of the budget at which unfinished runs are discarded.
    pub deadline: Option<f64>,
    /// Whether any run has been discarded at a deadline.
    pub missed_deadline: bool,
    /// The runs on the search's seeds.
    searched: BTreeMap<Candidate, (Vec<SearchRun>, Vec<Observation>)>,
}

impl<'a> SearchRunner<'a> {
    pub fn new(
        setup: &'a SearchSetup,
        store: SearchStore,
        started: Instant,
        budget: Duration,
    ) -> Self {
        let (progress, (stage, deadline, searched)) =
            (Progress::new(budget.as_secs(), "s"), Default::default());
        Self {
            setup,
            store,
            started,
            budget,
            progress,
            stage,
            deadline,
            missed_deadline: false,
            searched,
        }
    }

    /// Each scenario's runs on its seeds, up to the first that is missing.
    pub fn load_or_run(
        &mut self,
        wanted: &[(Scenario, Range<u64>)],
        keep_nodes: bool,
    ) -> Result<Vec<Vec<SearchRun>>, Failure> {
        let SearchSetup { runner, inputs, .. } = self.setup;
        let names: Vec<String> = wanted.iter().map(|(own, _)| inputs.fingerprint(own)).collect();
        let (mut found, mut missing) = (BTreeMap::new(), Vec::new());
        for (index, (_, seeds)) in wanted.iter().enumerate() {
            for seed in seeds.clone() {
                match self.store.load(&names[index], seed).map_err(Failure::bad_input)? {
                    Some(run) => _ = found.insert((seed, index), run),
                    None => missing.push((seed, index)),
                }
            }
        }
        // In seed order, so that a deadline leaves complete pairs.
        missing.sort_unstable();
        let scenario = |&(seed, index): &(u64, usize)| {
            let mut scenario = wanted[index].0.clone();
            scenario.seed = seed;
            scenario
        };
        let found = Mutex::new(found);
        let deadline = self.deadline.map(|share| self.started + self.budget.mul_f64(share));
        runner.run(deadline, &missing, scenario, |&(seed, index), outcome| {
            inputs.check_unchanged(&wanted[index].0)?;
            let run =
                self.store.save(&names[index], outcome, keep_nodes).map_err(Failure::failed)?;
            found.lock().map_err(Failure::failed)?.insert((seed, index), run);
            self.count_run();
            Ok(())
        })?;
        if runner.is_stopped() {
            return Err(Failure::failed("stopped; repeat the command to resume"));
        }
        let mut found = found.into_inner().map_err(Failure::failed)?;
        self.missed_deadline |= missing.iter().any(|key| !found.contains_key(key));
        let consecutive = |(index, (_, seeds)): (usize, &(Scenario, Range<u64>))| {
            seeds.clone().map_while(|seed| found.remove(&(seed, index))).collect()
        };
        Ok(wanted.iter().enumerate().map(consecutive).collect())
    }

    fn count_run(&self) {
        self.progress.count_run(|runs| {
            let (spent_s, status) =
                (self.started.elapsed().as_secs(), format!("run {runs}, {}", self.stage));
            self.progress.bar.set_position(spent_s);
            self.progress.bar.set_message(status.clone());
            Some(format!("{spent_s} of {} s: {status}", self.budget.as_secs()))
        });
    }

    /// Prints the time spent, and returns every candidate that the search has run.
    pub fn finish(self) -> Vec<Evaluation> {
        let (runs, spent) = (self.progress.finished_runs(), self.started.elapsed());
        drop(self.progress);
        let over = if spent > self.budget { ", as an answer needs at least that many" } else { "" };
        let (spent_s, budget_s) = (spent.as_secs_f64(), self.budget.as_secs());
        console::status(&format!("made {runs} runs in {spent_s:.0} of {budget_s} s{over}"));
        let evaluate =
            |(own, (runs, _)): (_, &(Vec<_>, _))| Evaluation::new(&self.setup.space, own, runs);
        self.searched.iter().filter_map(evaluate).collect()
    }
}

impl Evaluator for SearchRunner<'_> {
    fn run(&mut self, candidates: &[Candidate], seeds: usize) -> Result<bool, Failure> {
        let (setup, first) = (self.setup, self.setup.first_seed);
        let mut incomplete = distinct(candidates);
        incomplete.retain(|own| self.observed(own).len() < seeds);
        let mut wanted = Vec::new();
        for candidate in &incomplete {
            let done = self.observed(candidate).len() as u64;
            wanted.push((
                setup.scenario(candidate, None)?.shortest(),
                first + done..first + seeds as u64,
            ));
        }
        for (candidate, new) in incomplete.into_iter().zip(self.load_or_run(&wanted, false)?) {
            let (runs, observations) = self.searched.entry(candidate.clone()).or_default();
            observations.extend(new.iter().map(|own| setup.criteria.observe(&own.run.summary)));
            runs.extend(new);
        }
        Ok(candidates.iter().all(|candidate| self.observed(candidate).len() >= seeds))
    }

    fn observed(&self, candidate: &Candidate) -> &[Observation] {
        self.searched.get(candidate).map_or(&[], |(_, observations)| observations)
    }

    fn candidates(&self) -> Vec<Candidate> {
        self.searched.keys().cloned().collect()
    }

    fn set_stage(&mut self, stage: &str) {
        stage.clone_into(&mut self.stage);
    }
}
