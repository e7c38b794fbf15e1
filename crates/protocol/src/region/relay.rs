//! Geographic forwarding to a node whose position is known.
//!
//! The paper's fields are too dense for a router that floods for every route. Under such a router,
//! a sparse set of nodes announce themselves as relays, and each hop goes to the relay nearest the
//! destination. A node that knows no nearer relay asks for one, and falls back to the router only
//! if none volunteers. Any other router is given the destination's position and does the routing.

use std::collections::{BTreeMap, VecDeque};

use motecache_mote::routing::greedy_next_hop;
use motecache_mote::{NodeId, Role, Span, Time};

use super::grid::{Address, Point};
use super::messages::{Gap, Message, SinkInfo};
use super::{Cx, Region, Timer, Variant, hops, jitter, millis};

/// A node does not become a relay if there is one within this fraction of the radio range.
const RELAY_SPACING: f64 = 0.5;
/// A node that hears fewer relays becomes one anyway, because it may be the only bridge.
const ENOUGH_RELAYS: usize = 3;
/// How long a broken link is avoided, unless the neighbour is heard again.
const LINK_HOLD_DOWN: Span = Span::from_secs(600);
const MAX_TABLE_ENTRIES: usize = 4096;
const MAX_BUFFERED: usize = 64;
/// A sent message is buffered for this many hop times, in case its link turns out to be broken.
const BUFFER_HOPS: u64 = 1000;

/// The wait of the volunteer that makes least progress, in hop times.
const VOLUNTEER_HOPS: u64 = 60;

/// A message with its original sender and its final destination.
pub(super) struct Envelope {
    pub from: Address,
    pub to: NodeId,
    pub message: Message,
}

struct Sent {
    expires: Time,
    via: NodeId,
    envelope: Envelope,
}

#[derive(Clone, Copy)]
enum Link {
    Heard,
    BrokenUntil(Time),
}

#[derive(Default)]
pub(super) struct Relay {
    pub me: Address,
    range_m: f64,
    sink: Option<SinkInfo>,
    is_relay: bool,
    relays: BTreeMap<NodeId, Point>,
    links: BTreeMap<NodeId, Link>,
    positions: BTreeMap<NodeId, Point>,
    sent: VecDeque<Sent>,
    /// The destinations for which this node has asked for a relay.
    sought: BTreeMap<NodeId, ()>,
    stalled: Vec<Envelope>,
    /// The gap that this node is about to fill.
    gap: Option<Gap>,
}

fn insert_bounded<T>(table: &mut BTreeMap<NodeId, T>, node: NodeId, value: T) {
    if table.len() >= MAX_TABLE_ENTRIES && !table.contains_key(&node) {
        table.pop_first();
    }
    table.insert(node, value);
}

impl Relay {
    pub fn new(me: Address, range_m: f64) -> Self {
        Self { me, range_m, ..Self::default() }
    }

    pub fn learn(&mut self, node: Address) {
        insert_bounded(&mut self.positions, node.id, node.at);
    }

    pub fn heard(&mut self, neighbour: NodeId) {
        insert_bounded(&mut self.links, neighbour, Link::Heard);
    }

    pub fn is_in_range(&self, position: Point) -> bool {
        self.me.at.distance(position) <= self.range_m
    }

    fn is_linked(&self, node: NodeId, position: Option<Point>, now: Time) -> bool {
        match self.links.get(&node) {
            Some(Link::Heard) => true,
            Some(Link::BrokenUntil(until)) if now < *until => false,
            _ => position.is_some_and(|position| self.is_in_range(position)),
        }
    }

    fn next_hop(&self, to: NodeId, position: Option<Point>, now: Time) -> Option<NodeId> {
        if self.is_linked(to, position, now) {
            return Some(to);
        }
        let position = position?;
        let usable = self.relays.iter().filter(|&(&id, &at)| self.is_linked(id, Some(at), now));
        let relays = usable.map(|(&id, at)| (id, at.position()));
        greedy_next_hop(self.me.at.position(), position.position(), relays)
    }

    pub fn send(&mut self, cx: &mut Cx<impl Variant>, to: NodeId, message: Message) {
        self.forward(cx, Envelope { from: self.me, to, message });
    }

    pub fn send_to(&mut self, cx: &mut Cx<impl Variant>, to: Address, message: Message) {
        self.learn(to);
        self.send(cx, to.id, message);
    }

