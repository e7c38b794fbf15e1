//! Fields of which only the links are known. Their positions are made up, for the map.

use motecache_mote::{Invalid, NodeId, Position, Role, WorkloadKind};
use motecache_radio::Links;

use super::measured::Measured;
use super::{FieldNode, Placement, hop_layers, servers};
use crate::{Scenario, ScenarioError, TopologySettings};

/// The default distance that first-order energy charges a frame for. It is Cooja's range.
const RANGE_M: f64 = 50.0;
/// The gap between two nodes of one column, as a share of the range.
const ROW_GAP: f64 = 0.4;

pub(super) fn place(
    measured: &Measured,
    scenario: &Scenario,
    notices: &mut Vec<String>,
) -> Result<Placement, ScenarioError> {
    check_no_positions_needed(scenario)?;
    let node = |name: &String| FieldNode::new(name.clone(), role_of(name), Position::default());
    let mut nodes: Vec<FieldNode> = measured.table.ids.iter().map(node).collect();
    let links = measured.among(&nodes, &scenario.radio);
    let range_m = scenario.radio.range_m.unwrap_or(RANGE_M);
    for (node, (column, row)) in nodes.iter_mut().zip(by_hops(&links)) {
        node.position = Position::flat(column * range_m, row * range_m * ROW_GAP);
    }
    let unused = match scenario.topology.nodes == TopologySettings::default().nodes {
        true => "",
        false => ", and `topology.nodes` has no effect",
    };
    notices.push(format!(
        "there is no layout, so the nodes are the {} ids of {}{unused}. Their positions are \
         made up, and under first-order energy every frame pays for {range_m} m (`radio.range_m`)",
        nodes.len(),
        measured.path.display(),
    ));
    servers::complete(&measured.path, nodes, range_m, &links, scenario, notices)
}

fn check_no_positions_needed(scenario: &Scenario) -> Result<(), Invalid> {
    let feature = match () {
        _ if scenario.routing.needs.unit_disc => format!("{} routing", scenario.routing.kind),
        _ if scenario.workload.kind == WorkloadKind::RegionQuery => "a region query".to_owned(),
        _ if scenario.faults.iter().any(|fault| fault.area.is_some()) => {
            "a fault's area".to_owned()
        }
        _ => return Ok(()),
    };
    let problem =
        format!("is not set, but {feature} needs the positions of the nodes in `radio.links`");
    Err(Invalid::new("topology.layout", problem))
}

/// The names that a run gives its servers keep their meaning.
fn role_of(name: &str) -> Role {
    match name.strip_prefix("datacenter-") {
        Some(number) if number.parse::<u32>().is_ok() => Role::Datacenter,
        _ if name == "sink" => Role::Sink,
        _ => Role::Sensor,
    }
}

/// A column for each hop from one end of a connected part, and a row within that column.
fn by_hops(links: &Links) -> Vec<(f64, f64)> {
    let parts = links.components();
    let (mut cells, mut seen) =
        (vec![(0.0, 0.0); parts.len()], [(); 2].map(|_| vec![false; parts.len()]));
    let mut column = 0.0;
    for first in 0..parts.len() {
        if seen[0][first] {
            continue;
        }
        let in_part = |node: &NodeId| parts[node.index()] == parts[first];
        let outward = hop_layers(links, NodeId(first as u32), &mut seen[0], in_part);
        let far_end = outward[outward.len() - 1][0];
        for layer in hop_layers(links, far_end, &mut seen[1], in_part) {
            for (row, node) in layer.iter().enumerate() {
                cells[node.index()] = (column, row as f64 - (layer.len() - 1) as f64 / 2.0);
            }
            column += 1.0;
        }
    }
    cells
}
