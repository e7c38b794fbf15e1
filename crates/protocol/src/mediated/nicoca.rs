//! NICoCa (Dimokas, Katsaros and Manolopoulos): the most central neighbours become mediators.

use motecache_mote::{Beacons, Invalid};
use serde::{Deserialize, Serialize};

use super::admission::MAX_ACCESSES;
use super::replacement::Usage;
use super::{Variant, View, centrality};

/// The scenario's `[protocols.nicoca]` table. See docs/protocols/nicoca.md.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// Whether nodes elect mediators. With `false`, a node only caches what it requested and
    /// answers requests that it forwards. Beacons are still sent.
    pub mediators: bool,
    /// Whether the router prefers a node's mediators as next hops.
    pub steer: bool,
    /// K: how many accesses are remembered per item, from 1 to 8.
    pub k: u8,
    /// How long a node waits for its mediators, in hop times of a 32-byte frame.
    ///
    /// Mediators respond at a random time in the first third. A search ends early once all have
    /// responded.
    pub answer_wait_hops: u32,
    /// The minimum delay from a change of neighbours to the election.
    ///
    /// In a dense network on a slow radio, the delay grows to the time that all neighbours need to
    /// send their neighbour lists twice.
    pub election_delay_s: f64,
    /// Whether a local hit sends an index packet, as in the paper's appendix.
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
            announce_local_hits: false,
        }
    }
}

impl motecache_mote::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("k", self.k, 1..=MAX_ACCESSES as u8)?;
        Invalid::unless_within("answer_wait_hops", self.answer_wait_hops, 3..=10_000)?;
        Invalid::unless_within("election_delay_s", self.election_delay_s, 0.01..=1e6)
    }
}

pub(super) struct Nicoca;

impl Variant for Nicoca {
    const NAME: &'static str = "nicoca";
    const SUMMARY: &'static str =
        "central nodes index their neighbours' caches and redirect requests";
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
