//! Counting requests, hits and deaths from what nodes report.

use std::collections::BTreeMap;

use motecache_mote::machine::{Discard, Failure, Query, Record, Response};
use motecache_mote::{Duty, NodeId, RequestId, Time};
use motecache_scenario::Plan;

use super::connectivity::connected_to_a_server;
use super::reports::ReportTally;
use super::requests::{Counts, RequestTally};
use crate::Lifetime;

#[derive(Debug, Default)]
pub(super) struct NodeTally {
    /// Of its requests after the warm-up.
    pub counts: Counts,
    pub served: u64,
    /// The ended requests for its items, and those of them that failed.
    pub requested: u64,
    pub unanswered: u64,
    pub duty: Duty,
    pub died: Option<Time>,
    /// Its process has not joined yet, which does not count as a death.
    pub awaited: bool,
    /// It has been connected to a server at some time.
    pub is_reachable: bool,
    /// It has been dead at some time.
    pub has_died: bool,
    /// When it had every block of the disseminated object.
    pub has_object_since: Option<Time>,
    pub is_mote: bool,
    pub has_battery: bool,
    has_workload: bool,
    /// It is alive and has requests left to make.
    is_requesting: bool,
    open: BTreeMap<RequestId, (Time, Query)>,
}

impl NodeTally {
    pub fn counts_for_lifetime(&self) -> bool {
        self.has_battery && self.is_reachable && !self.awaited
    }
}

#[derive(Debug)]
pub(super) struct Tally {
    pub nodes: Vec<NodeTally>,
    /// Every request of the run.
    pub all: RequestTally,
    /// Those issued from `measured_from` on, if there is a warm-up.
    after_warmup: Option<RequestTally>,
    pub measured_from: Time,
    /// The bytes of items times the hops they made, from then on.
    pub byte_hops: u64,
    pub discards: BTreeMap<Discard, u64>,
    pub reports: ReportTally,
    pub lifetime: Lifetime,
    /// Of the reachable nodes on batteries, which alone count for the lifetime.
    dead_motes: u32,
    motes: u32,
    pub sensors_on_mains: u32,
    requesters: u32,
    expected: u64,
}

impl Tally {
    pub fn new(plan: &Plan) -> Self {
        let field = plan.field();
        let expected: Vec<Option<u64>> =
            field.ids().map(|node| plan.expected_requests(node)).collect();
        let nodes = field.nodes().iter().zip(&expected).map(|(node, expected)| NodeTally {
            is_mote: node.role.is_mote(),
            has_battery: !node.is_on_mains(),
            has_workload: expected.is_some(),
            is_requesting: expected.is_some(),
            ..NodeTally::default()
        });
        let on_mains =
            field.nodes().iter().filter(|node| node.role.is_mote() && node.is_on_mains());
        let warmup_s = plan.scenario().run.warmup_s;
        let measured_from = warmup_s.map_or(Time::ZERO, Time::from_secs_f64);
        let mut tally = Self {
            nodes: nodes.collect(),
            all: RequestTally::new(),
            after_warmup: warmup_s.map(|_| RequestTally::new()),
            measured_from,
            reports: ReportTally::new(plan, measured_from),
            byte_hops: 0,
            discards: BTreeMap::new(),
            lifetime: Lifetime::default(),
            dead_motes: 0,
            motes: 0,
            sensors_on_mains: on_mains.count() as u32,
            requesters: expected.iter().flatten().count() as u32,
            expected: expected.iter().flatten().sum(),
        };
        tally.add_reachable(&connected_to_a_server(field, field.links()));
        tally
    }

    /// Adds the nodes that moving or changing links have connected to a server by `now`.
    pub fn update_reachability(&mut self, plan: &Plan, now: Time) {
        let field = plan.field();
        if field.links().is_dynamic() && self.nodes.iter().any(|node| !node.is_reachable) {
            self.add_reachable(&connected_to_a_server(field, &field.links().at(now)));
        }
    }

    /// A node that has once been reachable stays so.
    fn add_reachable(&mut self, reached: &[bool]) {
        for (tally, &is_reached) in self.nodes.iter_mut().zip(reached) {
            if is_reached && !std::mem::replace(&mut tally.is_reachable, true) {
                self.motes += u32::from(tally.has_battery);
                self.dead_motes += u32::from(tally.counts_for_lifetime() && tally.died.is_some());
            }
        }
    }

