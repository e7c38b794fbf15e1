//! Decides whether a run overloaded the channel. docs/results.md has the rule.

use motecache_mote::NodeId;
use motecache_mote::machine::Status;

use super::advice::advise;
use super::diagnosis::Diagnosis;
use super::network::Network;
use crate::{Bottleneck, Overload};

/// Fewer failures than this, or than this share of the requests, are no overload.
const MIN_FAILURES: u64 = 5;
const MIN_SHARE: f64 = 0.005;
const MAX_BOTTLENECKS: usize = 3;

fn transfers_shed(status: &Option<Status>) -> u64 {
    status.as_ref().and_then(|status| status.events.get("transfers_shed").copied()).unwrap_or(0)
}

/// The number of failed requests that the shed transfers can explain.
pub(super) fn shed_requests(network: &Network, statuses: &[Option<Status>]) -> u64 {
    let attempts = u64::from(network.plan.scenario().workload.attempts);
    statuses.iter().map(transfers_shed).sum::<u64>() / attempts
}

/// `None` unless the load explains most of the failures that it could have caused.
pub(super) fn overload(
    network: &Network,
    diagnosis: &Diagnosis,
    issued: u64,
    statuses: &[Option<Status>],
) -> Option<Overload> {
    let (field, counters) = (network.plan.field(), network.medium.counters());
    let shed_at = |node: NodeId| statuses.get(node.index()).map_or(0, transfers_shed);
    let failures = diagnosis.caused_by_load(shed_requests(network, statuses))?;
    let failed_ratio = failures.count as f64 / issued as f64;
    if failures.count < MIN_FAILURES || failed_ratio < MIN_SHARE {
        return None;
    }
    let drops = |node| counters.congestion_drops_at(node) + shed_at(node);
    let mut worst: Vec<NodeId> = field.ids().filter(|&node| drops(node) > 0).collect();
    worst.sort_by_key(|&node| std::cmp::Reverse(drops(node)));
    let bottleneck = |&node: &NodeId| {
        let placed = &field.nodes()[node.index()];
        Bottleneck {
            id: placed.name.clone(),
            x: placed.position.x,
            y: placed.position.y,
            frames_lost: counters.congestion_drops_at(node),
            transfers_shed: shed_at(node),
        }
    };
    let (cause, advice) = advise(&network.plan, &failures.load, failed_ratio);
    Some(Overload {
        failed: failures.count,
        failed_ratio,
        first_s: failures.first.as_secs_f64(),
        last_s: failures.last.as_secs_f64(),
        frames_lost: counters.congestion_drops,
        transfers_shed: field.ids().map(shed_at).sum(),
        nodes: worst.iter().take(MAX_BOTTLENECKS).map(bottleneck).collect(),
        cause,
        advice,
    })
}
