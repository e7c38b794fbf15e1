//! The nodes of a Castalia simulation, from its `omnetpp.ini`.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use motecache_mote::Position;

use super::builder::{LayoutBuilder, check_count};
use super::plain_number;
use crate::error::{counted, listed, quoted};
use crate::{FileError, Result};

const COORDINATES: [&str; 3] = ["xCoor", "yCoor", "zCoor"];
/// The sides of the field, with Castalia's defaults.
const FIELD: [(&str, usize); 3] = [("field_x", 30), ("field_y", 30), ("field_z", 0)];
const GENERAL: &str = "General";
const WRITE_OUT: &str = "give each node an xCoor and a yCoor";

struct Setting<'a> {
    section: &'a str,
    line: usize,
    /// The last but one part of the key, as `SN` or `node[3]`.
    module: &'a str,
    name: &'a str,
    value: &'a str,
}

impl Setting<'_> {
    fn places_nodes(&self) -> bool {
        COORDINATES.contains(&self.name) || self.name == "deployment"
    }

    fn locate(&self, error: FileError) -> FileError {
        error.about(self.name).at_line(self.line)
    }

    fn whole(&self) -> Result<usize> {
        whole(self.value).map_err(|error| self.locate(error))
    }

    /// The nodes that `node[3]`, `node[1..4]`, `node[*]` or `**` stands for.
    fn nodes(&self) -> Result<RangeInclusive<usize>> {
        indexes(self.module.trim_start_matches("node")).map_err(|error| self.locate(error))
    }
}

fn settings(text: &str) -> impl Iterator<Item = Setting<'_>> {
    let mut section = GENERAL;
    (1..).zip(text.lines()).filter_map(move |(line, words)| {
        let words = words.split('#').next()?.trim();
        if let Some(name) = words.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            section = name.trim_start_matches("Config ").trim();
        }
        let (key, value) = words.split_once('=').filter(|_| !words.starts_with(';'))?;
        let (path, name) = key.trim().rsplit_once('.')?;
        let module = path.rfind("node[").map_or(path, |start| &path[start..]);
        Some(Setting { section, line, module, name, value: value.trim().trim_matches('"') })
    })
}

pub(super) fn recognises(text: &str) -> bool {
    (text.contains("Coor") || text.contains("SN."))
        && settings(text)
            .any(|setting| setting.module == "SN" || COORDINATES.contains(&setting.name))
}

fn whole(text: &str) -> Result<usize> {
    match plain_number(text)? {
        number if number.fract() == 0.0 && (0.0..=1e9).contains(&number) => Ok(number as usize),
        other => {
            Err(FileError::new(format!("{other} is not a whole number up to 1e9"), "give one"))
        }
    }
}

fn indexes(pattern: &str) -> Result<RangeInclusive<usize>> {
    let Some(inside) = pattern.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
        return Ok(0..=usize::MAX);
    };
    let end = |text: &str, open| if ["", "*"].contains(&text) { Ok(open) } else { whole(text) };
    let (first, last) = inside.split_once("..").unwrap_or((inside, inside));
    Ok(end(first, 0)?..=end(last, usize::MAX)?)
}

/// The nodes that still lack a value. As in OMNeT++, the first matching line applies.
struct Unset(BTreeSet<usize>);

impl Unset {
    fn take(&mut self, nodes: RangeInclusive<usize>) -> Vec<usize> {
        let onward = self.0.range(nodes.start()..).copied();
        let taken: Vec<_> = onward.take_while(|node| nodes.contains(node)).collect();
        taken.iter().for_each(|node| _ = self.0.remove(node));
        taken
    }
}

