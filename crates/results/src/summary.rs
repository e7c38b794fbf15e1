//! The contents of `summary.json`. docs/results.md defines each figure.

use std::collections::BTreeMap;

use motecache_mote::Hit;
use serde::{Deserialize, Serialize};

use crate::{
    Caches, CutOff, FailureCauses, Overload, RegionSummary, Settling, Stack, UnreachableNode,
    Window,
};

/// The figures of one run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the result format.
    pub format: u32,
    /// The version of motecache that made it.
    pub version: String,
    /// The caching protocol.
    pub protocol: String,
    /// The run's seed.
    pub seed: u64,
    /// The layers that it ran on.
    #[serde(default)]
    pub stack: Stack,
    /// A fingerprint of every transmission, delivery and request.
    pub digest: String,
    /// The run was stopped before its end, or `run` lost a node's process.
    pub partial: bool,
    /// Nodes of all roles.
    pub nodes: u32,
    /// Node processes; 0 for the in-process engine.
    pub processes: u32,
    /// The nominal radio range.
    pub range_m: f64,
    /// The mean number of neighbours.
    pub mean_degree: f64,
    /// How long the run lasted on its own clock.
    pub virtual_s: f64,
    /// How long it took.
    pub wall_s: f64,
    /// What became of the requests begun after the warm-up. Hits, latency and `region` are theirs.
    pub requests: Requests,
    /// Where answers came from.
    pub hits: Hits,
    /// The share of answered bytes that came from a cache; 0 if nothing was answered.
    pub byte_hit_ratio: f64,
    /// The bytes of items times the hops that they travelled after the warm-up, for any reason, per
    /// answered request; `None` if no item was asked for and answered.
    #[serde(default)]
    pub byte_hops: Option<f64>,
    /// What no protocol could beat. Comparisons and sweeps fill it in, where its conditions hold.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub byte_hops_bound: Option<f64>,
    /// Of answered requests only.
    pub latency_s: Latency,
    /// What went on the air in the whole run.
    pub frames: Frames,
    /// What was spent in the whole run.
    pub energy_j: EnergySpent,
    /// The part of both that came after the warm-up; `None` if the run ended before that.
    #[serde(default)]
    pub window: Option<Window>,
    /// Whether the warm-up was long enough; `None` if too few answers followed it to tell.
    #[serde(default)]
    pub settling: Option<Settling>,
    /// How long a run that went on until its figures were steady made requests; `None` for a run
    /// of a fixed length.
    #[serde(default)]
    pub steady_duration_s: Option<f64>,
    /// Whether any cache filled; `None` if nothing was cached.
    #[serde(default)]
    pub caches: Option<Caches>,
    /// Why requests failed, except for those that the run's end interrupted.
    #[serde(default)]
    pub failure_causes: FailureCauses,
    /// Where the load made requests fail; `None` if it did not.
    #[serde(default)]
    pub overload: Option<Overload>,
    /// The requests that faults cut off from their source; `None` if there were none.
    #[serde(default)]
    pub cut_off: Option<CutOff>,
    /// What the nodes on batteries drew after the warm-up; `None` if the run ended before that.
    pub power_mw: Option<MeanAndMax>,
    /// The share of that time for which their radios were on.
    pub radio_on_ratio: Option<MeanAndMax>,
    /// When sensors died.
    pub lifetime_s: Lifetime,
    /// The nodes that no links ever joined to a server. Power and lifetimes leave them out.
    #[serde(default)]
    pub unreachable: Vec<UnreachableNode>,
    /// The quality of answers, in the region-query workload.
    pub region: Option<RegionSummary>,
    /// What the nodes counted since they last booted, added up.
    pub events: BTreeMap<String, u64>,
    /// Nodes whose processes died or hung.
    pub lost: Vec<String>,
    /// How well the real clock was kept.
    pub lateness: Option<Lateness>,
    /// Trouble between the processes, which never shows as radio loss.
    pub host: Option<HostTrouble>,
}

impl Summary {
    /// The newest version of the result format.
    pub const FORMAT: u32 = 1;

