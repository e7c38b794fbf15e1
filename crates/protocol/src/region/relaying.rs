//! Carrying a message to a node whose position is known.
//!
//! A field this dense cannot afford a router that floods for every route. So under such a router a
//! thin lattice of nodes announce themselves once, and each hop goes to the one nearest the target.
//! A node with none nearer calls for one, and the router takes over only if nobody answers. Any
//! other router is given the target's position and carries the message itself.

use std::collections::{BTreeMap, VecDeque};

use motecache_mote::routing::greedy_next_hop;
use motecache_mote::{NodeId, Span, Time};

use super::grid::{Address, Point};
use super::messages::{Gap, Message, SinkSite};
use super::{Cx, Region, Timer, Variant, hops, jitter, millis};

/// A node stays silent if a relay stands within this share of the radio range.
const RELAY_SPACING: f64 = 0.5;
/// A node that hears fewer speaks up all the same: it may be the only bridge.
const ENOUGH_RELAYS: usize = 3;
/// How long a broken link is avoided, unless its far end is heard.
const LINK_REST: Span = Span::from_secs(600);
const MAX_KNOWN: usize = 4096;
const MAX_KEPT: usize = 64;
/// For so many hops' time a message is kept, in case its link turns out broken.
const KEEP_HOPS: u64 = 1000;

/// The volunteer that gains least waits for so many hops' time.
const VOLUNTEER_HOPS: u64 = 60;

struct Sent {
    kept_until: Time,
    via: NodeId,
    from: Address,
    to: NodeId,
    message: Message,
}

#[derive(Clone, Copy)]
enum Link {
    Heard,
    BrokenUntil(Time),
}

pub(super) struct Relaying {
    me: Address,
    range_m: f64,
    sink: Option<SinkSite>,
    is_relay: bool,
    relays: BTreeMap<NodeId, Point>,
    links: BTreeMap<NodeId, Link>,
    places: BTreeMap<NodeId, Point>,
    sent: VecDeque<Sent>,
    /// The targets for which a relay has been called for.
    sought: BTreeMap<NodeId, ()>,
    stalled: Vec<(Address, NodeId, Message)>,
    /// The gap that this node is about to fill.
    gap: Option<Gap>,
}

fn remember<T>(table: &mut BTreeMap<NodeId, T>, node: NodeId, value: T) {
    if table.len() >= MAX_KNOWN && !table.contains_key(&node) {
        table.pop_first();
    }
    table.insert(node, value);
}

impl Relaying {
    pub fn new(me: Address, range_m: f64) -> Self {
        let (relays, links, places, sent, sought, stalled) = Default::default();
        Self {
            me,
            range_m,
            sink: None,
            is_relay: false,
            relays,
            links,
            places,
            sent,
            sought,
            stalled,
            gap: None,
        }
    }

    pub fn learn(&mut self, node: Address) {
        remember(&mut self.places, node.id, node.at);
    }

    pub fn heard(&mut self, neighbour: NodeId) {
        remember(&mut self.links, neighbour, Link::Heard);
    }

    pub fn is_in_range(&self, place: Point) -> bool {
        self.me.at.distance(place) <= self.range_m
    }

    fn is_linked(&self, node: NodeId, place: Option<Point>, now: Time) -> bool {
        match self.links.get(&node) {
            Some(Link::Heard) => true,
            Some(Link::BrokenUntil(until)) if now < *until => false,
            _ => place.is_some_and(|place| self.is_in_range(place)),
        }
    }

    fn next_hop(&self, to: NodeId, place: Option<Point>, now: Time) -> Option<NodeId> {
        if self.is_linked(to, place, now) {
            return Some(to);
        }
        let place = place?;
        let usable = self.relays.iter().filter(|&(&id, &at)| self.is_linked(id, Some(at), now));
        let relays = usable.map(|(&id, at)| (id, at.position()));
        greedy_next_hop(self.me.at.position(), place.position(), relays)
    }

    pub fn send<V: Variant>(&mut self, cx: &mut Cx<'_, V>, to: NodeId, message: Message) {
        self.forward(cx, self.me, to, message);
    }

    pub fn send_to<V: Variant>(&mut self, cx: &mut Cx<'_, V>, to: Address, message: Message) {
        self.pass_on(cx, self.me, to, message);
    }

    pub fn pass_on<V: Variant>(
        &mut self,
        cx: &mut Cx<'_, V>,
        from: Address,
        to: Address,
        message: Message,
    ) {
        self.learn(to);
        self.forward(cx, from, to.id, message);
    }

