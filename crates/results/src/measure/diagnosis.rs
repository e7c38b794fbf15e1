//! Attributes each failed request to a cause, from what happened while it was open.

use std::collections::BTreeMap;

use motecache_mote::machine::{Discard, Failure, Query, Record, Response};
use motecache_mote::{Hit, ItemId, NodeId, RequestId, Span, Time};
use motecache_radio::Links;

use super::advice::{Load, is_too_large, is_too_large_for_an_attempt};
use super::connectivity::Components;
use super::evidence::{CONGESTION_FACTOR, Evidence, TimeoutMargin};
use super::failover::Failover;
use super::network::Network;
use crate::{FailureCause, FailureCauses};

/// With this many other requests open, they explain the collisions, so a lower factor suffices.
const MANY_OPEN_REQUESTS: usize = 4;
const CONGESTION_FACTOR_IF_MANY: f64 = 0.5;
/// Links that change are evaluated at most once in this time.
const LINK_REFRESH_INTERVAL: Span = Span::from_secs(1);

#[derive(Debug, Default)]
pub(super) struct Diagnosis {
    open: BTreeMap<(NodeId, RequestId), OpenRequest>,
    pub components: Components,
    pub failover: Failover,
    /// Where links change: those at the latest failure, and until when they are reused.
    links: Option<(Links, Time)>,
    /// The totals that the medium does not count. They include the warm-up.
    pub totals: Evidence,
    max_latency: Span,
    /// Requests after the warm-up that failed although their source was reachable. They include
    /// `congested` and `delayed`.
    reachable_failures: u64,
    /// They failed while congestion dropped frames, or their node had too many requests open.
    congested: Failures,
    /// They failed while few frames were lost, so their transfers may have been shed.
    delayed: Failures,
    /// The causes of the delayed ones, if shedding does not explain them.
    causes_of_delayed: FailureCauses,
    /// The causes of all other failures.
    other_causes: FailureCauses,
}

#[derive(Debug)]
struct OpenRequest {
    issued_at: Time,
    item: Option<ItemId>,
    /// What separated it from its source then, which may have passed by the time that it fails.
    obstacle: Option<FailureCause>,
    totals: Evidence,
}

/// A set of failed requests.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Failures {
    pub count: u64,
    pub first: Time,
    pub last: Time,
    /// It may cover more requests than `count`.
    pub load: Load,
}

impl Failures {
    fn merge(self, other: Self) -> Self {
        match (self.count, other.count) {
            (_, 0) => self,
            (0, _) => other,
            _ => Self {
                count: self.count + other.count,
                first: self.first.min(other.first),
                last: self.last.max(other.last),
                load: Load {
                    requests: self.load.requests + other.load.requests,
                    bytes: self.load.bytes + other.load.bytes,
                    amid_beacons: self.load.amid_beacons + other.load.amid_beacons,
                    amid_readings: self.load.amid_readings + other.load.amid_readings,
                },
            },
        }
    }
}

impl Diagnosis {
    /// Discards the failures so far as part of the warm-up.
    pub fn restart(&mut self) {
        (self.reachable_failures, self.congested, self.delayed) = Default::default();
        (self.causes_of_delayed, self.other_causes) = Default::default();
    }

    /// The failures that the load explains, if they are most of those with a reachable source.
    pub fn caused_by_load(&self, shed_requests: u64) -> Option<Failures> {
        let count = self.failed_by_shedding(shed_requests);
        let failures = self.congested.merge(Failures { count, ..self.delayed });
        (2 * failures.count > self.reachable_failures).then_some(failures)
    }

    /// The cause of every failure after the warm-up, except those that the run's end interrupted.
    pub fn causes(&self, network: &Network, shed_requests: u64) -> FailureCauses {
        let is_lossy = self.totals.with_radio_counters(network).are_links_lossy();
        let overload = if is_lossy { FailureCause::LossyOverload } else { FailureCause::Overload };
        let (mut causes, mut shed) =
            (self.other_causes.clone(), self.failed_by_shedding(shed_requests));
        causes.add(overload, self.congested.count + shed);
        for (cause, count) in self.causes_of_delayed.ranked() {
            causes.add(cause, count.saturating_sub(shed));
            shed = shed.saturating_sub(count);
        }
        causes
    }

    /// Nodes report only a total of shed transfers, which explains at most `shed_requests`.
    fn failed_by_shedding(&self, shed_requests: u64) -> u64 {
        let in_warmup = self.totals.timed_out - self.reachable_failures;
        self.delayed.count.min(shed_requests.saturating_sub(in_warmup))
    }

