//! What a forwarding node caches under CacheData, CachePath and HybridCache, as section 1.2.3 of
//! the NICoCa paper describes them. Each rule is also its protocol's settings.

use motecache_mote::{Invalid, Settings, Span, Tunable};
use serde::{Deserialize, Serialize};

use super::replacement::Eviction;

/// What a node knows of an item that it has just forwarded.
pub(super) struct ForwardedItem {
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
    pub via_several: bool,
}

#[derive(Debug, PartialEq)]
pub(super) enum Decision {
    Nothing,
    Data,
    Path,
}

pub(super) trait Rule: Settings + Clone {
    const NAME: &'static str;
    const SUMMARY: &'static str;
    const TUNABLE: &'static [Tunable] = &[];

    fn eviction(&self) -> Eviction;

    fn decide(&self, forwarded: &ForwardedItem) -> Decision;
}

/// H_save: the distance to the source less the distance to the caching node.
pub(super) fn hops_saved(to_source: u8, to_holder: u8) -> i32 {
    i32::from(to_source) - i32::from(to_holder)
}

fn saves_more_than(forwarded: &ForwardedItem, threshold: u8) -> bool {
    forwarded.hops_saved.is_some_and(|saved| saved > threshold.into())
}

/// The scenario's `[protocols.cache-data]` table. See
/// docs/protocols/baselines.md#from-ad-hoc-networks.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct CacheData {
    /// How many forwarded requests make an item popular.
    pub popular_requests: u32,
    /// The eviction rule when `cache.policy` is `native`.
    pub eviction: Eviction,
}

impl Default for CacheData {
    fn default() -> Self {
        Self { popular_requests: 2, eviction: Eviction::default() }
    }
}

impl Settings for CacheData {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("popular_requests", self.popular_requests, 2..=1_000_000)
    }
}

impl Rule for CacheData {
    const NAME: &'static str = "cache-data";
    const SUMMARY: &'static str = "forwarding nodes cache popular items where requests converge";
    const TUNABLE: &'static [Tunable] = &[Tunable { key: "popular_requests", values: &["4"] }];

    fn eviction(&self) -> Eviction {
        self.eviction
    }

    fn decide(&self, forwarded: &ForwardedItem) -> Decision {
        let popular = forwarded.via_several && forwarded.requests >= self.popular_requests;
        if popular { Decision::Data } else { Decision::Nothing }
    }
}

/// The scenario's `[protocols.cache-path]` table. See
/// docs/protocols/baselines.md#from-ad-hoc-networks.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct CachePath {
    /// A path is cached only if it saves more hops than this (H_save).
    pub hop_threshold: u8,
    /// The eviction rule when `cache.policy` is `native`.
    pub eviction: Eviction,
}

impl Settings for CachePath {}

impl Rule for CachePath {
    const NAME: &'static str = "cache-path";
    const SUMMARY: &'static str =
        "forwarding nodes remember who fetched an item, and redirect requests";

    fn eviction(&self) -> Eviction {
        self.eviction
    }

    fn decide(&self, forwarded: &ForwardedItem) -> Decision {
        if saves_more_than(forwarded, self.hop_threshold) {
            Decision::Path
        } else {
            Decision::Nothing
        }
    }
}

/// The scenario's `[protocols.hybrid]` table. See docs/protocols/baselines.md#from-ad-hoc-networks.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Hybrid {
    /// An item is small up to this multiple of the mean size that the node has seen.
    pub size_threshold_ratio: f64,
    /// A path is cached only if it saves more hops than this (H_save).
    pub hop_threshold: u8,
    /// A path is cached only if the copy stays valid for longer than this.
    pub ttl_threshold_s: f64,
    /// The eviction rule when `cache.policy` is `native`.
    pub eviction: Eviction,
}

impl Default for Hybrid {
    fn default() -> Self {
        Self {
            size_threshold_ratio: 1.0,
            hop_threshold: 0,
            ttl_threshold_s: 10.0,
            eviction: Eviction::default(),
        }
    }
}

impl Settings for Hybrid {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("size_threshold_ratio", self.size_threshold_ratio, 0.0..=1e6)?;
        Invalid::unless_within("ttl_threshold_s", self.ttl_threshold_s, 0.0..=1e9)
    }
}

impl Rule for Hybrid {
    const NAME: &'static str = "hybrid";
    const SUMMARY: &'static str = "forwarding nodes cache small items, and paths to large ones";

    fn eviction(&self) -> Eviction {
        self.eviction
    }

    fn decide(&self, forwarded: &ForwardedItem) -> Decision {
        let is_long_lived = forwarded.ttl.as_secs_f64() > self.ttl_threshold_s;
        if f64::from(forwarded.bytes) <= self.size_threshold_ratio * forwarded.mean_bytes {
            Decision::Data
        } else if is_long_lived && saves_more_than(forwarded, self.hop_threshold) {
            Decision::Path
        } else {
            Decision::Nothing
        }
    }
}
