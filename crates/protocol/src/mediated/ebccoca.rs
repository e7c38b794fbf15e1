//! EBCCoCa (Dimokas and Katsaros): NICoCa with mediators that move away from draining batteries.

use std::collections::{BTreeMap, VecDeque};

use motecache_mote::{Beacons, Invalid, ItemId, Span};
use serde::{Deserialize, Serialize};

use super::centrality::{energy_betweenness, node_importance};
use super::energy_paths::energy_paths;
use super::replacement::Usage;
use super::{Variant, View, nicoca};

/// The most items whose latency is remembered.
const MAX_LATENCIES: usize = 4096;

/// The scenario's `[protocols.ebccoca]` table. The keys from `mediators` on work as in
/// `[protocols.nicoca]`, which says more of each. See docs/protocols/ebccoca.md.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// The weight of energy paths against shortest paths, from 0 to 1. The paper sweeps it and
    /// reports its gains above 0.5; the default is the middle of that range.
    pub a: f64,
    /// How far a battery nearby must move, as a share of a full one, to call an election.
    pub reelection_step: f64,
    /// The weight of the newest measurement in Lat, an item's smoothed latency.
    pub latency_smoothing: f64,
    /// Whether nodes elect mediators.
    pub mediators: bool,
    /// Whether packets go through a node's mediators where the router has a choice.
    pub steer: bool,
    /// K, the accesses remembered for each item.
    pub k: u8,
    /// How long a node waits for its mediators, in hop times.
    pub answer_wait_hops: u32,
    /// The least time from a change in the view to the election.
    pub election_delay_s: f64,
    /// The most copies in the proximity cache table.
    pub table_entries: u32,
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
            table_entries: shared.table_entries,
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
            table_entries: self.table_entries,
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

/// AR of section III-C, in accesses a second.
fn access_rate(usage: &Usage) -> f64 {
    usage.accesses / usage.history_s
}

pub(super) struct Ebccoca {
    settings: Settings,
    /// Smoothed seconds. They outlive the cached copies, as only a second fetch has any to smooth.
    latencies: BTreeMap<ItemId, f64>,
    first_fetched: VecDeque<ItemId>,
    /// Smoothed over all items. It stands in for those that this node never fetched.
    usual_latency: Option<f64>,
}

impl Variant for Ebccoca {
    const NAME: &'static str = "ebccoca";
    const SUMMARY: &'static str = "like nicoca, with mediators chosen by battery level as well";
    const BEACONS: Beacons = Beacons::TwoHopWithEnergy;
    const COST_KEYS: &'static [&'static str] = &["k", "latency_smoothing"];
    type Settings = Settings;

    fn new(settings: &Settings) -> (Self, nicoca::Settings) {
        let (latencies, first_fetched, usual_latency) = Default::default();
        let variant = Self { settings: settings.clone(), latencies, first_fetched, usual_latency };
        (variant, settings.shared())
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
        let before = self.latencies.get(&item).copied();
        let Some(measured) = measured.map(Span::as_secs_f64) else {
            return before.or(self.usual_latency).unwrap_or(1.0);
        };
        if before.is_none() {
            self.first_fetched.push_back(item);
        }
        if self.first_fetched.len() > MAX_LATENCIES
            && let Some(oldest) = self.first_fetched.pop_front()
        {
            self.latencies.remove(&oldest);
        }
        let weight = self.settings.latency_smoothing;
        self.usual_latency = Some(smooth(self.usual_latency, measured, weight));
        let latency = smooth(before, measured, weight);
        self.latencies.insert(item, latency);
        latency
    }

    /// Section III-C: (Lat · Size) / (TTL · AR).
    fn cost(usage: &Usage) -> f64 {
        usage.latency_s * usage.bytes / (usage.ttl_s * access_rate(usage))
    }
}
