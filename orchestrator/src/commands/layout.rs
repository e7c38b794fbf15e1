//! `motecache layout`.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use motecache_formats::{Layout, LayoutNode, read_layout};
use motecache_protocol::Registry;
use motecache_radio::{Links, joining_range};
use motecache_scenario::{
    Draft, LinkRule, Plan, TopologySettings, default_range, refuse_too_many_links,
};
use motecache_units::{Invalid, NodeId, Position, Rectangle, Role};
use serde_json::json;

use crate::console;
use crate::failure::Failure;

const DRAWING_COLUMNS: f64 = 72.0;
const DRAWING_ROWS: f64 = 24.0;
/// The preset that `run` starts from when it is given none.
const PRESET: &str = "nicoca";
/// Signals that deliver less than this only interfere, so they are not listed.
const LEAST_DELIVERY: f64 = 0.001;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A CSV or plain table, a Cooja .csc, an ns-2 scenario or a FIT IoT-LAB list
    file: PathBuf,

    /// The radio range [default: the file's own, or else the one that `run` would choose]
    #[arg(long, value_name = "METRES")]
    range: Option<f64>,

    /// Change a setting as for `run`, such as radio.channel=log-distance; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,

    /// Also list each direction of each link, with the share of full frames that it delivers
    #[arg(long)]
    links: bool,

    /// Print what was read as JSON
    #[arg(long)]
    json: bool,
}

/// Who hears whom among the nodes of a file, which are numbered in its order.
struct Network {
    neighbours: Links,
    range_m: f64,
    /// Where the range comes from.
    whose: &'static str,
    /// Whether the range alone decides the links, so that a longer one would join the parts.
    is_disc: bool,
    /// With `--links`: sender, receiver and delivery.
    table: Option<Vec<(NodeId, NodeId, f64)>>,
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    Invalid::unless_within("--range", args.range.unwrap_or(1.0), 1e-6..=1e9)?;
    let layout = read_layout(&args.file, None)?;
    let positions: Vec<Position> = layout.nodes.iter().map(|node| node.position).collect();
    let network = if args.links || !args.settings.is_empty() {
        as_in_a_run(&args, &layout, &positions, registry)?
    } else {
        by_range(&args, &layout, &positions)?
    };
    let is_split = network.neighbours.component_count() > 1;
    let joining_m = (is_split && network.is_disc).then(|| joining_range(&positions));
    console::print(&if args.json {
        as_json(&layout, &network, joining_m)
    } else {
        as_text(&args.file, &layout, &network, joining_m)
    })
}

/// Needs no scenario, so it also shows a file that no run would accept.
fn by_range(args: &Args, layout: &Layout, positions: &[Position]) -> Result<Network, Failure> {
    console::tell_notices(layout.notice.as_slice());
    let (range_m, whose) = match (args.range, layout.range_m) {
        (Some(range_m), _) => (range_m, "as given"),
        (None, Some(range_m)) => (range_m, "the file's own"),
        (None, None) => (
            default_range(positions, TopologySettings::default().degree),
            "chosen; set it with --range",
        ),
    };
    refuse_too_many_links(positions, range_m)
        .map_err(|invalid| Invalid::new("--range", invalid.problem))?;
    let neighbours = Links::disc(positions, range_m);
    Ok(Network { neighbours, range_m, whose, is_disc: true, table: None })
}

fn draft(args: &Args) -> Result<Draft, Failure> {
    let path = args.file.to_str().ok_or_else(|| {
        Failure::bad_input(format!("{}: rename it; a path must be UTF-8", args.file.display()))
    })?;
    let mut draft = Draft::open(Path::new(PRESET))?;
    draft.set_value("topology.layout", path, "FILE")?;
    for setting in &args.settings {
        draft.set(setting)?;
    }
    if let Some(range_m) = args.range {
        draft.set_value("radio.range_m", range_m, "--range")?;
    }
    Ok(draft)
}

/// Plans the run, then leaves out the servers that it adds. They have to be there at first, as
/// they can shift the node numbers by which shadowing is drawn.
fn as_in_a_run(
    args: &Args,
    layout: &Layout,
    positions: &[Position],
    registry: &Registry,
) -> Result<Network, Failure> {
    let scenario = draft(args)?.scenario(registry)?;
    if scenario.topology.layout != std::path::absolute(&args.file).ok() {
        return Err(Failure::bad_input("--set cannot change `topology.layout`, which is FILE"));
    }
    let given_range_m = scenario.radio.range_m;
    let plan = Plan::new(scenario)?;
    let (field, radio) = (plan.field(), &plan.scenario().radio);

    let mut in_file = vec![None; field.nodes().len()];
    for (node, place) in layout.nodes.iter().zip(0..) {
        let changed = || Failure::failed(format!("{} changed as it was read", args.file.display()));
        in_file[field.find(&node.id).ok_or_else(changed)?.index()] = Some(NodeId(place));
    }
    let added = field.nodes().iter().zip(&in_file).filter(|(_, place)| place.is_none());
    let additions: Vec<_> = added.map(|(node, _)| format!("{} was added", node.name)).collect();
    let mut notices = plan.notices().to_vec();
    notices.retain(|notice| !additions.iter().any(|addition| notice.contains(addition)));
    console::tell_notices(&notices);

    let (links, range_m) = (field.links(), field.range_m());
    let renumber = |from: NodeId, to: NodeId, delivery: f64| {
        Some((in_file[from.index()]?, in_file[to.index()]?, delivery))
    };
    let heard = field
        .ids()
        .flat_map(|from| links.neighbours(from).filter_map(move |to| renumber(from, to, 1.0)));
    let table = args.links.then(|| {
        let leaving = |from| {
            let spared = 1.0 - radio.loss;
            links.deliveries(from).filter_map(move |(to, share)| renumber(from, to, share * spared))
        };
        let mut rows: Vec<_> =
            field.ids().flat_map(leaving).filter(|row| row.2 >= LEAST_DELIVERY).collect();
        rows.sort_unstable_by_key(|&(from, to, _)| (from, to));
        rows
    });
    let whose = match Some(range_m) {
        _ if radio.links.is_some() => "unused, as the links are measured",
        _ if radio.has_path_loss() => "nominal, from power and path loss",
        range if range == given_range_m => "as given",
        range if range == layout.range_m => "the file's own",
        _ => "chosen; set it with --range",
    };
    let is_disc = radio.links.is_none()
        && !radio.has_path_loss()
        && plan.scenario().topology.link_rule == LinkRule::Disc;
    let neighbours = Links::measured(positions, range_m, heard);
    Ok(Network { neighbours, range_m, whose, is_disc, table })
}

