use std::path::PathBuf;

use motecache_formats::limits;
use motecache_mote::Invalid;
use serde::{Deserialize, Serialize};

use super::LONGEST_S;

/// The scenario's `[items]` table. What there is to ask for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ItemSettings {
    /// How many items there are. Setting it clears an earlier `per_sensor`.
    pub count: u32,
    /// In the sink-query workload, how many items each sensor has: the slots of its history. It
    /// takes the place of `count`.
    pub per_sensor: Option<u32>,
    /// The size of the smallest item. Sizes are spread evenly.
    pub min_bytes: u32,
    /// The size of the largest item, up to 64 MiB.
    pub max_bytes: u32,
    /// How long a copy stays valid after it leaves its source.
    pub ttl_s: f64,
    /// How often a source replaces each of its items, one after another. Left out: never in the
    /// pull workload, and every ten TTLs in the sink-query workload.
    pub update_interval_s: Option<f64>,
    /// Whether frames carry only the sizes of items, not their bytes. Only the digest differs, and
    /// large items need no memory.
    pub size_only: bool,
    /// A folder whose files the data centers serve, in place of generated items. See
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
        let largest = limits::MAX_ITEM_BYTES as u32;
        Invalid::unless_within("count", self.count, 1..=1_000_000_000)?;
        Invalid::unless_within("per_sensor", self.per_sensor.unwrap_or(1), 1..=10_000)?;
        Invalid::unless_within("min_bytes", self.min_bytes, 1..=largest)?;
        Invalid::unless_within("max_bytes", self.max_bytes, 1..=largest)?;
        if self.min_bytes > self.max_bytes {
            let problem = format!(
                "is {}, above `items.max_bytes` ({}); set both",
                self.min_bytes, self.max_bytes
            );
            return Err(Invalid::new("min_bytes", problem));
        }
        Invalid::unless_within("ttl_s", self.ttl_s, 0.001..=LONGEST_S)?;
        let update = self.update_interval_s.unwrap_or(1.0);
        Invalid::unless_within("update_interval_s", update, 0.001..=LONGEST_S)
    }
}
