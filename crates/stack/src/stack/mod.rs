//! The layers between a caching protocol and the radio.
//!
//! [`Stack`] holds their state. Its methods are spread over one file per job: `beacons`,
//! `discovery` and `forwarding` (AODV), `sending` and `receiving` (fragments).

mod beacons;
mod content;
mod discovery;
mod flooding;
mod forwarding;
mod links;
mod neighbours;
mod pace;
mod packet;
mod receiving;
mod routes;
mod sending;
mod settings;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};

use motecache_units::{Frame, NodeId, Span, Stream, Time};

pub(crate) use content::Content;
pub use neighbours::Neighbour;
pub(crate) use packet::{Fragment, Part};
pub(crate) use packet::{Header, describe};
pub use settings::{BeaconSettings, LinkTiming, RoutingSettings, StackSettings, TransportSettings};

use crate::machine::{Action, Discard, Record};
use crate::timers::Timers;
use crate::{Beacons, Setup, Watch};
use packet::{Packet, Sequence};

/// Content that has reached this node whole.
#[derive(Debug)]
pub(crate) struct Arrival {
    pub from: NodeId,
    pub to: Option<NodeId>,
    pub via: NodeId,
    pub hops: u8,
    pub content: Content,
}

/// What the stack tells the protocol.
#[derive(Debug)]
pub(crate) enum Upcall {
    Arrived(Arrival),
    /// The packet is held until [`Stack::forward`] or [`Stack::redirect`].
    Passing(Arrival, Packet),
    Passed(Arrival),
    /// To be answered with [`Stack::send_beacon`].
    BeaconDue,
    NeighboursChanged,
    LinkBroken(NodeId),
    Unreachable(NodeId),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    /// A frame that was held back goes to the radio.
    Release(u32),
    /// No reply came to the route request for this node.
    Discovery(NodeId),
    /// The next fragment may leave.
    Pace,
    /// No receipt came for this transfer.
    Receipt(u32),
    /// This origin's transfer may have stalled.
    Stall(NodeId, u32),
    /// The next beacon is due.
    Beacon,
}

pub(crate) struct Stack {
    id: NodeId,
    now: Time,
    link: LinkTiming,
    watch: Watch,
    timers: Timers<Timer>,
    random: Stream,
    actions: Vec<Action>,
    upcalls: VecDeque<Upcall>,
    held: BTreeMap<u32, Frame>,
    holds: u32,
    sequence: Sequence,
    packets_sent: u8,
    routes: routes::Routes,
    discovery: discovery::Discovery,
    links: links::Links,
    neighbours: neighbours::Neighbours,
    beacons: beacons::Schedule,
    sender: sending::Sender,
    receiver: receiving::Receiver,
    events: BTreeMap<&'static str, u64>,
}

impl Stack {
    pub fn new(setup: &Setup, scope: Beacons, watch: Watch, now: Time) -> Self {
        let StackSettings { link, routing, beacons, transport } = &setup.stack;
        let id = setup.node.id;
        // Counters start from the clock, so that those of a restarted node are still news.
        let first_serial = (now.as_nanos() / 1_000_000) as u32;
        let patience =
            Span::from_secs_f64(transport.recovery_wait_s).max(link.full_frame_time() * 16);
        let attempt_time = setup.node.request_timeout / setup.node.request_attempts.max(1).into();
        let degree = flooding::expected_degree(&setup.node);
        let mut stack = Self {
            id,
            now,
            link: *link,
            watch,
            timers: Timers::new(),
            random: Stream::new(setup.seed, "stack", id.0.into()),
            actions: Vec::new(),
            upcalls: VecDeque::new(),
            held: BTreeMap::new(),
            holds: 0,
            packets_sent: first_serial as u8,
            sequence: Sequence(first_serial),
            routes: routes::Routes::new(Span::from_secs_f64(routing.route_timeout_s)),
            discovery: discovery::Discovery::new(routing, link, degree, first_serial),
            links: links::Links::new(routing),
            neighbours: neighbours::Neighbours::new(id, scope),
            beacons: beacons::Schedule::new(beacons, scope),
            sender: sending::Sender::new(transport, patience, attempt_time, first_serial),
            receiver: receiving::Receiver::new(transport, patience),
            events: BTreeMap::new(),
        };
        stack.start_beacons();
        stack
    }

