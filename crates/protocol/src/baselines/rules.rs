//! What a forwarding node keeps under CacheData, CachePath and HybridCache, as section 1.2.3 of
//! the NICoCa paper describes them. Each rule is also its protocol's table in the scenario.

use motecache_mote::{Invalid, Settings, Span, Tunable};
use serde::{Deserialize, Serialize};

use super::replacement::Eviction;

const TABLE_ENTRIES: u32 = 8192;

/// What a node knows of an item that it has just forwarded.
pub(super) struct Sighting {
    pub bytes: u32,
    /// The mean size of all the items that this node has received or forwarded.
    pub mean_bytes: f64,
    /// How long the copy stays valid.
    pub ttl: Span,
    /// H_save of a path to the requester, if both distances are known.
    pub hops_saved: Option<i32>,
    /// How many requests for it this node has made or seen.
    pub requests: u32,
    /// Whether they came through more than one neighbour.
    pub from_several: bool,
}

#[derive(Debug, PartialEq)]
pub(super) enum Keep {
    Nothing,
    Data,
    Path,
}

pub(super) trait Rule: Settings + Clone {
    const NAME: &'static str;
    const SUMMARY: &'static str;
    const TUNABLE: &'static [Tunable] = &[];

    /// The most items that a node keeps paths and request counts for, and how it makes room.
    fn housekeeping(&self) -> (u32, Eviction);

    fn keep(&self, sighting: &Sighting) -> Keep;
}

/// H_save: the distance to the source less the distance to the caching node.
pub(super) fn hops_saved(to_source: u8, to_holder: u8) -> i32 {
    i32::from(to_source) - i32::from(to_holder)
}

fn saves_more_than(sighting: &Sighting, threshold: u8) -> bool {
    sighting.hops_saved.is_some_and(|saved| saved > threshold.into())
}

fn validate_table(entries: u32) -> Result<(), Invalid> {
    Invalid::unless_within("table_entries", entries, 1..=10_000_000)
}

/// The scenario's `[protocols.cache-data]` table. See
/// docs/protocols/baselines.md#of-the-papers-time.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct CacheData {
    /// How many passing requests make an item popular.
    pub popular_requests: u32,
    /// The most items with a path or a request count. The one first seen is forgotten first.
    pub table_entries: u32,
    /// Which item leaves after the expired ones. A `cache.policy` other than `native` overrides it.
    pub eviction: Eviction,
}

impl Default for CacheData {
    fn default() -> Self {
        Self { popular_requests: 2, table_entries: TABLE_ENTRIES, eviction: Eviction::default() }
    }
}

impl Settings for CacheData {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("popular_requests", self.popular_requests, 2..=1_000_000)?;
        validate_table(self.table_entries)
    }
}

impl Rule for CacheData {
    const NAME: &'static str = "cache-data";
    const SUMMARY: &'static str = "forwarding nodes keep popular items where requests converge";
    const TUNABLE: &'static [Tunable] = &[Tunable { key: "popular_requests", values: &["4"] }];

    fn housekeeping(&self) -> (u32, Eviction) {
        (self.table_entries, self.eviction)
    }

    fn keep(&self, sighting: &Sighting) -> Keep {
        let popular = sighting.from_several && sighting.requests >= self.popular_requests;
        if popular { Keep::Data } else { Keep::Nothing }
    }
}

/// The scenario's `[protocols.cache-path]` table. See
/// docs/protocols/baselines.md#of-the-papers-time.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct CachePath {
    /// A path must save more hops than this. H_save is the hops to the source less the hops to the
    /// requester.
    pub hop_threshold: u8,
    /// The most items with a path or a request count. The one first seen is forgotten first.
    pub table_entries: u32,
    /// Which item leaves after the expired ones. A `cache.policy` other than `native` overrides it.
    pub eviction: Eviction,
}

impl Default for CachePath {
    fn default() -> Self {
        Self { hop_threshold: 0, table_entries: TABLE_ENTRIES, eviction: Eviction::default() }
    }
}

impl Settings for CachePath {
    fn validate(&self) -> Result<(), Invalid> {
        validate_table(self.table_entries)
    }
}

impl Rule for CachePath {
    const NAME: &'static str = "cache-path";
    const SUMMARY: &'static str = "forwarding nodes remember who fetched an item, and redirect";

    fn housekeeping(&self) -> (u32, Eviction) {
        (self.table_entries, self.eviction)
    }

    fn keep(&self, sighting: &Sighting) -> Keep {
        if saves_more_than(sighting, self.hop_threshold) { Keep::Path } else { Keep::Nothing }
    }
}

/// The scenario's `[protocols.hybrid]` table. See docs/protocols/baselines.md#of-the-papers-time.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Hybrid {
    /// An item is small up to this multiple of the mean size that the node has seen, so one value
    /// suits KB and MB items.
    pub size_threshold_ratio: f64,
    /// A path must save more hops than this. H_save is the hops to the source less the hops to the
    /// requester.
    pub hop_threshold: u8,
    /// A path is kept only to a copy that stays valid for longer than this.
    pub ttl_threshold_s: f64,
    /// The most items with a path or a request count. The one first seen is forgotten first.
    pub table_entries: u32,
    /// Which item leaves after the expired ones. A `cache.policy` other than `native` overrides it.
    pub eviction: Eviction,
}

impl Default for Hybrid {
    fn default() -> Self {
        Self {
            size_threshold_ratio: 1.0,
            hop_threshold: 0,
            ttl_threshold_s: 10.0,
            table_entries: TABLE_ENTRIES,
            eviction: Eviction::default(),
        }
    }
}

impl Settings for Hybrid {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("size_threshold_ratio", self.size_threshold_ratio, 0.0..=1e6)?;
        Invalid::unless_within("ttl_threshold_s", self.ttl_threshold_s, 0.0..=1e9)?;
        validate_table(self.table_entries)
    }
}

impl Rule for Hybrid {
    const NAME: &'static str = "hybrid";
    const SUMMARY: &'static str = "forwarding nodes keep small items, and paths to large ones";

    fn housekeeping(&self) -> (u32, Eviction) {
        (self.table_entries, self.eviction)
    }

    fn keep(&self, sighting: &Sighting) -> Keep {
        let lasts = sighting.ttl.as_secs_f64() > self.ttl_threshold_s;
        if f64::from(sighting.bytes) <= self.size_threshold_ratio * sighting.mean_bytes {
            Keep::Data
        } else if lasts && saves_more_than(sighting, self.hop_threshold) {
            Keep::Path
        } else {
            Keep::Nothing
        }
    }
}