    /// Whether the first-order model charged only for frames, and nothing for waiting for them.
    pub fn listening_was_free(&self) -> bool {
        self.stack.energy == "first-order"
            && self.energy_j.by_kind.get("idle").is_none_or(|joules| *joules == 0.0)
    }
}

/// What became of requests.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Requests {
    /// Begun.
    pub issued: u64,
    /// Answered.
    pub completed: u64,
    /// Given up.
    pub failed: u64,
    /// The failures by cause.
    pub failed_by_cause: BTreeMap<String, u64>,
    /// Answered with a version or a reading that the source had replaced before the request began.
    pub stale: u64,
    /// Region queries answered with no reading. They are completed, but are no hit of any kind.
    #[serde(default)]
    pub empty: u64,
    /// Begun within the warm-up, and so left out of all the other counts.
    #[serde(default)]
    pub in_warmup: u64,
    /// Rows of a trace that were never begun, as their node was dead.
    #[serde(default)]
    pub not_issued: u64,
}

/// Answered requests by where the answer came from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hits {
    /// The requester's own cache.
    pub local: u64,
    /// A cache nearby, or in the requester's cluster.
    pub proximity: u64,
    /// A cache found on the way to the source.
    pub remote: u64,
    /// The source.
    pub global: u64,
}

impl Hits {
    /// The count of one kind.
    pub fn of(&self, hit: Hit) -> u64 {
        [self.local, self.proximity, self.remote, self.global][hit as usize]
    }

    /// The count of all kinds.
    pub fn total(&self) -> u64 {
        self.cached() + self.global
    }

    /// The count of those that a cache gave.
    pub fn cached(&self) -> u64 {
        self.local + self.proximity + self.remote
    }

    pub(crate) fn add(&mut self, hit: Hit) {
        *[&mut self.local, &mut self.proximity, &mut self.remote, &mut self.global]
            [hit as usize] += 1;
    }
}

/// Seconds from asking to answer; all `None` if nothing was answered.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Latency {
    /// The mean.
    pub mean: Option<f64>,
    /// The median.
    pub p50: Option<f64>,
    /// The 95th percentile.
    pub p95: Option<f64>,
    /// The 99th percentile.
    pub p99: Option<f64>,
}

/// What went on the air.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Frames {
    /// Every transmission, repeats and acknowledgements too.
    pub sent: u64,
    /// Those by kind of message, with `ack` for acknowledgements.
    pub sent_by_kind: BTreeMap<String, u64>,
    /// Frames that nodes handed to their radios: each hop once, without repeats and acknowledgements.
    pub messages: u64,
    /// Losses by reason.
    pub dropped: BTreeMap<String, u64>,
}

/// Joules spent.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EnergySpent {
    /// By all nodes.
    pub total: f64,
    /// The part that came from batteries.
    pub batteries: f64,
    /// The total by kind of message or other cause.
    pub by_kind: BTreeMap<String, f64>,
    /// The total, less what faults drained, by state of the radio, and the processor's part.
    #[serde(default)]
    pub by_state: BTreeMap<String, f64>,
}

/// A figure over many nodes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MeanAndMax {
    /// The mean.
    pub mean: f64,
    /// The highest.
    pub max: f64,
}

/// Seconds from the start; `None` if not reached.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lifetime {
    /// Until a sensor first died, of any cause.
    pub first_death: Option<f64>,
    /// Until half of the sensors were dead.
    pub half_dead: Option<f64>,
    /// Until the first battery runs out, if each node goes on at its power. `None` where the
    /// energy model makes listening free.
    pub projected: Option<f64>,
}

/// How late events ran on the real clock.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Lateness {
    /// The median.
    pub p50_s: f64,
    /// The 99th percentile.
    pub p99_s: f64,
    /// The worst.
    pub max_s: f64,
    /// They were late enough to change the results.
    pub distorted: bool,
}

/// Datagram trouble between the orchestrator and the node processes.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct HostTrouble {
    /// Sent again because no answer came in time.
    pub retransmitted: u64,
    /// Dropped because they were not from a node of this run.
    pub foreign: u64,
}
