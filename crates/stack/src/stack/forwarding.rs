//! Moving routed packets hop by hop, and what happens when a hop fails (RFC 3561, section 6.11).

use motecache_units::{Frame, NodeId, Traffic};

use super::discovery::routing_frame;
use super::packet::{Packet, Part, Routed, Sequence};
use super::routes::{Offer, Precursors};
use super::{Arrival, Content, Header, Stack, Upcall};
use crate::Watch;
use crate::machine::Discard;

/// The most that one entry of a route error takes: two 5-byte numbers and a flag.
const ERROR_ENTRY_BYTES: usize = 11;

impl Stack {
    /// The next hop toward `target` and the route's length. What beacons have shown within two
    /// hops needs no discovery.
    fn way_to(&self, target: NodeId) -> Option<(NodeId, u8)> {
        if self.neighbours.get(target).is_some() {
            return Some((target, 1));
        }
        let found = self.routes.valid(target, self.now).map(|route| (route.next_hop, route.hops));
        // Every neighbour goes on listing a dead node for a while, and trying each costs dearly.
        if found.is_some_and(|(_, hops)| hops <= 2) || self.links.is_suspect(target, self.now) {
            return found;
        }
        self.neighbours.gateway_to(target).map(|gateway| (gateway, 2)).or(found)
    }

    pub(super) fn next_hop(&self, target: NodeId) -> Option<NodeId> {
        self.way_to(target).map(|(next_hop, _)| next_hop)
    }

    pub fn hops_to(&self, target: NodeId) -> Option<u8> {
        if target == self.id { Some(0) } else { self.way_to(target).map(|(_, hops)| hops) }
    }

    /// Redirections and repairs make paths longer than the network is wide.
    pub(super) fn hop_limit(&self) -> u8 {
        self.discovery.diameter.saturating_mul(2).min(u8::MAX - 1)
    }

    /// Sends a packet that starts at this node.
    pub(super) fn originate(
        &mut self,
        target: NodeId,
        part: Part,
        traffic: Traffic,
        content: Content,
    ) {
        self.packets_sent = self.packets_sent.wrapping_add(1);
        let (origin_sequence, serial) = (self.sequence, self.packets_sent);
        let header = Routed { origin: self.id, origin_sequence, target, serial, hops: 0, part };
        self.route(Packet { header, traffic, content });
    }

    pub(super) fn route(&mut self, packet: Packet) {
        match self.next_hop(packet.header.target) {
            Some(next_hop) => self.send_on(next_hop, None, &packet),
            None => self.await_route(packet),
        }
    }

    fn send_on(&mut self, next_hop: NodeId, precursor: Option<NodeId>, packet: &Packet) {
        self.routes.keep_alive(packet.header.target, precursor, self.now);
        self.links.count_packet();
        let header = Header::Routed(packet.header);
        self.transmit(header.frame(Some(next_hop), packet.traffic, &packet.content));
    }

    pub(super) fn hear_routed(&mut self, via: NodeId, weak: bool, mut packet: Packet) {
        packet.header.hops = packet.header.hops.saturating_add(1);
        if self.links.is_repeat(&packet.header, self.discovery.traversal * 25, self.now) {
            return self.count("repeated_packets");
        }
        let Routed { origin, origin_sequence: sequence, target, hops, part, .. } = packet.header;
        if origin != self.id && !weak {
            let lifetime = self.routes.timeout();
            let back = Offer { next_hop: via, hops, sequence, lifetime, travelled: true };
            self.routes.consider(origin, back, self.now);
            self.route_found(origin);
        }
        if target == self.id {
            return self.receive(via, packet);
        }
        let plain = || part == Part::Whole && packet.content.item_id().is_none();
        if self.watch >= Watch::Messages && plain() {
            let content = packet.content.clone();
            let arrival = Arrival { from: origin, to: Some(target), via, hops, content };
            return self.upcalls.push_back(Upcall::Passing(arrival, packet));
        }
        if self.watch == Watch::Everything {
            self.overhear(via, &packet);
        }
        self.forward(packet, via);
    }

    /// Passes on a packet that `via` handed over.
    pub fn forward(&mut self, packet: Packet, via: NodeId) {
        let target = packet.header.target;
        let too_far = packet.header.hops >= self.hop_limit();
        match self.next_hop(target) {
            Some(next_hop) if next_hop != via && !too_far => {
                return self.send_on(next_hop, Some(via), &packet);
            }
            // A route that leads back, or never ends, is a loop.
            Some(next_hop) => {
                self.neighbours.forget_link(next_hop, target);
            }
            None => {}
        }
        let (sequence, precursors) = self.routes.invalidate(target, None, self.now);
        self.report_lost(&[(target, sequence)], precursors.and(Precursors::One(via)));
        if too_far { self.discard(Discard::HopLimit) } else { self.await_route(packet) }
    }

