//! Everything that a finished run saves.

use motecache_mote::{Duty, Role};
use serde::{Deserialize, Serialize};

use crate::Summary;

/// The results of one run.
#[derive(Debug, Clone, PartialEq)]
pub struct Outcome {
    /// The figures.
    pub summary: Summary,
    /// The resolved scenario, as TOML.
    pub scenario: String,
    /// By node.
    pub nodes: Vec<NodeRow>,
    /// Over time.
    pub timeline: Vec<TimelineRow>,
    /// The distribution of latency.
    pub latency: Vec<LatencyRow>,
}

/// One row of `nodes.csv`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct NodeRow {
    /// Its id as the layout gives it.
    pub id: String,
    /// Its role.
    pub role: Role,
    /// Metres east, at the start.
    pub x: f64,
    /// Metres north.
    pub y: f64,
    /// Metres up.
    pub z: f64,
    /// How many nodes can hear it.
    pub degree: u32,
    /// Its protocol role at the end, such as cluster head.
    pub duty: Duty,
    /// Requests that it issued.
    pub issued: u64,
    /// Those answered.
    pub completed: u64,
    /// Those that failed.
    pub failed: u64,
    /// Its local hits.
    pub local: u64,
    /// Its proximity hits.
    pub proximity: u64,
    /// Its remote hits.
    pub remote: u64,
    /// Its global hits.
    pub global: u64,
    /// Their mean latency.
    pub latency_mean_s: Option<f64>,
    /// Requests for items that it answered, its own among them.
    pub served: u64,
    /// Its transmissions.
    pub frames_sent: u64,
    /// The energy that it spent.
    pub energy_j: f64,
    /// What its battery held at the end; `None` on mains power.
    pub battery_j: Option<f64>,
    /// When it died, if it was dead at the end.
    pub died_s: Option<f64>,
    /// Entries in its cache at the end; `None` if its process was lost.
    pub cache_items: Option<u64>,
    /// Their size.
    pub cache_bytes: Option<u64>,
    /// Its mean power after the warm-up.
    pub power_mw: Option<f64>,
    /// The share of that time for which its radio was on.
    pub radio_on_ratio: Option<f64>,
    /// When its battery runs out at that power.
    pub projected_death_s: Option<f64>,
    /// Degrees north, as its layout gives them.
    pub latitude: Option<f64>,
    /// Degrees east.
    pub longitude: Option<f64>,
    /// The reports that it made after the warm-up, if it reports.
    pub reports_generated: Option<u64>,
    /// Those that reached a gateway.
    pub reports_delivered: Option<u64>,
    /// The requests for its items that ended after the warm-up, whoever answered them.
    #[serde(default)]
    pub requested: u64,
    /// Those that failed.
    #[serde(default)]
    pub unanswered: u64,
    /// When it had the whole of a disseminated object.
    pub object_complete_s: Option<f64>,
}

/// One row of `latency.csv`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LatencyRow {
    /// A share of the answered requests, from 0 to 1.
    pub quantile: f64,
    /// The time within which that share was answered.
    pub latency_s: f64,
}

/// One row of `timeline.csv`. All counts are totals since the start.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct TimelineRow {
    /// When the sample was taken.
    pub time_s: f64,
    /// Sensors and relays alive then.
    pub alive: u32,
    /// Requests issued.
    pub issued: u64,
    /// Requests answered.
    pub completed: u64,
    /// Requests that failed.
    pub failed: u64,
    /// Local hits.
    pub local: u64,
    /// Proximity hits.
    pub proximity: u64,
    /// Remote hits.
    pub remote: u64,
    /// Global hits.
    pub global: u64,
    /// The latencies of all answered requests, added up.
    pub latency_sum_s: f64,
    /// Transmissions.
    pub frames_sent: u64,
    /// Energy spent by all nodes.
    pub energy_j: f64,
}
