//! Where the nodes stand.

mod columns;
mod cooja;
mod json;
mod ns2;
mod tabular;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use motecache_units::{LatLon, Position, Role, Waypoint};
use serde::{Deserialize, Serialize};

use crate::FileError;
use crate::error::{counted, listed, note, printable, quoted};
use crate::limits::{MAX_COORDINATE_M, MAX_LAYOUT_BYTES, MAX_NODES};
use crate::table::header::key_of;
use crate::table::id::checked_id;
use crate::text::{decode, read_with};

/// The nodes of a layout file.
#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    /// What the file turned out to be: `table`, `cooja`, `ns-2` or `json`.
    pub format: &'static str,
    /// At least one node, in the file's order.
    pub nodes: Vec<LayoutNode>,
    /// The radio range in metres, if the file gives one.
    pub range_m: Option<f64>,
    /// What the file says of the links between the nodes, beyond their range.
    pub medium: Option<Medium>,
    /// The time after which all movement starts over, where the file's own tool repeats it.
    pub repeats_after_s: Option<f64>,
    /// The ids are places in another file's list of nodes, counted from 0.
    pub numbered_by_order: bool,
    /// One line that names whatever in the file was skipped or is not modelled.
    pub notice: Option<String>,
}

/// One node of a layout.
#[derive(Debug, Clone, PartialEq)]
pub struct LayoutNode {
    /// The file's own name for the node, unique in the layout.
    pub id: String,
    /// Finite coordinates in metres.
    pub position: Position,
    /// The role, if the file gives one.
    pub role: Option<Role>,
    /// The file's own degrees, if it gives places on Earth.
    pub earth: Option<LatLon>,
    /// Empty for a node that stands still. Otherwise times never fall, and the first waypoint is
    /// `position` at 0 s. The node goes straight from each to the next at a constant speed, jumps
    /// between two of one time, and stays at the last.
    pub waypoints: Vec<Waypoint>,
}

/// The radio medium of a layout.
#[derive(Debug, Clone, PartialEq)]
pub enum Medium {
    /// Cooja's unit disk graph, whose range is [`Layout::range_m`].
    Disc {
        /// How far a frame disturbs others, in metres.
        interference_range_m: Option<f64>,
        /// The probability that a frame leaves its sender, from 0 to 1.
        success_tx: f64,
        /// The probability that a frame is received at the edge of the range, from 0 to 1.
        success_rx: f64,
    },
    /// Links that the file lists one by one. There are no others.
    Edges(Vec<Edge>),
}

/// One direction between two nodes of a layout.
#[derive(Debug, Clone, PartialEq)]
pub struct Edge {
    /// The sender's id.
    pub from: String,
    /// The receiver's id.
    pub to: String,
    /// The probability that a frame arrives, from 0 to 1.
    pub delivery: f64,
    /// The strength of the signal at the receiver.
    pub rssi_dbm: Option<f64>,
    /// The one channel that the edge is for, or none if it is for all.
    pub channel: Option<u8>,
}

/// What the user says that a file's x and y are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Coordinates {
    /// Distances to the east and the north, however small.
    #[serde(alias = "meters")]
    Metres,
    /// Longitude and latitude.
    Degrees,
}

/// Reads a table, a Cooja simulation, an ns-2 scenario or a FIT IoT-LAB list.
pub fn read_layout(path: &Path, coordinates: Option<Coordinates>) -> Result<Layout, FileError> {
    read_with(path, MAX_LAYOUT_BYTES, |bytes| parse_layout(bytes, coordinates))
}

/// Does what [`read_layout`] does, on a file's bytes.
pub fn parse_layout(bytes: &[u8], _coordinates: Option<Coordinates>) -> Result<Layout, FileError> {
    let decoded = decode(bytes, MAX_LAYOUT_BYTES)?;
    let text = decoded.text.as_str();
    let mut draft = Draft::default();
    let format = if cooja::recognises(text) {
        cooja::read(text, &mut draft).map(|()| "cooja")
    } else if json::recognises(text) {
        json::read(text, &mut draft).map(|()| "json")
    } else if ns2::recognises(text) {
        ns2::read(text, &mut draft).map(|()| "ns-2")
    } else {
        tabular::read(&decoded, &mut draft).map(|()| "table")
    }?;
    let foreign = draft.nodes.iter().find(|node| decoded.guessed && !node.id.is_ascii());
    if let Some(node) = foreign {
        let id = quoted(&node.id);
        draft.assume(format!("the file is not UTF-8, so {id} was read as Windows-1252"));
    }
    draft.finish(format)
}

