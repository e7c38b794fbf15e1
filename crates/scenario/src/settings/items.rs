use std::path::PathBuf;

use motecache_formats::limits;
use motecache_mote::Invalid;
use serde::{Deserialize, Serialize};

use super::{DURATIONS_S, refuse_if};

/// The scenario's `[items]` table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ItemSettings {
    /// The number of items. Setting it clears an earlier `per_sensor`.
    pub count: u32,
    /// Each sensor's number of items under sink-query and peer-query. Overrides `count`.
    pub per_sensor: Option<u32>,
    /// The smallest size. Sizes are uniformly distributed.
    pub min_bytes: u32,
    /// The largest size, up to 64 MiB.
    pub max_bytes: u32,
    /// How long a copy stays valid after it leaves its source.
    pub ttl_s: f64,
    /// How often a source updates each of its items, in turn. Default: never under pull. A
    /// sensor's items change with each report, or every ten TTLs if it sends none.
    pub update_interval_s: Option<f64>,
    /// Whether frames carry only items' sizes, which saves memory. Only the digest differs.
    pub size_only: bool,
    /// A folder of files to serve as the items. See
    /// docs/files.md#items.
    pub folder: Option<PathBuf>,
}

impl Default for ItemSettings {
    fn default() -> Self {
        Self {
            count: 1000,
            per_sensor: None,
            min_bytes: 1000,
            max_bytes: 10_000,
            ttl_s: 3600.0,
            update_interval_s: None,
            size_only: false,
            folder: None,
        }
    }
}

impl ItemSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let max_bytes = limits::MAX_ITEM_BYTES as u32;
        Invalid::unless_within("count", self.count, 1..=1_000_000_000)?;
        Invalid::unless_within("per_sensor", self.per_sensor.unwrap_or(1), 1..=10_000)?;
        Invalid::unless_within("min_bytes", self.min_bytes, 1..=max_bytes)?;
        Invalid::unless_within("max_bytes", self.max_bytes, 1..=max_bytes)?;
        let (min, max) = (self.min_bytes, self.max_bytes);
        let problem = format!("is {min}, above `items.max_bytes` ({max}); set both");
        refuse_if(min > max, "min_bytes", &problem)?;
        Invalid::unless_within("ttl_s", self.ttl_s, DURATIONS_S)?;
        let update = self.update_interval_s.unwrap_or(1.0);
        Invalid::unless_within("update_interval_s", update, DURATIONS_S)
    }
}
