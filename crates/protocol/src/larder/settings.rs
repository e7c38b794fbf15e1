//! The scenario's `[protocols.larder]` table.

use motecache_mote::Invalid;
use serde::{Deserialize, Serialize};

/// The scenario's `[protocols.larder]` table. Each key but the first can switch a mechanism off.
/// See docs/protocols/larder.md#what-each-mechanism-adds.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// The most that a node's tables take of its cache.
    pub state_bytes: u32,
    /// News of a copy travels at most this many hops. With 0 no digest is sent.
    pub reach_hops: u8,
    /// Digests are sent only as far as they have paid for themselves.
    pub budget: bool,
    /// Digests also ride on the router's broadcasts, where that is cheap.
    pub piggyback: bool,
    /// Nodes keep what they pass on, and not only what they asked for.
    pub forwarders_cache: bool,
    /// Long and weak links count as more than short and strong ones.
    pub weigh_links: bool,
    /// Nodes with drained batteries count as longer ways.
    pub relief: bool,
    /// Answers are handed on whole, hop by hop, where that is no slower.
    pub hop_by_hop: bool,
    /// An answer goes straight to an asker that is a neighbour, whatever way the request came.
    pub shortcuts: bool,
    /// A node that is cut off from the source floods its part of the field for a copy.
    pub search: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            state_bytes: 6000,
            reach_hops: 4,
            budget: true,
            piggyback: true,
            forwarders_cache: true,
            weigh_links: true,
            relief: true,
            hop_by_hop: true,
            shortcuts: true,
            search: true,
        }
    }
}

impl motecache_mote::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("state_bytes", self.state_bytes, 0..=1_000_000)?;
        Invalid::unless_within("reach_hops", self.reach_hops, 0..=4)
    }
}
