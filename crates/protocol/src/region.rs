//! `pcc` and `mqp`: region queries over an index tree of grid cells (Zhou, Zhao, Shu and Tsang).
//!
//! [`Region`] holds one node's state. Its methods are spread over one file per job: `election`
//! and `sensing` run on every sensor, `heading`, `first_readings` and `gathering` on heads, and
//! `rounds` on the sink.

mod backoff;
mod directory;
mod election;
mod equations;
mod first_readings;
mod gathering;
mod grid;
mod heading;
mod messages;
mod numbers;
mod relaying;
mod rounds;
mod sensing;
mod settings;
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
    /// This node offers itself as a relay, unless one stands near.
    Announce,
    /// This node becomes a relay, as no better one has answered a neighbour's call.
    Volunteer,
    /// Messages that waited for a relay go on, with or without one.
    Seek,
    /// Nobody has claimed the cell for this term, so this node does.
    Stand(u32),
    /// A join or an update goes to the head, for the first time or again.
    Report,
    /// Active sensors compare their readings with those the head holds.
    ActiveCheck,
    /// Inactive ones do.
    InactiveCheck,
    /// This sensor's turn to answer a poll.
    Answer,
    /// Its turn to give this head its first readings.
    FirstReadings(NodeId),
    /// The head asks its new members for their first readings.
    Collect,
    /// Some of them have not answered.
    CollectAgain,
    /// The head reports to the sink, for the first time or again.
    Register,
    /// The head's term is over.
    Rotate,
    /// The successor has not taken over.
    Handover,
    /// Polled members have fallen silent.
    Poll,
    /// The head replies with what it has.
    Gather,
    /// The sink merges the queries that are waiting.
    Merge,
    /// The sink stops waiting for the cells it asked.
    Pass,
}

struct Region<V> {
    settings: PccSettings,
    /// How many readings this node may cache.
    room: usize,
    grid: Grid,
    me: Address,
    cell: Cell,
    relaying: relaying::Relaying,
    /// The best claim on this node's cell that it knows of.
    claim: Option<Claim>,
    sensor: sensing::Sensor,
    office: Option<heading::Office>,
    gathering: Option<gathering::Gathering>,
    /// The latest query that this node took part in, and when.
    last_round: Option<(u32, Time)>,
    sink: Option<Box<rounds::Sink>>,
    variant: PhantomData<V>,
}

/// The time of so many hops of a short message. Every wait is a multiple of it.
fn hops<V: Variant>(cx: &Cx<'_, V>, count: u64) -> Span {
    cx.hop_time(64) * count
}

/// A random wait of less than `count` hops.
fn jitter<V: Variant>(cx: &mut Cx<'_, V>, count: u64) -> Span {
    let longest = hops(cx, count);
    cx.random().span_below(longest)
}

/// The wait for a confirmation after `tries` sendings. It doubles, up to five minutes.
fn retry_wait<V: Variant>(cx: &mut Cx<'_, V>, tries: u32) -> Span {
    let wait = (hops(cx, 200) * (1 << tries.min(16))).min(Span::from_secs(300));
    wait + cx.random().span_below(wait / 2)
}

fn millis(time: Time) -> u64 {
    time.as_nanos() / 1_000_000
}

