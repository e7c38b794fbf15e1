//! What the columns of a layout table, or the keys of a JSON node, mean.

use std::borrow::Cow;

use motecache_units::{Position, Role};

use super::Draft;
use crate::FileError;
use crate::error::{note, quoted};
use crate::table::header::{Heading, Names, find, key_of};
use crate::table::number::is_missing;

#[rustfmt::skip]
pub(super) const ID: Names = &[
    "id", "nodeid", "moteid", "sensorid", "deviceid", "stationid", "node", "mote", "networkaddress",
    "nodename", "name", "hostname", "mac", "macaddress", "eui64", "uid", "sensor", "device",
    "station", "label", "address", "no", "nr", "number", "index",
];
pub(super) const X: Names = &[
    "x",
    "posx",
    "xpos",
    "positionx",
    "xposition",
    "xcoord",
    "xcoordinate",
    "coordx",
    "xloc",
    "locx",
    "xlocation",
    "easting",
    "east",
];
pub(super) const Y: Names = &[
    "y",
    "posy",
    "ypos",
    "positiony",
    "yposition",
    "ycoord",
    "ycoordinate",
    "coordy",
    "yloc",
    "locy",
    "ylocation",
    "northing",
    "north",
];
pub(super) const Z: Names = &[
    "z",
    "posz",
    "zpos",
    "positionz",
    "zposition",
    "zcoord",
    "zcoordinate",
    "coordz",
    "zloc",
    "locz",
    "zlocation",
    "height",
    "altitude",
    "elevation",
];
pub(super) const ROLE: Names = &["role", "noderole"];
pub(super) const DEGREES: Names = &["lat", "latitude", "lon", "lng", "long", "longitude"];

const METRES: &[(Names, f64)] = &[
    (&["m", "metre", "metres", "meter", "meters"], 1.0),
    (&["cm"], 0.01),
    (&["mm"], 0.001),
    (&["km"], 1000.0),
    (&["ft", "feet"], 0.3048),
];

pub(super) struct Columns {
    id: Option<usize>,
    /// For x, y and z: the column, and the metres in its unit.
    axes: [Option<(usize, f64)>; 3],
    role: Option<usize>,
    site: Option<usize>,
}

impl Columns {
    /// Finds the columns, and names the others in the draft's notice.
    pub fn new(headings: &[Heading], draft: &mut Draft) -> Result<Self, FileError> {
        let axis = |names| match find(headings, names) {
            Some(column) => headings[column].scale(METRES).map(|metres| Some((column, metres))),
            None => Ok(None),
        };
        let is_iot_lab = find(headings, &["archi", "networkaddress"]).is_some();
        let columns = Self {
            // An index column written by pandas or R has no name.
            id: find(headings, ID).or_else(|| find(&headings[..headings.len().min(1)], &[""])),
            axes: [axis(X)?, axis(Y)?, axis(Z)?],
            role: find(headings, ROLE),
            site: find(headings, &["site"]).filter(|_| is_iot_lab),
        };
        for (column, heading) in headings.iter().enumerate() {
            let is_read = columns.placing().any(|used| used == column)
                || [columns.role, columns.site].contains(&Some(column));
            if !is_read && !heading.name.is_empty() {
                note(&mut draft.unused_columns, heading.name.clone());
            }
        }
        Ok(columns)
    }

    /// The columns of the id and the coordinates.
    pub fn placing(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().flatten().map(|&(column, _)| column).chain(self.id)
    }

    pub fn id(&self) -> Option<usize> {
        self.id
    }

    /// Adds the node in `cells`. Nodes without an id column are numbered from zero.
    pub fn add(
        &self,
        cells: &[Cow<str>],
        number: impl Fn(&str) -> Result<f64, FileError>,
        draft: &mut Draft,
    ) -> Result<(), FileError> {
        let cell = |column: Option<usize>| column.map_or("", |column| &cells[column]);
        let id = match self.id {
            Some(column) => cells[column].to_string(),
            None => {
                draft.assume("nodes have no ids, so they are numbered from 0");
                (draft.nodes.len() + draft.unplaced.len()).to_string()
            }
        };
        let [x, y, z] = self.axes.map(|axis| (cell(axis.map(|a| a.0)), axis.map_or(1.0, |a| a.1)));
        if is_missing(x.0) && is_missing(y.0) {
            return draft.add_unplaced(&id);
        }
        let metres = |name: &str, (cell, scale): (&str, f64)| {
            let subject = || format!("{name} of node {}", quoted(&id));
            number(cell).map(|value| value * scale).map_err(|error| error.about(&subject()))
        };
        let height = if is_missing(z.0) { 0.0 } else { metres("z", z)? };
        let position = Position { x: metres("x", x)?, y: metres("y", y)?, z: height };
        if self.axes[2].is_some() && is_missing(z.0) {
            draft.assume("nodes with an empty z stand at 0");
        }
        // An address such as m3-7.lille.iot-lab.info names its site.
        let host = id.strip_suffix(".iot-lab.info").and_then(|host| host.rsplit_once('.'));
        let site = host.map_or(cell(self.site), |(_, site)| site).to_owned();
        draft.add_at_site(&id, position, role(cell(self.role))?, &site)
    }
}

pub(super) fn role(cell: &str) -> Result<Option<Role>, FileError> {
    const ROLES: [Role; 4] = [Role::Sensor, Role::Relay, Role::Sink, Role::Datacenter];
    if is_missing(cell) {
        return Ok(None);
    }
    // The cap keeps the edit distance cheap.
    let key: String = key_of(cell).replace("centre", "center").chars().take(32).collect();
    let mut nearest = ROLES;
    nearest.sort_by_key(|role| strsim::damerau_levenshtein(&key, role.name()));
    let nearest = match key.as_str() {
        "gateway" | "gw" | "base" | "basestation" | "bs" | "root" | "coordinator" => Role::Sink,
        "server" | "dc" => Role::Datacenter,
        "router" | "repeater" | "forwarder" => Role::Relay,
        _ => nearest[0],
    };
    if key == nearest.name() {
        return Ok(Some(nearest));
    }
    Err(FileError::new(
        format!("unknown role {}", quoted(cell)),
        format!(
            "did you mean {}? The roles are {}",
            nearest.name(),
            ROLES.map(Role::name).join(", ")
        ),
    ))
}
