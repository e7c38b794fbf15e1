//! Forwarding by the mesh header (`mesh_forwarder_ftd.cpp`).

use super::address_cache::State;
use super::link_quality::MAX_ROUTE_COST;
use super::messages::{
    Body, Locator, Management, MeshHeader, Message, RouterId, packet_header_bytes,
};
use super::{Context, Role, Thread, send};
use crate::NodeId;
use crate::machine::Discard;
use crate::routing::{Link, Packet, Route};

/// A route's links cost at least 1 each, and a child at either end adds a hop.
const MAX_HOPS: u8 = MAX_ROUTE_COST + 2;

impl Thread {
    /// The ID of this router, or of this child's parent.
    pub(super) fn own_router(&self) -> Option<RouterId> {
        self.router_id().or(self.parent().map(|parent| parent.router))
    }

    /// Thread counts costs and not hops, so a route beyond the neighbours has an estimated length.
    pub(super) fn route_state(&self, link: &Link, target: NodeId) -> Route {
        let hops = match self.role {
            Role::Detached => return Route::Unreachable,
            Role::Child(parent) if parent.node == target => 1,
            Role::Child(_) => (link.width_hops / 2 + 1).clamp(2, MAX_HOPS.into()) as u8,
            Role::Router(_) if self.has_child(target) => 1,
            Role::Router(_) => match self.addresses.state(target) {
                Some(State::Query { .. }) => return Route::Searching,
                Some(State::Retry { until, .. }) if link.now < until => return Route::Unreachable,
                _ => {
                    let Some(Locator { router, is_child }) = self.locator(link, target) else {
                        let is_gateway = link.backhaul.joins(target);
                        return if is_gateway { Route::Unreachable } else { Route::Unknown };
                    };
                    let Some((next_hop, cost)) = self.routers.path(router) else {
                        return Route::Unknown;
                    };
                    let is_direct = self.routers.id_of(next_hop) == Some(router);
                    u8::from(is_child) + if is_direct { 1 } else { cost.div_ceil(2).max(2) }
                }
            },
        };
        Route::Known { hops }
    }

    /// The locator of a neighbour, or for one of several gateways that of the nearest.
    fn router_locator(&self, link: &Link, target: NodeId) -> Option<Locator> {
        let router = match link.backhaul.joins(target) {
            true => self.nearest_border_router(link),
            false => self.routers.id_of(target),
        };
        router.map(|router| Locator { router, is_child: false })
    }

    /// Where a packet for `target` would go without an Address Query.
    pub(super) fn locator(&self, link: &Link, target: NodeId) -> Option<Locator> {
        let cached = || self.addresses.state(target).and_then(State::locator);
        self.router_locator(link, target).or_else(cached)
    }

    pub(super) fn route_packet(
        &mut self,
        cx: &mut Context<'_>,
        packet: Packet<Option<MeshHeader>>,
        via: Option<NodeId>,
    ) {
        // A packet between two motes stays in the mesh, or routers would mislocate its origin.
        if let Some((gateway, _)) = cx.remote_gateway(packet.target())
            && cx.backhaul.joins(packet.origin())
            && packet.label.is_none()
            && packet.hops() < MAX_HOPS
        {
            return cx.link.wire_packet(gateway, &packet.datagram);
        }
        match (self.role, packet.label, via) {
            _ if packet.hops() >= MAX_HOPS => cx.link.discard(Discard::HopLimit),
            (Role::Child(parent), _, None) if packet.origin() == cx.id() => {
                forward(cx, parent.node, packet, None);
            }
            (Role::Router(own), Some(header), Some(via)) => {
                self.relay(cx, own, packet, header, via)
            }
            (_, None, Some(via)) if !self.has_child(via) => {
                // On a real network the sender's frames would go unacknowledged.
                send(cx, Some(via), &Message::ChildUpdateResponse { is_child: false });
                cx.discard(packet);
            }
            (Role::Router(own), ..) => self.address(cx, own, packet),
            _ => cx.discard(packet),
        }
    }

