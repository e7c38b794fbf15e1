//! NICoCa (Dimokas, Katsaros and Manolopoulos): mediators are chosen by their place in the network.

use motecache_mote::{Beacons, Invalid};
use serde::{Deserialize, Serialize};

use super::admission::MAX_ACCESSES;
use super::replacement::Usage;
use super::{Variant, View, centrality};

/// The scenario's `[protocols.nicoca]` table. See docs/protocols/nicoca.md.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// With `false` no node has or is a mediator, so there are no elections, index packets,
    /// searches, redirections, hand-overs or steering. A node still caches what it asked for, and
    /// answers requests that pass through it. Beacons go on.
    pub mediators: bool,
    /// Whether packets go through a node's mediators where the router has a choice, as under
    /// EBCCoCa.
    pub steer: bool,
    /// K, the accesses remembered for each item: 1 to 8.
    pub k: u8,
    /// How long a node waits for its mediators, in hop times of a 32-byte frame, so that it suits
    /// any bit rate. Mediators answer at a random moment in the first third. A search ends early
    /// once all have answered.
    pub answer_wait_hops: u32,
    /// The least time from a change in the view to the election. In a dense view on a slow radio it
    /// grows to the time that all neighbours need to send their lists twice.
    pub election_delay_s: f64,
    /// The most copies in the proximity cache table. A full table forgets those closest to expiry.
    pub table_entries: u32,
    /// Whether a local hit sends an index packet, as in the paper's appendix but not its text.
    pub announce_local_hits: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mediators: true,
            steer: false,
            k: 2,
            answer_wait_hops: 12,
            election_delay_s: 5.0,
            table_entries: 8192,
            announce_local_hits: false,
        }
    }
}

impl motecache_mote::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("k", self.k, 1..=MAX_ACCESSES as u8)?;
        Invalid::unless_within("answer_wait_hops", self.answer_wait_hops, 3..=10_000)?;
        Invalid::unless_within("election_delay_s", self.election_delay_s, 0.01..=1e6)?;
        Invalid::unless_within("table_entries", self.table_entries, 1..=10_000_000)
    }
}

pub(super) struct Nicoca;

impl Variant for Nicoca {
    const NAME: &'static str = "nicoca";
    const SUMMARY: &'static str = "central nodes index their neighbours' caches and steer requests";
    const BEACONS: Beacons = Beacons::TwoHop;
    const COST_KEYS: &'static [&'static str] = &["k"];
    type Settings = Settings;

    fn new(settings: &Settings) -> (Self, Settings) {
        (Self, settings.clone())
    }

    fn centrality(&self, view: &View) -> Vec<f64> {
        centrality::node_importance(&view.graph)
    }

    /// Section 1.3.4, step 2: (s / TTL) · (now − time of the K-th access) / K.
    fn cost(usage: &Usage) -> f64 {
        usage.bytes * usage.history_s / (usage.ttl_s * usage.accesses)
    }
}
