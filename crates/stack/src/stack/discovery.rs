//! AODV route discovery (RFC 3561, sections 6.3 to 6.8).

use std::collections::BTreeMap;

use motecache_units::{Frame, NodeId, Span, Time, Traffic};

use super::flooding::{RateLimit, Sightings};
use super::packet::{Packet, RouteReply, RouteRequest};
use super::routes::Offer;
use super::{Content, Header, LinkTiming, RoutingSettings, Stack, Timer, Upcall};
use crate::machine::Discard;

const TTL_START: u8 = 1;
const TTL_INCREMENT: u8 = 2;
const TTL_THRESHOLD: u8 = 7;
const TIMEOUT_BUFFER: u64 = 2;
const DEFAULT_NET_DIAMETER: u8 = 35;
/// In a crowd, about so many of the nodes that know a route offer it.
const ENOUGH_REPLIERS: f64 = 16.0;
/// About the size of a route request.
const REQUEST_BYTES: u32 = 16;

/// A discovery under way.
struct Search {
    /// The reach of the next request.
    ttl: u8,
    /// How many requests have gone to the whole network.
    floods: u8,
    waiting: Vec<Packet>,
}

/// A node that could not be found, and is left alone for a while.
struct Backoff {
    until: Time,
    pause: Span,
}

pub(super) struct Discovery {
    pub diameter: u8,
    /// NODE_TRAVERSAL_TIME.
    pub traversal: Span,
    retries: u8,
    max_backoff: Span,
    buffer_room: u32,
    last_id: u32,
    limit: RateLimit,
    searches: BTreeMap<NodeId, Search>,
    backoffs: BTreeMap<NodeId, Backoff>,
    sightings: Sightings,
    enough_echoes: u8,
    /// The longest wait before a request is repeated (RFC 5148).
    jitter: Span,
    reply_chance: f64,
}

impl Discovery {
    pub fn new(settings: &RoutingSettings, link: &LinkTiming, degree: f64, first_id: u32) -> Self {
        let traversal =
            Span::from_secs_f64(settings.node_traversal_s).max(link.full_frame_time() * 3);
        Self {
            diameter: settings.net_diameter.unwrap_or(DEFAULT_NET_DIAMETER),
            traversal,
            retries: settings.discovery_retries,
            max_backoff: Span::from_secs_f64(settings.max_backoff_s),
            buffer_room: settings.buffer_packets,
            last_id: first_id,
            limit: RateLimit::new(settings.rate_limit_per_s),
            searches: BTreeMap::new(),
            backoffs: BTreeMap::new(),
            sightings: Sightings::default(),
            enough_echoes: settings.flood_echoes,
            jitter: (traversal / 4).max(link.hop_time(REQUEST_BYTES).scaled(degree / 2.0)),
            reply_chance: ENOUGH_REPLIERS / degree,
        }
    }

    pub fn is_seeking(&self, target: NodeId) -> bool {
        self.searches.contains_key(&target)
    }

    pub fn has_given_up_on(&self, target: NodeId, now: Time) -> bool {
        self.backoffs.get(&target).is_some_and(|backoff| now < backoff.until)
    }

    /// NET_TRAVERSAL_TIME.
    pub fn net_traversal(&self) -> Span {
        self.traversal * (2 * u64::from(self.diameter))
    }

    /// The expanding ring jumps to the whole network past its threshold.
    fn ring(&self, ttl: u8) -> u8 {
        if ttl > TTL_THRESHOLD { self.diameter } else { ttl.min(self.diameter) }
    }
}

pub(super) fn routing_frame(to: Option<NodeId>, header: &Header) -> Frame {
    header.frame(to, Traffic::Routing, &Content::default())
}

