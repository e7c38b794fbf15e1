//! Route discovery (RFC 3561, sections 6.3 to 6.8).

use super::messages::{Message, RouteReply, RouteRequest};
use super::table::Advert;
use super::{Aodv, Cx, Packet};
use crate::routing::Router;
use crate::routing::search::{Ring, TTL_INCREMENT, TTL_START};
use crate::{NodeId, Span};

impl Aodv {
    /// Buffers `packet` until a route to its target is found.
    pub(super) fn await_route(&mut self, cx: &mut Cx<'_>, packet: Packet) {
        let target = packet.target();
        let old = self.routes.entry(target);
        let ttl = old.map_or(TTL_START, |old| old.hops.saturating_add(TTL_INCREMENT));
        if self.searches.buffer(cx.link, packet, ttl) {
            cx.count("route_discoveries");
            self.expand_search(cx, target);
        }
    }

    /// Sends the next request of a discovery, or abandons it.
    pub(super) fn expand_search(&mut self, cx: &mut Cx<'_>, target: NodeId) {
        if self.next_hop(cx, target).is_some() {
            return self.route_found(cx, target);
        }
        let Some(Ring { id, ttl }) = self.searches.expand(cx, target) else { return };
        self.sequence = self.sequence.next();
        let request = RouteRequest {
            origin: cx.id,
            id,
            origin_sequence: self.sequence,
            target,
            target_sequence: self.routes.entry(target).and_then(|route| route.sequence),
            hops: 0,
            ttl,
        };
        cx.send_within(cx.traversal / 4, None, &Message::RouteRequest(request));
    }

    /// Sends the packets buffered for `target`, if there is a route.
    pub(super) fn route_found(&mut self, cx: &mut Cx<'_>, target: NodeId) {
        if self.searches.is_searching(target) && self.next_hop(cx, target).is_some() {
            for packet in self.searches.succeed(cx, target) {
                self.route(cx, packet, None);
            }
        }
    }

    pub(super) fn handle_request(&mut self, cx: &mut Cx<'_>, from: NodeId, request: RouteRequest) {
        let RouteRequest { origin, id, target, origin_sequence: sequence, .. } = request;
        if origin == cx.id || self.blacklist.get(&from).is_some_and(|until| cx.now < *until) {
            return;
        }
        let hops = request.hops.saturating_add(1);
        let elapsed = cx.traversal * (2 * u64::from(hops));
        let lifetime = (self.searches.net_traversal * 2 - elapsed).max(elapsed);
        let reverse = Advert { next_hop: from, hops, sequence, lifetime, travelled: true };
        if !self.searches.is_new(cx.link, (origin, id)) {
            return self.alternates.note(cx, origin, reverse);
        }
        self.routes.learn_neighbour(from, cx.now);
        self.consider(cx, origin, reverse);
        self.route_found(cx, origin);

        if let Some(reply) = self.reply_to(cx, &request, from) {
            self.routes.refresh(target, Some(from), cx.now);
            // Several neighbours may have a route. The nearer ones tend to reply first.
            let spread = cx.traversal / 16 * reply.hops.min(8).into();
            cx.send_within(spread, Some(from), &Message::RouteReply(reply));
        } else if request.ttl > 1 {
            let known = self.routes.entry(target).and_then(|route| route.sequence);
            let target_sequence = request.target_sequence.map(|s| s.newest(known)).or(known);
            let request = RouteRequest { hops, ttl: request.ttl - 1, target_sequence, ..request };
            self.searches.rebroadcast(cx.link, (origin, id), from, &Message::RouteRequest(request));
        }
    }

    /// The reply of the target itself, or of a node with a fresh enough route (section 6.6).
    fn reply_to(
        &mut self,
        cx: &mut Cx<'_>,
        request: &RouteRequest,
        from: NodeId,
    ) -> Option<RouteReply> {
        let RouteRequest { origin, target, target_sequence: wanted, .. } = *request;
        let (target_sequence, hops, lifetime) = if target == cx.id {
            self.sequence = self.sequence.newest(wanted);
            (self.sequence, 0, self.routes.timeout * 2)
        } else {
            let route = self.routes.valid(target, cx.now)?;
            let sequence = route.sequence?;
            let leads_back = route.next_hop == from || route.next_hop == origin;
            if leads_back
                || !self.searches.may_reply(cx.link)
                || wanted.is_some_and(|wanted| wanted.is_newer_than(sequence))
            {
                return None;
            }
            (sequence, route.hops, route.expires - cx.now)
        };
        let lifetime_ms = u32::try_from(lifetime.as_nanos() / 1_000_000).unwrap_or(u32::MAX);
        Some(RouteReply { origin, target, target_sequence, hops, lifetime_ms })
    }

    pub(super) fn handle_reply(&mut self, cx: &mut Cx<'_>, from: NodeId, reply: RouteReply) {
        let RouteReply { origin, target, target_sequence: sequence, .. } = reply;
        let (hops, now) = (reply.hops.saturating_add(1), cx.now);
        if target == cx.id || hops > self.hop_limit() {
            return;
        }
        let lifetime = Span::from_millis(reply.lifetime_ms.into());
        let advert = Advert { next_hop: from, hops, sequence, lifetime, travelled: false };
        self.consider(cx, target, advert);
        self.routes.learn_neighbour(from, now);
        self.route_found(cx, target);
        // Forwarded only if it describes the route that this node would use.
        let in_use = self.routes.valid(target, now).is_some_and(|r| r.next_hop == from);
        if origin != cx.id
            && in_use
            && let Some(reverse) = self.routes.valid(origin, now).map(|route| route.next_hop)
        {
            self.routes.refresh(origin, Some(from), now);
            self.routes.refresh(target, Some(reverse), now);
            cx.send(Some(reverse), &Message::RouteReply(RouteReply { hops, ..reply }));
        }
    }
}
