//! Expanding ring search, with a buffer for the waiting packets (RFC 3561, section 6.4).
//!
//! AODV finds routes with it, and geographic routing positions. A search's timer is its target.

use std::collections::BTreeMap;

use serde::Serialize;

use super::aodv::settings::Settings;
use super::rate_limit::RateLimit;
use super::{Link, Packet, Route, Router, RouterContext};
use crate::link::DelayId;
use crate::machine::Discard;
use crate::recent::{Key, Recent};
use crate::{NodeId, NodeInfo, Span, Time, wire};

pub(super) const TTL_START: u8 = 1;
pub(super) const TTL_INCREMENT: u8 = 2;
const TTL_THRESHOLD: u8 = 7;
const TIMEOUT_BUFFER: u64 = 2;
/// The RFC's NET_DIAMETER, which only a wider field raises.
const MIN_NET_DIAMETER: u32 = 35;
/// In a dense field, about this many of the nodes that could reply do so.
const EXPECTED_REPLIERS: f64 = 16.0;
/// About the size of a request.
const REQUEST_BYTES: u32 = 16;
/// The longest pause before a search for an unreachable node is repeated.
const MAX_BACKOFF: Span = Span::from_secs(10);
/// The most packets that may wait for searches.
pub(super) const BUFFER_PACKETS: usize = 256;
const MAX_SEEN_REQUESTS: usize = 8192;

struct Search<L> {
    /// The TTL of the next request.
    ttl: u8,
    /// How many requests have gone to the whole network.
    floods: u8,
    waiting: Vec<Packet<L>>,
}

/// A node that was not found, and is not searched for again for a while.
struct Backoff {
    until: Time,
    pause: Span,
}

/// What a node knows of another node's request.
#[derive(Default)]
struct SeenRequest {
    receptions: u8,
    /// This node's rebroadcast of it, while that is delayed.
    delay_id: Option<DelayId>,
    /// For a router that keeps no reverse routes.
    previous_hop: Option<NodeId>,
}

/// The id and TTL of a request that is to be sent.
pub(super) struct Ring {
    pub id: u32,
    pub ttl: u8,
}

/// A node's own searches, and its part in those of others. `L` is the label of waiting packets.
pub(super) struct Searches<L> {
    pub diameter: u8,
    /// NET_TRAVERSAL_TIME.
    pub net_traversal: Span,
    retries: u8,
    buffer_room: usize,
    last_id: u32,
    limit: RateLimit,
    active: BTreeMap<NodeId, Search<L>>,
    backoffs: BTreeMap<NodeId, Backoff>,
    seen: Recent<SeenRequest, MAX_SEEN_REQUESTS>,
    max_echoes: u8,
    /// The longest jitter before a request is rebroadcast (RFC 5148).
    jitter: Span,
    reply_probability: f64,
}

impl<L> Searches<L> {
    pub fn new(settings: &Settings, node: &NodeInfo, link: &Link) -> Self {
        // Discovered routes are longer than the shortest ones.
        let automatic = (link.width_hops * 3 / 2).clamp(MIN_NET_DIAMETER, 250) as u8;
        let (diameter, degree) =
            (settings.net_diameter.unwrap_or(automatic), node.expected_degree());
        Self {
            diameter,
            net_traversal: link.traversal * (2 * u64::from(diameter)),
            retries: settings.discovery_retries,
            buffer_room: BUFFER_PACKETS,
            last_id: link.first_serial(),
            limit: RateLimit::new(settings.rate_limit_per_s),
            active: BTreeMap::new(),
            backoffs: BTreeMap::new(),
            seen: Recent::default(),
            max_echoes: settings.flood_echoes,
            jitter: (link.traversal / 4).max(link.hop_time(REQUEST_BYTES).scaled(degree / 2.0)),
            reply_probability: EXPECTED_REPLIERS / degree,
        }
    }

    pub fn is_searching(&self, target: NodeId) -> bool {
        self.active.contains_key(&target)
    }

    /// The state of a `target` to which no route is known.
    pub fn state(&self, target: NodeId, now: Time) -> Route {
        if self.backoffs.get(&target).is_some_and(|backoff| now < backoff.until) {
            Route::Unreachable
        } else if self.is_searching(target) {
            Route::Searching
        } else {
            Route::Unknown
        }
    }

