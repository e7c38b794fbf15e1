//! Where the nodes stand and who hears whom.

mod connect;
mod from_layout;
mod homes;
mod linking;
mod measured;
mod moving;
mod random;
mod servers;
mod sketch;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, VecDeque};

pub use from_layout::default_range;
pub use linking::refuse_too_many_links;
use measured::Measured;
use motecache_formats::plain_id;
use motecache_mote::{LatLon, NodeId, Position, Rectangle, Role, Sources, Time};
use motecache_radio::{Disc, Links};
use moving::Ways;

use crate::{Scenario, ScenarioError};

/// Where links change, the field's width is looked at in so many steps of their time.
const WIDTH_STEPS: u32 = 8;

/// One node of a [`Field`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FieldNode {
    /// Its id in the user's files and in results.
    pub name: String,
    /// Its role.
    pub role: Role,
    /// Where it stands at the start.
    pub position: Position,
    /// The degrees that its layout gives.
    pub earth: Option<LatLon>,
}

impl FieldNode {
    fn new(name: String, role: Role, position: Position) -> Self {
        Self { name, role, position, earth: None }
    }
}

/// The nodes of a run and their links. Sensors and relays come first, then sinks, then data centers.
#[derive(Debug, Clone)]
pub struct Field {
    nodes: Vec<FieldNode>,
    by_name: HashMap<String, NodeId>,
    links: Links,
    range_m: f64,
    bounds: Rectangle,
    sink: Option<NodeId>,
}

/// Nodes that have places but no links yet.
struct Placement {
    nodes: Vec<FieldNode>,
    range_m: f64,
    bounds: Rectangle,
    /// The name of each added server, and of the node it was put beside.
    beside: Vec<(String, String)>,
    /// What holds where the range decides the links.
    disc: Disc,
    ways: Ways,
}

impl Placement {
    fn new(nodes: Vec<FieldNode>, range_m: f64, bounds: Rectangle) -> Self {
        let (beside, ways) = Default::default();
        Self { nodes, range_m, bounds, beside, disc: Disc::perfect(range_m), ways }
    }
}

impl Field {
    /// Also writes into `scenario` what its files have settled, so that it reruns as it is.
    pub(crate) fn new(
        scenario: &mut Scenario,
        notices: &mut Vec<String>,
    ) -> Result<Self, ScenarioError> {
        let layout = scenario.topology.layout.clone().or(scenario.topology.movement.clone());
        let (mut placement, measured) = match (&layout, &scenario.radio.links) {
            (Some(path), _) => from_layout::place(path, scenario, notices)?,
            (None, Some(path)) => {
                let measured = Measured::read(path, notices)?;
                // No distance is known that a sender could set its power by.
                scenario.energy.first_order.power_control = false;
                (sketch::place(&measured, scenario, notices)?, Some(measured))
            }
            (None, None) => (random::place(scenario)?, None),
        };
        if (layout.is_some() || measured.is_some()) && !scenario.radio.has_path_loss() {
            scenario.radio.range_m = Some(placement.range_m);
        }
        placement
            .nodes
            .sort_by_key(|node| if node.role.is_mote() { Role::Sensor } else { node.role });
        let names = placement.nodes.iter().map(|node| node.name.clone());
        let by_name = names.zip((0..).map(NodeId)).collect();
        let links = match measured {
            Some(measured) => measured.links(&placement, scenario, notices)?,
            None => linking::by_distance(&placement, scenario)?,
        };
        let parts = links.component_count();
        if parts > 1 {
            let when = if links.movement().is_some() { " at the start" } else { "" };
            notices.push(format!(
                "the network is split into {parts} parts{when}, and requests between them will fail"
            ));
        }
        let Placement { nodes, range_m, bounds, .. } = placement;
        let sink =
            nodes.iter().position(|node| node.role == Role::Sink).map(|at| NodeId(at as u32));
        Ok(Self { nodes, by_name, links, range_m, bounds, sink })
    }

    /// The nodes, by [`NodeId`].
    pub fn nodes(&self) -> &[FieldNode] {
        &self.nodes
    }

    /// All node ids, rising.
    pub fn ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    /// The node called `name`.
    pub fn find(&self, name: &str) -> Option<NodeId> {
        self.by_name.get(name).or_else(|| self.by_name.get(&*plain_id(name))).copied()
    }

    /// Who hears whom.
    pub fn links(&self) -> &Links {
        &self.links
    }

    /// The nominal radio range.
    pub fn range_m(&self) -> f64 {
        self.range_m
    }

    /// The area that the sensors were deployed over.
    pub fn bounds(&self) -> Rectangle {
        self.bounds
    }

    /// The first sink.
    pub fn sink(&self) -> Option<NodeId> {
        self.sink
    }

    /// The mean number of two-way links per node.
    pub fn mean_degree(&self) -> f64 {
        mean_degree(&self.links, self.nodes.len())
    }

    /// The consecutive nodes whose roles are `wanted`.
    pub(crate) fn run_of(&self, wanted: impl Fn(Role) -> bool) -> Sources {
        let first = self.nodes.iter().position(|node| wanted(node.role)).unwrap_or(0);
        let count = self.nodes.iter().filter(|node| wanted(node.role)).count();
        Sources { first: NodeId(first as u32), count: count as u32 }
    }

    /// The diameter in hops, estimated as the reach from the node farthest from a server.
    pub(crate) fn width_in_hops(&self) -> u32 {
        let width = |links: &Links| {
            let (far_end, _) = self.farthest_from(links, NodeId(self.nodes.len() as u32 - 1));
            self.farthest_from(links, far_end).1
        };
        let step_s = self.links.duration_s() / f64::from(WIDTH_STEPS);
        let steps = (0..=WIDTH_STEPS).filter(|_| self.links.change());
        let later = steps.map(|step| self.links.at(Time::from_secs_f64(step_s * f64::from(step))));
        later.map(|links| width(&links)).fold(width(&self.links), u32::max)
    }

    fn farthest_from(&self, links: &Links, start: NodeId) -> (NodeId, u32) {
        let mut seen = vec![false; self.nodes.len()];
        seen[start.index()] = true;
        let mut frontier = VecDeque::from([(start, 0)]);
        let mut last = (start, 0);
        while let Some((node, hops)) = frontier.pop_front() {
            last = (node, hops);
            let unseen =
                links.neighbours(node).filter(|n| !std::mem::replace(&mut seen[n.index()], true));
            frontier.extend(unseen.map(|next| (next, hops + 1)));
        }
        last
    }
}

fn mean_degree(links: &Links, nodes: usize) -> f64 {
    2.0 * links.pair_count() as f64 / nodes as f64
}

fn positions(nodes: &[FieldNode]) -> Vec<Position> {
    nodes.iter().map(|node| node.position).collect()
}
