//! Notices a hopeless run. A network that has collapsed is also the slowest to simulate.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use motecache_mote::machine::Record;
use motecache_mote::{NodeId, Time};
use motecache_results::Observer;
use motecache_sim::Simulation;

/// No run is judged on fewer requests.
const MIN_REQUESTS: u32 = 100;

/// The share of the requests after the warm-up that may fail before a run is abandoned.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FailureLimit(f64);

struct Watcher {
    limit: f64,
    from: Time,
    ended: u32,
    failed: u32,
    exceeded: Arc<AtomicBool>,
}

impl FailureLimit {
    /// The limit for runs that are of use only if at most `failed_ratio` fails.
    pub fn far_above(failed_ratio: f64) -> Self {
        Self((4.0 * failed_ratio).max(0.25))
    }

    /// Returns a flag that is set once `simulation` has exceeded the limit.
    pub(super) fn watch(self, simulation: &mut Simulation) -> Arc<AtomicBool> {
        let (scenario, exceeded) = (simulation.plan().scenario(), Arc::<AtomicBool>::default());
        // A fault makes many requests fail for a while. So may a slow start, whose last requests
        // time out after the warm-up.
        if scenario.faults.is_empty() {
            let from = Time::from_secs_f64(scenario.warmup_s() + scenario.workload.timeout_s);
            let (limit, exceeded) = (self.0, exceeded.clone());
            simulation.observe(Box::new(Watcher { limit, from, ended: 0, failed: 0, exceeded }));
        }
        exceeded
    }
}

impl Observer for Watcher {
    fn record(&mut self, at: Time, _: NodeId, record: &Record) {
        if at >= self.from && matches!(record, Record::Completed(..) | Record::Failed(..)) {
            self.ended += 1;
            self.failed += u32::from(matches!(record, Record::Failed(..)));
            if self.ended >= MIN_REQUESTS
                && f64::from(self.failed) > self.limit * f64::from(self.ended)
            {
                self.exceeded.store(true, Ordering::Relaxed);
            }
        }
    }
}