    /// Buffers `packet` until its target is found. Returns true if that starts a search, at `ttl`.
    pub fn buffer(&mut self, link: &mut Link, packet: Packet<L>, ttl: u8) -> bool {
        let (target, ttl) = (packet.target(), self.ring(ttl));
        let state = self.state(target, link.now);
        if state == Route::Unreachable || self.buffer_room == 0 {
            let has_failed = state == Route::Unreachable;
            link.discard(if has_failed { Discard::NoRoute } else { Discard::BufferFull });
            return false;
        }
        self.buffer_room -= 1;
        let search = Search { ttl, floods: 0, waiting: Vec::new() };
        self.active.entry(target).or_insert(search).waiting.push(packet);
        state == Route::Unknown
    }

    /// The next request of a search, unless it is rate-limited or the search has failed.
    pub fn expand<R>(&mut self, cx: &mut RouterContext<'_, R>, target: NodeId) -> Option<Ring>
    where
        R: Router<Label = L, Timer = NodeId>,
    {
        let &Search { ttl, floods, .. } = self.active.get(&target)?;
        if floods > self.retries {
            self.fail(cx, target);
            return None;
        }
        if let Err(free) = self.limit.take(cx.now) {
            cx.set_timer(target, free - cx.now);
            return None;
        }
        let flooding = ttl >= self.diameter;
        let wait = if flooding {
            (self.net_traversal * (1 << floods)).min(MAX_BACKOFF.max(self.net_traversal))
        } else {
            cx.traversal * (2 * (u64::from(ttl) + TIMEOUT_BUFFER))
        };
        cx.set_timer(target, wait);
        let wider = self.ring(ttl.saturating_add(TTL_INCREMENT));
        let search = self.active.get_mut(&target)?;
        (search.ttl, search.floods) = (wider, floods + u8::from(flooding));
        self.last_id = self.last_id.wrapping_add(1);
        Some(Ring { id: self.last_id, ttl })
    }

    /// Ends the search for a `target` that has been found, and returns its buffered packets.
    pub fn succeed<R>(&mut self, cx: &mut RouterContext<'_, R>, target: NodeId) -> Vec<Packet<L>>
    where
        R: Router<Timer = NodeId>,
    {
        self.backoffs.remove(&target);
        cx.cancel_timer(&target);
        self.take_waiting(target)
    }

    /// Returns whether another node's `request` is new. Once enough neighbours have rebroadcast it,
    /// this node's rebroadcast would be redundant and is cancelled.
    pub fn is_new(&mut self, link: &mut Link, request: Key) -> bool {
        let path_discovery_time = self.net_traversal * 2;
        let seen = self.seen.remember(request, link.now + path_discovery_time, link.now);
        let echoes = seen.receptions;
        seen.receptions = echoes.saturating_add(1);
        if echoes == self.max_echoes
            && let Some(delay_id) = seen.delay_id.take()
        {
            link.cancel_delayed(delay_id);
        }
        echoes == 0
    }

    /// Rebroadcasts as `message` the `request` that came from the neighbour `via`.
    pub fn rebroadcast(
        &mut self,
        link: &mut Link,
        request: Key,
        via: NodeId,
        message: &impl Serialize,
    ) {
        let delay_id = link.transmit_within(self.jitter, wire::message_frame(None, message));
        if let Some(seen) = self.seen.get_mut(request) {
            (seen.delay_id, seen.previous_hop) = (Some(delay_id), Some(via));
        }
    }

    /// The neighbour from which a rebroadcast `request` came. It is returned only once.
    pub fn take_previous_hop(&mut self, request: Key) -> Option<NodeId> {
        self.seen.get_mut(request)?.previous_hop.take()
    }

    /// Draws whether this node replies on behalf of the target. In a dense field only a few do.
    pub fn may_reply(&self, link: &mut Link) -> bool {
        link.random.chance(self.reply_probability)
    }

    /// The expanding ring jumps to the whole network past its threshold.
    fn ring(&self, ttl: u8) -> u8 {
        if ttl > TTL_THRESHOLD { self.diameter } else { ttl.min(self.diameter) }
    }

    fn take_waiting(&mut self, target: NodeId) -> Vec<Packet<L>> {
        let waiting = self.active.remove(&target).map(|s| s.waiting).unwrap_or_default();
        self.buffer_room += waiting.len();
        waiting
    }

    fn fail<R: Router<Label = L>>(&mut self, cx: &mut RouterContext<'_, R>, target: NodeId) {
        self.take_waiting(target).into_iter().for_each(|packet| cx.discard(packet));
        let now = cx.now;
        self.backoffs.retain(|_, backoff| now < backoff.until + Span::from_secs(60) + MAX_BACKOFF);
        let doubled = self.backoffs.get(&target).map(|backoff| backoff.pause * 2);
        let pause = doubled.unwrap_or(Span::from_secs(1)).min(MAX_BACKOFF);
        self.backoffs.insert(target, Backoff { until: now + pause, pause });
        cx.report_unreachable(target);
    }
}