impl Stack {
    /// Holds `packet` until a route to its target is found.
    pub(super) fn await_route(&mut self, packet: Packet) {
        let target = packet.header.target;
        if self.discovery.has_given_up_on(target, self.now) {
            return self.discard(Discard::NoRoute);
        }
        if self.discovery.buffer_room == 0 {
            return self.discard(Discard::BufferFull);
        }
        self.discovery.buffer_room -= 1;
        if let Some(search) = self.discovery.searches.get_mut(&target) {
            return search.waiting.push(packet);
        }
        let ttl = match self.routes.remembered(target) {
            Some(old) => old.hops.saturating_add(TTL_INCREMENT),
            None => TTL_START,
        };
        let search = Search { ttl: self.discovery.ring(ttl), floods: 0, waiting: vec![packet] };
        self.discovery.searches.insert(target, search);
        self.count("route_discoveries");
        self.widen_search(target);
    }

    /// Sends the next request of a discovery, or gives it up.
    pub(super) fn widen_search(&mut self, target: NodeId) {
        if self.next_hop(target).is_some() {
            return self.route_found(target);
        }
        let discovery = &mut self.discovery;
        let Some(&Search { ttl, floods, .. }) = discovery.searches.get(&target) else { return };
        if floods > discovery.retries {
            return self.give_up_search(target);
        }
        if let Err(free) = discovery.limit.take(self.now) {
            return self.timers.set(Timer::Discovery(target), free);
        }
        let flooding = ttl >= discovery.diameter;
        let wait = if flooding {
            let longest = discovery.max_backoff.max(discovery.net_traversal());
            (discovery.net_traversal() * (1 << floods)).min(longest)
        } else {
            discovery.traversal * (2 * (u64::from(ttl) + TIMEOUT_BUFFER))
        };
        let wider = discovery.ring(ttl.saturating_add(TTL_INCREMENT));
        if let Some(search) = discovery.searches.get_mut(&target) {
            (search.ttl, search.floods) = (wider, floods + u8::from(flooding));
        }
        discovery.last_id = discovery.last_id.wrapping_add(1);
        self.sequence = self.sequence.next();
        let request = RouteRequest {
            origin: self.id,
            id: discovery.last_id,
            origin_sequence: self.sequence,
            target,
            target_sequence: self.routes.remembered(target).and_then(|route| route.sequence),
            hops: 0,
            ttl,
        };
        self.timers.set(Timer::Discovery(target), self.now + wait);
        self.transmit_within(
            self.discovery.traversal / 4,
            routing_frame(None, &Header::RouteRequest(request)),
        );
    }

    /// Says whether `request` is new. Once enough neighbours have repeated it, this node's own
    /// repeat would reach nobody new and is dropped.
    fn is_first_sight(&mut self, request: &RouteRequest) -> bool {
        let discovery = &mut self.discovery;
        let path_discovery_time = discovery.net_traversal() * 2;
        let sighting =
            discovery.sightings.hear((request.origin, request.id), path_discovery_time, self.now);
        if sighting.echoes == discovery.enough_echoes
            && let Some(hold) = sighting.hold.take()
        {
            self.held.remove(&hold);
            self.timers.cancel(&Timer::Release(hold));
        }
        sighting.echoes == 0
    }

    fn repeat(&mut self, request: RouteRequest) {
        self.transmit_within(
            self.discovery.jitter,
            routing_frame(None, &Header::RouteRequest(request)),
        );
        self.discovery.sightings.note_hold((request.origin, request.id), self.holds);
    }

    fn end_search(&mut self, target: NodeId) -> Vec<Packet> {
        self.timers.cancel(&Timer::Discovery(target));
        let waiting =
            self.discovery.searches.remove(&target).map(|s| s.waiting).unwrap_or_default();
        self.discovery.buffer_room += waiting.len() as u32;
        waiting
    }

    fn give_up_search(&mut self, target: NodeId) {
        for _ in self.end_search(target) {
            self.discard(Discard::NoRoute);
        }
        let (now, discovery) = (self.now, &mut self.discovery);
        let longest = discovery.max_backoff;
        discovery.backoffs.retain(|_, backoff| now < backoff.until + Span::from_secs(60) + longest);
        let doubled = discovery.backoffs.get(&target).map(|backoff| backoff.pause * 2);
        let pause = doubled.unwrap_or(Span::from_secs(1)).min(longest);
        discovery.backoffs.insert(target, Backoff { until: now + pause, pause });
        self.upcalls.push_back(Upcall::Unreachable(target));
    }

