//! Whether the size of the caches played a part in a run.

use motecache_mote::machine::Status;
use motecache_scenario::Plan;
use serde::{Deserialize, Serialize};

/// How full the caches were.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Caches {
    /// Some node evicted, or had no room at the end for one more entry of its mean size.
    pub filled: bool,
    /// The share of the fullest cache that was in use at the end.
    pub fullest_ratio: f64,
}

impl Caches {
    /// `None` if no node shows any sign of a cache.
    pub(crate) fn of(plan: &Plan, statuses: &[Option<Status>]) -> Option<Self> {
        let of_node = |(node, status): (_, &Option<Status>)| {
            let (status, capacity) = (status.as_ref()?, plan.cache_bytes(node));
            let has_evicted = status.events.get("evictions").is_some_and(|count| *count > 0);
            let mean_entry = status.cache_bytes / status.cache_items.max(1);
            (capacity > 0 && (has_evicted || status.cache_items > 0)).then(|| Self {
                filled: has_evicted || status.cache_bytes + mean_entry > capacity,
                fullest_ratio: status.cache_bytes as f64 / capacity as f64,
            })
        };
        plan.field().ids().zip(statuses).filter_map(of_node).reduce(|a, b| Self {
            filled: a.filled || b.filled,
            fullest_ratio: a.fullest_ratio.max(b.fullest_ratio),
        })
    }
}
