//! The sink's part in algorithm 3. It merges the waiting queries into a round, which asks its cells
//! in up to four passes: first down the tree, then directly to the heads that did not reply.

use std::collections::BTreeMap;

use motecache_mote::{NodeId, Reading, RegionQuery, RequestId, Span, Time};

use super::aggregation::send_query;
use super::directory::Directory;
use super::equations::RadioModel;
use super::grid::{Attributes, Cell, Unit};
use super::messages::{CellQuery, CellReply, Claim, Message, SensorInfo};
use super::sequence::is_between;
use super::settings::PccSettings;
use super::sink_cache::{Readings, SinkCache};
use super::{Cx, READING_BYTES, Region, Timer, Variant, hops, millis};

const MAX_PASSES: u32 = 4;
/// A pass lasts up to this many hop times, plus the time to carry every reading across the field.
const PASS_HOPS: u64 = 5000;
/// After this fraction of its timeout, a request is answered with the readings received so far.
const DEADLINE_FRACTION: f64 = 0.95;
const MAX_WAITING: usize = 4096;

struct Waiting {
    query: RegionQuery,
    deadline: Time,
    is_retry: bool,
}

struct Round {
    /// The number of its first pass.
    first: u32,
    passes: u32,
    deadline: Time,
    /// Each request, with the cells and attributes that it needs.
    requests: BTreeMap<RequestId, (RegionQuery, Vec<(Cell, Attributes)>)>,
    outstanding: BTreeMap<Cell, Attributes>,
    gathered: BTreeMap<Unit, Readings>,
}

pub(super) struct Sink {
    pub cache: SinkCache,
    directory: Directory,
    waiting: BTreeMap<RequestId, Waiting>,
    round: Option<Round>,
    /// The number of the latest pass.
    number: u32,
}

impl Sink {
    pub fn new(settings: &PccSettings, capacity: usize, now: Time) -> Self {
        let (directory, waiting, round) = Default::default();
        // Pass numbers start from the clock, so that heads accept those of a restarted sink.
        let number = (millis(now) / 8) as u32;
        Self { cache: SinkCache::new(settings, capacity), directory, waiting, round, number }
    }

    /// The answer to one query, or `None` if none of its cells has answered.
    fn answer(
        &self,
        query: &RegionQuery,
        cells: &[(Cell, Attributes)],
        gathered: &BTreeMap<Unit, Readings>,
    ) -> Option<Vec<Reading>> {
        let units = cells.iter().flat_map(|&(cell, attributes)| attributes.units(cell));
        let found: Vec<_> = units.filter_map(|unit| gathered.get_key_value(&unit)).collect();
        let mut answer = Vec::new();
        for &(&Unit { cell, attribute }, readings) in &found {
            let record = self.directory.cells.get(&cell)?;
            for (&sensor, &(value, hit)) in readings {
                if record.position_of(sensor).is_some_and(|at| at.lies_in(&query.area)) {
                    answer.push(Reading { sensor, attribute, value, hit });
                }
            }
        }
        answer.sort_by_key(|reading| (reading.sensor, reading.attribute));
        (cells.is_empty() || !found.is_empty()).then_some(answer)
    }
}

impl<V: Variant> Region<V> {
    pub(super) fn handle_roster(
        &mut self,
        cx: &mut Cx<V>,
        head: NodeId,
        claim: Claim,
        sensors: Vec<SensorInfo>,
    ) {
        if let Some(sink) = &mut self.sink
            && self.grid.contains(claim.cell)
        {
            self.relay.send(cx, head, sink.directory.register(claim, sensors));
        }
    }

    pub(super) fn enqueue(
        &mut self,
        cx: &mut Cx<V>,
        request: RequestId,
        query: &RegionQuery,
        attempt: u32,
    ) {
        let Some(sink) = &mut self.sink else { return };
        let is_running = sink.round.as_ref().is_some_and(|r| r.requests.contains_key(&request));
        if is_running || sink.waiting.len() >= MAX_WAITING {
            return;
        }
        let spent = f64::from(attempt) / f64::from(cx.node().request_attempts.max(1));
        let deadline =
            cx.now() + cx.node().request_timeout.scaled((1.0 - spent) * DEADLINE_FRACTION);
        let waiting = Waiting { query: query.clone(), deadline, is_retry: attempt > 0 };
        sink.waiting.entry(request).or_insert(waiting);
        cx.set_timer(Timer::Merge, Span::ZERO);
    }

