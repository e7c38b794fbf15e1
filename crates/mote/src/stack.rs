//! The layers between a caching protocol and the radio, and the dispatch of frames to them.

use crate::content::Content;
use crate::link::Link;
use crate::machine::Discard;
use crate::routing::{Network, Route, RouterFactory};
use crate::transport::Transport;
use crate::upcall::{Arrival, Upcall};
use crate::wire::{Datagram, Kind, Local, Part};
use crate::{Beacons, Frame, NodeId, Setup, Time, Traffic, Watch};

pub(crate) struct Stack {
    pub link: Link,
    pub transport: Transport,
    watch: Watch,
}

/// Builds a node's stack at each boot.
pub(crate) struct StackFactory {
    pub setup: Setup,
    pub router: RouterFactory,
    pub beacons: Beacons,
    pub watch: Watch,
}

impl StackFactory {
    pub fn build(&self, now: Time) -> Stack {
        let Self { setup, router, beacons, watch } = self;
        let mut link = Link::new(setup, router.beacons.max(*beacons), now);
        link.start_beacons();
        let transport = Transport::new(setup, &link, (router.build)(&setup.node, &link));
        Stack { link, transport, watch: *watch }
    }
}

impl Stack {
    pub fn network(&self) -> &dyn Network {
        self.transport.network.as_ref()
    }

    pub fn start(&mut self) {
        self.transport.network.start(&mut self.link);
    }

    pub fn hops_to(&self, target: NodeId) -> Option<u8> {
        match self.network().route_to(&self.link, target) {
            _ if target == self.link.id => Some(0),
            Route::Known { hops } => Some(hops),
            _ => None,
        }
    }

    /// When each layer next has something to do, from the bottom up.
    fn due_times(&self) -> [Time; 4] {
        let Self { link, transport, .. } = self;
        [
            link.next_release(),
            transport.network.next_due(),
            transport.next_due(),
            link.next_beacon(),
        ]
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
                1 => self.transport.network.fire_next(&mut self.link),
                2 => self.transport.fire_next(&mut self.link),
                _ => self.link.beacon_due(),
            }
        }
    }

    pub fn hear(&mut self, from: NodeId, frame: &Frame, quality: u8) {
        let link = &mut self.link;
        // A broadcast over a weak link would offer a short route that data cannot use. A known
        // neighbour is exempt, or one near the threshold would flap.
        link.quality = quality;
        if link.is_weak() && frame.to.is_none() && !link.neighbours.has_heard(from) {
            return;
        }
        let Ok(kind) = Kind::of(frame) else { return link.discard(Discard::Malformed) };
        link.neighbours.heard(from, link.now);
        link.health.heard(from, link.now);
        match kind {
            Kind::Local(kind, part, piece) => {
                if let Some(content) = self.transport.collect(link, from, part, piece) {
                    self.handle_local(from, kind, content);
                }
            }
            Kind::Routed => {
                if let Some(datagram) = self.transport.network.handle_packet(link, from, frame) {
                    self.handle_routed(from, datagram);
                }
            }
            Kind::RouterMessage => {
                if let Some(piggyback) = self.transport.network.handle_message(link, from, frame) {
                    self.handle_local(from, Local::Broadcast, piggyback);
                }
            }
        }
    }

    fn handle_local(&mut self, from: NodeId, kind: Local, content: Content) {
        let link = &mut self.link;
        let message = match kind {
            Local::Broadcast => Some(content),
            Local::Beacon => (link.handle_beacon(from, content))
                .and_then(|piggybacked| {
                    self.transport.network.handle_beacon(link, from, piggybacked)
                })
                .filter(|piggyback| !piggyback.bytes.is_empty()),
        };
        link.upcalls.extend(message.map(|m| Upcall::Arrived(Arrival::broadcast(from, m))));
    }

    fn handle_routed(&mut self, via: NodeId, datagram: Datagram) {
        let link = &mut self.link;
        if datagram.target == link.id {
            return self.transport.receive(link, via, datagram);
        }
        let Datagram { origin, part, ref content, .. } = datagram;
        if self.watch >= Watch::Messages && part == Part::Whole && content.item_id().is_none() {
            let arrival = Arrival::of(&datagram, via, content.clone());
            return link.upcalls.push_back(Upcall::Passing(arrival, datagram));
        }
        if self.watch == Watch::Everything
            && let Some(whole) = self.transport.collect(link, origin, part, content.clone())
        {
            link.upcalls.push_back(Upcall::Passed(Arrival::of(&datagram, via, whole)));
        }
        self.forward(datagram, via);
    }

    /// Forwards the packet just received from `via`.
    pub fn forward(&mut self, datagram: Datagram, via: NodeId) {
        self.transport.network.forward(&mut self.link, datagram, Some(via));
    }

    /// Sends `datagram` in place of the packet just received.
    pub fn redirect(&mut self, datagram: Datagram) {
        if datagram.target == self.link.id {
            self.transport.receive(&mut self.link, datagram.target, datagram);
        } else {
            self.transport.network.forward(&mut self.link, datagram, None);
        }
    }

    /// Sends `content` on behalf of `origin`, or from this node if no route back to it is known.
    pub fn relay(&mut self, origin: NodeId, target: NodeId, traffic: Traffic, content: Content) {
        let is_possible = ![self.link.id, target].contains(&origin)
            && self.network().can_label(&self.link, origin);
        let Some(hops) = self.hops_to(origin).filter(|_| is_possible) else {
            return self.transport.send(&mut self.link, target, traffic, content, false);
        };
        let serial = self.link.random.bits() as u8;
        let datagram =
            Datagram { origin, target, serial, hops, part: Part::Whole, traffic, content };
        if target == self.link.id {
            self.transport.receive(&mut self.link, target, datagram);
        } else {
            self.transport.network.originate(&mut self.link, datagram);
        }
    }

    pub fn undelivered(&mut self, frame: Frame) {
        self.transport.network.undelivered(&mut self.link, frame);
        self.transport.pause_until(self.link.health.congested_until);
    }

    pub fn send_beacon(&mut self, battery_level: f32, piggyback: Option<Content>) {
        let link = &mut self.link;
        let mut bytes = link.compose_beacon(battery_level);
        self.transport.network.add_to_beacon(link, &mut bytes);
        bytes.extend_from_slice(&piggyback.unwrap_or_default().bytes);
        let content = Content::carrying(bytes, 0);
        self.transport.send_local(link, Local::Beacon, None, Traffic::Beacon, &content);
        link.schedule_beacon();
    }
}
