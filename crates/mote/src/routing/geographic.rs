//! Geographic routing in the manner of GPSR (Karp and Kung, 2000): each hop goes to the neighbour
//! nearest the target, and where none is nearer, round the void.

mod location;
mod perimeter;
mod point;
mod probing;
#[cfg(test)]
mod tests;
mod tours;

use location::Message;
use perimeter::{Planar, Progress, Tour};
use point::{Point, Scale};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use tours::Tours;

use super::search::{BUFFER_PACKETS, Searches};
use super::{Link, Route, Router, RouterContext, aodv};
use crate::machine::Discard;
use crate::{NoSettings, NodeId, NodeInfo, NodeMap, Position, Time};

type Cx<'a> = RouterContext<'a, Geographic>;
type Packet = super::Packet<Label>;

/// A preferred neighbour must gain this share of the ground that the nearest would, or routes grow.
const MIN_ADVANCE: f64 = 0.8;

/// Greedy forwarding: of the `candidates` that are nearer to `target` than `here` is, the nearest.
/// Of equals it is the first.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::routing::greedy_next_hop;
/// use motecache::{NodeId, Position};
///
/// let at = |x| Position::flat(x, 0.0);
/// let (behind, ahead) = ((NodeId(1), at(-8.0)), (NodeId(2), at(8.0)));
/// assert_eq!(greedy_next_hop(at(0.0), at(50.0), [behind, ahead]), Some(NodeId(2)));
/// assert_eq!(greedy_next_hop(at(0.0), at(50.0), [behind]), None);
/// ```
pub fn greedy_next_hop(
    here: Position,
    target: Position,
    candidates: impl IntoIterator<Item = (NodeId, Position)>,
) -> Option<NodeId> {
    let own = here.distance(target);
    let distances = candidates.into_iter().map(|(id, at)| (id, at.distance(target)));
    distances.filter(|&(_, left)| left < own).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(id, _)| id)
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
        progress: Progress,
    },
}

pub(crate) struct Geographic {
    scale: Scale,
    here: Point,
    /// Nodes do not move, so a position once learned holds. There is at most one for each node.
    positions: FxHashMap<NodeId, Point>,
    nodes: u32,
    searches: Searches<Label>,
    tours: Tours,
    probes_sent: NodeMap<u8>,
    /// Before this time a void may be only a neighbour whose first beacon has yet to come.
    neighbours_known: Time,
    /// The packets that wait for that time.
    early: Vec<Packet>,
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

    /// Of the neighbours that are nearer to `target` than `bar` is, the nearest, or a preferred one
    /// that is about as good. `node` stands at `target`.
    fn greedy(&self, link: &Link, bar: Point, node: NodeId, target: Point) -> Option<NodeId> {
        let (bar, target) = (bar.in_steps(), target.in_steps());
        let neighbours = self.located(link.neighbours().map(|neighbour| neighbour.id));
        let nearest = greedy_next_hop(bar, target, neighbours.map(|(id, at)| (id, at.in_steps())))?;
        let advance = |id: NodeId| {
            let at = link.neighbour(id).and_then(|_| self.position_of(id));
            at.map_or(0.0, |at| bar.distance(target) - at.in_steps().distance(target))
        };
        let is_as_good = |&id: &NodeId| {
            if link.is_gateway(id, node) {
                advance(id) > 0.0
            } else {
                !link.is_gateway(nearest, node) && advance(id) >= MIN_ADVANCE * advance(nearest)
            }
        };
        link.preferred().find(is_as_good).or(Some(nearest))
    }

