//! The sink's part in algorithm 3. Waiting queries are merged into a round, which asks its cells
//! in up to four passes: down the tree, then straight to the heads that were missing.

use std::collections::BTreeMap;

use motecache_mote::{NodeId, Reading, RegionQuery, RequestId, Span, Time};

use super::directory::Directory;
use super::equations::RadioModel;
use super::gathering::send_query;
use super::grid::{Attributes, Cell, Unit};
use super::messages::{Ask, CellReply, Claim, Message, Profile};
use super::numbers::is_between;
use super::settings::PccSettings;
use super::sink_cache::{Readings, SinkCache};
use super::{Cx, READING_BYTES, Region, Timer, Variant, hops, millis};

const PASSES: u32 = 4;
/// A pass lasts up to so many hops' time, and that of carrying every reading across the field.
const PASS_HOPS: u64 = 5000;
/// The share of a request's time after which it is answered with what has come.
const DEADLINE_SHARE: f64 = 0.95;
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
    pub fn new(settings: &PccSettings, room: usize) -> Self {
        let (directory, waiting) = Default::default();
        Self { cache: SinkCache::new(settings, room), directory, waiting, round: None, number: 0 }
    }

    /// Numbers start from the clock, so that those of a restarted sink are still news.
    pub fn start(&mut self, now: Time) {
        self.number = (millis(now) / 8) as u32;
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
            let listing = self.directory.cells.get(&cell)?;
            for (&sensor, &(value, hit)) in readings {
                if listing.position_of(sensor).is_some_and(|at| at.lies_in(&query.area)) {
                    answer.push(Reading { sensor, attribute, value, hit });
                }
            }
        }
        answer.sort_by_key(|reading| (reading.sensor, reading.attribute));
        (cells.is_empty() || !found.is_empty()).then_some(answer)
    }
}

impl<V: Variant> Region<V> {
    pub(super) fn hear_roster(
        &mut self,
        cx: &mut Cx<'_, V>,
        head: NodeId,
        claim: Claim,
        sensors: Vec<Profile>,
    ) {
        if let Some(sink) = &mut self.sink
            && self.grid.contains(claim.cell)
        {
            self.relaying.send(cx, head, sink.directory.register(claim, sensors));
        }
    }

    pub(super) fn enqueue(
        &mut self,
        cx: &mut Cx<'_, V>,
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
        let deadline = cx.now() + cx.node().request_timeout.scaled((1.0 - spent) * DEADLINE_SHARE);
        let waiting = Waiting { query: query.clone(), deadline, is_retry: attempt > 0 };
        sink.waiting.entry(request).or_insert(waiting);
        cx.set_timer(Timer::Merge, Span::ZERO);
    }

    pub(super) fn begin_round(&mut self, cx: &mut Cx<'_, V>) {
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
                sink.cache.note_demand(slot, cells.iter().flat_map(|&(cell, set)| set.units(cell)));
            }
            for &(cell, attributes) in &cells {
                let merged = outstanding.entry(cell).or_default();
                *merged = merged.union(attributes);
            }
            requests.insert(request, (query, cells));
        }
        let cells = &mut sink.directory.cells;
        outstanding.retain(|cell, _| cells.get_mut(cell).is_some_and(|l| l.silence.take_turn()));
        let (first, gathered) = (sink.number.wrapping_add(1), BTreeMap::new());
        sink.round = Some(Round { first, passes: 0, deadline, requests, outstanding, gathered });
        cx.count("query_rounds");
        self.begin_pass(cx);
    }

    fn begin_pass(&mut self, cx: &mut Cx<'_, V>) {
        let Some(sink) = self.sink.as_deref_mut() else { return };
        let Some(round) = &mut sink.round else { return };
        if round.outstanding.is_empty() || round.passes == PASSES {
            return self.end_round(cx);
        }
        round.passes += 1;
        sink.number = sink.number.wrapping_add(1);
        let carrying = cx.hop_time(cx.node().nodes.saturating_mul(READING_BYTES));
        let wanted = hops(cx, PASS_HOPS) + carrying * (2 * self.grid.hops_across());
        let left = round.deadline - cx.now();
        let wait = wanted.min(if round.passes == PASSES { left } else { left / 2 });
        let ask = |(&cell, &attributes)| {
            (cell, Ask { attributes, copy: sink.cache.copy_of(cell, attributes) })
        };
        let asks = round.outstanding.iter().map(ask).collect();
        sink.directory.index(&self.grid, RadioModel::of(cx.node()));
        for plan in sink.directory.plans(&self.grid, &asks, self.settings.index_tree) {
            send_query(cx, &mut self.relaying, sink.number, wait, plan);
        }
        cx.set_timer(Timer::Pass, wait);
    }

    pub(super) fn collect(&mut self, cx: &mut Cx<'_, V>, number: u32, cells: Vec<CellReply>) {
        let Some(sink) = self.sink.as_deref_mut() else { return };
        let is_ours = |round: &&mut Round| is_between(number, round.first, sink.number);
        let Some(round) = sink.round.as_mut().filter(is_ours) else { return };
        for reply in cells {
            let Some(asked) = round.outstanding.remove(&reply.cell) else { continue };
            if let Some(listing) = sink.directory.cells.get_mut(&reply.cell) {
                listing.answered();
            }
            round.gathered.extend(sink.cache.compose(asked, reply, number));
        }
        if round.outstanding.is_empty() {
            self.end_round(cx);
        }
    }

    /// A head that was asked directly and kept silent is reported to one of its members.
    pub(super) fn end_pass(&mut self, cx: &mut Cx<'_, V>) {
        let Some(sink) = self.sink.as_deref_mut() else { return };
        for &cell in sink.round.iter().flat_map(|round| round.outstanding.keys()) {
            cx.count("cells_overdue");
            let Some(listing) = sink.directory.missed(cell) else { continue };
            if std::mem::replace(&mut listing.suspect, true)
                && let Some(member) = listing.next_witness()
            {
                self.relaying.send_to(cx, member, Message::Silent { term: listing.claim.term });
            }
        }
        self.begin_pass(cx);
    }

    /// The cached readings of a cell that did not answer are not served: nobody vouches for them.
    fn end_round(&mut self, cx: &mut Cx<'_, V>) {
        let Some(sink) = self.sink.as_deref_mut() else { return };
        let Some(round) = sink.round.take() else { return };
        cx.cancel_timer(&Timer::Pass);
        for &cell in round.outstanding.keys() {
            cx.count("cells_missing");
            if let Some(listing) = sink.directory.missed(cell) {
                listing.silence.missed();
            }
        }
        for (request, (query, cells)) in round.requests {
            if let Some(readings) = sink.answer(&query, &cells, &round.gathered) {
                cx.deliver_readings(request, readings);
            }
        }
        for _ in 0..sink.cache.admit(round.gathered) {
            cx.count("evictions");
        }
        if !sink.waiting.is_empty() {
            cx.set_timer(Timer::Merge, Span::ZERO);
        }
    }
}
