//! The link layer: a node's clock, its outgoing frames, and the state of its links.

mod backhaul;
mod beacons;
mod capabilities;
mod costs;
mod health;
mod ipv6;
mod mac;
mod neighbours;

use std::collections::{BTreeMap, VecDeque};

pub(crate) use backhaul::Wired;
pub use capabilities::LinkCapabilities;
pub use costs::LinkCosts;
pub(crate) use health::LinkState;
pub use mac::{MacCommand, MacEvent, Strength};
pub use neighbours::Neighbour;

use crate::machine::{Action, Discard, Record};
use crate::timers::Timers;
use crate::true_graph::TrueGraph;
use crate::upcall::Upcall;
use crate::{Beacons, Frame, NodeId, Setup, Span, Stream, Time, lowpan};

/// What a router can see of its node and of the links around it.
pub struct Link {
    pub(crate) id: NodeId,
    pub(crate) now: Time,
    pub(crate) capabilities: LinkCapabilities,
    /// The estimate of one hop's delay, queueing included.
    pub(crate) traversal: Span,
    pub(crate) width_hops: u32,
    pub(crate) random: Stream,
    pub(crate) actions: Vec<Action>,
    pub(crate) upcalls: VecDeque<Upcall>,
    pub(crate) events: BTreeMap<&'static str, u64>,
    pub(crate) neighbours: neighbours::Neighbours,
    pub(crate) beacons: beacons::Schedule,
    pub(crate) health: health::Health,
    pub(crate) backhaul: backhaul::Backhaul,
    /// The link quality of the frame being handled, in percent.
    pub(crate) quality: u8,
    pub(crate) strength: Option<Strength>,
    /// The next hops that the protocol prefers, best first. `None` until it has set any.
    pub(crate) preferred: Option<Vec<NodeId>>,
    /// Given to static routing alone.
    pub(crate) true_graph: Option<TrueGraph>,
    /// `routing.ipv6`.
    pub(crate) is_ipv6: bool,
    /// `routing.shortcuts`.
    pub(crate) has_shortcuts: bool,
    fragmentation: ipv6::Fragmentation,
    delayed: BTreeMap<DelayId, Frame>,
    releases: Timers<DelayId>,
    last_delay_id: DelayId,
}

/// Identifies a frame whose transmission is delayed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct DelayId(u32);

impl Link {
    /// This node's address.
    pub fn id(&self) -> NodeId {
        self.id
    }

    /// The time. All nodes' clocks agree.
    pub fn now(&self) -> Time {
        self.now
    }

    /// How long a frame of `bytes` takes over one hop of an idle channel.
    pub fn hop_time(&self, bytes: u32) -> Span {
        self.capabilities.hop_time(bytes)
    }

    /// The neighbours found by beacons, in ascending id order.
    pub fn neighbours(&self) -> impl Iterator<Item = &Neighbour> {
        self.neighbours.iter()
    }

    /// One of [`Link::neighbours`].
    pub fn neighbour(&self, id: NodeId) -> Option<&Neighbour> {
        self.neighbours.get(id)
    }

    /// How many neighbours a table may hold, as `routing.neighbours` says. `None` is unlimited.
    pub fn neighbour_capacity(&self) -> Option<usize> {
        self.neighbours.capacity
    }

    /// The next hops that the protocol prefers, best first. A router should take the first that
    /// makes progress toward the target on a route about as good as its own. Empty without
    /// `routing.shortcuts`.
    pub fn preferred(&self) -> impl Iterator<Item = NodeId> {
        self.preferred.iter().filter(|_| self.has_shortcuts).flatten().copied()
    }

    /// Whether the frame being handled came over a link below `routing.min_link_quality`.
    pub fn is_weak(&self) -> bool {
        self.quality < self.health.min_quality
    }

    /// The received power of the frame being handled; `None` on a channel without signal strengths.
    pub fn rssi_dbm(&self) -> Option<i16> {
        self.strength.map(|strength| strength.rssi_dbm)
    }

    /// That power above the noise floor.
    pub fn margin_db(&self) -> Option<i16> {
        self.strength.map(|strength| strength.margin_db)
    }

