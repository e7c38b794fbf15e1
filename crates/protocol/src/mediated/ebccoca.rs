//! EBCCoCa (Dimokas and Katsaros): NICoCa, but the mediator role moves away from low batteries.

use motecache_mote::{Beacons, Invalid, ItemId, Span};
use serde::{Deserialize, Serialize};

use super::centrality::{energy_betweenness, node_importance};
use super::energy_paths::energy_paths;
use super::replacement::Usage;
use super::{Variant, View, nicoca};
use crate::fifo_map::FifoMap;

/// The most items whose latency is remembered.
const MAX_LATENCIES: usize = 4096;

/// The scenario's `[protocols.ebccoca]` table. The keys from `mediators` on are NICoCa's. See
/// docs/protocols/ebccoca.md.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// The weight of energy paths against shortest paths, from 0 to 1.
    ///
    /// The paper reports gains above 0.5, and the default is the middle of that range.
    pub a: f64,
    /// The change in a nearby battery level, from 0 to 1, that triggers an election.
    pub reelection_step: f64,
    /// The weight of the newest sample in an item's smoothed latency.
    pub latency_smoothing: f64,
    /// Whether nodes elect mediators.
    pub mediators: bool,
    /// Whether the router prefers a node's mediators as next hops.
    pub steer: bool,
    /// K: how many accesses are remembered per item.
    pub k: u8,
    /// How long a node waits for its mediators, in hop times.
    pub answer_wait_hops: u32,
    /// The minimum delay from a change of neighbours to the election.
    pub election_delay_s: f64,
    /// Whether a local hit sends an index packet.
    pub announce_local_hits: bool,
}

impl Default for Settings {
    fn default() -> Self {
        let shared = nicoca::Settings::default();
        Self {
            a: 0.75,
            reelection_step: 0.02,
            latency_smoothing: 0.5,
            mediators: shared.mediators,
            steer: true,
            k: shared.k,
            answer_wait_hops: shared.answer_wait_hops,
            election_delay_s: shared.election_delay_s,
            announce_local_hits: shared.announce_local_hits,
        }
    }
}

impl Settings {
    fn shared(&self) -> nicoca::Settings {
        nicoca::Settings {
            mediators: self.mediators,
            steer: self.steer,
            k: self.k,
            answer_wait_hops: self.answer_wait_hops,
            election_delay_s: self.election_delay_s,
            announce_local_hits: self.announce_local_hits,
        }
    }
}

impl motecache_mote::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("a", self.a, 0.0..=1.0)?;
        Invalid::unless_within("reelection_step", self.reelection_step, 0.001..=1.0)?;
        Invalid::unless_within("latency_smoothing", self.latency_smoothing, 0.01..=1.0)?;
        self.shared().validate()
    }
}

/// Exponential smoothing of latency (section III-B).
fn smooth(before: Option<f64>, measured: f64, weight: f64) -> f64 {
    before.map_or(measured, |before| weight * measured + (1.0 - weight) * before)
}

/// AR of section III-C, in accesses per second.
fn access_rate(usage: &Usage) -> f64 {
    usage.accesses / usage.history_s
}

#[derive(Default)]
pub(super) struct Ebccoca {
    settings: Settings,
    /// Smoothed latencies in seconds. They outlive the copies, as smoothing needs a second fetch.
    latencies: FifoMap<f64, MAX_LATENCIES>,
    /// The latency smoothed over all items, which is used for items that this node never fetched.
    typical_latency: Option<f64>,
}

impl Variant for Ebccoca {
    const NAME: &'static str = "ebccoca";
    const SUMMARY: &'static str = "like nicoca, with mediators chosen by battery level as well";
    const BEACONS: Beacons = Beacons::TwoHopWithEnergy;
    const COST_KEYS: &'static [&'static str] = &["k", "latency_smoothing"];
    type Settings = Settings;

    fn new(settings: &Settings) -> (Self, nicoca::Settings) {
        (Self { settings: settings.clone(), ..Self::default() }, settings.shared())
    }

    fn centrality(&self, view: &View) -> Vec<f64> {
        let (a, importance) = (self.settings.a, node_importance(&view.graph));
        if a == 0.0 {
            return importance;
        }
        let sums = energy_paths(&view.graph, &view.levels).into_iter().zip(importance);
        sums.map(|(paths, importance)| energy_betweenness(a, paths, importance)).collect()
    }

    fn reelection_step(&self) -> Option<f32> {
        (self.settings.a > 0.0).then_some(self.settings.reelection_step as f32)
    }

    fn latency_s(&mut self, item: ItemId, measured: Option<Span>) -> f64 {
        let before = self.latencies.get(item).copied();
        let Some(measured) = measured.map(Span::as_secs_f64) else {
            return before.or(self.typical_latency).unwrap_or(1.0);
        };
        let weight = self.settings.latency_smoothing;
        self.typical_latency = Some(smooth(self.typical_latency, measured, weight));
        let latency = smooth(before, measured, weight);
        *self.latencies.get_or_default(item) = latency;
        latency
    }

    /// Section III-C: (Lat · Size) / (TTL · AR).
    fn cost(usage: &Usage) -> f64 {
        usage.latency_s * usage.bytes / (usage.ttl_s * access_rate(usage))
    }
}
