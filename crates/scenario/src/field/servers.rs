//! The servers that a scenario needs. Those that a user's layout lacks are added.

use std::path::Path;

use motecache_mote::{Position, Rectangle, Role, WorkloadKind};
use motecache_radio::Links;

use super::{FieldNode, Placement, positions};
use crate::{Firmware, Scenario, ScenarioError, Shape, SinkLocation};

/// An added server is this share of the range away from its nearest sensor.
const SERVER_OFFSET: f64 = 0.1;
const CORNERS: [Direction; 4] = [(-1.0, -1.0), (1.0, 1.0), (1.0, -1.0), (-1.0, 1.0)];

/// How far east and north of the field's middle a point is, from −1 to 1.
type Direction = (f64, f64);

/// Whether the items come from outside the network, through data centers.
fn has_datacenters(kind: WorkloadKind) -> bool {
    matches!(kind, WorkloadKind::Pull | WorkloadKind::Dissemination)
}

/// Whether there are more data centers than corners.
pub(super) fn are_spread(scenario: &Scenario) -> bool {
    has_datacenters(scenario.workload.kind)
        && scenario.topology.datacenters as usize > CORNERS.len()
}

/// The servers that `scenario` needs: their names, roles and directions.
pub(super) fn required(scenario: &Scenario) -> Vec<(String, Role, Direction)> {
    let (topology, pull) = (&scenario.topology, has_datacenters(scenario.workload.kind));
    let sink = topology.sink.or((!pull).then_some(SinkLocation::Centre)).map(|location| {
        let direction = if location == SinkLocation::Corner { CORNERS[0] } else { (0.0, 0.0) };
        ("sink".to_owned(), Role::Sink, direction)
    });
    let count = if pull { topology.datacenters } else { 0 };
    let directions =
        if are_spread(scenario) { spread(count, topology.shape) } else { CORNERS.into() };
    let datacenters = (1..=count)
        .zip(directions)
        .map(|(n, to)| (format!("datacenter-{n}"), Role::Datacenter, to));
    sink.into_iter().chain(datacenters).collect()
}

/// The middles of `count` cells, in rows that differ by one cell at most.
fn spread(count: u32, shape: Shape) -> Vec<Direction> {
    let middle = |index: u32, of: u32| f64::from(2 * index + 1) / f64::from(of) - 1.0;
    let rows = f64::from(count).sqrt().round() as u32;
    let square = (0..rows).flat_map(|row| {
        let cells = count * (row + 1) / rows - count * row / rows;
        (0..cells).map(move |cell| (middle(cell, cells), middle(row, rows)))
    });
    let bent = |along: f64, across: f64| match shape {
        Shape::Square => along,
        Shape::Circle => along * (1.0 - across * across / 2.0).sqrt(),
    };
    square.map(|(east, north)| (bent(east, north), bent(north, east))).collect()
}

/// The `nodes` of the file at `path`, whose `links` are known, and the servers that they need.
/// A missing server goes beside the node of the largest part that is nearest to its usual position.
pub(super) fn complete(
    path: &Path,
    mut nodes: Vec<FieldNode>,
    range_m: f64,
    links: &Links,
    scenario: &Scenario,
    notices: &mut Vec<String>,
) -> Result<Placement, ScenarioError> {
    let has_own_gateways = use_own_gateways(&mut nodes, scenario);
    check_roles(&nodes, scenario.workload.kind)
        .map_err(|problem| ScenarioError::at(path.display(), problem))?;
    let bounds = Rectangle::around(positions(&nodes));
    let mut placement = Placement::new(nodes, range_m, bounds);
    let in_largest = placement.nodes.iter().zip(links.in_largest_component()).filter(|(_, is)| *is);
    let hosts: Vec<FieldNode> = in_largest.map(|(node, _)| node.clone()).collect();
    let mut missing = required(scenario);
    missing.retain(|(_, role, _)| {
        !has_own_gateways && placement.nodes.iter().all(|node| node.role != *role)
    });

    let is_listed = |role| role != Role::Datacenter || !are_spread(scenario);
    if missing.iter().any(|(_, role, _)| !is_listed(*role)) {
        notices.push(format!(
            "the layout has no datacenter, so {} were added, spread evenly and each beside a node",
            scenario.topology.datacenters
        ));
    }
    let centre = bounds.centre();
    for (mut name, role, (east, north)) in missing {
        let goal = Position::flat(
            centre.x + east * bounds.width() / 2.0,
            centre.y + north * bounds.height() / 2.0,
        );
        let away = |node: &FieldNode| Position { z: 0.0, ..node.position }.distance(goal);
        let Some(host) = hosts.iter().min_by(|a, b| away(a).total_cmp(&away(b))) else { continue };
        let step = range_m * SERVER_OFFSET;
        let Position { x, y, z } = host.position;
        let position =
            Position { x: x + step * if east < 0.0 { -1.0 } else { 1.0 }, y: y + step * north, z };
        while placement.nodes.iter().any(|node| node.name == name) {
            name.push('+');
        }
        if is_listed(role) {
            notices.push(format!(
                "the layout has no {}, so {name} was added at ({:.2}, {:.2}), beside node {:?}",
                role.name(),
                position.x,
                position.y,
                host.name
            ));
        }
        placement.added_servers.push((name.clone(), host.name.clone()));
        placement.nodes.push(FieldNode::new(name, role, position));
    }
    Ok(placement)
}

/// Gives a layout's servers the role that the workload needs, and returns whether they are enough.
///
/// The papers' networks have a sink beside their data centers. A real firmware's network has only
/// gateways, whatever its layout calls them.
fn use_own_gateways(nodes: &mut [FieldNode], scenario: &Scenario) -> bool {
    let is_server = |node: &FieldNode| !node.role.is_mote();
    let needed = match scenario.workload.kind {
        WorkloadKind::PeerQuery | WorkloadKind::Dissemination => {
            return nodes.iter().any(is_server);
        }
        _ if scenario.firmware == Firmware::Ideal || scenario.topology.sink.is_some() => {
            return false;
        }
        WorkloadKind::Pull => Role::Datacenter,
        _ => Role::Sink,
    };
    if nodes.iter().all(|node| node.role != needed) {
        nodes.iter_mut().filter(|node| is_server(node)).for_each(|node| node.role = needed);
    }
    nodes.iter().any(is_server)
}

fn check_roles(nodes: &[FieldNode], kind: WorkloadKind) -> Result<(), String> {
    let is_needed =
        |role: Role| if kind.reads_sensors() { role == Role::Sensor } else { role.is_mote() };
    if !nodes.iter().any(|node| is_needed(node.role)) {
        return Err("the layout has no sensor; give some nodes the role `sensor`".to_owned());
    }
    let sinks = nodes.iter().filter(|node| node.role == Role::Sink).count();
    if kind == WorkloadKind::RegionQuery && sinks > 1 {
        return Err(format!("the {} workload takes one sink, not {sinks}", kind.name()));
    }
    Ok(())
}
