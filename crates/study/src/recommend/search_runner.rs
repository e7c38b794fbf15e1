//! The runs of a search. Each is made once and saved at once, so that a later search reuses it.

use std::collections::BTreeMap;
use std::ops::Range;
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
        Self {
            setup,
            store,
            started,
            budget,
            progress: Progress::new(budget.as_secs(), "s"),
            stage: String::new(),
            deadline: None,
            missed_deadline: false,
            searched: BTreeMap::new(),
        }
    }

    /// Each scenario's runs on its seeds, up to the first that is missing.
    pub fn load_or_run(
        &mut self,
        wanted: &[(Scenario, Range<u64>)],
        keep_nodes: bool,
    ) -> Result<Vec<Vec<SearchRun>>, Failure> {
        let SearchSetup { runner, inputs, .. } = self.setup;
        let names = Vec::from_iter(wanted.iter().map(|(own, _)| inputs.fingerprint(own)));
        let load = |name, seed| self.store.load(name, seed).map_err(Failure::bad_input);
        let mut missing = Vec::new();
        for (name, (scenario, seeds)) in names.iter().zip(wanted) {
            for seed in seeds.clone() {
                missing.extend(load(name, seed)?.is_none().then_some((scenario, seed, name)));
            }
        }
        let deadline = self.deadline.map(|share| self.started + self.budget.mul_f64(share));
        runner.run(deadline, missing, |scenario, name, mut outcome| {
            inputs.check_unchanged(scenario)?;
            if !keep_nodes {
                outcome.nodes.clear();
            }
            self.store.save(name, outcome).map_err(Failure::failed)?;
            self.count_run();
            Ok(())
        })?;
        if runner.is_stopped() {
            return Err(Failure::failed("stopped; repeat the command to resume"));
        }
        let mut all = Vec::new();
        for (name, (_, seeds)) in names.iter().zip(wanted) {
            let saved = seeds.clone().map_while(|seed| load(name, seed).transpose());
            let runs = saved.collect::<Result<Vec<_>, _>>()?;
            self.missed_deadline |= runs.len() < seeds.clone().count();
            all.push(runs);
        }
        Ok(all)
    }

    fn count_run(&self) {
        self.progress.count_run(|runs| {
            let spent_s = self.started.elapsed().as_secs();
            let status = format!("run {runs}, {}", self.stage);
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
            let next = first + self.observed(candidate).len() as u64;
            wanted.push((setup.scenario(candidate, None)?.shortest(), next..first + seeds as u64));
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
