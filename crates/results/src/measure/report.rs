//! Turns the observers' counters into results.

use motecache_mote::machine::Status;
use motecache_mote::{NodeId, Time, WorkloadKind};
use motecache_scenario::Plan;

use super::digest::Digest;
use super::network::Network;
use super::power::{NodePower, PowerMeter};
use super::requests::RequestTally;
use super::tally::Tally;
use super::totals;
use crate::{Caches, LatencyRow, Lifetime, NodeRow, Stack, Summary, UnreachableNode, ratio};

/// The rows of `latency.csv` are this many steps apart from 0 to 1.
const QUANTILE_STEPS: u32 = 200;

pub(super) struct Report<'a> {
    pub tally: &'a Tally,
    pub power: &'a PowerMeter,
    pub digest: &'a Digest,
}

impl Report<'_> {
    /// The figures of `requests`, and the totals of the whole run.
    pub fn summary(&self, network: &mut Network, requests: &RequestTally) -> Summary {
        let energy_j = totals::energy_spent(network);
        let (power_mw, radio_on_ratio, projected) = self.power.summary(network, self.tally);
        let (scenario, field, tally) = (network.plan.scenario(), network.plan.field(), self.tally);
        let regional = scenario.workload.kind == WorkloadKind::RegionQuery;
        Summary {
            format: Summary::FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            protocol: scenario.protocol.clone(),
            seed: scenario.seed,
            stack: Stack::of(&network.plan),
            digest: self.digest.hex(),
            nodes: field.nodes().len() as u32,
            range_m: field.range_m(),
            mean_degree: field.mean_degree(),
            virtual_s: network.now.as_secs_f64(),
            requests: requests.requests(),
            hits: requests.counts.hits,
            byte_hit_ratio: requests.byte_hit_ratio(),
            latency_s: requests.latency(),
            frames: totals::frames(network, tally),
            energy_j,
            power_mw,
            radio_on_ratio,
            lifetime_s: Lifetime { projected, ..tally.lifetime.clone() },
            unreachable: self.unreachable(network),
            region: regional.then(|| requests.region.summary()),
            ..Summary::default()
        }
    }

    /// The figures after the warm-up, with what the nodes reported at the end.
    pub fn final_summary(&self, network: &mut Network, statuses: &[Option<Status>]) -> Summary {
        let mut summary = self.summary(network, self.tally.measured());
        summary.caches = caches(&network.plan, statuses);
        if summary.region.is_none() {
            summary.byte_hops = ratio(self.tally.byte_hops as f64, summary.requests.completed);
        }
        summary.requests.in_warmup = self.tally.all.counts.issued - summary.requests.issued;
        summary.requests.not_issued = self.not_issued(network);
        for (event, count) in statuses.iter().flatten().flat_map(|status| &status.events) {
            *summary.events.entry(event.clone()).or_default() += count;
        }
        summary
    }

    pub fn latency_rows(&self) -> Vec<LatencyRow> {
        let quantiles =
            (0..=QUANTILE_STEPS).map(|step| f64::from(step) / f64::from(QUANTILE_STEPS));
        let rows = quantiles.clone().zip(self.tally.measured().latencies_at(quantiles));
        rows.map(|(quantile, latency_s)| LatencyRow { quantile, latency_s }).collect()
    }

    pub fn node_rows(&self, network: &mut Network, statuses: &[Option<Status>]) -> Vec<NodeRow> {
        let status = |node: NodeId| statuses.get(node.index()).and_then(Option::as_ref);
        network.plan.field().ids().map(|node| self.node_row(network, node, status(node))).collect()
    }

    pub fn node_power(&self, network: &Network, node: NodeId) -> Option<NodePower> {
        let power = self.power.of_node(network, self.tally, node)?;
        let is_reachable = self.tally.nodes[node.index()].is_reachable;
        Some(NodePower {
            projected_death_s: power.projected_death_s.filter(|_| is_reachable),
            ..power
        })
    }

    fn unreachable(&self, network: &Network) -> Vec<UnreachableNode> {
        let field = network.plan.field();
        let describe = |node: NodeId| UnreachableNode {
            id: field.nodes()[node.index()].name.clone(),
            projected_death_s: self
                .power
                .of_node(network, self.tally, node)
                .and_then(|power| power.projected_death_s),
        };
        field
            .ids()
            .filter(|node| !self.tally.nodes[node.index()].is_reachable)
            .map(describe)
            .collect()
    }

    /// The rows of a trace that were due after the warm-up while their node was dead.
    fn not_issued(&self, network: &Network) -> u64 {
        let missed_by = |node: NodeId| {
            let tally = &self.tally.nodes[node.index()];
            let demand = tally.has_died.then(|| network.plan.demand(node))??;
            // A run ends with the last request of a living node, which may precede a dead node's.
            let end = if self.tally.is_idle() { Time::NEVER } else { network.now };
            let rows = demand.listed_within(self.tally.measured_from..end);
            Some(rows.saturating_sub(tally.counts.issued))
        };
        network.plan.field().ids().filter_map(missed_by).sum()
    }

    fn node_row(&self, network: &mut Network, node: NodeId, status: Option<&Status>) -> NodeRow {
        let energy_j = network.medium.ledger(network.now).spent(node).as_joules();
        let (field, tally) = (network.plan.field(), &self.tally.nodes[node.index()]);
        let power = self.node_power(network, node);
        let (placed, counts) = (&field.nodes()[node.index()], &tally.counts);
        NodeRow {
            id: placed.name.clone(),
            role: placed.role,
            x: placed.position.x,
            y: placed.position.y,
            z: placed.position.z,
            degree: field.links().neighbours(node).count() as u32,
            duty: tally.duty,
            issued: counts.issued,
            completed: counts.completed,
            failed: counts.failed,
            local: counts.hits.local,
            proximity: counts.hits.proximity,
            remote: counts.hits.remote,
            global: counts.hits.global,
            latency_mean_s: counts.mean_latency_s(),
            served: tally.served,
            frames_sent: network.medium.counters().sent_by(node),
            energy_j,
            battery_j: placed.role.is_mote().then(|| network.battery(node).as_joules()),
            died_s: tally.died.map(Time::as_secs_f64),
            cache_items: status.map(|status| status.cache_items),
            cache_bytes: status.map(|status| status.cache_bytes),
            power_mw: power.map(|power| power.power_mw),
            radio_on_ratio: power.map(|power| power.radio_on_ratio),
            projected_death_s: power.and_then(|power| power.projected_death_s),
            latitude: placed.earth.map(|earth| earth.latitude),
            longitude: placed.earth.map(|earth| earth.longitude),
        }
    }
}

/// `None` if no node shows any sign of a cache.
fn caches(plan: &Plan, statuses: &[Option<Status>]) -> Option<Caches> {
    let of_node = |(node, status): (_, &Option<Status>)| {
        let (status, capacity) = (status.as_ref()?, plan.cache_bytes(node));
        let has_evicted = status.events.get("evictions").is_some_and(|count| *count > 0);
        let mean_entry = status.cache_bytes / status.cache_items.max(1);
        (capacity > 0 && (has_evicted || status.cache_items > 0)).then(|| Caches {
            filled: has_evicted || status.cache_bytes + mean_entry > capacity,
            fullest_ratio: status.cache_bytes as f64 / capacity as f64,
        })
    };
    plan.field().ids().zip(statuses).filter_map(of_node).reduce(|a, b| Caches {
        filled: a.filled || b.filled,
        fullest_ratio: a.fullest_ratio.max(b.fullest_ratio),
    })
}
