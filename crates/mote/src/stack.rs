//! The layers between a caching protocol and the radio.
//!
//! This file dispatches frames and timers to the layers. [`sender`] and [`receiver`] are the
//! transport layer: fragmentation, retransmission of lost fragments, and end-to-end receipts.

mod failover;
mod gateways;
#[cfg(test)]
mod ipv6_tests;
mod link_local;
mod pace;
mod receiver;
mod sender;
#[cfg(test)]
mod tests;

use link_local::Path;
pub(crate) use sender::Delivery;
pub use sender::min_frame_bytes;

use crate::content::Content;
use crate::link::Link;
use crate::machine::Discard;
use crate::routing::{Network, Route, RouterFactory};
use crate::timers::Timers;
use crate::upcall::{Arrival, Upcall};
use crate::wire::{Datagram, Kind, Local, Part, ROUTED_HEADER_BYTES, UDP_PAYLOAD_HEADER_BYTES};
use crate::{Beacons, Frame, NodeId, Setup, Span, Time, Traffic, Watch, lowpan};

/// The least silence after which a receiver requests missing fragments.
const MIN_RECOVERY_WAIT: Span = Span::from_millis(500);
/// A transfer is abandoned after this many requests for fragments or receipts go unanswered.
const RECOVERY_ROUNDS: u8 = 4;

/// The timers of the transport layer and of failover.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    /// The next fragment may be sent.
    Pace,
    /// No receipt came for this transfer.
    Receipt(u32),
    /// This origin's transfer may have stalled.
    Stall(NodeId, u32),
    /// Trickle, for the announcement of the servers that are down.
    Announcement,
    /// Looks for a route to this server, which is out of reach.
    Probe(NodeId),
}

pub(crate) struct Stack {
    pub link: Link,
    pub network: Box<dyn Network>,
    pub watch: Watch,
    /// The room left for the headers of an unfragmented routed message.
    header_bytes: u32,
    packets_sent: u8,
    peers: link_local::Peers,
    timers: Timers<Timer>,
    sender: sender::Sender,
    receiver: receiver::Receiver,
    servers: gateways::Servers,
    failover: failover::Failover,
}

/// What a node's stack is built from at each boot.
pub(crate) struct StackConfig {
    pub setup: Setup,
    pub router: RouterFactory,
    pub beacons: Beacons,
    pub watch: Watch,
}

impl Stack {
    pub fn new(config: &StackConfig, now: Time) -> Self {
        let StackConfig { setup, router, beacons, watch } = config;
        let mut link = Link::new(setup, router.beacons.max(*beacons), now);
        link.start_beacons();
        let network = (router.build)(&setup.node, &link);
        // Where radios sleep, one backoff can last 32 wake-ups.
        let slowest = link.capabilities.full_frame_time() * 16 + link.capabilities.wake_wait * 32;
        // A fragment and its receipt may each wait for a poll, and for another if that is lost.
        let recovery_wait = MIN_RECOVERY_WAIT.max(slowest) + link.capabilities.poll_period * 4;
        let mid_path = lowpan::global(false, false) + router.label_bytes + lowpan::UDP_BYTES;
        let real = router.header_bytes.or(link.is_ipv6.then_some(mid_path));
        let encoded = ROUTED_HEADER_BYTES + router.label_bytes;
        Self {
            header_bytes: real.map_or(encoded, |bytes| bytes + UDP_PAYLOAD_HEADER_BYTES),
            peers: link_local::Peers::new(setup.node.request_timeout),
            packets_sent: link.first_serial() as u8,
            timers: Timers::new(),
            sender: sender::Sender::new(setup, &link, recovery_wait),
            receiver: receiver::Receiver::new(recovery_wait),
            servers: gateways::Servers::new(&setup.node, router.has_border_routers),
            failover: failover::Failover::default(),
            watch: *watch,
            network,
            link,
        }
    }

