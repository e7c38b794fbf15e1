//! The bound of each setting and seed, computed once for all protocols.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use motecache_results::Summary;
use motecache_scenario::{Plan, Scenario};

use super::lower_bound::Bound;

#[derive(Default)]
pub(crate) struct BoundCache(Mutex<HashMap<String, Arc<OnceLock<Option<Bound>>>>>);

impl BoundCache {
    /// The bound to compare a `run` of `scenario` with.
    pub fn get(&self, scenario: &Scenario, run: &Summary) -> Option<f64> {
        let (mut scenario, answers) = (scenario.clone(), run.requests.completed);
        if let Some(duration_s) = run.steady_duration_s {
            scenario = scenario.with_length(run.window.as_ref()?.start_s, duration_s);
        }
        let Scenario { seed, topology, radio, items, workload, run, cache, .. } = &scenario;
        let sizes = (cache.bytes, cache.sink_bytes, cache.relay_bytes, cache.renew);
        let key = format!("{:?}", (seed, topology, radio, items, workload, run, sizes));
        let entry = self.0.lock().ok()?.entry(key).or_default().clone();
        entry.get_or_init(|| Bound::of(&Plan::new(scenario).ok()?).ok()).as_ref()?.for_run(answers)
    }
}
