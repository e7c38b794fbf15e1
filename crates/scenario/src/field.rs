//! The sensor field: the nodes' positions and their links.

mod by_distance;
mod connect;
mod from_layout;
mod from_links;
mod mains;
mod measured;
mod movement;
mod nearest_server;
mod random;
mod servers;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

pub use by_distance::refuse_too_many_links;
pub use from_layout::default_range;
use measured::Measured;
use motecache_formats::{Power, plain_id};
use motecache_mote::{LatLon, NodeId, Position, Rectangle, Role, Sources, Time};
use motecache_radio::{Disc, Links};
use movement::Tracks;

use crate::{Scenario, ScenarioError};

/// Where links change, the field's width is measured at this many later times.
const WIDTH_STEPS: u32 = 8;

/// One node of a [`Field`].
#[derive(Debug, Clone, PartialEq)]
pub struct FieldNode {
    /// Its id in the user's files and in results.
    pub name: String,
    /// Its role.
    pub role: Role,
    /// Its position at the start.
    pub position: Position,
    /// The degrees that its layout gives.
    pub earth: Option<LatLon>,
    /// What powers it, where that is stated.
    pub power: Option<Power>,
}

impl FieldNode {
    pub(crate) fn new(name: String, role: Role, position: Position) -> Self {
        Self { name, role, position, earth: None, power: None }
    }

    /// Unless its power is stated, a server is on mains and a sensor or relay on a battery.
    pub fn is_on_mains(&self) -> bool {
        self.power.map_or(!self.role.is_mote(), |power| power == Power::Mains)
    }
}

/// The nodes of a run and their links. Motes come first, then sinks, then data centers.
#[derive(Debug, Clone)]
pub struct Field {
    nodes: Vec<FieldNode>,
    by_name: HashMap<String, NodeId>,
    links: Links,
    range_m: f64,
    bounds: Rectangle,
    sink: Option<NodeId>,
}

/// Nodes that have positions but no links yet.
struct Placement {
    nodes: Vec<FieldNode>,
    range_m: f64,
    bounds: Rectangle,
    /// The name of each added server, and of the node it was put beside.
    added_servers: Vec<(String, String)>,
    /// The link model, where the range decides the links.
    disc: Disc,
    tracks: Tracks,
}

impl Placement {
    fn new(nodes: Vec<FieldNode>, range_m: f64, bounds: Rectangle) -> Self {
        let (added_servers, tracks) = Default::default();
        Self { nodes, range_m, bounds, added_servers, disc: Disc::perfect(range_m), tracks }
    }
}

impl Field {
    /// Also writes into `scenario` the values that its files determine, so that it reruns as it is.
    pub(crate) fn new(
        scenario: &mut Scenario,
        notices: &mut Vec<String>,
    ) -> Result<Self, ScenarioError> {
        let layout = scenario.topology.layout.clone().or(scenario.topology.movement.clone());
        let (mut placement, measured) = match (&layout, &scenario.radio.links) {
            (Some(path), _) => from_layout::place(path, scenario, notices)?,
            (None, Some(path)) => {
                let measured = Measured::read(path, notices)?;
                // Power control needs distances, which are unknown.
                scenario.energy.first_order.power_control = false;
                (from_links::place(&measured, scenario, notices)?, Some(measured))
            }
            (None, None) => (random::place(scenario)?, None),
        };
        if (layout.is_some() || measured.is_some()) && !scenario.radio.has_path_loss() {
            scenario.radio.range_m = Some(placement.range_m);
        }
        // The sources of items must be consecutive.
        let mixes_motes = !scenario.workload.kind.reads_sensors();
        placement.nodes.sort_by_key(|node| {
            if node.role.is_mote() && mixes_motes { Role::Sensor } else { node.role }
        });
        let names = placement.nodes.iter().map(|node| node.name.clone());
        let by_name = names.zip((0..).map(NodeId)).collect();
        let links = match measured {
            Some(measured) => measured.links(&placement, scenario, notices)?,
            None => by_distance::links(&placement, scenario)?,
        };
        let parts = links.component_count();
        if parts > 1 {
            let when = if links.movement().is_some() { " at the start" } else { "" };
            notices.push(format!(
                "the network is split into {parts} parts{when}, and requests between them will fail"
            ));
        }
        mains::choose(&mut placement.nodes, &links, scenario, notices);
        let Placement { nodes, range_m, bounds, .. } = placement;
        let sink =
            nodes.iter().position(|node| node.role == Role::Sink).map(|at| NodeId(at as u32));
        Ok(Self { nodes, by_name, links, range_m, bounds, sink })
    }

    /// The nodes, by [`NodeId`].
    pub fn nodes(&self) -> &[FieldNode] {
        &self.nodes
    }

    /// All node ids, in order.
    pub fn ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    /// The node called `name`.
    pub fn find(&self, name: &str) -> Option<NodeId> {
        self.by_name.get(name).or_else(|| self.by_name.get(&*plain_id(name))).copied()
    }

    /// The links.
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

    /// The gateways: the sinks, or else the data centers.
    pub fn gateways(&self) -> Sources {
        let wanted = if self.sink.is_some() { Role::Sink } else { Role::Datacenter };
        self.consecutive(|role| role == wanted)
    }

    /// The mean number of two-way links per node.
    pub fn mean_degree(&self) -> f64 {
        mean_degree(&self.links, self.nodes.len())
    }

    /// The consecutive nodes whose roles are `wanted`.
    pub(crate) fn consecutive(&self, wanted: impl Fn(Role) -> bool) -> Sources {
        let first = self.nodes.iter().position(|node| wanted(node.role)).unwrap_or(0);
        let count = self.nodes.iter().filter(|node| wanted(node.role)).count();
        Sources { first: NodeId(first as u32), count: count as u32 }
    }

    /// The diameter in hops, estimated by two breadth-first searches.
    pub(crate) fn width_in_hops(&self) -> u32 {
        let search = |links: &Links, start| {
            hop_layers(links, start, &mut vec![false; self.nodes.len()], |_| true)
        };
        let width = |links: &Links| {
            let far_end = search(links, NodeId(self.nodes.len() as u32 - 1)).concat().pop();
            far_end.map_or(0, |far_end| search(links, far_end).len() as u32 - 1)
        };
        let step_s = self.links.duration_s() / f64::from(WIDTH_STEPS);
        let steps = (0..=WIDTH_STEPS).filter(|_| self.links.is_dynamic());
        let later = steps.map(|step| self.links.at(Time::from_secs_f64(step_s * f64::from(step))));
        later.map(|links| width(&links)).fold(width(&self.links), u32::max)
    }
}

/// The `allowed` nodes that `start` reaches, grouped by hop count. They are marked in `seen`.
fn hop_layers(
    links: &Links,
    start: NodeId,
    seen: &mut [bool],
    allowed: impl Fn(&NodeId) -> bool,
) -> Vec<Vec<NodeId>> {
    seen[start.index()] = true;
    let next = |layer: &Vec<NodeId>| {
        let reached = layer.iter().flat_map(|&node| links.neighbours(node)).filter(&allowed);
        let next: Vec<_> =
            reached.filter(|n| !std::mem::replace(&mut seen[n.index()], true)).collect();
        (!next.is_empty()).then_some(next)
    };
    std::iter::successors(Some(vec![start]), next).collect()
}

fn mean_degree(links: &Links, nodes: usize) -> f64 {
    2.0 * links.pair_count() as f64 / nodes as f64
}

fn positions(nodes: &[FieldNode]) -> Vec<Position> {
    nodes.iter().map(|node| node.position).collect()
}