    pub(super) fn begin_round(&mut self, cx: &mut Cx<V>) {
        let Some(sink) = self.sink.as_mut().filter(|sink| sink.round.is_none()) else { return };
        let mut waiting = std::mem::take(&mut sink.waiting);
        waiting.retain(|_, request| cx.now() < request.deadline);
        let Some(deadline) = waiting.values().map(|request| request.deadline).min() else { return };
        if !sink.directory.index(&self.grid, RadioModel::of(cx.node())) {
            return;
        }
        let slot =
            (cx.now() - cx.node().workload_start).as_nanos() / cx.node().slot.as_nanos().max(1);
        let (mut requests, mut outstanding) = (BTreeMap::new(), BTreeMap::<_, Attributes>::new());
        for (request, Waiting { query, is_retry, .. }) in waiting {
            let cells = sink.directory.search(&self.grid, &query);
            if !is_retry {
                sink.cache
                    .record_demand(slot, cells.iter().flat_map(|&(cell, set)| set.units(cell)));
            }
            for &(cell, attributes) in &cells {
                let merged = outstanding.entry(cell).or_default();
                *merged = merged.union(attributes);
            }
            requests.insert(request, (query, cells));
        }
        let cells = &mut sink.directory.cells;
        outstanding.retain(|cell, _| cells.get_mut(cell).is_some_and(|r| r.backoff.is_due()));
        let (first, gathered) = (sink.number.wrapping_add(1), BTreeMap::new());
        sink.round = Some(Round { first, passes: 0, deadline, requests, outstanding, gathered });
        cx.count("query_rounds");
        self.begin_pass(cx);
    }

    fn begin_pass(&mut self, cx: &mut Cx<V>) {
        let Some(sink) = self.sink.as_deref_mut() else { return };
        let Some(round) = &mut sink.round else { return };
        if round.outstanding.is_empty() || round.passes == MAX_PASSES {
            return self.end_round(cx);
        }
        round.passes += 1;
        sink.number = sink.number.wrapping_add(1);
        let transfer_time = cx.hop_time(cx.node().nodes.saturating_mul(READING_BYTES));
        let wanted = hops(cx, PASS_HOPS) + transfer_time * (2 * self.grid.hops_across());
        let left = round.deadline - cx.now();
        let wait = wanted.min(if round.passes == MAX_PASSES { left } else { left / 2 });
        let cell_query = |(&cell, &attributes)| {
            (cell, CellQuery { attributes, copy: sink.cache.copy_of(cell, attributes) })
        };
        let queries = round.outstanding.iter().map(cell_query).collect();
        sink.directory.index(&self.grid, RadioModel::of(cx.node()));
        for plan in sink.directory.plans(&self.grid, &queries, self.settings.index_tree) {
            send_query(cx, &mut self.relay, sink.number, wait, plan);
        }
        cx.set_timer(Timer::Pass, wait);
    }

    pub(super) fn collect(&mut self, cx: &mut Cx<V>, number: u32, cells: Vec<CellReply>) {
        let Some(sink) = self.sink.as_deref_mut() else { return };
        let is_ours = |round: &&mut Round| is_between(number, round.first, sink.number);
        let Some(round) = sink.round.as_mut().filter(is_ours) else { return };
        for reply in cells {
            let Some(asked) = round.outstanding.remove(&reply.cell) else { continue };
            if let Some(record) = sink.directory.cells.get_mut(&reply.cell) {
                record.answered();
            }
            round.gathered.extend(sink.cache.apply_reply(asked, reply, number));
        }
        if round.outstanding.is_empty() {
            self.end_round(cx);
        }
    }

    /// Reports a head that ignored a direct query to one of its members, and starts the next pass.
    pub(super) fn end_pass(&mut self, cx: &mut Cx<V>) {
        let Some(sink) = self.sink.as_deref_mut() else { return };
        for &cell in sink.round.iter().flat_map(|round| round.outstanding.keys()) {
            cx.count("cells_overdue");
            let Some(record) = sink.directory.missed(cell) else { continue };
            if std::mem::replace(&mut record.suspect, true)
                && let Some(member) = record.next_to_notify()
            {
                self.relay.send_to(cx, member, Message::Silent { term: record.claim.term });
            }
        }
        self.begin_pass(cx);
    }

    /// The cached readings of a cell that did not reply are not served, because they may be stale.
    fn end_round(&mut self, cx: &mut Cx<V>) {
        let Some(sink) = self.sink.as_deref_mut() else { return };
        let Some(round) = sink.round.take() else { return };
        cx.cancel_timer(&Timer::Pass);
        for &cell in round.outstanding.keys() {
            cx.count("cells_missing");
            if let Some(record) = sink.directory.missed(cell) {
                record.backoff.missed();
            }
        }
        for (request, (query, cells)) in round.requests {
            if let Some(readings) = sink.answer(&query, &cells, &round.gathered) {
                cx.deliver_readings(request, readings);
            }
        }
        (0..sink.cache.admit(round.gathered)).for_each(|_| cx.count("evictions"));
        if !sink.waiting.is_empty() {
            cx.set_timer(Timer::Merge, Span::ZERO);
        }
    }
}