    /// The next hop toward `node` at `target`, and the mode in which the packet goes there.
    fn steer(
        &self,
        link: &Link,
        node: NodeId,
        target: Point,
        tour: Option<Tour>,
    ) -> Option<(NodeId, Mode)> {
        let tour = tour.filter(|tour| !self.here.is_nearer(tour.entry, target));
        let entry = tour.map_or(self.here, |tour| tour.entry);
        if let Some(next_hop) = self.greedy(link, entry, node, target) {
            return Some((next_hop, Mode::Greedy { target }));
        }
        let neighbours: Vec<_> = self.located(link.neighbours().map(|n| n.id)).collect();
        let planar = Planar::new(self.here, &neighbours);
        let tour = tour.or_else(|| planar.begin(target))?;
        let (next_hop, progress) = planar.next_hop(tour, target, self.scale.range())?;
        Some((next_hop, Mode::Perimeter { target, entry, progress }))
    }

    fn await_neighbours(&mut self, cx: &mut Cx<'_>, packet: Packet) {
        if self.early.len() >= BUFFER_PACKETS {
            return cx.link.discard(Discard::BufferFull);
        }
        self.early.push(packet);
        cx.set_timer(cx.id, self.neighbours_known - cx.now);
    }
}

impl Router for Geographic {
    const NAME: &'static str = "geographic";
    const SUMMARY: &'static str =
        "each hop goes to the neighbour nearest the target, or round a void";
    const LABEL_BYTES: u32 = 14;
    const BEACONS: bool = true;
    const UNIT_DISC: bool = true;

    type Settings = NoSettings;
    type Label = Label;
    type Message = Message;
    /// Whom a search or a probe is for. A node's own id marks the end of its first beacons.
    type Timer = NodeId;

    fn new(_: &NoSettings, node: &NodeInfo, link: &Link) -> Self {
        let scale = Scale::of(node);
        let here = scale.point(node.position);
        let positions = [(node.id, here)].into_iter().collect();
        Self {
            scale,
            here,
            positions,
            nodes: node.nodes,
            searches: Searches::new(&aodv::settings::Settings::default(), node, link),
            tours: Tours::default(),
            probes_sent: NodeMap::default(),
            neighbours_known: link.now + link.beacons.discovery_time(),
            early: Vec::new(),
        }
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
            let tour = self.tours.get((packet.origin(), target), cx.now);
            let step = self.steer(cx, target, there, tour);
            if cx.now < self.neighbours_known && !matches!(step, Some((_, Mode::Greedy { .. }))) {
                return self.await_neighbours(cx, packet);
            }
            step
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

    fn on_packet(&mut self, cx: &mut Cx<'_>, packet: &Packet, via: NodeId) {
        let tour = match (packet.label.mode, self.position_of(via)) {
            (Mode::Perimeter { entry, progress, .. }, Some(previous)) => {
                Some(Tour { entry, progress, previous })
            }
            _ => None,
        };
        self.tours.note((packet.origin(), packet.target()), tour, cx.now + cx.traversal * 25);
        self.learn(cx, packet.origin(), packet.label.origin);
        if let Mode::Greedy { target } | Mode::Perimeter { target, .. } = packet.label.mode {
            self.learn(cx, packet.target(), target);
        }
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, from: NodeId, message: Message) {
        match message {
            Message::Here(at) => {
                // A protocol may have rounded it otherwise, and neighbours must agree to the step.
                self.positions.entry(from).and_modify(|known| *known = at);
                self.learn(cx, from, at);
            }
            Message::LocationRequest(request) => self.hear_request(cx, from, request),
            Message::Probe => cx.link.beacon_now(),
            Message::LocationReply(reply) => self.hear_reply(cx, reply),
        }
    }

    fn on_undelivered(&mut self, cx: &mut Cx<'_>, neighbour: NodeId, message: Message) {
        if matches!(message, Message::LocationReply(_)) {
            cx.retry(neighbour, &message);
        }
    }

    fn on_link_broken(&mut self, cx: &mut Cx<'_>, neighbour: NodeId) {
        self.start_probing(cx, neighbour);
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, target: NodeId) {
        if target == cx.id {
            std::mem::take(&mut self.early)
                .into_iter()
                .for_each(|packet| self.route(cx, packet, None));
        } else if let Some(sent) = self.probes_sent.remove(target) {
            self.probe(cx, target, sent);
        } else {
            self.widen_search(cx, target);
        }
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
