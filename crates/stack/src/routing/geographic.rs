//! Geographic routing in the manner of GPSR (Karp and Kung, 2000): each hop goes to the neighbour
//! nearest the target, and where none is nearer, round the void.

mod location;
mod perimeter;
mod point;
#[cfg(test)]
mod tests;

use motecache_units::{Invalid, NodeId, Position};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::search::{Limits, Searches};
use super::{Link, Route, Router, RouterContext};
use crate::NodeInfo;
use location::Message;
use point::{Point, Scale};

type Cx<'a> = RouterContext<'a, Geographic>;
type Packet = super::Packet<Label>;

/// Greedy forwarding: of the `candidates` that are nearer to `target` than `here` is, the nearest.
/// Of equals it is the first.
pub fn greedy_next_hop(
    here: Position,
    target: Position,
    candidates: impl IntoIterator<Item = (NodeId, Position)>,
) -> Option<NodeId> {
    let own = here.distance(target);
    let distances = candidates.into_iter().map(|(id, at)| (id, at.distance(target)));
    distances.filter(|&(_, left)| left < own).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(id, _)| id)
}

/// The scenario's `[routing.geographic]` table. Both are about seeking a node's position.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// Further floods before a search fails.
    discovery_retries: u8,
    /// How many packets may wait for positions.
    buffer_packets: u32,
}

impl Default for Settings {
    fn default() -> Self {
        let Limits { discovery_retries, buffer_packets, .. } = Limits::DEFAULT;
        Self { discovery_retries, buffer_packets }
    }
}

impl Settings {
    fn limits(&self) -> Limits {
        let Self { discovery_retries, buffer_packets } = *self;
        Limits { discovery_retries, buffer_packets, ..Limits::DEFAULT }
    }
}