    pub fn on_record(
        &mut self,
        network: &Network,
        warmup_end: Time,
        at: Time,
        node: NodeId,
        record: &Record,
    ) {
        match record {
            Record::Issued(id, query) => {
                let item = if let Query::Item(item) = query { Some(*item) } else { None };
                // Links that change are too expensive to evaluate for every request.
                let is_static = !network.medium.links().is_dynamic();
                let obstacle = if is_static { self.obstacle(network, node, item) } else { None };
                let totals = self.totals.with_radio_counters(network);
                self.open
                    .insert((node, *id), OpenRequest { issued_at: at, item, obstacle, totals });
            }
            Record::Completed(id, response) => {
                let Some(request) = self.open.remove(&(node, *id)) else { return };
                self.max_latency = self.max_latency.max(at - request.issued_at);
                if let Response::Item { hit: Hit::Global, served_by, .. } = *response
                    && let Some(item) = request.item
                {
                    self.failover.on_answer(
                        &network.plan,
                        (node, served_by),
                        item,
                        request.issued_at,
                    );
                }
            }
            Record::ReportDelivered(sensor, _) => {
                self.failover.on_report(&network.plan, *sensor, at)
            }
            Record::Failed(id, failure) => {
                let Some(request) = self.open.remove(&(node, *id)) else { return };
                let obstacle = match failure {
                    Failure::Interrupted => return,
                    Failure::NodeDied => Some(FailureCause::DeadNodes),
                    _ => request.obstacle.or_else(|| self.obstacle(network, node, request.item)),
                };
                let is_failing_over =
                    |item| self.failover.explains(&network.plan, node, item, request.issued_at);
                let obstacle = obstacle.or_else(|| {
                    request.item.is_some_and(is_failing_over).then_some(FailureCause::DeadNodes)
                });
                self.totals.timed_out += u64::from(obstacle.is_none());
                match obstacle {
                    _ if request.issued_at < warmup_end => {}
                    Some(cause) => self.other_causes.add(cause, 1),
                    None => self.classify(network, at, &request, *failure),
                }
            }
            Record::Discarded(Discard::NoRoute) => self.totals.no_route += 1,
            _ => {}
        }
    }

    /// What separates `node` from every source of `item` now.
    fn obstacle(
        &mut self,
        network: &Network,
        node: NodeId,
        item: Option<ItemId>,
    ) -> Option<FailureCause> {
        let (catalog, item, now) = (network.plan.catalog(), item?, network.now);
        if item.0 >= catalog.count() {
            return Some(FailureCause::Unknown);
        }
        let (sources, links) = (catalog.sources_of(item), network.medium.links());
        if sources.ids().all(|source| !network.nodes[source.index()].alive) {
            return Some(FailureCause::DeadNodes);
        }
        if links.is_dynamic() && self.links.as_ref().is_none_or(|(_, until)| now >= *until) {
            let until = links.next_change(now).max(now + LINK_REFRESH_INTERVAL);
            (self.links, self.components) = (Some((links.at(now), until)), Components::default());
        }
        let links = self.links.as_ref().map_or(links, |(current, _)| current);
        let is_connected = self.components.reaches_source(now, network, links, node, item);
        // Another data center is no help to a node that has yet to give up on the assigned one.
        let assigned = catalog.sources().of(item);
        let is_connected = is_connected
            && (!network.nodes[assigned.index()].alive
                || self.components.connects(node, assigned)
                || self.failover.uses_any_source(&network.plan, node));
        (!is_connected).then_some(FailureCause::SplitNetwork)
    }

    /// Finds the cause of a failure whose source was reachable.
    fn classify(&mut self, network: &Network, at: Time, request: &OpenRequest, failure: Failure) {
        let (scenario, catalog) = (network.plan.scenario(), network.plan.catalog());
        let totals = self.totals.with_radio_counters(network);
        let seen = totals.since(request.totals);
        self.reachable_failures += 1;
        let size = |item| catalog.size(item, catalog.version(item, at));
        let bytes = u64::from(request.item.map_or(0, size));
        let cause = seen.cause(&TimeoutMargin {
            is_far_too_short: is_too_large(scenario, bytes),
            is_tight: is_too_large_for_an_attempt(scenario, bytes)
                || self.max_latency * 2 > at - request.issued_at,
        });
        let (amid_beacons, amid_readings) = (seen.is_mostly_beacons(), seen.is_mostly_readings());
        // A request that fails on an otherwise idle channel would fail at any request rate.
        let is_alone =
            self.open.is_empty() && seen.timed_out == 1 && !amid_beacons && !amid_readings;
        let many_open = self.open.len() >= MANY_OPEN_REQUESTS;
        let factor = if many_open { CONGESTION_FACTOR_IF_MANY } else { CONGESTION_FACTOR };
        let may_be_load = failure == Failure::Overloaded
            || !(is_alone || (seen.congestion_drops as f64) < factor * seen.link_drops as f64);
        // Late reactions come in bursts, which collide and queue just as a heavy load does.
        let is_host_busy = seen.is_host_busy() || totals.is_host_busy();
        let is_network_fault = matches!(
            cause,
            FailureCause::LossyLinks | FailureCause::DeadNodes | FailureCause::SplitNetwork
        );
        if is_host_busy && (may_be_load || !is_network_fault) {
            return self.other_causes.add(FailureCause::BusyHost, 1);
        }
        if !may_be_load {
            return self.other_causes.add(cause, 1);
        }
        let failures = if failure == Failure::Overloaded || seen.congestion_drops >= seen.timed_out
        {
            &mut self.congested
        } else {
            self.causes_of_delayed.add(cause, 1);
            &mut self.delayed
        };
        let [amid_beacons, amid_readings] = [amid_beacons, amid_readings].map(u64::from);
        let load = Load { requests: 1, bytes, amid_beacons, amid_readings };
        *failures = failures.merge(Failures { count: 1, first: at, last: at, load });
    }
}
