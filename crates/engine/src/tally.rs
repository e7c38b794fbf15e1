//! Counting requests, hits and deaths from what nodes report.

use std::collections::BTreeMap;

use hdrhistogram::Histogram;
use motecache_scenario::Plan;
use motecache_stack::machine::{Answer, Discard, Failure, Question, Record};
use motecache_stack::{Duty, Hit, RequestId};
use motecache_units::{NodeId, Time};

use crate::region::RegionTally;
use crate::{Hits, Lifetime};

/// Latencies are kept to this many digits, so that memory does not grow with the run.
const LATENCY_DIGITS: u8 = 3;

#[derive(Debug, Clone, Default)]
pub(crate) struct Counts {
    pub issued: u64,
    pub failed: u64,
    pub hits: Hits,
    pub latency_sum_s: f64,
}

impl Counts {
    pub fn completed(&self) -> u64 {
        Hit::ALL.iter().map(|&hit| self.hits.of(hit)).sum()
    }

    pub fn mean_latency_s(&self) -> Option<f64> {
        ratio(self.latency_sum_s, self.completed())
    }
}

/// `part / whole`, unless there is no whole.
pub(crate) fn ratio(part: f64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part / whole as f64)
}

#[derive(Debug, Default)]
pub(crate) struct NodeTally {
    pub counts: Counts,
    pub served: u64,
    pub duty: Duty,
    pub died: Option<Time>,
    /// Its process has yet to come, which is no death.
    pub awaited: bool,
    is_mote: bool,
    has_workload: bool,
    /// It is alive and has requests left to make.
    asking: bool,
    open: BTreeMap<RequestId, (Time, Question)>,
}

#[derive(Debug)]
pub(crate) struct Tally {
    pub nodes: Vec<NodeTally>,
    pub all: Counts,
    pub latency_ns: Histogram<u64>,
    pub failures: BTreeMap<Failure, u64>,
    pub discards: BTreeMap<Discard, u64>,
    pub stale: u64,
    pub bytes_answered: u64,
    pub bytes_from_caches: u64,
    pub region: RegionTally,
    pub lifetime: Lifetime,
    pub living_motes: u32,
    dead_motes: u32,
    motes: u32,
    asking: u32,
    expected: u64,
}

impl Tally {
    pub fn new(plan: &Plan) -> Self {
        let field = plan.field();
        let expected: Vec<Option<u64>> =
            field.ids().map(|node| plan.expected_requests(node)).collect();
        let nodes = field.nodes().iter().zip(&expected).map(|(node, expected)| NodeTally {
            is_mote: node.role.is_mote(),
            has_workload: expected.is_some(),
            asking: expected.is_some(),
            ..NodeTally::default()
        });
        let motes = field.nodes().iter().filter(|node| node.role.is_mote()).count() as u32;
        Self {
            nodes: nodes.collect(),
            all: Counts::default(),
            latency_ns: Histogram::new(LATENCY_DIGITS).expect("up to five digits are supported"),
            failures: BTreeMap::new(),
            discards: BTreeMap::new(),
            stale: 0,
            bytes_answered: 0,
            bytes_from_caches: 0,
            region: RegionTally::default(),
            lifetime: Lifetime::default(),
            living_motes: motes,
            dead_motes: 0,
            motes,
            asking: expected.iter().flatten().count() as u32,
            expected: expected.iter().flatten().sum(),
        }
    }

    pub fn is_idle(&self) -> bool {
        self.asking == 0 && self.all.issued == self.ended()
    }

    pub fn progress(&self) -> (u64, u64) {
        (self.ended(), self.expected.max(self.all.issued))
    }

    pub fn open_requests(&self, node: NodeId) -> Vec<RequestId> {
        self.nodes[node.index()].open.keys().copied().collect()
    }

    pub fn died(&mut self, node: NodeId, now: Time) {
        self.set_asking(node, false);
        let tally = &mut self.nodes[node.index()];
        (tally.duty, tally.died) = (Duty::None, Some(now));
        self.living_motes -= u32::from(tally.is_mote);
        if tally.is_mote && !tally.awaited {
            self.dead_motes += 1;
            self.lifetime.first_death.get_or_insert(now.as_secs_f64());
            if self.dead_motes * 2 >= self.motes {
                self.lifetime.half_dead.get_or_insert(now.as_secs_f64());
            }
        }
    }

    pub fn revived(&mut self, node: NodeId) {
        self.set_asking(node, self.nodes[node.index()].has_workload);
        let tally = &mut self.nodes[node.index()];
        self.living_motes += u32::from(tally.is_mote);
        self.dead_motes -= u32::from(tally.is_mote && !tally.awaited);
        (tally.died, tally.awaited) = (None, false);
    }

    pub fn take(&mut self, plan: &Plan, at: Time, node: NodeId, record: &Record) {
        let tally = &mut self.nodes[node.index()];
        match record {
            Record::Issued(request, question) => {
                if tally.open.insert(*request, (at, question.clone())).is_none() {
                    tally.counts.issued += 1;
                    self.all.issued += 1;
                }
            }
            Record::Completed(request, answer) => {
                let Some((asked, question)) = tally.open.remove(request) else { return };
                let hit = self.judge(plan, &question, answer, asked, at);
                let latency = at - asked;
                self.latency_ns.record(latency.as_nanos()).expect("the histogram grows as needed");
                for counts in [&mut self.nodes[node.index()].counts, &mut self.all] {
                    counts.hits.add(hit);
                    counts.latency_sum_s += latency.as_secs_f64();
                }
            }
            Record::Failed(request, cause) => {
                if tally.open.remove(request).is_some() {
                    tally.counts.failed += 1;
                    self.all.failed += 1;
                    *self.failures.entry(*cause).or_default() += 1;
                }
            }
            Record::Duty(duty) => tally.duty = *duty,
            Record::Discarded(reason) => *self.discards.entry(*reason).or_default() += 1,
            Record::WorkloadDone => self.set_asking(node, false),
        }
    }

    /// Holds an answer against the truth, which only the experimenter may know.
    fn judge(
        &mut self,
        plan: &Plan,
        question: &Question,
        answer: &Answer,
        asked: Time,
        answered: Time,
    ) -> Hit {
        match (question, answer) {
            (Question::Item(item), &Answer::Item { version, bytes, hit, served_by, .. }) => {
                // A change while the request was under way does not make its answer stale.
                self.stale += u64::from(version < plan.catalog().version(*item, asked));
                self.bytes_answered += u64::from(bytes);
                self.bytes_from_caches += if hit == Hit::Global { 0 } else { bytes.into() };
                if let Some(server) = self.nodes.get_mut(served_by.index()) {
                    server.served += 1;
                }
                hit
            }
            (Question::Region(query), Answer::Region(readings)) => {
                // Readings are all of one size, so counting them gives the byte hit ratio.
                self.bytes_answered += readings.len() as u64;
                self.bytes_from_caches +=
                    readings.iter().filter(|r| r.hit != Hit::Global).count() as u64;
                self.region.judge(plan, query, readings, asked, answered)
            }
            _ => Hit::Global,
        }
    }

    fn ended(&self) -> u64 {
        self.all.completed() + self.all.failed
    }

    fn set_asking(&mut self, node: NodeId, asking: bool) {
        let was = std::mem::replace(&mut self.nodes[node.index()].asking, asking);
        self.asking = self.asking + u32::from(asking) - u32::from(was);
    }
}
