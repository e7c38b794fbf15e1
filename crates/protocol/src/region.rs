//! `pcc` and `mqp`: region queries over an index tree of grid cells (Zhou, Zhao, Shu and Tsang).
//!
//! [`Region`] holds one node's state, with its methods in one file per job. `election` and `sensor`
//! run on every sensor, `head`, `first_readings` and `aggregation` on heads, and `sink` on the
//! sink.

mod aggregation;
mod backoff;
mod directory;
mod election;
mod equations;
mod first_readings;
mod grid;
mod head;
mod messages;
mod relay;
mod sensor;
mod sequence;
mod settings;
mod sink;
mod sink_cache;
mod table;
#[cfg(test)]
mod tests;
mod tree;

use std::marker::PhantomData;

use grid::{Address, Cell, Grid};
use messages::{Claim, Message};
use motecache_mote::{
    CachedItem, Context, NodeId, NodeInfo, Parcel, Protocol, RegionQuery, RequestId, Role, Span,
    Time, WorkloadKind,
};
use settings::{MqpSettings, PccSettings, Variant};

use crate::Register;

/// What one reading takes in a cache: the sensor, cell, attribute and value of equation 6.
const READING_BYTES: u32 = 10;

pub(super) fn register<R: Register>(registry: R) -> R {
    registry.with::<Region<PccSettings>>().with::<Region<MqpSettings>>()
}

type Cx<'a, V> = Context<'a, Region<V>>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    /// This node announces itself as a relay, unless there is one nearby.
    Announce,
    /// This node becomes a relay, because no better one has answered a neighbour's `Seek`.
    Volunteer,
    /// Messages that waited for a relay are sent, with or without one.
    Seek,
    /// No node has claimed the cell for this term, so this node does.
    Elect(u32),
    /// This sensor sends or repeats its join or update.
    Report,
    /// Active sensors compare their readings with those the head holds.
    ActiveCheck,
    /// Inactive sensors compare theirs.
    InactiveCheck,
    /// This sensor answers a poll.
    Answer,
    /// This sensor sends its first readings to this head.
    FirstReadings(NodeId),
    /// The head asks its new members for their first readings.
    Collect,
    /// Some of those members have not answered.
    CollectAgain,
    /// The head sends or repeats its roster to the sink.
    Register,
    /// The head's term is over.
    Rotate,
    /// The successor has not taken over.
    Handover,
    /// Some polled members have not answered.
    Poll,
    /// The head replies with what it has.
    Reply,
    /// The sink merges the queries that are waiting.
    Merge,
    /// The sink stops waiting for the cells it asked.
    Pass,
}

struct Region<V> {
    settings: PccSettings,
    /// How many readings this node may cache.
    capacity: usize,
    grid: Grid,
    me: Address,
    cell: Cell,
    relay: relay::Relay,
    /// The best known claim on this node's cell.
    claim: Option<Claim>,
    sensor: sensor::Sensor,
    head: Option<head::HeadState>,
    aggregation: Option<aggregation::Aggregation>,
    /// The latest query that this node took part in, and when.
    last_round: Option<(u32, Time)>,
    sink: Option<Box<sink::Sink>>,
    variant: PhantomData<V>,
}

/// The time that a short message takes for `count` hops. Every wait is measured in such hop times.
fn hops(cx: &Cx<impl Variant>, count: u64) -> Span {
    cx.hop_time(64) * count
}

/// A random wait of less than `count` hop times.
fn jitter(cx: &mut Cx<impl Variant>, count: u64) -> Span {
    let longest = hops(cx, count);
    cx.random().span_below(longest)
}

/// The wait for a confirmation after `tries` attempts. It doubles, up to five minutes.
fn retry_wait(cx: &mut Cx<impl Variant>, tries: u32) -> Span {
    let wait = (hops(cx, 200) * (1 << tries.min(16))).min(Span::from_secs(300));
    wait + cx.random().span_below(wait / 2)
}

fn millis(time: Time) -> u64 {
    time.as_nanos() / 1_000_000
}

