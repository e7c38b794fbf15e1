//! Packets for nearby nodes, over link-local UDP. A stock router would send them along its tree,
//! but an application can address a neighbour, and ask one to pass a packet on.

use std::collections::VecDeque;

use super::Stack;
use crate::routing::Route;
use crate::wire::{Datagram, Direct};
use crate::{NodeId, Span, Time, Traffic};

const MAX_PEERS: usize = 8;

/// How a packet reaches its target.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Path {
    OneHop,
    /// Through a neighbour whose beacons list the target.
    Through(NodeId),
    Routed,
    /// By wire, from one gateway to another.
    Backhaul,
}

/// The latest nodes to send this one a message over one hop. They are neighbours even without
/// beacons, for as long as a request lasts. A new one replaces the oldest.
pub(super) struct Peers {
    lifetime: Span,
    until: VecDeque<(NodeId, Time)>,
}

impl Peers {
    pub fn new(lifetime: Span) -> Self {
        Self { lifetime, until: VecDeque::new() }
    }

    fn contains(&self, node: NodeId, now: Time) -> bool {
        self.until.iter().any(|&(peer, until)| peer == node && now < until)
    }

    fn add(&mut self, node: NodeId, now: Time) {
        self.until.retain(|&(peer, _)| peer != node);
        if self.until.len() >= MAX_PEERS {
            self.until.pop_front();
        }
        self.until.push_back((node, now + self.lifetime));
    }
}

impl Stack {
    /// Notes that `neighbour` has sent this node a unicast message.
    pub(super) fn add_peer(&mut self, neighbour: NodeId) {
        if !self.link.has_shortcuts {
            self.peers.add(neighbour, self.link.now);
        }
    }

    /// The path that a packet takes from here to `target`.
    pub(super) fn path_to(&self, target: NodeId) -> Path {
        let Self { link, network, peers, .. } = self;
        if self.is_wired_to(target) {
            return Path::Backhaul;
        }
        if link.has_shortcuts || link.health.is_suspect(target, link.now) {
            return Path::Routed;
        }
        let is_usable = |id| !link.health.is_suspect(id, link.now) && network.is_on_link(link, id);
        let is_shorter =
            |own| !matches!(network.route_to(link, target), Route::Known { hops } if hops <= own);
        let is_neighbour = link.neighbour(target).is_some() || peers.contains(target, link.now);
        if is_neighbour && is_usable(target) {
            return if is_shorter(1) { Path::OneHop } else { Path::Routed };
        }
        // A relay that finds no link to the target must route the packet in its origin's name.
        if !network.can_label(link, target) {
            return Path::Routed;
        }
        let hears_target = |id| link.neighbour(id).is_some_and(|relay| relay.hears(target));
        let preferred = link.preferred.iter().flatten().copied().filter(|&id| hears_target(id));
        let relay = preferred.chain(link.neighbours.relay_to(target)).find(|&id| is_usable(id));
        relay.filter(|_| is_shorter(2)).map_or(Path::Routed, Path::Through)
    }

    pub(super) fn route_to(&self, target: NodeId) -> Route {
        match self.path_to(target) {
            Path::OneHop | Path::Backhaul => Route::Known { hops: 1 },
            Path::Through(_) => Route::Known { hops: 2 },
            Path::Routed => match self.link.remote_gateway(target) {
                Some((_, hops)) => Route::Known { hops },
                None => self.network.route_to(&self.link, target),
            },
        }
    }

    /// Sends a packet that starts here along `path`.
    pub(super) fn send_along(&mut self, path: Path, datagram: Datagram) {
        let Self { link, network, .. } = self;
        match path {
            Path::Routed => network.originate(link, datagram),
            Path::OneHop if link.has_shortcuts && !link.is_ipv6 => {
                network.send_direct(link, datagram)
            }
            Path::OneHop => link.transmit_direct(&datagram, datagram.target),
            Path::Through(relay) => link.transmit_direct(&datagram, relay),
            Path::Backhaul => link.wire_packet(datagram.target, &datagram),
        }
    }

    pub(super) fn receive_direct(&mut self, from: NodeId, traffic: Traffic, direct: Direct) {
        let mut datagram = direct.datagram(from, self.link.id, traffic);
        datagram.hops = datagram.hops.saturating_add(1);
        if datagram.target == self.link.id {
            self.receive(from, datagram);
        } else if self.link.neighbour(datagram.target).is_some() {
            self.send_along(Path::OneHop, datagram);
        } else {
            self.send_along(Path::Routed, datagram);
        }
    }

    /// Gives the router a packet that `neighbour` has not acknowledged, and for a while the later
    /// ones.
    pub(super) fn direct_undelivered(
        &mut self,
        neighbour: NodeId,
        traffic: Traffic,
        direct: Direct,
    ) {
        self.link.count("link_local_failures");
        self.link.suspect(neighbour);
        self.send_along(Path::Routed, direct.datagram(self.link.id, neighbour, traffic));
    }
}