    /// Makes all that happened before `now` the warm-up.
    pub fn measure_from(&mut self, now: Time) {
        (self.after_warmup, self.measured_from) = (Some(RequestTally::new()), now);
        self.byte_hops = 0;
        self.reports.measure_from(now);
        for node in &mut self.nodes {
            (node.counts, node.served, node.requested, node.unanswered) = Default::default();
        }
    }

    /// The requests that results are made of.
    pub fn measured(&self) -> &RequestTally {
        self.after_warmup.as_ref().unwrap_or(&self.all)
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.requesters == 0 && self.all.counts.issued == self.all.counts.ended()
    }

    /// For a run that makes `share` of the requests that it might.
    pub fn progress(&self, share: f64) -> (u64, u64) {
        let expected = (self.expected as f64 * share) as u64;
        (self.all.counts.ended(), expected.max(self.all.counts.issued))
    }

    pub fn open_requests(&self, node: NodeId) -> Vec<RequestId> {
        self.nodes[node.index()].open.keys().copied().collect()
    }

    #[inline]
    pub fn on_delivery(&mut self, at: Time, item_bytes: u32) {
        if at >= self.measured_from {
            self.byte_hops += u64::from(item_bytes);
        }
    }

    pub fn on_death(&mut self, node: NodeId, now: Time) {
        self.set_requesting(node, false);
        let tally = &mut self.nodes[node.index()];
        (tally.duty, tally.died, tally.has_died) = (Duty::None, Some(now), true);
        if tally.counts_for_lifetime() {
            self.dead_motes += 1;
            self.lifetime.first_death.get_or_insert(now.as_secs_f64());
            if self.dead_motes * 2 >= self.motes {
                self.lifetime.half_dead.get_or_insert(now.as_secs_f64());
            }
        }
    }

    pub fn on_revival(&mut self, node: NodeId) {
        self.set_requesting(node, self.nodes[node.index()].has_workload);
        let tally = &mut self.nodes[node.index()];
        self.dead_motes -= u32::from(tally.counts_for_lifetime());
        (tally.died, tally.awaited) = (None, false);
    }

    pub fn on_record(&mut self, plan: &Plan, at: Time, node: NodeId, record: &Record) {
        let tally = &mut self.nodes[node.index()];
        match record {
            Record::Issued(request, query) => {
                if tally.open.insert(*request, (at, query.clone())).is_some() {
                    return;
                }
                self.all.counts.issued += 1;
                if at >= self.measured_from {
                    tally.counts.issued += 1;
                    if let Some(measured) = &mut self.after_warmup {
                        measured.counts.issued += 1;
                    }
                }
            }
            Record::Completed(request, answer) => {
                let Some(issued) = tally.open.remove(request) else { return };
                let hit = self.all.complete(plan, &issued, at, answer);
                if issued.0 >= self.measured_from {
                    tally.counts.complete(hit, at - issued.0);
                    if let Some(measured) = &mut self.after_warmup {
                        measured.complete(plan, &issued, at, answer);
                    }
                    self.count_at_source(plan, &issued.1, false);
                    if let Response::Item { served_by, .. } = answer
                        && let Some(server) = self.nodes.get_mut(served_by.index())
                    {
                        server.served += 1;
                    }
                }
            }
            Record::Failed(request, cause) => {
                let Some((issued, query)) = tally.open.remove(request) else { return };
                self.all.fail(*cause);
                if issued >= self.measured_from {
                    tally.counts.failed += 1;
                    if let Some(measured) = &mut self.after_warmup {
                        measured.fail(*cause);
                    }
                    self.count_at_source(plan, &query, *cause != Failure::Interrupted);
                }
            }
            Record::Duty(duty) => tally.duty = *duty,
            Record::Discarded(reason) => *self.discards.entry(*reason).or_default() += 1,
            Record::WorkloadDone => self.set_requesting(node, false),
            Record::ReportGenerated(sequence) => self.reports.on_generated(at, node, *sequence),
            Record::ReportDelivered(origin, sequence) => {
                self.reports.on_delivered(at, *origin, *sequence)
            }
            Record::ObjectComplete => _ = tally.has_object_since.get_or_insert(at),
        }
    }

    fn count_at_source(&mut self, plan: &Plan, query: &Query, has_failed: bool) {
        if let Query::Item(item) = query {
            let source = &mut self.nodes[plan.catalog().sources().of(*item).index()];
            source.requested += 1;
            source.unanswered += u64::from(has_failed);
        }
    }

    fn set_requesting(&mut self, node: NodeId, is_requesting: bool) {
        let was = std::mem::replace(&mut self.nodes[node.index()].is_requesting, is_requesting);
        self.requesters = self.requesters + u32::from(is_requesting) - u32::from(was);
    }
}