    /// Sends what waited for `target`, if there now is a route.
    pub(super) fn route_found(&mut self, target: NodeId) {
        if self.discovery.is_seeking(target) && self.next_hop(target).is_some() {
            self.discovery.backoffs.remove(&target);
            for packet in self.end_search(target) {
                self.route(packet);
            }
        }
    }

    pub(super) fn hear_route_request(&mut self, from: NodeId, request: RouteRequest) {
        let RouteRequest { origin, target, .. } = request;
        if origin == self.id
            || self.links.is_one_way(from, self.now)
            || !self.is_first_sight(&request)
        {
            return;
        }
        let hops = request.hops.saturating_add(1);
        let on_the_way = self.discovery.traversal * (2 * u64::from(hops));
        let lifetime = (self.discovery.net_traversal() * 2 - on_the_way).max(on_the_way);
        let sequence = request.origin_sequence;
        self.routes.learn_neighbour(from, self.now);
        let back = Offer { next_hop: from, hops, sequence, lifetime, travelled: true };
        self.routes.consider(origin, back, self.now);
        self.route_found(origin);

        if let Some(reply) = self.answer_to(&request, from) {
            self.routes.keep_alive(target, Some(from), self.now);
            let frame = routing_frame(Some(from), &Header::RouteReply(reply));
            // Several neighbours may know the way; nearer ones tend to answer first.
            let spread = self.discovery.traversal / 16 * reply.hops.min(8).into();
            self.transmit_within(spread, frame);
        } else if request.ttl > 1 {
            let known = self.routes.remembered(target).and_then(|route| route.sequence);
            let target_sequence = request.target_sequence.map(|s| s.newest(known)).or(known);
            self.repeat(RouteRequest { hops, ttl: request.ttl - 1, target_sequence, ..request });
        }
    }

    /// The reply of the target itself, or of a node with a fresh enough route (section 6.6).
    fn answer_to(&mut self, request: &RouteRequest, from: NodeId) -> Option<RouteReply> {
        let RouteRequest { origin, target, target_sequence: wanted, .. } = *request;
        let (target_sequence, hops, lifetime) = if target == self.id {
            self.sequence = self.sequence.newest(wanted);
            (self.sequence, 0, self.routes.timeout() * 2)
        } else {
            let route = self.routes.valid(target, self.now)?;
            let sequence = route.sequence?;
            let leads_back = route.next_hop == from || route.next_hop == origin;
            if leads_back
                || !self.random.chance(self.discovery.reply_chance)
                || wanted.is_some_and(|wanted| wanted.is_newer_than(sequence))
            {
                return None;
            }
            (sequence, route.hops, route.expires - self.now)
        };
        let lifetime_ms = u32::try_from(lifetime.as_nanos() / 1_000_000).unwrap_or(u32::MAX);
        Some(RouteReply { origin, target, target_sequence, hops, lifetime_ms })
    }

    pub(super) fn hear_route_reply(&mut self, from: NodeId, reply: RouteReply) {
        let RouteReply { origin, target, target_sequence: sequence, .. } = reply;
        let hops = reply.hops.saturating_add(1);
        if target == self.id || hops > self.hop_limit() {
            return;
        }
        let lifetime = Span::from_millis(reply.lifetime_ms.into());
        let offer = Offer { next_hop: from, hops, sequence, lifetime, travelled: false };
        self.routes.consider(target, offer, self.now);
        self.routes.learn_neighbour(from, self.now);
        self.route_found(target);
        // Passed on only if it describes the route that this node would use.
        let in_use = self.routes.valid(target, self.now).is_some_and(|r| r.next_hop == from);
        if origin != self.id
            && in_use
            && let Some(back) = self.routes.valid(origin, self.now).map(|route| route.next_hop)
        {
            self.routes.keep_alive(origin, Some(from), self.now);
            self.routes.keep_alive(target, Some(back), self.now);
            self.transmit(routing_frame(
                Some(back),
                &Header::RouteReply(RouteReply { hops, ..reply }),
            ));
        }
    }
}