impl<V: Variant> Region<V> {
    fn handle(&mut self, cx: &mut Cx<V>, from: NodeId, message: Message) {
        match message {
            _ if !sequence::is_plausible(&message, cx.now()) => cx.count("implausible_messages"),
            Message::Relayed { from, to, message } if to.id == self.me.id => {
                self.relay.learn(from);
                self.handle(cx, from.id, *message);
            }
            Message::Relayed { from, to, message } => {
                self.relay.learn(to);
                self.relay.forward(cx, relay::Envelope { from, to: to.id, message: *message });
            }
            Message::Announce { at, sink } => {
                self.handle_announce(cx, Address { id: from, at }, sink)
            }
            Message::Seek(gap) => self.relay.handle_seek(cx, gap),
            Message::Roster { claim, sensors } => self.handle_roster(cx, from, claim, sensors),
            Message::Reply { round, cells } if self.sink.is_some() => {
                self.collect(cx, round, cells)
            }
            _ if !cx.node().role.is_mote() => {}
            Message::Claim(claim) => self.handle_claim(cx, claim),
            Message::Vacancy { cell, term } => self.handle_vacancy(cx, cell, term),
            Message::Silent { term } => self.handle_silent(cx, term),
            Message::Join { sensor, battery, serial } => {
                self.handle_join(cx, sensor, battery, serial)
            }
            Message::Update(report) => self.handle_update(cx, from, &report),
            Message::Confirm { serial, active } | Message::Admit { serial, active } => {
                self.handle_confirm(cx, serial, active)
            }
            Message::Stranger => self.join(cx),
            Message::Handover(claim, table) => self.handle_handover(cx, from, claim, table),
            Message::Registered { claim, listed, absent } => {
                self.handle_registered(cx, claim, listed, &absent);
            }
            Message::Query { round, wait_ms, plan } => {
                self.handle_query(cx, from, round, wait_ms, plan)
            }
            Message::Poll { cell, attributes, wanted } if cell == self.cell => {
                self.handle_poll(cx, from, attributes, &wanted);
            }
            Message::Poll { .. } => {}
            Message::Collect { wanted } => self.handle_collect(cx, from, &wanted),
            Message::FirstReadings(report) => self.handle_first_readings(cx, from, &report),
            Message::Readings(report) => self.handle_readings(cx, from, &report),
            Message::Reply { round, cells } => self.handle_reply(cx, from, round, cells),
        }
    }
}

impl<V: Variant> Protocol for Region<V> {
    const NAME: &'static str = V::NAME;
    const SUMMARY: &'static str = V::SUMMARY;
    const WORKLOADS: &'static [WorkloadKind] = &[WorkloadKind::RegionQuery];
    const CACHES: bool = V::CACHES;

    type Settings = V;
    type Message = Message;
    type Timer = Timer;

    fn new(variant: &V, node: &NodeInfo) -> Self {
        let grid = Grid::new(node.field, node.range_m);
        let me = Address { id: node.id, at: node.position.into() };
        let cache_bytes = if V::CACHES { node.cache_bytes } else { 0 };
        let capacity = (cache_bytes / u64::from(READING_BYTES)).try_into().unwrap_or(usize::MAX);
        Self {
            capacity,
            grid,
            me,
            cell: grid.cell_at(node.position),
            relay: relay::Relay::new(me, node.range_m),
            claim: None,
            sensor: sensor::Sensor::new(&node.attributes),
            head: None,
            aggregation: None,
            last_round: None,
            sink: None,
            settings: variant.to_pcc(),
            variant: PhantomData,
        }
    }

    fn on_start(&mut self, cx: &mut Cx<V>) {
        self.start_relaying(cx);
        if cx.node().role == Role::Sink {
            self.sink = Some(Box::new(sink::Sink::new(&self.settings, self.capacity, cx.now())));
        } else if cx.node().role.is_mote() {
            self.start_first_election(cx);
            self.start_checks(cx);
        }
    }

    fn on_region_query(
        &mut self,
        cx: &mut Cx<V>,
        request: RequestId,
        query: &RegionQuery,
        attempt: u32,
    ) {
        self.enqueue(cx, request, query, attempt);
    }

    fn on_message(&mut self, cx: &mut Cx<V>, parcel: Parcel<Message>) {
        self.relay.heard(parcel.via);
        self.handle(cx, parcel.from, parcel.message);
    }

    fn on_timer(&mut self, cx: &mut Cx<V>, timer: Timer) {
        match timer {
            Timer::Announce => self.relay.announce(cx),
            Timer::Volunteer => self.relay.volunteer(cx),
            Timer::Seek => self.relay.end_seek(cx),
            Timer::Elect(term) => self.claim_cell(cx, term),
            Timer::Report => self.report(cx),
            Timer::ActiveCheck => self.check(cx, true),
            Timer::InactiveCheck => self.check(cx, false),
            Timer::Answer => self.answer_poll(cx),
            Timer::FirstReadings(head) => self.send_first_readings(cx, head),
            Timer::Collect => self.begin_collection(cx),
            Timer::CollectAgain => self.request_first_readings(cx),
            Timer::Register => self.register(cx),
            Timer::Rotate => self.rotate(cx),
            Timer::Handover => self.handover_timed_out(cx),
            Timer::Poll => self.poll_again(cx),
            Timer::Reply => self.reply(cx),
            Timer::Merge => self.begin_round(cx),
            Timer::Pass => self.end_pass(cx),
        }
    }

    fn on_link_broken(&mut self, cx: &mut Cx<V>, neighbour: NodeId) {
        self.relay.link_broken(cx, neighbour);
    }

    fn cached(&self) -> Vec<CachedItem> {
        let units = match (&self.sink, &self.head) {
            (Some(sink), _) => sink.cache.sizes(),
            (_, Some(head)) => head.table.sizes(self.cell),
            _ => return Vec::new(),
        };
        let entry = |(unit, readings): (grid::Unit, usize)| CachedItem {
            name: format!("cell {} attribute {}", unit.cell.0, unit.attribute.0),
            bytes: readings as u32 * READING_BYTES,
            expires: Time::NEVER,
        };
        units.into_iter().map(entry).collect()
    }
}