/// Each link's sender, receiver, length and delivery.
fn rows<'a>(
    layout: &'a Layout,
    table: &'a [(NodeId, NodeId, f64)],
) -> impl Iterator<Item = (&'a str, &'a str, f64, f64)> {
    table.iter().map(|&(from, to, delivery)| {
        let (from, to) = (&layout.nodes[from.index()], &layout.nodes[to.index()]);
        (from.id.as_str(), to.id.as_str(), from.position.distance(to.position), delivery)
    })
}

fn as_json(layout: &Layout, network: &Network, joining_m: Option<f64>) -> String {
    let node = |LayoutNode { id, position: Position { x, y, z }, role, .. }: &LayoutNode| json!({"id": id, "x": x, "y": y, "z": z, "role": role});
    let nodes: Vec<_> = layout.nodes.iter().map(node).collect();
    let Network { neighbours, range_m, table, .. } = network;
    let document = json!({
        "nodes": nodes, "links": neighbours.pair_count(), "components": neighbours.component_count(),
        "range_m": range_m, "joining_range_m": joining_m, "file_format": layout.format,
    });
    let mut text = format!("{document:#}");
    if let Some(table) = table {
        // Written row by row: as one value, a million links would take most of a gigabyte.
        text.truncate(text.len() - "\n}".len());
        text.push_str(",\n  \"link_table\": [");
        for (place, (from, to, distance_m, delivery)) in rows(layout, table).enumerate() {
            let row =
                json!({"from": from, "to": to, "distance_m": distance_m, "delivery": delivery});
            let _ = write!(text, "{}\n    {row}", if place == 0 { "" } else { "," });
        }
        text.push_str("\n  ]\n}");
    }
    text
}

fn as_text(file: &Path, layout: &Layout, network: &Network, joining_m: Option<f64>) -> String {
    let Network { neighbours, range_m, whose, table, .. } = network;
    let (nodes, pairs) = (layout.nodes.len(), neighbours.pair_count());
    let bounds = Rectangle::around(layout.nodes.iter().map(|node| node.position));
    let verdict = match (neighbours.component_count(), joining_m) {
        // Rounded up, so that the printed range does join it.
        (parts, Some(m)) => format!(
            "split into {parts} parts; a range of {} m joins it",
            (m * 100.0).ceil() / 100.0
        ),
        (parts @ 2.., None) => format!("split into {parts} parts"),
        _ => "connected".to_owned(),
    };
    let mut text = format!(
        "{}: {}, {nodes} nodes over {:.1} m by {:.1} m\nrange {range_m:.2} m ({whose}): {pairs} links, mean degree {:.1}, {verdict}\n\n{}",
        file.display(),
        layout.format,
        bounds.width(),
        bounds.height(),
        2.0 * pairs as f64 / nodes as f64,
        draw(layout, neighbours, bounds),
    );
    if let Some(table) = table {
        let widths = layout.nodes.iter().map(|node| node.id.chars().count());
        let width = widths.fold("from".len(), usize::max);
        let _ = write!(text, "\n\n{:width$}  {:width$}  distance_m  delivery", "from", "to");
        for (from, to, distance_m, delivery) in rows(layout, table) {
            let _ = write!(text, "\n{from:width$}  {to:width$}  {distance_m:10.2}  {delivery:8.3}");
        }
    }
    text
}

/// A map in characters, north up. Each is about twice as tall as it is wide.
fn draw(layout: &Layout, links: &Links, bounds: Rectangle) -> String {
    let column_m =
        (bounds.width() / DRAWING_COLUMNS).max(bounds.height() / DRAWING_ROWS / 2.0).max(1e-9);
    let cell = |p: Position| {
        (
            ((bounds.max_y - p.y) / column_m / 2.0).round() as usize,
            ((p.x - bounds.min_x) / column_m).round() as usize,
        )
    };
    let (last_row, last_column) = cell(Position::flat(bounds.max_x, bounds.min_y));
    let mut canvas = vec![vec![' '; last_column + 1]; last_row + 1];
    // A later mark in this list covers an earlier one.
    let marks = [' ', 'o', 'x', 'S', 'D'];
    for (node, in_largest) in layout.nodes.iter().zip(links.in_largest_component()) {
        let mark = match node.role {
            Some(Role::Datacenter) => 4,
            Some(Role::Sink) => 3,
            _ if !in_largest => 2,
            _ => 1,
        };
        let (row, column) = cell(node.position);
        if !marks[mark..].contains(&canvas[row][column]) {
            canvas[row][column] = marks[mark];
        }
    }
    let border = format!("+{}+", "-".repeat(last_column + 1));
    let rows: String = canvas.iter().map(|row| format!("|{}|\n", String::from_iter(row))).collect();
    format!(
        "{border}\n{rows}{border}\no node   x cut off from the largest part   S sink   D data center"
    )
}
