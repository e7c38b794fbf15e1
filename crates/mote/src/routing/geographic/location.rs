//! The location service, for a node whose position no beacon, packet or protocol has given.
//!
//! A request spreads in an expanding ring. A node that knows the position replies on the reverse
//! path.

use serde::{Deserialize, Serialize};

use super::point::Point;
use super::{Cx, Geographic, Packet};
use crate::NodeId;
use crate::routing::search::{Ring, TTL_START};
use crate::routing::{Route, Router};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    /// Piggybacked on every beacon.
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
    /// The originator of the request.
    origin: NodeId,
    id: u32,
    target: NodeId,
    target_at: Point,
}

impl Geographic {
    /// Stores the position of `node` if it is new, and sends the packets buffered for it.
    pub(super) fn learn(&mut self, cx: &mut Cx<'_>, node: NodeId, at: Point) {
        if node.0 < self.nodes && node != cx.id {
            self.positions.entry(node).or_insert(at);
            self.release(cx, node);
        }
    }

    fn release(&mut self, cx: &mut Cx<'_>, target: NodeId) {
        if self.searches.is_searching(target) {
            for packet in self.searches.succeed(cx, target) {
                self.route(cx, packet, None);
            }
        }
    }

    pub(super) fn await_position(&mut self, cx: &mut Cx<'_>, packet: Packet) {
        let target = packet.target();
        if self.searches.buffer(cx.link, packet, TTL_START) {
            cx.count("location_searches");
            self.expand_search(cx, target);
        }
    }

    pub(super) fn expand_search(&mut self, cx: &mut Cx<'_>, target: NodeId) {
        if matches!(self.route_to(cx, target), Route::Known { .. }) {
            self.release(cx, target);
        } else if let Some(Ring { id, ttl }) = self.searches.expand(cx, target) {
            let request = Request { origin: cx.id, id, target, origin_at: self.here, ttl };
            cx.send_within(cx.traversal / 4, None, &Message::LocationRequest(request));
        }
    }

    pub(super) fn handle_request(&mut self, cx: &mut Cx<'_>, from: NodeId, request: Request) {
        let Request { origin, id, target, origin_at, ttl } = request;
        if origin == cx.id || !self.searches.is_new(cx.link, (origin, id)) {
            return;
        }
        self.learn(cx, origin, origin_at);
        match self.position_of(target) {
            Some(target_at) if target == cx.id || self.searches.may_reply(cx.link) => {
                let reply = Message::LocationReply(Reply { origin, id, target, target_at });
                cx.send_within(cx.traversal / 4, Some(from), &reply);
            }
            _ if ttl > 1 => {
                let request = Message::LocationRequest(Request { ttl: ttl - 1, ..request });
                self.searches.rebroadcast(cx.link, (origin, id), from, &request);
            }
            _ => {}
        }
    }

    /// Only the first reply to a request is forwarded.
    pub(super) fn handle_reply(&mut self, cx: &mut Cx<'_>, reply: Reply) {
        self.learn(cx, reply.target, reply.target_at);
        if let Some(back) = self.searches.take_previous_hop((reply.origin, reply.id)) {
            cx.send(Some(back), &Message::LocationReply(reply));
        }
    }
}