    /// Sends `content` to `to` in place of a passing packet, keeping its origin.
    pub fn redirect(&mut self, packet: Packet, to: NodeId, traffic: Traffic, content: Content) {
        let header = Routed { target: to, ..packet.header };
        if to == self.id {
            self.receive(self.id, Packet { header, traffic, content });
        } else if header.hops >= self.hop_limit() {
            self.discard(Discard::HopLimit);
        } else {
            self.route(Packet { header, traffic, content });
        }
    }

    /// Sends `content` as if it came from `origin`, or from this node if no way back is known.
    pub fn relay(&mut self, origin: NodeId, target: NodeId, traffic: Traffic, content: Content) {
        let sequence = self.routes.remembered(origin).and_then(|route| route.sequence);
        let known = sequence.zip(self.hops_to(origin));
        let Some((origin_sequence, hops)) = known.filter(|_| ![self.id, target].contains(&origin))
        else {
            return self.send(target, traffic, content, false);
        };
        let serial = self.random.bits() as u8;
        let header = Routed { origin, origin_sequence, target, serial, hops, part: Part::Whole };
        self.redirect(
            Packet { header, traffic, content: content.clone() },
            target,
            traffic,
            content,
        );
    }

    /// The radio gave up on `frame`. On a busy channel that is seldom a broken link, and a route
    /// error would set off floods that make it busier, so the frame is offered again first.
    pub fn undelivered(&mut self, frame: Frame) {
        let Some(neighbour) = frame.to else { return };
        let Ok((header, content)) = Header::read(frame.clone()) else { return };
        let packet = match header {
            // Whoever missed it will be told again when it next uses the route.
            Header::RouteError(_) => return,
            Header::Routed(header) => Some(Packet { header, traffic: frame.traffic, content }),
            _ => None,
        };
        let again = self.links.take_second_chance(self.now);
        let has_other_way =
            |packet: &Packet| self.next_hop(packet.header.target) != Some(neighbour);
        if !packet.as_ref().is_some_and(has_other_way) {
            let traversal = self.discovery.traversal;
            self.sender.pace.pause_until(self.now + traversal * 2);
            if let Some(offers) = self.links.fail(neighbour, &frame, traversal * 12, self.now) {
                if again {
                    self.transmit_within(traversal * offers, frame);
                }
                return;
            }
            if matches!(header, Header::RouteReply(_)) {
                self.links.mark_one_way(neighbour, self.now + self.discovery.net_traversal() * 2);
            }
            if self.links.pardon(neighbour, traversal * 50, self.now) {
                return;
            }
            self.break_link(neighbour);
        }
        if let Some(packet) = packet.filter(|_| again) {
            self.route(packet);
        }
    }

    fn break_link(&mut self, neighbour: NodeId) {
        self.count("link_breaks");
        self.links.suspect(neighbour, self.now + self.beacons.hold_time);
        let targets = self.routes.through(neighbour, self.now);
        self.lose_routes(targets.into_iter().map(|target| (target, None)));
        if self.neighbours.forget(neighbour) {
            self.neighbour_lost();
        }
        self.upcalls.push_back(Upcall::LinkBroken(neighbour));
    }

    pub(super) fn hear_route_error(&mut self, from: NodeId, lost: &[(NodeId, Option<Sequence>)]) {
        let mut view_changed = false;
        for &(target, _) in lost {
            if target != self.id && self.neighbours.forget_link(from, target) {
                self.links.suspect(target, self.now + self.beacons.hold_time);
                view_changed = true;
            }
        }
        if view_changed {
            self.upcalls.push_back(Upcall::NeighboursChanged);
        }
        let uses_sender =
            |target| self.routes.valid(target, self.now).is_some_and(|r| r.next_hop == from);
        let affected: Vec<_> =
            lost.iter().copied().filter(|&(target, _)| uses_sender(target)).collect();
        self.lose_routes(affected.into_iter());
    }

    fn lose_routes(&mut self, lost: impl Iterator<Item = (NodeId, Option<Sequence>)>) {
        let mut report = Vec::new();
        let mut audience = Precursors::None;
        for (target, reported) in lost {
            let (sequence, precursors) = self.routes.invalidate(target, reported, self.now);
            if precursors != Precursors::None {
                report.push((target, sequence));
                audience = audience.and(precursors);
            }
        }
        self.report_lost(&report, audience);
    }

    fn report_lost(&mut self, lost: &[(NodeId, Option<Sequence>)], audience: Precursors) {
        let to = match audience {
            Precursors::None => return,
            Precursors::One(neighbour) => Some(neighbour),
            Precursors::Several => None,
        };
        let per_frame =
            (self.link.frame_bytes as usize / ERROR_ENTRY_BYTES).saturating_sub(1).max(1);
        for chunk in lost.chunks(per_frame) {
            if self.links.error_limit.take(self.now).is_ok() {
                self.transmit(routing_frame(to, &Header::RouteError(chunk.to_vec())));
            }
        }
    }
}