impl crate::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        self.limits().validate()
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Label {
    /// Lets every node on the path answer the origin.
    origin: Point,
    mode: Mode,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
enum Mode {
    /// The next hop is the target, or has it for a neighbour.
    Nearby,
    Greedy {
        target: Point,
    },
    /// Going round a void that was met at `entry`, until some node is nearer than that.
    Perimeter {
        target: Point,
        entry: Point,
    },
}

pub(crate) struct Geographic {
    scale: Scale,
    here: Point,
    /// Nodes do not move, so a position once learned holds. There is at most one for each node.
    positions: FxHashMap<NodeId, Point>,
    nodes: u32,
    searches: Searches<Label>,
}

impl Geographic {
    fn position_of(&self, node: NodeId) -> Option<Point> {
        self.positions.get(&node).copied()
    }

    fn located(
        &self,
        nodes: impl Iterator<Item = NodeId>,
    ) -> impl Iterator<Item = (NodeId, Point)> {
        nodes.filter_map(|id| Some((id, self.position_of(id)?)))
    }

    /// A preferred neighbour that is nearer to `target` than `bar` is, or else the nearest.
    fn greedy(&self, link: &Link, bar: Point, target: Point) -> Option<NodeId> {
        let nearest = |nodes: &mut dyn Iterator<Item = NodeId>| {
            let candidates = self.located(nodes).map(|(id, at)| (id, at.in_steps()));
            greedy_next_hop(bar.in_steps(), target.in_steps(), candidates)
        };
        let mut preferred = link.preferred().filter(|&id| link.neighbour(id).is_some());
        (preferred.find_map(|id| nearest(&mut [id].into_iter())))
            .or_else(|| nearest(&mut link.neighbours().map(|neighbour| neighbour.id)))
    }

    /// The next hop toward `target`, and the mode in which the packet goes there. `touring` has the
    /// entry and the previous hop of a packet that came round a void.
    fn steer(
        &self,
        link: &Link,
        target: Point,
        touring: Option<(Point, Point)>,
    ) -> Option<(NodeId, Mode)> {
        let touring = touring.filter(|(entry, _)| !self.here.is_nearer(*entry, target));
        let entry = touring.map_or(self.here, |(entry, _)| entry);
        if let Some(next_hop) = self.greedy(link, entry, target) {
            return Some((next_hop, Mode::Greedy { target }));
        }
        let neighbours: Vec<_> = self.located(link.neighbours().map(|n| n.id)).collect();
        let turn = |from| perimeter::next_hop(self.here, from, &neighbours);
        let next_hop = turn(touring.map_or(target, |(_, previous)| previous))?;
        // A packet that would begin its tour again has been all round the void.
        let is_round = touring.is_some() && entry == self.here && turn(target) == Some(next_hop);
        (!is_round).then_some((next_hop, Mode::Perimeter { target, entry }))
    }
}

impl Router for Geographic {
    const NAME: &'static str = "geographic";
    const SUMMARY: &'static str =
        "each hop goes to the neighbour nearest the target, or round a void";
    const LABEL_BYTES: u32 = 13;
    const BEACONS: bool = true;

    type Settings = Settings;
    type Label = Label;
    type Message = Message;
    /// Nobody has said where this node stands.
    type Timer = NodeId;

    fn new(settings: &Settings, node: &NodeInfo, link: &Link) -> Self {
        let scale = Scale::of(node);
        let here = scale.point(node.position);
        let positions = [(node.id, here)].into_iter().collect();
        let searches = Searches::new(&settings.limits(), node, link);
        Self { scale, here, positions, nodes: node.nodes, searches }
    }

    fn label(&self, _: &Link, origin: NodeId) -> Option<Label> {
        self.position_of(origin).map(|origin| Label { origin, mode: Mode::Nearby })
    }

    fn route_to(&self, link: &Link, target: NodeId) -> Route {
        let hops = if link.neighbour(target).is_some() {
            1
        } else if link.gateway_to(target).is_some() {
            2
        } else if let Some(there) = self.position_of(target) {
            self.scale.least_hops(self.here, there).max(2)
        } else {
            return self.searches.state(target, link.now);
        };
        Route::Known { hops }
    }

    fn route(&mut self, cx: &mut Cx<'_>, mut packet: Packet, via: Option<NodeId>) {
        let target = packet.target();
        let there = self.position_of(target);
        let step = if cx.neighbour(target).is_some() {
            Some((target, Mode::Nearby))
        // Only where a packet starts, as stale lists would send it round in circles.
        } else if let Some(gateway) = via.is_none().then(|| cx.gateway_to(target)).flatten() {
            Some((gateway, there.map_or(Mode::Nearby, |target| Mode::Greedy { target })))
        } else if let Some(there) = there {
            let previous = via.and_then(|via| self.position_of(via));
            let entry = match packet.label.mode {
                Mode::Perimeter { entry, .. } => Some(entry),
                _ => None,
            };
            self.steer(cx, there, entry.zip(previous))
        } else {
            return self.await_position(cx, packet);
        };
        let Some((next_hop, mode)) = step else { return cx.discard(packet) };
        if matches!(mode, Mode::Perimeter { .. }) {
            cx.count("perimeter_hops");
        }
        packet.label.mode = mode;
        cx.forward(next_hop, packet);
    }

    fn is_next_hop(&self, link: &Link, neighbour: NodeId, _target: NodeId) -> bool {
        link.neighbour(neighbour).is_some()
    }

    fn on_packet(&mut self, cx: &mut Cx<'_>, packet: &Packet, _via: NodeId) {
        self.learn(cx, packet.origin(), packet.label.origin);
        if let Mode::Greedy { target } | Mode::Perimeter { target, .. } = packet.label.mode {
            self.learn(cx, packet.target(), target);
        }
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, from: NodeId, message: Message) {
        match message {
            Message::Here(at) => self.learn(cx, from, at),
            Message::LocationRequest(request) => self.hear_request(cx, from, request),
            Message::LocationReply(reply) => self.hear_reply(cx, reply),
        }
    }

    fn on_undelivered(&mut self, cx: &mut Cx<'_>, neighbour: NodeId, message: Message) {
        cx.retry(neighbour, &message);
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, target: NodeId) {
        self.widen_search(cx, target);
    }

    fn on_beacon(&mut self, _: &mut Cx<'_>) -> Option<Message> {
        Some(Message::Here(self.here))
    }

    fn on_position(&mut self, cx: &mut Cx<'_>, node: NodeId, position: Position) {
        self.learn(cx, node, self.scale.point(position));
    }

    fn table_entries(&self) -> usize {
        self.positions.len() - 1
    }
}
