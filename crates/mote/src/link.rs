//! A node's side of the radio: its clock, the frames it hands down, and what it knows of its links.

mod beacons;
mod capabilities;
mod costs;
mod health;
mod neighbours;

use std::collections::{BTreeMap, VecDeque};

pub use capabilities::LinkCapabilities;
pub use costs::LinkCosts;
pub(crate) use health::LinkState;
pub use neighbours::Neighbour;

use crate::machine::{Action, Discard, Record};
use crate::timers::Timers;
use crate::true_graph::TrueGraph;
use crate::upcall::Upcall;
use crate::{Beacons, Frame, NodeId, Setup, Span, Stream, Time};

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
    /// What the radio reported of the frame being handled, in percent.
    pub(crate) quality: u8,
    /// The protocol's choice of next hops, best first. `None` until it has made one.
    pub(crate) preferred: Option<Vec<NodeId>>,
    /// Given to static routing alone.
    pub(crate) true_graph: Option<TrueGraph>,
    held: BTreeMap<Hold, Frame>,
    releases: Timers<Hold>,
    last_hold: Hold,
}

/// Names a frame that waits for its time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Hold(u32);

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

    /// The neighbours found by beacons, by rising id.
    pub fn neighbours(&self) -> impl Iterator<Item = &Neighbour> {
        self.neighbours.iter()
    }

    /// One of [`Link::neighbours`].
    pub fn neighbour(&self, id: NodeId) -> Option<&Neighbour> {
        self.neighbours.get(id)
    }

    /// The next hops that the protocol prefers, best first. Take the first that is sure to bring
    /// a packet nearer to its target, by a way about as good as the router's own.
    pub fn preferred(&self) -> impl Iterator<Item = NodeId> {
        self.preferred.iter().flatten().copied()
    }

    /// Whether the frame being handled came over a link below `routing.min_link_quality`.
    pub fn is_weak(&self) -> bool {
        self.quality < self.health.least_quality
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
            neighbours: neighbours::Neighbours::new(id, scope),
            beacons: beacons::Schedule::new(setup, scope),
            health: health::Health::new(&stack.forwarding, traversal, stack.link.retry_time),
            quality: 100,
            preferred: None,
            true_graph: stack.graph.clone().map(|graph| TrueGraph::new(graph, id)),
            held: BTreeMap::new(),
            releases: Timers::new(),
            last_hold: Hold(0),
        }
    }

    /// Counters start from the clock, so that those of a restarted node are still news.
    pub(crate) fn first_serial(&self) -> u32 {
        (self.now.as_nanos() / 1_000_000) as u32
    }

    /// A neighbour through which beacons show `target` two hops away, if possible a preferred one.
    pub(crate) fn gateway_to(&self, target: NodeId) -> Option<NodeId> {
        self.preferred_gateway_to(target).or_else(|| self.any_gateway_to(target))
    }

    pub(crate) fn preferred_gateway_to(&self, target: NodeId) -> Option<NodeId> {
        self.preferred().find(|&id| self.is_gateway(id, target))
    }

    pub(crate) fn any_gateway_to(&self, target: NodeId) -> Option<NodeId> {
        self.neighbours.gateway_to(target).filter(|&id| self.is_gateway(id, target))
    }

    /// Whether beacons show a link from `neighbour` to `target`, and nothing has belied them.
    pub(crate) fn is_gateway(&self, neighbour: NodeId, target: NodeId) -> bool {
        self.neighbour(neighbour).is_some_and(|neighbour| neighbour.hears(target))
            && !self.health.is_suspect(target, self.now)
    }

    pub(crate) fn transmit(&mut self, frame: Frame) {
        self.actions.push(Action::Send(frame));
    }

    /// Transmits after a random part of `longest`, so that neighbours do not all answer at once.
    pub(crate) fn transmit_within(&mut self, longest: Span, frame: Frame) -> Hold {
        self.last_hold.0 = self.last_hold.0.wrapping_add(1);
        self.held.insert(self.last_hold, frame);
        let at = self.now + self.random.span_below(longest);
        self.releases.set(self.last_hold, at);
        self.last_hold
    }

    pub(crate) fn withdraw(&mut self, hold: Hold) {
        self.held.remove(&hold);
        self.releases.cancel(&hold);
    }

    pub(crate) fn next_release(&self) -> Time {
        self.releases.next_due()
    }

    pub(crate) fn release_next(&mut self) {
        let frame = self.releases.pop_due(self.now).and_then(|hold| self.held.remove(&hold));
        self.actions.extend(frame.map(Action::Send));
    }

    pub(crate) fn discard(&mut self, reason: Discard) {
        self.actions.push(Action::Note(Record::Discarded(reason)));
    }

    pub(crate) fn count(&mut self, event: &'static str) {
        *self.events.entry(event).or_default() += 1;
    }
}