/// A layout being read, with the checks that all formats share.
#[derive(Default)]
struct Draft {
    nodes: Vec<LayoutNode>,
    ids: BTreeSet<String>,
    /// The FIT IoT-LAB site of each node, or an empty name.
    sites: Vec<String>,
    range_m: Option<f64>,
    unplaced: Vec<String>,
    unused_columns: Vec<String>,
    ignored: Vec<String>,
    assumed: Vec<String>,
}

impl Draft {
    fn add(&mut self, id: &str, position: Position, role: Option<Role>) -> Result<(), FileError> {
        self.add_at_site(id, position, role, "")
    }

    fn add_at_site(
        &mut self,
        id: &str,
        position: Position,
        role: Option<Role>,
        site: &str,
    ) -> Result<(), FileError> {
        check_count(self.nodes.len() + 1)?;
        let id = &*checked_id(id)?;
        let Position { x, y, z } = position;
        if ![x, y, z].iter().all(|metres| metres.abs() <= MAX_COORDINATE_M) {
            let cause = format!("node {} lies over {MAX_COORDINATE_M:e} m away", quoted(id));
            return Err(FileError::new(cause, "give coordinates in metres from a nearby origin"));
        }
        if !self.ids.insert(id.to_owned()) {
            let cause = format!("the id {} is used twice", quoted(id));
            return Err(FileError::new(cause, "give each node an id of its own"));
        }
        let id = id.to_owned();
        self.nodes.push(LayoutNode { id, position, role, earth: None, waypoints: Vec::new() });
        self.sites.push(key_of(site));
        Ok(())
    }

    fn add_unplaced(&mut self, id: &str) -> Result<(), FileError> {
        self.unplaced.push(id.to_owned());
        check_count(self.unplaced.len())
    }

    /// Names something in the file that has no effect on a run.
    fn ignore(&mut self, what: impl Into<String>) {
        note(&mut self.ignored, what.into());
    }

    /// Tells the user of a choice that the file left open.
    fn assume(&mut self, what: impl Into<String>) {
        note(&mut self.assumed, what.into());
    }

    /// Each site measures from its own origin, so two cannot share a map.
    fn keep_largest_site(&mut self) {
        let mut sizes = BTreeMap::new();
        self.sites.iter().for_each(|site| *sizes.entry(site.as_str()).or_insert(0usize) += 1);
        sizes.remove("");
        let Some((&kept, _)) = sizes.iter().rev().max_by_key(|(_, size)| **size) else { return };
        sizes.remove(kept);
        if !sizes.is_empty() {
            let mut sites = self.sites.iter();
            self.nodes.retain(|_| sites.next().is_some_and(|site| site == kept || site.is_empty()));
            self.assumed.push(format!(
                "sites have separate origins, so only the largest, {}, was read, and not {} at {}",
                quoted(kept),
                counted(sizes.values().sum(), "node"),
                listed(&sizes.keys().collect::<Vec<_>>()),
            ));
        }
    }

    fn finish(mut self, format: &'static str) -> Result<Layout, FileError> {
        if self.nodes.is_empty() {
            return Err(FileError::new("holds no node with a position", "give each an x and a y"));
        }
        self.keep_largest_site();
        if !self.unused_columns.is_empty() {
            self.ignored.push(format!("the values of {}", listed(&self.unused_columns)));
        }
        let mut parts = self.assumed;
        if !self.unplaced.is_empty() {
            let count = counted(self.unplaced.len(), "node");
            parts.push(format!("skipped {count} without a position ({})", listed(&self.unplaced)));
        }
        if !self.ignored.is_empty() {
            parts.push(format!("not modelled: {}", self.ignored.join(", ")));
        }
        let notice = (!parts.is_empty()).then(|| printable(&parts.join("; ")));
        Ok(Layout {
            format,
            nodes: self.nodes,
            range_m: self.range_m,
            medium: None,
            repeats_after_s: None,
            numbered_by_order: false,
            notice,
        })
    }
}

fn check_count(nodes: usize) -> Result<(), FileError> {
    if nodes <= MAX_NODES {
        return Ok(());
    }
    let cause = format!("there are more nodes than the limit of {MAX_NODES}");
    Err(FileError::new(cause, "keep a part of the network"))
}

/// A number written by a program, where the point is always the decimal mark.
fn plain_number(text: &str) -> Result<f64, FileError> {
    text.trim().parse::<f64>().ok().filter(|number| number.is_finite()).ok_or_else(|| {
        let cause = format!("{} is not a finite number", quoted(text.trim()));
        FileError::new(cause, "write a plain number such as 12.5; scripts are never run")
    })
}