pub(super) fn read(text: &str, builder: &mut LayoutBuilder) -> Result<()> {
    builder.layout.format = "castalia";
    let settings = of_one_configuration(text, builder);
    let first = |name: &str| settings.iter().find(|setting| setting.name == name);
    let count = match first("numNodes") {
        Some(setting) => setting.whole()?,
        None => {
            builder
                .assume("there is no numNodes, so the highest node with a coordinate is the last");
            let placing = settings.iter().filter(|setting| COORDINATES.contains(&setting.name));
            let ends = placing.filter_map(|setting| setting.nodes().ok()?.end().checked_add(1));
            ends.max().unwrap_or(0)
        }
    };
    check_count(count)?;
    if !settings.iter().any(Setting::places_nodes) {
        return Err(FileError::new("is a Castalia simulation that places no node", WRITE_OUT));
    }

    let (mut positions, mut undeployed) = (vec![[0.0; 3]; count], Unset((0..count).collect()));
    if let Some(setting) = first("deployment") {
        let mut field = [0; 3];
        for (side, (name, default)) in field.iter_mut().zip(FIELD) {
            *side = first(name).map_or(Ok(default), Setting::whole)?;
        }
        deploy(setting.value, field, &mut undeployed, &mut positions)
            .map_err(|error| setting.locate(error))?;
    }
    for (axis, name) in COORDINATES.into_iter().enumerate() {
        let mut unset = Unset(undeployed.0.clone());
        for setting in settings.iter().filter(|setting| setting.name == name) {
            let nodes = setting.nodes()?;
            let (is_single, taken) = (nodes.start() == nodes.end(), unset.take(nodes));
            if is_single && taken.is_empty() {
                builder.ignore(
                    "coordinates that numNodes, the deployment or an earlier line overrules",
                );
            }
            for node in taken {
                let metres = plain_number(setting.value.trim_end_matches('m'));
                positions[node][axis] = metres.map_err(|error| setting.locate(error))?;
            }
        }
        if axis < 2 && !unset.0.is_empty() {
            builder.assume(format!(
                "as in Castalia, {name} is 0 for {} without one",
                counted(unset.0.len(), "node")
            ));
        }
    }
    if settings.iter().any(|s| s.name == "MobilityManagerName" && s.value != "NoMobilityManager") {
        builder.ignore("Castalia's mobility managers");
    }
    if text.lines().any(|line| line.trim_start().starts_with("include ")) {
        builder.ignore("included files");
    }
    builder.ignore("Castalia's other settings");
    let mut nodes = positions.into_iter().enumerate();
    nodes.try_for_each(|(id, [x, y, z])| {
        builder.add(&id.to_string(), Position { x, y, z }).map(drop)
    })
}

/// The general settings. If they place no node, those of the first configuration that does go first.
fn of_one_configuration<'a>(text: &'a str, builder: &mut LayoutBuilder) -> Vec<Setting<'a>> {
    let mut placing: Vec<_> =
        settings(text).filter(Setting::places_nodes).map(|s| s.section).collect();
    placing.dedup();
    let chosen =
        placing.first().copied().filter(|_| !placing.contains(&GENERAL)).unwrap_or(GENERAL);
    let affects_positions = |setting: &Setting| {
        setting.places_nodes()
            || ["numNodes", "field_x", "field_y", "field_z", "MobilityManagerName"]
                .contains(&setting.name)
    };
    let (mut read, others): (Vec<_>, Vec<_>) = settings(text)
        .filter(affects_positions)
        .partition(|s| [chosen, GENERAL].contains(&s.section));
    read.sort_by_key(|setting| setting.section != chosen);
    let mut others: Vec<_> = others.iter().map(|setting| setting.section).collect();
    others.dedup();
    let configuration = format!("read the configuration {}", quoted(chosen));
    if !others.is_empty() {
        builder.assume(format!("{configuration}, and not {}", listed(others)));
    } else if chosen != GENERAL {
        builder.assume(configuration);
    }
    read
}

/// Follows a plan such as `[0]->center;[1..6]->3x2`. Castalia divides the field in whole metres.
fn deploy(
    plan: &str,
    field: [usize; 3],
    unset: &mut Unset,
    positions: &mut [[f64; 3]],
) -> Result<()> {
    for part in plan.split(';').map(str::trim).filter(|part| !part.is_empty()) {
        let (nodes, shape) = part.split_once("->").unwrap_or(("", part));
        let nodes = indexes(nodes)?;
        let first = *nodes.start();
        if shape.starts_with("uniform") || shape.starts_with("randomized_") {
            let cause =
                format!("{} leaves the positions to Castalia's random numbers", quoted(shape));
            return Err(FileError::new(
                cause,
                format!("{WRITE_OUT}, or run on a random field without a layout"),
            ));
        }
        let sides: Result<Vec<_>> = shape.split('x').map(whole).collect();
        let grid = match sides.as_deref() {
            _ if shape == "center" => None,
            Ok(&[across, along]) if across > 0 && along > 0 => Some([across, along, 1]),
            Ok(&[across, along, up]) if across > 0 && along > 0 => Some([across, along, up.max(1)]),
            _ => {
                let cause = format!("{} is unknown", quoted(shape));
                return Err(FileError::new(cause, "give center, or a grid such as 4x4"));
            }
        };
        for node in unset.take(nodes) {
            let mut rest = node - first;
            positions[node] = [0, 1, 2].map(|axis| {
                let Some(grid) = grid else { return (field[axis] / 2) as f64 };
                let step = field[axis].checked_div(grid[axis] - 1).unwrap_or(0);
                let metres = rest % grid[axis] * step;
                rest /= grid[axis];
                metres as f64
            });
        }
    }
    Ok(())
}
