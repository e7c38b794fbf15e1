//! AODV (RFC 3561): routes are discovered by floods when they are first needed.

mod alternates;
mod discovery;
mod errors;
mod messages;
pub(super) mod settings;
mod table;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use messages::{Message, Sequence};
use table::{Advert, Precursors, Routes};

use super::context::MAX_HOPS;
use super::rate_limit::RateLimit;
use super::search::Searches;
use super::{Link, Route, Router, RouterContext};
use crate::machine::Discard;
use crate::{NodeId, NodeInfo, Span, Time};

type Cx<'a> = RouterContext<'a, Aodv>;
/// A packet carries its origin's sequence number, so that each node on its path has a reverse
/// route.
type Packet = super::Packet<Sequence>;

pub(crate) struct Aodv {
    sequence: Sequence,
    routes: Routes,
    alternates: alternates::Alternates,
    searches: Searches<Sequence>,
    error_limit: RateLimit,
    /// Neighbours that do not hear this node, and until when their requests are ignored (section
    /// 6.8).
    blacklist: BTreeMap<NodeId, Time>,
}

impl Aodv {
    /// The next hop toward `target` and the hop count. Nodes that beacons show within two hops need
    /// no discovery.
    fn path_to(&self, link: &Link, target: NodeId) -> Option<(NodeId, u8)> {
        if link.neighbour(target).is_some() {
            return Some((target, 1));
        }
        let two_hops = |relay| (relay, 2);
        let Some(route) = self.routes.valid(target, link.now) else {
            return link.relay_to(target).map(two_hops);
        };
        let shortcut = match route.hops {
            0 | 1 => None,
            2 => link.preferred_relay_to(target),
            _ => link.relay_to(target),
        };
        shortcut.map(two_hops).or(Some((route.next_hop, route.hops)))
    }

    fn next_hop(&self, link: &Link, target: NodeId) -> Option<NodeId> {
        self.path_to(link, target).map(|(next_hop, _)| next_hop)
    }

    /// Redirections and repairs make paths longer than the network is wide.
    fn hop_limit(&self) -> u8 {
        self.searches.diameter.saturating_mul(2).min(MAX_HOPS)
    }

    fn consider(&mut self, link: &Link, target: NodeId, advert: Advert) {
        self.routes.consider(target, advert, link.now);
        self.alternates.note(link, target, advert);
    }

    /// Switches the route to a preferred alternate. Packets refresh only the route that they take,
    /// so the former next hop could not be relied on later.
    fn adopt_alternate(&mut self, link: &Link, target: NodeId, via: Option<NodeId>) {
        // A neighbour that routes through this node is no alternate.
        via.into_iter().for_each(|via| self.alternates.forget(via, target));
        let route = self.routes.valid(target, link.now);
        if let Some((next_hop, hops)) =
            route.and_then(|r| self.alternates.preferred(link, target, r))
        {
            self.routes.switch(target, next_hop, hops);
        }
    }

    /// Sends a route error for `target` to `via` and the other precursors.
    fn report_no_route(&mut self, cx: &mut Cx<'_>, target: NodeId, via: NodeId) {
        let (sequence, precursors) = self.routes.invalidate(target, None, cx.now);
        self.send_error(cx, &[(target, sequence)], precursors.and(Precursors::One(via)));
    }
}

impl Router for Aodv {
    const NAME: &'static str = "aodv";
    const SUMMARY: &'static str = "routes are discovered by floods when first needed (RFC 3561)";
    const LABEL_BYTES: u32 = 5;
    const FLOODS: bool = true;

    type Settings = settings::Settings;
    type Label = Sequence;
    type Message = Message;
    /// The route request for this node has timed out.
    type Timer = NodeId;

    fn new(settings: &settings::Settings, node: &NodeInfo, link: &Link) -> Self {
        let searches = Searches::new(settings, node, link);
        let timeout = Span::from_secs_f64(settings.route_timeout_s);
        Self {
            sequence: Sequence(link.first_serial()),
            routes: Routes::new(timeout, searches.net_traversal),
            alternates: alternates::Alternates::default(),
            searches,
            error_limit: RateLimit::new(settings.rate_limit_per_s),
            blacklist: BTreeMap::new(),
        }
    }

    fn label(&self, link: &Link, origin: NodeId) -> Option<Sequence> {
        if origin == link.id { Some(self.sequence) } else { self.routes.entry(origin)?.sequence }
    }

    fn route_to(&self, link: &Link, target: NodeId) -> Route {
        match self.path_to(link, target) {
            Some((_, hops)) => Route::Known { hops },
            None => self.searches.state(target, link.now),
        }
    }

    fn route(&mut self, cx: &mut Cx<'_>, packet: Packet, via: Option<NodeId>) {
        let target = packet.target();
        self.adopt_alternate(cx, target, via);
        let (next_hop, too_far) = (self.next_hop(cx, target), packet.hops() >= self.hop_limit());
        if let Some(next_hop) = next_hop.filter(|&next_hop| Some(next_hop) != via && !too_far) {
            self.routes.refresh(target, via, cx.now);
            return cx.forward(next_hop, packet);
        }
        if let Some(via) = via {
            // A route that leads back, or never ends, is a loop.
            if let Some(next_hop) = next_hop {
                cx.link.neighbours.forget_link(next_hop, target);
            }
            self.report_no_route(cx, target, via);
        }
        if too_far { cx.link.discard(Discard::HopLimit) } else { self.await_route(cx, packet) }
    }

    fn is_next_hop(&self, link: &Link, neighbour: NodeId, target: NodeId) -> bool {
        self.next_hop(link, target) == Some(neighbour)
    }

    fn parent(&self, link: &Link, gateway: NodeId) -> Option<NodeId> {
        self.next_hop(link, gateway)
    }

    fn on_packet(&mut self, cx: &mut Cx<'_>, packet: &Packet, via: NodeId) {
        if packet.origin() != cx.id && !cx.is_weak() {
            let (hops, sequence, lifetime) = (packet.hops(), packet.label, self.routes.timeout);
            let reverse = Advert { next_hop: via, hops, sequence, lifetime, travelled: true };
            self.consider(cx, packet.origin(), reverse);
            self.route_found(cx, packet.origin());
        }
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, from: NodeId, message: Message) {
        match message {
            Message::RouteRequest(request) => self.handle_request(cx, from, request),
            Message::RouteReply(_) if cx.is_weak() => {}
            Message::RouteReply(reply) => self.handle_reply(cx, from, reply),
            Message::RouteError(lost) => self.handle_error(cx, from, &lost),
        }
    }

    /// Only replies are retried. A node that misses an error gets another when it uses the route.
    fn on_undelivered(&mut self, cx: &mut Cx<'_>, neighbour: NodeId, message: Message) {
        if matches!(message, Message::RouteReply(_)) && !cx.retry(neighbour, &message) {
            self.blacklist.insert(neighbour, cx.now + self.searches.net_traversal * 2);
        }
    }

    fn on_link_broken(&mut self, cx: &mut Cx<'_>, neighbour: NodeId) {
        self.alternates.forget_neighbour(neighbour);
        let targets = self.routes.through(neighbour, cx.now);
        self.invalidate_routes(cx, targets.into_iter().map(|target| (target, None)));
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, target: NodeId) {
        self.expand_search(cx, target);
    }

    fn table_entries(&self) -> usize {
        self.routes.len()
    }
}
