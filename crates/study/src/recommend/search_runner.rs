//! The runs of a search. Each is made once and saved at once, so that a later search reuses it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

use motecache_scenario::Scenario;
use motecache_terminal::console;
use motecache_terminal::failure::Failure;

use super::criteria::Observation;
use super::evaluation::Evaluation;
use super::search::{Batch, Evaluator, Stop};
use super::setup::SearchSetup;
use super::space::Candidate;
use super::store::{SearchRun, SearchStore};
use super::work::{FRESH_WORK, SEARCH_WORK, SENSITIVITY_WORK, work_of};
use crate::runner::{FailureLimit, Progress};
use crate::statistics::mean;

/// A scenario, and the seeds on which it is wanted.
pub(super) type Wanted = (Scenario, Range<u64>);

pub(super) struct SearchRunner<'a> {
    pub setup: &'a SearchSetup<'a>,
    store: SearchStore,
    started: Instant,
    progress: Progress,
    /// The work of all runs so far, saved ones too.
    pub work: f64,
    /// When unfinished runs are discarded.
    pub deadline: Option<Instant>,
    /// Whether any run has been discarded at the deadline.
    pub missed_deadline: bool,
    /// The runs on the search's seeds.
    searched: BTreeMap<Candidate, (Vec<SearchRun>, Vec<Observation>)>,
}

impl<'a> SearchRunner<'a> {
    pub fn new(setup: &'a SearchSetup, store: SearchStore, started: Instant) -> Self {
        Self {
            setup,
            store,
            started,
            progress: Progress::new(100, "% of the work"),
            work: 0.0,
            deadline: None,
            missed_deadline: false,
            searched: BTreeMap::new(),
        }
    }

    /// Each scenario's whole runs on its seeds, with their nodes, up to the first that is missing.
    pub fn run_for_report(
        &mut self,
        stage: &str,
        wanted: &[Wanted],
    ) -> Result<Vec<Vec<SearchRun>>, Failure> {
        self.load_or_run(stage, wanted, true)
    }

    fn load_or_run(
        &mut self,
        stage: &str,
        wanted: &[Wanted],
        is_reported: bool,
    ) -> Result<Vec<Vec<SearchRun>>, Failure> {
        let SearchSetup { runner, inputs, criteria, .. } = self.setup;
        let names = Vec::from_iter(wanted.iter().map(|(own, _)| inputs.fingerprint(own)));
        let load = |name, seed| self.store.load(name, seed).map_err(Failure::bad_input);
        let mut missing = Vec::new();
        for (name, (scenario, seeds)) in names.iter().zip(wanted) {
            for seed in seeds.clone() {
                missing.extend(load(name, seed)?.is_none().then_some((scenario, seed, name)));
            }
        }
        let limit =
            criteria.max_failed_ratio().filter(|_| !is_reported).map(FailureLimit::far_above);
        runner.run_within(limit, self.deadline, missing, |scenario, name, mut outcome| {
            inputs.check_unchanged(scenario)?;
            if !is_reported {
                outcome.nodes.clear();
            }
            self.store.save(name, outcome).map_err(Failure::failed)?;
            self.count_run(stage);
            Ok(())
        })?;
        if runner.is_stopped() {
            return Err(Failure::failed("stopped; repeat the command to resume"));
        }
        let mut all = Vec::new();
        for (name, (scenario, seeds)) in names.iter().zip(wanted) {
            let saved = seeds.clone().map_while(|seed| load(name, seed).transpose());
            let runs = saved.collect::<Result<Vec<_>, _>>()?;
            self.missed_deadline |= runs.len() < seeds.clone().count();
            self.work += runs.iter().map(|own| work_of(scenario, &own.run.summary)).sum::<f64>();
            all.push(runs);
        }
        Ok(all)
    }

    /// Counts a finalist's runs on fresh seeds as evidence for the search.
    pub fn add_evidence(&mut self, finalist: &Evaluation) {
        let Some((_, observations)) = self.searched.get_mut(&finalist.candidate) else { return };
        // They may be longer than the search's runs, whose work decides how many seeds it gets.
        let work = mean(observations.iter().map(|run| run.work));
        observations.extend(
            finalist.runs.iter().map(|run| self.setup.criteria.observe(&run.summary, work)),
        );
    }

    fn count_run(&self, stage: &str) {
        self.progress.count_run(|runs| {
            let share = self.work / (SEARCH_WORK + FRESH_WORK + SENSITIVITY_WORK);
            let status = format!("run {runs}, {stage}");
            self.progress.bar.set_position(((100.0 * share) as u64).min(99));
            self.progress.bar.set_message(status.clone());
            Some(format!("{} s: {status}", self.started.elapsed().as_secs()))
        });
    }

    /// Prints the time spent, and returns every candidate that the search has run.
    pub fn finish(self) -> Vec<Evaluation> {
        let (runs, spent) = (self.progress.finished_runs(), self.started.elapsed());
        drop(self.progress);
        console::status(&format!("made {runs} runs in {:.0} s", spent.as_secs_f64()));
        let evaluate =
            |(own, (runs, _)): (_, &(Vec<_>, _))| Evaluation::new(&self.setup.space, own, runs);
        self.searched.iter().filter_map(evaluate).collect()
    }
}

impl SearchRunner<'_> {
    fn run_batch(&mut self, stage: &str, batch: &Batch) -> Result<(), Failure> {
        let (setup, first) = (self.setup, self.setup.first_seed);
        let mut seeds = BTreeMap::new();
        for (candidate, count) in
            batch.iter().filter(|(own, count)| self.observed(own).len() < *count)
        {
            let most = seeds.entry(candidate).or_insert(0);
            *most = (*count as u64).max(*most);
        }
        let mut wanted = Vec::new();
        for (&candidate, count) in &seeds {
            let scenario = setup.scenario_at(candidate, setup.lengths[candidate.stack])?;
            wanted.push((scenario, first + self.observed(candidate).len() as u64..first + count));
        }
        let finished = self.load_or_run(stage, &wanted, false)?;
        for ((candidate, (scenario, _)), new) in seeds.into_keys().zip(&wanted).zip(finished) {
            for own in new {
                let (runs, observations) = self.searched.entry(candidate.clone()).or_default();
                let summary = &own.run.summary;
                observations.push(setup.criteria.observe(summary, work_of(scenario, summary)));
                runs.push(own);
            }
        }
        Ok(())
    }
}

impl Evaluator for SearchRunner<'_> {
    fn run(&mut self, stage: &str, batch: &Batch) -> Result<(), Stop> {
        self.run_batch(stage, batch).map_err(Stop::Failed)?;
        if self.missed_deadline { Err(Stop::OutOfTime) } else { Ok(()) }
    }

    fn all(&self) -> Vec<(&Candidate, &[Observation])> {
        self.searched.iter().map(|(own, (_, observations))| (own, &observations[..])).collect()
    }

    fn observed(&self, candidate: &Candidate) -> &[Observation] {
        self.searched.get(candidate).map_or(&[], |(_, observations)| observations)
    }
}