    fn forward<V: Variant>(
        &mut self,
        cx: &mut Cx<'_, V>,
        from: Address,
        to: NodeId,
        message: Message,
    ) {
        let now = cx.now();
        let place = self.places.get(&to).copied();
        if !cx.routing_floods() {
            place.into_iter().for_each(|place| cx.locate(to, place.position()));
            return cx.send(to, &message);
        }
        let next = self.next_hop(to, place, now).filter(|_| to != self.me.id);
        if let (None, Some(toward)) = (next, place)
            && !self.is_in_range(toward)
            && self.stalled.len() < MAX_KEPT
            && self.seek(cx, to, toward)
        {
            return self.stalled.push((from, to, message));
        }
        let is_direct = from.id == self.me.id && next == Some(to);
        let wrapped = place.filter(|_| !is_direct).map(|at| Message::Relayed {
            from,
            to: Address { id: to, at },
            message: Box::new(message.clone()),
        });
        let outer = wrapped.as_ref().unwrap_or(&message);
        let Some(via) = next else { return cx.send(to, outer) };
        cx.send_to_neighbour(via, outer);
        while self.sent.len() >= MAX_KEPT || self.sent.front().is_some_and(|s| s.kept_until < now) {
            self.sent.pop_front();
        }
        self.sent.push_back(Sent { kept_until: now + hops(cx, KEEP_HOPS), via, from, to, message });
    }

    /// Calls for a relay, once for each target. Says whether an answer may still come.
    fn seek<V: Variant>(&mut self, cx: &mut Cx<'_, V>, to: NodeId, toward: Point) -> bool {
        if self.sought.contains_key(&to) {
            return self.stalled.iter().any(|(_, waiting_for, _)| *waiting_for == to);
        }
        remember(&mut self.sought, to, ());
        cx.count("relays_sought");
        cx.broadcast(&Message::Seek(Gap { from: self.me.at, toward }));
        cx.set_timer(Timer::Seek, hops(cx, VOLUNTEER_HOPS + 20));
        true
    }

    pub fn end_seek<V: Variant>(&mut self, cx: &mut Cx<'_, V>) {
        for (from, to, message) in std::mem::take(&mut self.stalled) {
            self.forward(cx, from, to, message);
        }
    }

    pub fn hear_seek<V: Variant>(&mut self, cx: &mut Cx<'_, V>, gap: Gap) {
        let share = gap.progress(self.me.at) / self.range_m;
        if share > 0.0 {
            self.gap = Some(gap);
            let wait = hops(cx, VOLUNTEER_HOPS).scaled((1.0 - share).max(0.0)) + jitter(cx, 2);
            cx.set_timer(Timer::Volunteer, wait);
        }
    }

    pub fn volunteer<V: Variant>(&mut self, cx: &mut Cx<'_, V>) {
        if self.gap.take().is_some() {
            self.is_relay = true;
            cx.broadcast(&self.announcement());
        }
    }

    /// Sends what lately went to `neighbour` another way. Receivers cope with duplicates.
    pub fn link_broken<V: Variant>(&mut self, cx: &mut Cx<'_, V>, neighbour: NodeId) {
        let now = cx.now();
        remember(&mut self.links, neighbour, Link::BrokenUntil(now + LINK_REST));
        let (stranded, others): (VecDeque<_>, _) =
            self.sent.drain(..).partition(|sent| sent.via == neighbour);
        self.sent = others;
        self.sought.clear();
        for sent in stranded.into_iter().filter(|sent| now <= sent.kept_until) {
            self.forward(cx, sent.from, sent.to, sent.message);
        }
    }

    fn announcement(&self) -> Message {
        Message::Announce { at: self.me.at, sink: self.sink }
    }

    pub fn announce<V: Variant>(&mut self, cx: &mut Cx<'_, V>) {
        let spacing = self.range_m * RELAY_SPACING;
        self.is_relay |= self.relays.len() < ENOUGH_RELAYS
            || self.relays.values().all(|&at| self.me.at.distance(at) > spacing);
        // A restarted node has to speak up to learn of the relays around it.
        if self.is_relay || self.sink.is_none() {
            cx.broadcast(&self.announcement());
        }
    }
}

impl<V: Variant> Region<V> {
    pub(super) fn start_relaying(&mut self, cx: &mut Cx<'_, V>) {
        let wait = if self.sink.is_some() {
            self.relaying.sink = Some(SinkSite { at: self.me.at, booted_ms: millis(cx.now()) });
            self.relaying.is_relay = true;
            hops(cx, 1)
        } else {
            self.flood_time(cx) + jitter(cx, 300)
        };
        cx.set_timer(Timer::Announce, wait);
    }

    /// How long the sink's announcement may take to cross the field.
    pub(super) fn flood_time(&self, cx: &Cx<'_, V>) -> Span {
        hops(cx, 30 * self.grid.hops_across())
    }

    pub(super) fn hear_announce(
        &mut self,
        cx: &mut Cx<'_, V>,
        relay: Address,
        sink: Option<SinkSite>,
    ) {
        let relaying = &mut self.relaying;
        remember(&mut relaying.relays, relay.id, relay.at);
        relaying.gap.take_if(|gap| gap.progress(relay.at) > 0.0);
        let booted = |site: Option<SinkSite>| site.map(|site| site.booted_ms);
        if let (Some(site), Some(id)) = (sink, cx.node().sink)
            && booted(sink) > booted(relaying.sink)
        {
            relaying.sink = sink;
            relaying.learn(Address { id, at: site.at });
            let wait = jitter(cx, 120);
            cx.set_timer(Timer::Announce, wait);
            self.register_anew(cx);
        } else if sink.is_none() && relaying.is_relay && relaying.sink.is_some() {
            relaying.send(cx, relay.id, relaying.announcement());
        }
    }
}
