//! Running scenarios in parallel with the in-process engine.

mod failure_limit;
mod progress;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

pub(crate) use failure_limit::FailureLimit;
use motecache_results::Outcome;
use motecache_scenario::{Plan, Registry, Scenario};
use motecache_sim::Simulation;
use motecache_terminal::failure::Failure;
use motecache_terminal::interrupt;
pub(crate) use progress::Progress;
use rayon::prelude::*;

/// A thread pool that stops at Ctrl-C. A command needs only one.
pub struct Runner<'a> {
    pub(crate) registry: &'a Registry,
    pool: rayon::ThreadPool,
    stop: Arc<AtomicBool>,
}

impl<'a> Runner<'a> {
    /// Starts `threads` threads; by default, one for each core.
    pub fn new(threads: Option<usize>, registry: &'a Registry) -> Result<Self, Failure> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(0))
            .build()
            .map_err(|error| Failure::failed(format!("cannot start threads: {error}")))?;
        Ok(Self { registry, pool, stop: interrupt::stop_flag()? })
    }

    /// Plans each scenario without running it, and returns its notices or its error.
    pub(crate) fn dry_run(&self, scenarios: &[Scenario]) -> Vec<Result<Vec<String>, Failure>> {
        let notices = |scenario: &Scenario| {
            if self.is_stopped() {
                return Err(Failure::failed("stopped before the first run"));
            }
            Ok(Plan::new(scenario.clone())?.notices().to_vec())
        };
        self.pool.install(|| scenarios.par_iter().map(notices).collect())
    }

    /// Runs the `tasks`, each a scenario, a seed and the caller's key. `save` gets each complete
    /// outcome at once, with its seeded scenario and its key.
    ///
    /// Runs that Ctrl-C or the `deadline` interrupts are discarded. After an error no further run
    /// starts, but those in progress are finished and saved.
    pub(crate) fn run<T: Sync>(
        &self,
        deadline: Option<Instant>,
        tasks: Vec<(&Scenario, u64, T)>,
        save: impl Fn(&Scenario, &T, Outcome) -> Result<(), Failure> + Sync,
    ) -> Result<(), Failure> {
        self.run_within(None, deadline, tasks, save)
    }

    /// The same, but a run that exceeds the `limit` is abandoned, and saved as `partial`.
    pub(crate) fn run_within<T: Sync>(
        &self,
        limit: Option<FailureLimit>,
        deadline: Option<Instant>,
        mut tasks: Vec<(&Scenario, u64, T)>,
        save: impl Fn(&Scenario, &T, Outcome) -> Result<(), Failure> + Sync,
    ) -> Result<(), Failure> {
        // In seed order, early runs predict the remaining time, and a deadline leaves complete pairs.
        tasks.sort_by_key(|(_, seed, _)| *seed);
        let is_over = || self.is_stopped() || deadline.is_some_and(|end| Instant::now() >= end);
        let run_one = |&(scenario, seed, ref key): &(&Scenario, u64, T)| {
            let mut scenario = scenario.clone();
            scenario.seed = seed;
            let outcome = self.simulate(&scenario, limit, is_over)?;
            outcome.map_or(Ok(()), |outcome| save(&scenario, key, outcome))
        };
        // With `par_bridge`, a free thread takes the next task, however uneven their lengths are.
        let queue = tasks.iter().take_while(|_| !is_over());
        self.pool.install(|| queue.par_bridge().try_for_each(run_one))
    }

    /// Whether the user has pressed Ctrl-C.
    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// `None` if `is_over` cut the run short.
    fn simulate(
        &self,
        scenario: &Scenario,
        limit: Option<FailureLimit>,
        is_over: impl Fn() -> bool,
    ) -> Result<Option<Outcome>, Failure> {
        let name = format!("{}, seed {}", scenario.protocol, scenario.seed);
        let attempt = || -> Result<Option<Outcome>, Failure> {
            let mut simulation = Simulation::new(Arc::new(Plan::new(scenario.clone())?));
            let exceeded = limit.map(|limit| limit.watch(&mut simulation));
            let (stop, mut is_abandoned) = (AtomicBool::new(false), false);
            // The checks come at fixed points of a run, so it is always abandoned at the same one.
            let mut check = |_: &Simulation| {
                is_abandoned = exceeded.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
                stop.store(is_abandoned || is_over(), Ordering::Relaxed);
            };
            let outcome =
                motecache_sim::run_in_process(simulation, self.registry, &stop, &mut check)?;
            Ok((is_abandoned || !outcome.summary.partial).then_some(outcome))
        };
        attempt().map_err(|failure| match failure {
            Failure::BadInput(cause) => Failure::bad_input(format!("{name}: {cause}")),
            Failure::Failed(cause) => Failure::failed(format!("{name}: {cause}")),
        })
    }
}
