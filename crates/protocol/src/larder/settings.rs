//! The scenario's `[protocols.larder]` table.

use motecache_mote::Invalid;
use serde::{Deserialize, Serialize};

/// The scenario's `[protocols.larder]` table. Each key but the first two can disable a mechanism. See
/// docs/protocols/larder.md#what-each-mechanism-adds.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// The most bytes of a node's cache that its tables take.
    pub state_bytes: u32,
    /// The share of answers that may be stale. Copies of items that change get a lifetime to match.
    /// 1 leaves every lifetime at `items.ttl_s`.
    pub max_stale: f64,
    /// How many hops an advertisement travels at most. 0 disables advertisements.
    pub reach_hops: u8,
    /// Whether advertisements are limited by the radio time that they have saved.
    pub budget: bool,
    /// Whether advertisements are also piggybacked on the router's broadcasts.
    pub piggyback: bool,
    /// Whether nodes also cache the items that they forward.
    pub forwarders_cache: bool,
    /// Whether long and weak links cost more than one hop.
    pub weigh_links: bool,
    /// Whether paths through nodes with low batteries cost more.
    pub relief: bool,
    /// Whether items are forwarded whole from hop to hop, where that is no slower.
    pub hop_by_hop: bool,
    /// Whether a reply goes directly to a requester that is a neighbour.
    pub shortcuts: bool,
    /// Whether a node that cannot reach the source floods a search for a copy.
    pub search: bool,
    /// Whether nodes cache the readings in the reports that they forward or receive.
    pub keep_reports: bool,
    /// Whether a node that reads most of a sensor's readings has them pushed to it.
    pub subscribe: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            state_bytes: 6000,
            max_stale: 0.05,
            reach_hops: 4,
            budget: true,
            piggyback: true,
            forwarders_cache: true,
            weigh_links: true,
            relief: true,
            hop_by_hop: true,
            shortcuts: true,
            search: true,
            keep_reports: true,
            subscribe: true,
        }
    }
}

impl motecache_mote::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("state_bytes", self.state_bytes, 0..=1_000_000)?;
        Invalid::unless_within("max_stale", self.max_stale, 0.0..=1.0)?;
        Invalid::unless_within("reach_hops", self.reach_hops, 0..=4)
    }
}