    pub(crate) fn new(setup: &Setup, scope: Beacons, now: Time) -> Self {
        let (id, stack) = (setup.node.id, &setup.stack);
        let traversal = Span::from_secs_f64(stack.forwarding.node_traversal_s);
        let traversal = traversal.max(stack.link.full_frame_time() * 3);
        Self {
            id,
            now,
            capabilities: stack.link,
            traversal,
            width_hops: stack.width_hops,
            random: Stream::new(setup.seed, "stack", id.0.into()),
            actions: Vec::new(),
            upcalls: VecDeque::new(),
            events: BTreeMap::new(),
            neighbours: neighbours::Neighbours::new(id, scope, stack.forwarding.neighbours),
            beacons: beacons::Schedule::new(setup, scope),
            health: health::Health::new(&stack.forwarding, traversal, stack.link.retry_time),
            backhaul: backhaul::Backhaul::new(setup.node.gateways),
            quality: 100,
            strength: None,
            preferred: None,
            true_graph: stack.graph.clone().map(|graph| TrueGraph::new(graph, id)),
            is_ipv6: stack.forwarding.ipv6,
            has_shortcuts: stack.forwarding.shortcuts,
            fragmentation: ipv6::Fragmentation::default(),
            delayed: BTreeMap::new(),
            releases: Timers::new(),
            last_delay_id: DelayId(0),
        }
    }

    /// Sequence numbers start from the clock, so that a rebooted node does not reuse its old ones.
    pub(crate) fn first_serial(&self) -> u32 {
        (self.now.as_nanos() / 1_000_000) as u32
    }

    /// A neighbour through which beacons show `target` two hops away, if possible a preferred one.
    pub(crate) fn relay_to(&self, target: NodeId) -> Option<NodeId> {
        self.preferred_relay_to(target).or_else(|| self.any_relay_to(target))
    }

    pub(crate) fn preferred_relay_to(&self, target: NodeId) -> Option<NodeId> {
        self.preferred().find(|&id| self.is_relay(id, target))
    }

    pub(crate) fn any_relay_to(&self, target: NodeId) -> Option<NodeId> {
        self.neighbours.relay_to(target).filter(|&id| self.is_relay(id, target))
    }

    /// Whether beacons show a link from `neighbour` to `target`, and no failure contradicts them.
    pub(crate) fn is_relay(&self, neighbour: NodeId, target: NodeId) -> bool {
        self.has_shortcuts
            && self.neighbour(neighbour).is_some_and(|neighbour| neighbour.hears(target))
            && !self.health.is_suspect(target, self.now)
    }

    /// Transmits a message to one neighbour or to all.
    pub(crate) fn transmit(&mut self, frame: Frame) {
        self.transmit_sized(self.with_link_local_headers(frame));
    }

    fn transmit_sized(&mut self, frame: Frame) {
        let header_bytes = lowpan::link_local_udp(frame.to.is_none());
        self.transmit_with_headers(frame, header_bytes);
    }

    /// Transmits after a random delay below `longest`, so that neighbours do not all reply at once.
    pub(crate) fn transmit_within(&mut self, longest: Span, frame: Frame) -> DelayId {
        self.delay(longest, self.with_link_local_headers(frame))
    }

    /// Like [`Link::transmit_within`], for a frame whose size includes its headers.
    fn delay(&mut self, longest: Span, frame: Frame) -> DelayId {
        self.last_delay_id.0 = self.last_delay_id.0.wrapping_add(1);
        self.delayed.insert(self.last_delay_id, frame);
        let at = self.now + self.random.span_below(longest);
        self.releases.set(self.last_delay_id, at);
        self.last_delay_id
    }

    pub(crate) fn cancel_delayed(&mut self, delay_id: DelayId) {
        self.delayed.remove(&delay_id);
        self.releases.cancel(&delay_id);
    }

    pub(crate) fn next_release(&self) -> Time {
        self.releases.next_due()
    }

    pub(crate) fn release_next(&mut self) {
        let frame =
            self.releases.pop_due(self.now).and_then(|delay_id| self.delayed.remove(&delay_id));
        if let Some(frame) = frame {
            self.transmit_sized(frame);
        }
    }

    pub(crate) fn discard(&mut self, reason: Discard) {
        self.actions.push(Action::Record(Record::Discarded(reason)));
    }

    pub(crate) fn count(&mut self, event: &'static str) {
        *self.events.entry(event).or_default() += 1;
    }
}