    pub fn hops_to(&self, target: NodeId) -> Option<u8> {
        match self.route_to(target) {
            _ if target == self.link.id => Some(0),
            Route::Known { hops } => Some(hops),
            _ => None,
        }
    }

    /// When each layer next has something to do, from the bottom up.
    fn due_times(&self) -> [Time; 4] {
        let Self { link, network, timers, .. } = self;
        [link.next_release(), network.next_due(), timers.next_due(), link.beacons.next]
    }

    pub fn next_due(&self) -> Time {
        self.due_times().into_iter().fold(Time::NEVER, Time::min)
    }

    pub fn wake(&mut self) {
        while let Some((due, layer)) = self.due_times().into_iter().zip(0..).min()
            && due <= self.link.now
        {
            match layer {
                0 => self.link.release_next(),
                1 => self.network.fire_next(&mut self.link),
                2 => self.fire_timer(),
                _ => self.link.beacon_due(),
            }
        }
    }

    fn fire_timer(&mut self) {
        match self.timers.pop_due(self.link.now) {
            Some(Timer::Pace) => self.send_next_fragments(),
            Some(Timer::Receipt(transfer)) => self.receipt_overdue(transfer),
            Some(Timer::Stall(origin, transfer)) => self.send_nack(origin, transfer),
            Some(Timer::Announcement) => self.announcement_due(),
            Some(Timer::Probe(server)) => self.probe_due(server),
            None => {}
        }
    }

    pub fn hear(&mut self, from: NodeId, frame: &Frame, quality: u8) {
        let link = &mut self.link;
        // A broadcast over a weak link would offer a short route that data cannot use. A known
        // neighbour is exempt, or one near the threshold would flap.
        link.quality = quality;
        let is_ignored = link.is_weak() && frame.to.is_none() && !link.neighbours.has_heard(from);
        if is_ignored && link.has_shortcuts {
            return;
        }
        let Ok(kind) = Kind::of(frame) else { return link.discard(Discard::Malformed) };
        // An application can filter its own messages, but not those of a stock router.
        let is_for_protocol = matches!(kind, Kind::Local(..) | Kind::Direct(..));
        if is_for_protocol && (is_ignored || !self.network.is_on_link(link, from)) {
            return;
        }
        link.neighbours.heard(from, link.now);
        link.health.heard(from, link.now);
        if frame.to.is_some() && !matches!(kind, Kind::RouterMessage | Kind::LinkFragment(..)) {
            self.add_peer(from);
        }
        let message = match kind {
            Kind::Local(Local::Broadcast, part, piece) => self.reassemble(from, part, piece),
            Kind::Local(Local::Beacon, part, piece) => {
                self.reassemble(from, part, piece).and_then(|whole| self.handle_beacon(from, whole))
            }
            Kind::RouterMessage => self.network.handle_message(&mut self.link, from, frame),
            Kind::Routed => return self.handle_routed(from, frame),
            Kind::Announcement(announcement) => return self.hear_announcement(announcement),
            Kind::Direct(direct) => return self.receive_direct(from, frame.traffic, direct),
            Kind::LinkFragment(fragment, piece) => {
                let Some(whole) = self.link.reassemble(from, fragment, piece) else { return };
                let Content { bytes: payload, padding, item_bytes } = whole;
                return self.hear(from, &Frame { payload, padding, item_bytes, ..*frame }, quality);
            }
        };
        if let Some(content) = message {
            let arrival = Arrival { from, to: None, via: from, hops: 1, content };
            self.link.upcalls.push_back(Upcall::Arrived(arrival));
        }
    }

    /// Returns the protocol's message that is piggybacked on `beacon`, if any.
    fn handle_beacon(&mut self, from: NodeId, beacon: Content) -> Option<Content> {
        let piggybacked = self.link.handle_beacon(from, beacon)?;
        let message = self.network.handle_beacon(&mut self.link, from, piggybacked)?;
        (!message.bytes.is_empty()).then_some(message)
    }