    /// Borrows the caller's list of actions until [`Stack::end_turn`].
    pub fn begin_turn(&mut self, now: Time, actions: &mut Vec<Action>) {
        self.now = now;
        std::mem::swap(&mut self.actions, actions);
    }

    pub fn end_turn(&mut self, actions: &mut Vec<Action>) {
        std::mem::swap(&mut self.actions, actions);
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn link(&self) -> &LinkTiming {
        &self.link
    }

    pub fn neighbours(&self) -> &neighbours::Neighbours {
        &self.neighbours
    }

    pub fn route_count(&self) -> usize {
        self.routes.len()
    }

    pub fn events(&self) -> &BTreeMap<&'static str, u64> {
        &self.events
    }

    pub fn next_due(&self) -> Time {
        self.timers.next_due()
    }

    pub fn next_upcall(&mut self) -> Option<Upcall> {
        self.upcalls.pop_front()
    }

    pub fn act(&mut self, action: Action) {
        self.actions.push(action);
    }

    pub fn wake(&mut self) {
        while let Some(timer) = self.timers.pop_due(self.now) {
            match timer {
                Timer::Release(hold) => {
                    self.actions.extend(self.held.remove(&hold).map(Action::Send))
                }
                Timer::Discovery(target) => self.widen_search(target),
                Timer::Pace => self.send_next_fragments(),
                Timer::Receipt(transfer) => self.receipt_overdue(transfer),
                Timer::Stall(origin, transfer) => self.ask_for_missing(origin, transfer),
                Timer::Beacon => self.beacon_due(),
            }
        }
    }

    pub fn hear(&mut self, from: NodeId, frame: Frame, quality: u8) {
        // A broadcast that got through by luck would offer a short route that no data can follow.
        let weak = quality < self.links.least_quality;
        if weak && frame.to.is_none() {
            return;
        }
        let traffic = frame.traffic;
        let Ok((header, content)) = Header::read(frame) else {
            return self.discard(Discard::Malformed);
        };
        self.neighbours.heard(from, self.now);
        self.links.heard(from, self.now);
        match header {
            Header::Beacon(part) => {
                if let Some(whole) = self.collect_broadcast(from, part, content) {
                    self.hear_beacon(from, &whole);
                }
            }
            Header::Broadcast(part) => {
                if let Some(content) = self.collect_broadcast(from, part, content) {
                    self.hand_up_broadcast(from, content);
                }
            }
            Header::Routed(header) => {
                self.hear_routed(from, weak, Packet { header, traffic, content })
            }
            Header::RouteRequest(request) => self.hear_route_request(from, request),
            Header::RouteReply(_) if weak => {}
            Header::RouteReply(reply) => self.hear_route_reply(from, reply),
            Header::RouteError(lost) => self.hear_route_error(from, &lost),
        }
    }

    fn hand_up_broadcast(&mut self, from: NodeId, content: Content) {
        let arrival = Arrival { from, to: None, via: from, hops: 1, content };
        self.upcalls.push_back(Upcall::Arrived(arrival));
    }

    fn transmit(&mut self, frame: Frame) {
        self.act(Action::Send(frame));
    }

    /// Transmits after a random part of `longest`, so that neighbours do not all answer at once.
    fn transmit_within(&mut self, longest: Span, frame: Frame) {
        self.holds = self.holds.wrapping_add(1);
        self.held.insert(self.holds, frame);
        let at = self.now + self.random.span_below(longest);
        self.timers.set(Timer::Release(self.holds), at);
    }

    fn discard(&mut self, reason: Discard) {
        self.act(Action::Note(Record::Discarded(reason)));
    }

    fn count(&mut self, event: &'static str) {
        *self.events.entry(event).or_default() += 1;
    }
}
