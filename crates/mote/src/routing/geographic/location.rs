//! Finding out where a node stands, when neither a beacon, a packet nor the protocol has said.
//!
//! A request spreads in an expanding ring. Whoever knows the position replies the way it came.

use serde::{Deserialize, Serialize};

use super::point::Point;
use super::{Cx, Geographic, Packet};
use crate::NodeId;
use crate::routing::search::{Ring, TTL_START};
use crate::routing::{Route, Router};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    /// Rides on every beacon.
    Here(Point),
    LocationRequest(Request),
    LocationReply(Reply),
    /// Asks a neighbour for a beacon.
    Probe,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Request {
    origin: NodeId,
    id: u32,
    target: NodeId,
    origin_at: Point,
    ttl: u8,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Reply {
    /// Who asked.
    origin: NodeId,
    id: u32,
    target: NodeId,
    target_at: Point,
}

impl Geographic {
    /// Notes where `node` stands, unless that is known, and sends what waited for it.
    pub(super) fn learn(&mut self, cx: &mut Cx<'_>, node: NodeId, at: Point) {
        if node.0 < self.nodes && node != cx.id {
            self.positions.entry(node).or_insert(at);
            self.release(cx, node);
        }
    }

    fn release(&mut self, cx: &mut Cx<'_>, target: NodeId) {
        if self.searches.is_seeking(target) {
            for packet in self.searches.succeed(cx, target) {
                self.route(cx, packet, None);
            }
        }
    }

    pub(super) fn await_position(&mut self, cx: &mut Cx<'_>, packet: Packet) {
        let target = packet.target();
        if self.searches.hold(cx.link, packet, TTL_START) {
            cx.count("location_searches");
            self.widen_search(cx, target);
        }
    }

    pub(super) fn widen_search(&mut self, cx: &mut Cx<'_>, target: NodeId) {
        if matches!(self.route_to(cx, target), Route::Known { .. }) {
            self.release(cx, target);
        } else if let Some(Ring { id, ttl }) = self.searches.widen(cx, target) {
            let request = Request { origin: cx.id, id, target, origin_at: self.here, ttl };
            cx.send_within(cx.traversal / 4, None, &Message::LocationRequest(request));
        }
    }

    pub(super) fn hear_request(&mut self, cx: &mut Cx<'_>, from: NodeId, request: Request) {
        let Request { origin, id, target, origin_at, ttl } = request;
        if origin == cx.id || !self.searches.is_first_sight(cx.link, (origin, id)) {
            return;
        }
        self.learn(cx, origin, origin_at);
        match self.position_of(target) {
            Some(target_at) if target == cx.id || self.searches.volunteers_reply(cx.link) => {
                let reply = Message::LocationReply(Reply { origin, id, target, target_at });
                cx.send_within(cx.traversal / 4, Some(from), &reply);
            }
            _ if ttl > 1 => {
                let request = Message::LocationRequest(Request { ttl: ttl - 1, ..request });
                self.searches.repeat(cx.link, (origin, id), &request);
                if let Some(sighting) = self.searches.sighting((origin, id)) {
                    sighting.way_back = Some(from);
                }
            }
            _ => {}
        }
    }

    /// Only the first reply to a request goes on.
    pub(super) fn hear_reply(&mut self, cx: &mut Cx<'_>, reply: Reply) {
        self.learn(cx, reply.target, reply.target_at);
        let sighting = self.searches.sighting((reply.origin, reply.id));
        if let Some(back) = sighting.and_then(|sighting| sighting.way_back.take()) {
            cx.send(Some(back), &Message::LocationReply(reply));
        }
    }
}