    pub fn forward(&mut self, cx: &mut Cx<impl Variant>, envelope: Envelope) {
        let (from, to, message, now) = (envelope.from, envelope.to, &envelope.message, cx.now());
        let position = self.positions.get(&to).copied();
        if !cx.routing_floods() {
            position.into_iter().for_each(|position| cx.locate(to, position.position()));
            return cx.send(to, message);
        }
        let next = self.next_hop(to, position, now).filter(|_| to != self.me.id);
        if let (None, Some(toward)) = (next, position)
            && !self.is_in_range(toward)
            && self.stalled.len() < MAX_BUFFERED
            && self.seek(cx, to, toward)
        {
            return self.stalled.push(envelope);
        }
        let is_direct = from.id == self.me.id && next == Some(to);
        let wrapped = position.filter(|_| !is_direct).map(|at| Message::Relayed {
            from,
            to: Address { id: to, at },
            message: Box::new(message.clone()),
        });
        let outer = wrapped.as_ref().unwrap_or(message);
        let Some(via) = next else { return cx.send(to, outer) };
        cx.send_to_neighbour(via, outer);
        while self.sent.len() >= MAX_BUFFERED || self.sent.front().is_some_and(|s| s.expires < now)
        {
            self.sent.pop_front();
        }
        self.sent.push_back(Sent { expires: now + hops(cx, BUFFER_HOPS), via, envelope });
    }

    /// Asks for a relay, once per destination. Returns whether one may still volunteer.
    fn seek(&mut self, cx: &mut Cx<impl Variant>, to: NodeId, toward: Point) -> bool {
        if self.sought.contains_key(&to) {
            return self.stalled.iter().any(|envelope| envelope.to == to);
        }
        insert_bounded(&mut self.sought, to, ());
        cx.count("relays_sought");
        cx.broadcast(&Message::Seek(Gap { from: self.me.at, toward }));
        cx.set_timer(Timer::Seek, hops(cx, VOLUNTEER_HOPS + 20));
        true
    }

    pub fn end_seek(&mut self, cx: &mut Cx<impl Variant>) {
        for envelope in std::mem::take(&mut self.stalled) {
            self.forward(cx, envelope);
        }
    }

    pub fn handle_seek(&mut self, cx: &mut Cx<impl Variant>, gap: Gap) {
        let share = gap.progress(self.me.at) / self.range_m;
        if share > 0.0 {
            self.gap = Some(gap);
            let wait = hops(cx, VOLUNTEER_HOPS).scaled((1.0 - share).max(0.0)) + jitter(cx, 2);
            cx.set_timer(Timer::Volunteer, wait);
        }
    }

    pub fn volunteer(&mut self, cx: &mut Cx<impl Variant>) {
        if self.gap.take().is_some() {
            self.is_relay = true;
            cx.broadcast(&self.announcement());
        }
    }

    /// Resends the recent messages to `neighbour` by another route. Receivers tolerate duplicates.
    pub fn link_broken(&mut self, cx: &mut Cx<impl Variant>, neighbour: NodeId) {
        let now = cx.now();
        insert_bounded(&mut self.links, neighbour, Link::BrokenUntil(now + LINK_HOLD_DOWN));
        let (affected, others): (VecDeque<_>, _) =
            self.sent.drain(..).partition(|sent| sent.via == neighbour);
        self.sent = others;
        self.sought.clear();
        for sent in affected.into_iter().filter(|sent| now <= sent.expires) {
            self.forward(cx, sent.envelope);
        }
    }

    fn announcement(&self) -> Message {
        Message::Announce { at: self.me.at, sink: self.sink }
    }

    pub fn announce(&mut self, cx: &mut Cx<impl Variant>) {
        let spacing = self.range_m * RELAY_SPACING;
        self.is_relay |= self.relays.len() < ENOUGH_RELAYS
            || self.relays.values().all(|&at| self.me.at.distance(at) > spacing);
        // A restarted node must announce itself to learn of the relays around it.
        if self.is_relay || self.sink.is_none() {
            cx.broadcast(&self.announcement());
        }
    }
}

impl<V: Variant> Region<V> {
    pub(super) fn start_relaying(&mut self, cx: &mut Cx<V>) {
        let wait = if cx.node().role == Role::Sink {
            self.relay.sink = Some(SinkInfo { at: self.me.at, booted_ms: millis(cx.now()) });
            self.relay.is_relay = true;
            hops(cx, 1)
        } else {
            self.flood_time(cx) + jitter(cx, 300)
        };
        cx.set_timer(Timer::Announce, wait);
    }

    /// How long the sink's announcement may take to cross the field.
    pub(super) fn flood_time(&self, cx: &Cx<V>) -> Span {
        hops(cx, 30 * self.grid.hops_across())
    }

    pub(super) fn handle_announce(
        &mut self,
        cx: &mut Cx<V>,
        sender: Address,
        sink: Option<SinkInfo>,
    ) {
        let relay = &mut self.relay;
        insert_bounded(&mut relay.relays, sender.id, sender.at);
        relay.gap.take_if(|gap| gap.progress(sender.at) > 0.0);
        let booted = |info: Option<SinkInfo>| info.map(|info| info.booted_ms);
        if let (Some(info), Some(id)) = (sink, cx.node().sink)
            && booted(sink) > booted(relay.sink)
        {
            relay.sink = sink;
            relay.learn(Address { id, at: info.at });
            let wait = jitter(cx, 120);
            cx.set_timer(Timer::Announce, wait);
            self.register_again(cx);
        } else if sink.is_none() && relay.is_relay && relay.sink.is_some() {
            relay.send(cx, sender.id, relay.announcement());
        }
    }
}
