//! What a study keeps of each run.

use motecache_mote::Role;
use motecache_results::{NodeRow, Outcome, Summary};
use serde::{Deserialize, Serialize};

/// One run's figures and what its plots need. Nothing in it depends on the host or the wall clock.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Run {
    /// Its figures, with no wall time.
    pub summary: Summary,
    /// Latency at evenly spaced quantiles from 0 to 1; empty if nothing was answered.
    pub latency_s: Vec<f64>,
    /// The number of living sensors from each time on.
    pub alive: Vec<(f64, u32)>,
    /// Empty unless the run is shown on a map.
    pub nodes: Vec<MapNode>,
}

/// A node on the map of energy.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct MapNode {
    pub id: String,
    pub role: Role,
    pub x: f64,
    pub y: f64,
    pub energy_j: f64,
    pub dead: bool,
    /// A sensor or relay on mains power.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub on_mains: bool,
}

impl MapNode {
    /// Whether maps colour it by its energy.
    pub fn is_battery_mote(&self) -> bool {
        self.role.is_mote() && !self.on_mains
    }
}

/// Whether `runs` are of an update, which is judged as a whole and not by its requests.
pub(crate) fn disseminate(runs: &[Run]) -> bool {
    !runs.is_empty() && runs.iter().all(|run| run.summary.dissemination.is_some())
}

pub(crate) fn is_unsettled(run: &Summary) -> bool {
    run.settling.as_ref().is_some_and(|found| !found.settled)
}

/// Such as `seeds 1 to 10`, for runs on consecutive seeds.
pub(crate) fn seed_range(runs: &[Run]) -> String {
    match (runs[0].summary.seed, runs.len() as u64) {
        (seed, 1) => format!("seed {seed}"),
        (first, count) => format!("seeds {first} to {}", first + count - 1),
    }
}

impl From<NodeRow> for MapNode {
    fn from(NodeRow { id, role, x, y, energy_j, battery_j, died_s, .. }: NodeRow) -> Self {
        let on_mains = role.is_mote() && battery_j.is_none();
        Self { id, role, x, y, energy_j, dead: died_s.is_some(), on_mains }
    }
}

impl From<Outcome> for Run {
    fn from(outcome: Outcome) -> Self {
        let mut summary = outcome.summary;
        summary.wall_s = 0.0;
        let mut alive: Vec<_> = outcome.timeline.iter().map(|r| (r.time_s, r.alive)).collect();
        alive.dedup_by_key(|(_, count)| *count);
        let nodes = outcome.nodes.into_iter().map(MapNode::from);
        let latency_s = outcome.latency.iter().map(|row| row.latency_s).collect();
        Self { summary, latency_s, alive, nodes: nodes.collect() }
    }
}
