use std::path::PathBuf;

use motecache_mote::{Invalid, WorkloadKind};
use serde::{Deserialize, Serialize};

use super::{DURATIONS_S, MAX_DURATION_S, refuse_if};

/// The scenario's `[workload]` table. See docs/traffic.md.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WorkloadSettings {
    /// Which nodes request, and from which.
    pub kind: WorkloadKind,
    /// How one node's requests are spaced.
    pub arrivals: Arrivals,
    /// The mean gap between one node's requests, or the mean think time in a closed loop.
    pub interval_s: f64,
    /// How many requests each requester makes.
    pub requests_per_node: u32,
    /// The exponent θ: rank i is requested in proportion to 1/i^θ.
    pub zipf: f64,
    /// Nodes in the same square of this side rank the items alike; 0 gives all one ranking.
    pub ranking_square_m: f64,
    /// Whether a node requests only its nearest data center's items. See
    /// docs/scenarios.md#large-fields.
    pub nearest_datacenter: bool,
    /// Under peer-query, a node reads only the sensors within this distance. Default: all.
    pub peer_radius_m: Option<f64>,
    /// How often the least popular item becomes the most popular.
    pub drift_interval_s: Option<f64>,
    /// How often the nodes that share a ranking have a burst of requests for one random item.
    pub burst_interval_s: Option<f64>,
    /// How long a burst lasts. Default: a fifth of the interval.
    pub burst_length_s: Option<f64>,
    /// That item's share of requests in a burst. Default: 0.5.
    pub burst_share: Option<f64>,
    /// When requests begin. The time before is for beacons and elections.
    pub start_s: f64,
    /// No request begins later than this after `start_s`. It also cuts a trace short. A
    /// dissemination gives up then, by default after a day.
    pub duration_s: Option<f64>,
    /// How long a request may take before it has failed.
    pub timeout_s: f64,
    /// How often a request is tried within that time.
    pub attempts: u32,
    /// A file of requests to replay. See docs/requests.md.
    pub trace: Option<PathBuf>,
    /// The trace's columns, such as `time,item,-,size`, where `-` skips one.
    pub trace_columns: Option<String>,
    /// Seconds of the trace per second of the run.
    pub trace_speed: Option<f64>,
    /// Multiplies the trace's sizes.
    pub trace_size_factor: Option<f64>,
}

/// How one node's requests are spaced.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Arrivals {
    /// Exponential gaps, independent of earlier requests.
    Poisson,
    /// Equal gaps, from a random phase.
    Periodic,
    /// An exponential think time after each request ends.
    ClosedLoop,
}

impl Default for WorkloadSettings {
    fn default() -> Self {
        Self {
            kind: WorkloadKind::Pull,
            arrivals: Arrivals::ClosedLoop,
            interval_s: 30.0,
            requests_per_node: 250,
            zipf: 0.8,
            ranking_square_m: 100.0,
            nearest_datacenter: false,
            peer_radius_m: None,
            drift_interval_s: None,
            burst_interval_s: None,
            burst_length_s: None,
            burst_share: None,
            start_s: 15.0,
            duration_s: None,
            timeout_s: 10.0,
            attempts: 3,
            trace: None,
            trace_columns: None,
            trace_speed: None,
            trace_size_factor: None,
        }
    }
}

impl WorkloadSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("interval_s", self.interval_s, 0.0001..=MAX_DURATION_S)?;
        Invalid::unless_within("requests_per_node", self.requests_per_node, 1..=1_000_000_000)?;
        Invalid::unless_within("zipf", self.zipf, 0.0..=10.0)?;
        Invalid::unless_within("ranking_square_m", self.ranking_square_m, 0.0..=1e7)?;
        Invalid::unless_within("start_s", self.start_s, 0.0..=MAX_DURATION_S)?;
        Invalid::unless_within("duration_s", self.duration_s.unwrap_or(1.0), DURATIONS_S)?;
        Invalid::unless_within("timeout_s", self.timeout_s, 0.001..=1e6)?;
        Invalid::unless_within("attempts", self.attempts, 1..=100)?;
        self.validate_trace_keys()?;
        self.validate_popularity_changes()?;
        let draws_items = self.trace.is_none() && self.kind == WorkloadKind::Pull;
        let problem = "narrows the items that the pull workload draws, so it has no use with a \
                       trace or another workload";
        refuse_if(self.nearest_datacenter && !draws_items, "nearest_datacenter", problem)?;
        Invalid::unless_within("peer_radius_m", self.peer_radius_m.unwrap_or(1.0), 0.001..=1e7)?;
        let draws_peers = self.trace.is_none() && self.kind == WorkloadKind::PeerQuery;
        let problem = "narrows the sensors that the peer-query workload reads, so it has no use \
                       with a trace or another workload";
        refuse_if(self.peer_radius_m.is_some() && !draws_peers, "peer_radius_m", problem)?;
        let lasts_s = self.interval_s * f64::from(self.requests_per_node);
        let is_too_long = self.duration_s.is_none() && lasts_s > 10.0 * MAX_DURATION_S;
        let problem = "times `workload.interval_s` is over thirty years; lower one, or set \
                       `workload.duration_s`";
        refuse_if(is_too_long, "requests_per_node", problem)
    }

    fn validate_popularity_changes(&self) -> Result<(), Invalid> {
        let (drift_s, burst_s) = (self.drift_interval_s, self.burst_interval_s);
        for (key, interval) in [("drift_interval_s", drift_s), ("burst_interval_s", burst_s)] {
            let Some(interval) = interval else { continue };
            Invalid::unless_within(key, interval, DURATIONS_S)?;
            let problem = "changes which items are drawn, so it has no use with a trace or with \
                           region queries";
            refuse_if(
                self.trace.is_some() || self.kind == WorkloadKind::RegionQuery,
                key,
                problem,
            )?;
        }
        let Some(burst_s) = burst_s else {
            let problem = "has no use without `workload.burst_interval_s`; set that, or remove it";
            refuse_if(self.burst_length_s.is_some(), "burst_length_s", problem)?;
            return refuse_if(self.burst_share.is_some(), "burst_share", problem);
        };
        Invalid::unless_within(
            "burst_length_s",
            self.burst_length_s.unwrap_or(0.0),
            0.0..=burst_s,
        )?;
        Invalid::unless_within("burst_share", self.burst_share.unwrap_or(0.0), 0.0..=1.0)
    }

    fn validate_trace_keys(&self) -> Result<(), Invalid> {
        let (speed, size_factor) = (self.trace_speed, self.trace_size_factor);
        Invalid::unless_within("trace_speed", speed.unwrap_or(1.0), 1e-9..=1e9)?;
        Invalid::unless_within("trace_size_factor", size_factor.unwrap_or(1.0), 1e-9..=1e9)?;
        let problem = "has no use without `workload.trace`; set that, or remove it";
        refuse_if(self.trace.is_none() && speed.is_some(), "trace_speed", problem)?;
        refuse_if(self.trace.is_none() && size_factor.is_some(), "trace_size_factor", problem)?;
        refuse_if(self.trace.is_none() && self.trace_columns.is_some(), "trace_columns", problem)
    }
}