    /// Finds the destination of a packet of this router or its child, or of a redirected one.
    fn address(&mut self, cx: &mut Context<'_>, own: RouterId, packet: Packet<Option<MeshHeader>>) {
        let target = packet.target();
        if self.has_child(target) {
            return forward(cx, target, packet, None);
        }
        let locator = self.router_locator(cx, target).or_else(|| self.addresses.resolve(target));
        let route = locator.and_then(|at| Some((at, self.routers.path(at.router)?.0)));
        let Some((destination, next_hop)) = route else {
            if cx.backhaul.joins(target) {
                return cx.discard(packet);
            }
            self.addresses.forget(|node, _| node == target);
            return self.query_address(cx, own, packet);
        };
        let here = Locator { router: own, is_child: packet.origin() != cx.id() };
        let source = packet.label.map_or(here, |header| header.source);
        forward(cx, next_hop, packet, Some(MeshHeader { source, destination }));
    }

    fn relay(
        &mut self,
        cx: &mut Context<'_>,
        own: RouterId,
        packet: Packet<Option<MeshHeader>>,
        header: MeshHeader,
        via: NodeId,
    ) {
        let (target, router) = (packet.target(), header.destination.router);
        if router == own && self.has_child(target) {
            return forward(cx, target, packet, None);
        }
        // `ResolveRoutingLoops`.
        if self.routers.path(router).is_some_and(|(next_hop, _)| next_hop == via) {
            self.routers.remove_route(router);
            self.reset_trickle(cx);
        }
        if let Some((next_hop, _)) = self.routers.path(router) {
            return forward(cx, next_hop, packet, Some(header));
        }
        self.send_management(cx, header.source.router, Body::Unreachable { target });
        cx.discard(packet);
    }

    pub(super) fn send_management(
        &mut self,
        cx: &mut Context<'_>,
        destination: RouterId,
        body: Body,
    ) {
        let Some(source) = self.own_router() else { return };
        let message = Management { source, destination, hops_left: MAX_HOPS, body };
        match self.parent() {
            Some(parent) => send(cx, Some(parent.node), &Message::Management(message)),
            None => self.on_management(cx, message),
        }
    }

    pub(super) fn on_management(&mut self, cx: &mut Context<'_>, message: Management) {
        let Management { source, destination, hops_left, body } = message;
        let next_hop = match (body, self.router_id()) {
            (Body::AddressReply { node, router, set }, _) if node == cx.id() => {
                return self.on_address_reply(cx, router, set);
            }
            (_, None) => None,
            (_, Some(own)) if own != destination => {
                self.routers.path(destination).map(|path| path.0)
            }
            (Body::AddressReply { node, .. }, _) => Some(node).filter(|&node| self.has_child(node)),
            _ => return self.handle_management(cx, source, body),
        };
        if let (Some(next_hop), Some(hops_left)) = (next_hop, hops_left.checked_sub(1)) {
            send(cx, Some(next_hop), &Message::Management(Management { hops_left, ..message }));
        }
    }

    fn handle_management(&mut self, cx: &mut Context<'_>, source: RouterId, body: Body) {
        match body {
            Body::AddressSolicit { node, previous, has_child } if self.is_leader() => {
                let router = self.assign_router_id(cx, node, previous, has_child);
                let set = self.routers.set();
                self.send_management(cx, source, Body::AddressReply { node, router, set });
            }
            Body::AddressNotification { target, is_child, silent_s } => {
                let locator = Locator { router: source, is_child };
                self.on_address_notification(cx, target, locator, silent_s);
            }
            Body::Unreachable { target } => self.addresses.forget(|node, _| node == target),
            Body::ChildMoved { child } => self.remove_child(cx, child),
            Body::AddressSolicit { .. } | Body::AddressReply { .. } | Body::Acknowledgement => {}
        }
    }
}

/// The mesh header costs no bytes where the MAC header holds the same addresses.
fn forward(
    cx: &mut Context<'_>,
    next_hop: NodeId,
    mut packet: Packet<Option<MeshHeader>>,
    header: Option<MeshHeader>,
) {
    let is_direct = packet.label.is_none() && next_hop == packet.target();
    packet.label = header;
    cx.forward_with_headers(next_hop, packet, packet_header_bytes(header.is_some() && !is_direct));
}
