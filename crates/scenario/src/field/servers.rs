//! Adding the servers that a user's nodes lack.

use std::path::Path;

use motecache_radio::Links;
use motecache_stack::WorkloadKind;
use motecache_units::{Position, Rectangle, Role};

use super::{FieldNode, Placement, positions, wanted_servers};
use crate::{Scenario, ScenarioError};

/// An added server stands this share of the range away from its nearest sensor.
const SERVER_OFFSET: f64 = 0.1;

/// The `nodes` of the file at `path`, whose `links` are known, and the servers that they need.
pub(super) fn complete(
    path: &Path,
    nodes: Vec<FieldNode>,
    range_m: f64,
    links: &Links,
    scenario: &Scenario,
    notices: &mut Vec<String>,
) -> Result<Placement, ScenarioError> {
    check_roles(&nodes, scenario.workload.kind)
        .map_err(|problem| ScenarioError::at(path.display(), problem))?;
    let bounds = Rectangle::around(positions(&nodes));
    let mut placement = Placement::new(nodes, range_m, bounds);
    add_servers(&mut placement, links, scenario, notices);
    Ok(placement)
}

fn check_roles(nodes: &[FieldNode], kind: WorkloadKind) -> Result<(), String> {
    let count = |role| nodes.iter().filter(|node| node.role == role).count();
    if count(Role::Sensor) + count(Role::Relay) == 0 {
        return Err("the layout has no sensor; give some nodes the role `sensor`".to_owned());
    }
    if kind != WorkloadKind::Pull && count(Role::Sink) > 1 {
        return Err(format!(
            "the {} workload takes one sink, not {}",
            kind.name(),
            count(Role::Sink)
        ));
    }
    Ok(())
}

/// Puts each missing server beside the node of the largest part that lies most in its direction.
fn add_servers(
    placement: &mut Placement,
    links: &Links,
    scenario: &Scenario,
    notices: &mut Vec<String>,
) {
    let in_largest = placement.nodes.iter().zip(links.in_largest_component()).filter(|(_, is)| *is);
    let hosts: Vec<FieldNode> = in_largest.map(|(node, _)| node.clone()).collect();
    let mut missing = wanted_servers(scenario);
    missing.retain(|(_, role, _)| placement.nodes.iter().all(|node| node.role != *role));

    let (bounds, centre) = (placement.bounds, placement.bounds.centre());
    for (mut name, role, (east, north)) in missing {
        let goal = Position::flat(
            centre.x + east * bounds.width() / 2.0,
            centre.y + north * bounds.height() / 2.0,
        );
        let away = |node: &FieldNode| Position { z: 0.0, ..node.position }.distance(goal);
        let Some(host) = hosts.iter().min_by(|a, b| away(a).total_cmp(&away(b))) else { continue };
        let step = placement.range_m * SERVER_OFFSET;
        let Position { x, y, z } = host.position;
        let position =
            Position { x: x + step * if east < 0.0 { -1.0 } else { 1.0 }, y: y + step * north, z };
        while placement.nodes.iter().any(|node| node.name == name) {
            name.push('+');
        }
        notices.push(format!(
            "the layout has no {}, so {name} was added at ({:.2}, {:.2}), beside node {:?}",
            role.name(),
            position.x,
            position.y,
            host.name
        ));
        placement.beside.push((name.clone(), host.name.clone()));
        placement.nodes.push(FieldNode::new(name, role, position));
    }
}
