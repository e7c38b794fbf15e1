//! Fields from a user's layout file, with the servers it lacks added.

use std::path::Path;

use motecache_formats::read_layout;
use motecache_radio::{Links, joining_range, range_for_degree};
use motecache_stack::WorkloadKind;
use motecache_units::{Position, Rectangle, Role};

use super::linking::refuse_too_many_links;
use super::{FieldNode, Placement, positions, wanted_servers};
use crate::{Scenario, ScenarioError};

/// An added server stands this share of the range away from its nearest sensor.
const SERVER_OFFSET: f64 = 0.1;

pub(super) fn place(
    path: &Path,
    scenario: &Scenario,
    notices: &mut Vec<String>,
) -> Result<Placement, ScenarioError> {
    let layout = read_layout(path, None)?;
    notices.extend(layout.notice.map(|notice| format!("{}: {notice}", path.display())));
    let placed = |node: motecache_formats::LayoutNode| FieldNode {
        name: node.id,
        role: node.role.unwrap_or_default(),
        position: node.position,
    };
    let nodes: Vec<FieldNode> = layout.nodes.into_iter().map(placed).collect();
    check_roles(&nodes, scenario.workload.kind)
        .map_err(|problem| ScenarioError::at(path.display(), problem))?;

    let places = positions(&nodes);
    let own_range = layout.range_m.filter(|_| !scenario.range_is_chosen);
    let nominal = scenario.radio.has_path_loss().then(|| scenario.radio.nominal_range_m());
    let range_m = nominal.or(own_range).or(scenario.radio.range_m).unwrap_or_else(|| {
        let range_m = default_range(&places, scenario.topology.degree);
        notices.push(format!(
            "no range was given, so it is {range_m:.2} m: the least that connects the layout with a \
             mean degree of {}. Set `radio.range_m` to change it",
            scenario.topology.degree
        ));
        range_m
    });
    refuse_too_many_links(&places, range_m)?;
    let bounds = Rectangle::around(places.iter().copied());
    let mut placement = Placement { nodes, range_m, bounds, beside: Vec::new() };
    add_servers(&mut placement, &Links::disc(&places, range_m), scenario, notices);
    Ok(placement)
}

/// The range for a layout that names none: the one for `degree`, or more if that leaves it split.
pub fn default_range(places: &[Position], degree: f64) -> f64 {
    let fitting = range_for_degree(places, degree).max(joining_range(places));
    if fitting > 0.0 { fitting } else { 1.0 }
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
        placement.nodes.push(FieldNode { name, role, position });
    }
}