    fn handle_routed(&mut self, via: NodeId, frame: &Frame) {
        let Some(datagram) = self.network.handle_packet(&mut self.link, via, frame) else { return };
        self.check_outage(datagram.origin);
        self.handle_datagram(via, datagram);
    }

    /// `via` is this node itself if the packet has come over the backhaul.
    fn handle_datagram(&mut self, via: NodeId, datagram: Datagram) {
        if datagram.target == self.link.id || self.takes_as_anycast(&datagram) {
            return self.receive(via, datagram);
        }
        let Datagram { origin, part, ref content, .. } = datagram;
        if self.watch >= Watch::Messages && part == Part::Whole && content.item_id().is_none() {
            let arrival = Arrival::of(&datagram, via, content.clone());
            return self.link.upcalls.push_back(Upcall::Passing(arrival, datagram));
        }
        if self.watch == Watch::Everything
            && let Some(whole) = self.reassemble(origin, part, content.clone())
        {
            self.link.upcalls.push_back(Upcall::Passed(Arrival::of(&datagram, via, whole)));
        }
        self.forward(datagram, via);
    }

    /// Forwards the packet just received from `via`.
    pub fn forward(&mut self, datagram: Datagram, via: NodeId) {
        if let Some(datagram) = self.divert(datagram) {
            let via = (via != self.link.id).then_some(via);
            self.network.forward(&mut self.link, datagram, via);
        }
    }

    /// Sends `datagram` in place of the packet just received.
    pub fn redirect(&mut self, datagram: Datagram) {
        if datagram.target == self.link.id {
            self.receive(datagram.target, datagram);
        } else {
            match self.path_to(datagram.target) {
                Path::Routed => self.network.forward(&mut self.link, datagram, None),
                nearby => self.send_along(nearby, datagram),
            }
        }
    }

    /// Sends `content` on behalf of `origin`, or from this node if no route back to it is known.
    pub fn relay(&mut self, origin: NodeId, target: NodeId, traffic: Traffic, content: Content) {
        let target = self.living_server(target);
        let is_possible =
            ![self.link.id, target].contains(&origin) && self.network.can_label(&self.link, origin);
        let Some(hops) = self.hops_to(origin).filter(|_| is_possible) else {
            return self.send(target, traffic, content, Delivery::Routed);
        };
        let serial = self.link.random.bits() as u8;
        let datagram =
            Datagram { origin, target, serial, hops, part: Part::Whole, traffic, content };
        if target == self.link.id {
            self.receive(target, datagram);
        } else {
            self.send_along(self.path_to(target), datagram);
        }
    }

    pub fn undelivered(&mut self, frame: Frame) {
        match (frame.to, Kind::of(&frame)) {
            (Some(to), Ok(Kind::Direct(direct))) => {
                self.direct_undelivered(to, frame.traffic, direct)
            }
            _ => self.network.undelivered(&mut self.link, frame),
        }
        self.sender.pace.pause_until(self.link.health.congested_until);
    }

    pub fn send_beacon(&mut self, battery_level: f32, piggyback: Option<Content>) {
        let mut bytes = self.link.compose_beacon(battery_level);
        self.network.add_to_beacon(&mut self.link, &mut bytes);
        bytes.extend_from_slice(&piggyback.unwrap_or_default().bytes);
        self.send_local(Local::Beacon, None, Traffic::Beacon, &Content::carrying(bytes, 0));
        self.link.schedule_beacon();
    }

    /// A new packet that starts at this node.
    fn datagram(&mut self, to: NodeId, part: Part, traffic: Traffic, content: Content) -> Datagram {
        self.packets_sent = self.packets_sent.wrapping_add(1);
        let (origin, serial) = (self.link.id, self.packets_sent);
        Datagram { origin, target: to, serial, hops: 0, part, traffic, content }
    }

    fn originate(&mut self, target: NodeId, part: Part, traffic: Traffic, content: Content) {
        let datagram = self.datagram(target, part, traffic, content);
        self.send_along(self.path_to(target), datagram);
    }
}