impl<V: Variant> Region<V> {
    fn handle(&mut self, cx: &mut Cx<'_, V>, from: NodeId, message: Message) {
        match message {
            _ if !numbers::is_plausible(&message, cx.now()) => cx.count("implausible_messages"),
            Message::Relayed { from, to, message } if to.id == self.me.id => {
                self.relaying.learn(from);
                self.handle(cx, from.id, *message);
            }
            Message::Relayed { from, to, message } => self.relaying.pass_on(cx, from, to, *message),
            Message::Announce { at, sink } => {
                self.hear_announce(cx, Address { id: from, at }, sink)
            }
            Message::Seek(gap) => self.relaying.hear_seek(cx, gap),
            Message::Roster { claim, sensors } => self.hear_roster(cx, from, claim, sensors),
            Message::Reply { round, cells } if self.sink.is_some() => {
                self.collect(cx, round, cells)
            }
            _ if !cx.node().role.is_mote() => {}
            Message::Claim(claim) => self.hear_claim(cx, claim),
            Message::Vacancy { cell, term } => self.hear_vacancy(cx, cell, term),
            Message::Silent { term } => self.hear_silent(cx, term),
            Message::Join { sensor, battery, serial } => {
                self.hear_join(cx, sensor, battery, serial)
            }
            Message::Update(report) => self.hear_update(cx, from, &report),
            Message::Confirm { serial, active } | Message::Admit { serial, active } => {
                self.hear_confirm(cx, serial, active)
            }
            Message::Stranger => self.join(cx),
            Message::Handover(claim, table) => self.take_over(cx, from, claim, table),
            Message::Registered { claim, listed, absent } => {
                self.hear_registered(cx, claim, listed, &absent);
            }
            Message::Query { round, wait_ms, plan } => self.gather(cx, from, round, wait_ms, plan),
            Message::Poll { cell, attributes, wanted } if cell == self.cell => {
                self.hear_poll(cx, from, attributes, &wanted);
            }
            Message::Poll { .. } => {}
            Message::Collect { wanted } => self.hear_collect(cx, from, &wanted),
            Message::FirstReadings(report) => self.hear_first_readings(cx, from, &report),
            Message::Readings(report) => self.hear_readings(cx, from, &report),
            Message::Reply { round, cells } => self.hear_reply(cx, from, round, cells),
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
        let settings = variant.in_full();
        let grid = Grid::new(node.field, node.range_m);
        let me = Address { id: node.id, at: node.position.into() };
        let cache_bytes = if V::CACHES { node.cache_bytes } else { 0 };
        let room = usize::try_from(cache_bytes / u64::from(READING_BYTES)).unwrap_or(usize::MAX);
        Self {
            room,
            grid,
            me,
            cell: grid.cell_at(node.position),
            relaying: relaying::Relaying::new(me, node.range_m),
            claim: None,
            sensor: sensing::Sensor::new(&node.attributes),
            office: None,
            gathering: None,
            last_round: None,
            sink: (node.role == Role::Sink).then(|| Box::new(rounds::Sink::new(&settings, room))),
            settings,
            variant: PhantomData,
        }
    }

    fn on_start(&mut self, cx: &mut Cx<'_, V>) {
        self.start_relaying(cx);
        if let Some(sink) = &mut self.sink {
            sink.start(cx.now());
        } else if cx.node().role.is_mote() {
            self.stand_first(cx);
            self.start_checks(cx);
        }
    }

    fn on_region_query(
        &mut self,
        cx: &mut Cx<'_, V>,
        request: RequestId,
        query: &RegionQuery,
        attempt: u32,
    ) {
        self.enqueue(cx, request, query, attempt);
    }

    fn on_message(&mut self, cx: &mut Cx<'_, V>, parcel: Parcel<Message>) {
        self.relaying.heard(parcel.via);
        self.handle(cx, parcel.from, parcel.message);
    }

    fn on_timer(&mut self, cx: &mut Cx<'_, V>, timer: Timer) {
        match timer {
            Timer::Announce => self.relaying.announce(cx),
            Timer::Volunteer => self.relaying.volunteer(cx),
            Timer::Seek => self.relaying.end_seek(cx),
            Timer::Stand(term) => self.stand(cx, term),
            Timer::Report => self.report(cx),
            Timer::ActiveCheck => self.check(cx, true),
            Timer::InactiveCheck => self.check(cx, false),
            Timer::Answer => self.answer_poll(cx),
            Timer::FirstReadings(head) => self.give_first_readings(cx, head),
            Timer::Collect => self.begin_collection(cx),
            Timer::CollectAgain => self.ask_for_first_readings(cx),
            Timer::Register => self.register(cx),
            Timer::Rotate => self.rotate(cx),
            Timer::Handover => self.handover_overdue(cx),
            Timer::Poll => self.poll_again(cx),
            Timer::Gather => self.reply(cx),
            Timer::Merge => self.begin_round(cx),
            Timer::Pass => self.end_pass(cx),
        }
    }

    fn on_link_broken(&mut self, cx: &mut Cx<'_, V>, neighbour: NodeId) {
        self.relaying.link_broken(cx, neighbour);
    }

    fn cached(&self) -> Vec<CachedItem> {
        let units = match (&self.sink, &self.office) {
            (Some(sink), _) => sink.cache.sizes(),
            (_, Some(office)) => office.table.sizes(self.cell),
            _ => Vec::new(),
        };
        let entry = |(unit, readings): (grid::Unit, usize)| CachedItem {
            name: format!("cell {} attribute {}", unit.cell.0, unit.attribute.0),
            bytes: readings as u32 * READING_BYTES,
            expires: Time::NEVER,
        };
        units.into_iter().map(entry).collect()
    }
}
