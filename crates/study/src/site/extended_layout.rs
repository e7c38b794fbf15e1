//! A user's layout with the nodes of `--add-relays` and `--add-gateways`.

use std::path::Path;

use motecache_formats::{LayoutNode, Power, read_layout, read_layout_without_power};
use motecache_mote::{LatLon, Role};
use motecache_results::write_atomically;
use motecache_scenario::{FieldNode, LinkRule, Plan, Registry, ScenarioBuilder};
use motecache_terminal::failure::Failure;
use serde::Serialize;

use super::degrees::degrees_at;
use super::only_mains_forward;
use super::placement::{Node, place};

/// Placing takes a time that grows with the square of this.
const MAX_NODES: usize = 2000;

/// The most nodes that may be added to a layout.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Additions {
    /// Nodes that only forward and cache.
    pub relays: u32,
    /// Gateways, on mains and joined to the others by a backhaul.
    pub gateways: u32,
}

/// A node of the extended layout, as its file and the recommendation's JSON give it.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct AddedNode {
    pub id: String,
    pub role: &'static str,
    pub x: f64,
    pub y: f64,
    pub z: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub latitude: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub longitude: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub power: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    battery_mah: Option<f64>,
}

impl From<&FieldNode> for AddedNode {
    fn from(FieldNode { name, role, position, earth, power }: &FieldNode) -> Self {
        Self {
            id: name.clone(),
            role: role.name(),
            x: position.x,
            y: position.y,
            z: position.z,
            latitude: earth.map(|earth| earth.latitude),
            longitude: earth.map(|earth| earth.longitude),
            power: power.map(|power| if power == Power::Mains { "mains" } else { "battery" }),
            battery_mah: if let Some(Power::Battery { mah }) = power { *mah } else { None },
        }
    }
}

/// Places the `additions`, and returns those that help. If any does, the extended layout is written
/// into `folder`, and `builder` then names it.
pub(crate) fn extend_layout(
    builder: &mut ScenarioBuilder,
    additions: Additions,
    registry: &Registry,
    folder: &Path,
) -> Result<Vec<AddedNode>, Failure> {
    let flag = if additions.relays > 0 { "--add-relays" } else { "--add-gateways" };
    let mut unrun = builder.clone();
    unrun.check_only();
    let plan = Plan::new(unrun.scenario(registry)?)?;
    let scenario = plan.scenario();
    let (path, mut nodes) = own_nodes(&plan, additions.gateways > 0)
        .map_err(|problem| Failure::bad_input(format!("{flag}: {problem}")))?;

    // Where the layout names no mote's power, motecache puts those on mains that Thread needs.
    let needs_mains = only_mains_forward(scenario)
        && nodes.iter().any(|node| node.role.is_mote() && node.power.is_some());
    let gateway_role = plan.field().nodes()[plan.field().gateways().first.index()].role;
    let for_placement = |node: &FieldNode| Node {
        at: node.position,
        is_gateway: node.role == gateway_role,
        forwards: !needs_mains || node.is_on_mains(),
        has_traffic: node.role.is_mote() && node.role != Role::Relay,
    };
    let fixed = Vec::from_iter(nodes.iter().map(for_placement));
    let known: Vec<(_, LatLon)> =
        nodes.iter().filter_map(|n| Some((n.position, n.earth?))).collect();
    let mut added = Vec::new();
    for Node { at, is_gateway, .. } in
        place(&fixed, (&scenario.radio, plan.field().range_m()), additions)
    {
        let (kind, role) =
            if is_gateway { ("gateway", gateway_role) } else { ("relay", Role::Relay) };
        let mut names = (1..).map(|number| format!("new-{kind}-{number}"));
        let name =
            names.find(|name| nodes.iter().all(|node| node.name != *name)).unwrap_or_default();
        let power = (is_gateway || needs_mains).then_some(Power::Mains);
        let node = FieldNode { name, role, position: at, earth: degrees_at(at, &known), power };
        added.push(AddedNode { role: kind, ..AddedNode::from(&node) });
        nodes.push(node);
    }
    if added.is_empty() {
        return Ok(added);
    }

    // JSON keeps every id as it is, where a CSV file would have to guard those that look like formulas.
    let lines = nodes.iter().map(|node| serde_json::to_string(&AddedNode::from(node)));
    let lines = lines.collect::<Result<Vec<_>, _>>().map_err(Failure::failed)?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let extended = folder.join(format!("{stem}-extended.json"));
    let text = format!("[\n{}\n]\n", lines.join(",\n"));
    write_atomically(&extended, text.as_bytes()).map_err(Failure::failed)?;
    builder.set_value("topology.layout", &*extended.to_string_lossy(), flag)?;
    if scenario.topology.coordinates.is_some() {
        builder.set_value("topology.coordinates", "metres", flag)?;
    }
    // A range that follows from the layout must not change with it.
    if let Some(range_m) = scenario.radio.range_m.filter(|_| !scenario.radio.has_path_loss()) {
        builder.set_value("radio.range_m", range_m, flag)?;
    }
    Ok(added)
}

/// The layout's path and nodes, or the reason why none can be added. The servers that motecache adds
/// to a layout are among them, unless new gateways take their place.
fn own_nodes(plan: &Plan, adds_gateways: bool) -> Result<(&Path, Vec<FieldNode>), String> {
    let (scenario, field) = (plan.scenario(), plan.field());
    let topology = &scenario.topology;
    if scenario.radio.links.is_some() {
        return Err("the links were measured, so those of a new node are unknown".to_owned());
    }
    let path = (topology.layout.as_deref()).ok_or(
        "each seed has a random field of its own; give your nodes' positions with --layout",
    )?;
    let read = if topology.ignore_power { read_layout_without_power } else { read_layout };
    let layout = read(path, topology.coordinates).map_err(|error| error.to_string())?;
    let is_lossy_disc = layout.medium.is_some() || topology.link_rule != LinkRule::Disc;
    if field.links().is_dynamic() || topology.movement.is_some() {
        return Err("the nodes move; set topology.still=true, with no topology.movement".to_owned());
    } else if is_lossy_disc && !scenario.radio.has_path_loss() {
        return Err("the links follow neither from path loss nor from a plain range; set \
            radio.channel=log-distance"
            .to_owned());
    } else if layout.nodes.len() > MAX_NODES {
        return Err(format!("nodes are placed only in layouts of up to {MAX_NODES}"));
    }
    let placed = |node: &LayoutNode| {
        Some(FieldNode {
            power: node.power,
            ..field.nodes()[field.find(&node.id)?.index()].clone()
        })
    };
    let mut nodes = Vec::from_iter(layout.nodes.iter().filter_map(placed));
    let is_added = |node: &&FieldNode| layout.nodes.iter().all(|own| own.id != node.name);
    nodes.extend(field.nodes().iter().filter(is_added).filter(|_| !adds_gateways).cloned());
    Ok((path, nodes))
}
