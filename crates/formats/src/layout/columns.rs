//! What the columns of a layout table, or the keys of a node in JSON or GraphML, mean.

use std::borrow::Cow;

use motecache_mote::Role;

use super::builder::{LayoutBuilder, Location};
use super::power::PowerColumns;
use super::{angle, earth, plain_number};
use crate::error::quoted;
use crate::table::header::{Heading, Names, find, key_of};
use crate::table::number::{Decimals, is_missing};
use crate::{FileError, Result};

#[rustfmt::skip]
pub(super) const ID: Names = &[
    "id", "nodeid", "moteid", "sensorid", "deviceid", "stationid", "node", "mote", "networkaddress",
    "nodename", "name", "hostname", "mac", "macaddress", "eui64", "uid", "sensor", "device",
    "station", "label", "no", "nr", "number", "index", "motename", "sensorname", "devicename",
    "stationname", "siteid", "sitename", "address",
];
#[rustfmt::skip]
pub(crate) const X: Names = &[
    "x", "posx", "xpos", "positionx", "xposition", "xcoord", "xcoordinate", "coordx", "xloc",
    "locx", "xlocation", "easting", "east",
];
#[rustfmt::skip]
pub(crate) const Y: Names = &[
    "y", "posy", "ypos", "positiony", "yposition", "ycoord", "ycoordinate", "coordy", "yloc",
    "locy", "ylocation", "northing", "north",
];
#[rustfmt::skip]
pub(crate) const Z: Names = &[
    "z", "posz", "zpos", "positionz", "zposition", "zcoord", "zcoordinate", "coordz", "zloc",
    "locz", "zlocation", "height", "altitude", "elevation",
];
pub(super) const ROLE: Names = &["role", "noderole"];
#[rustfmt::skip]
pub(crate) const LATITUDE: Names = &[
    "latitude", "lat", "latitudedeg", "latdeg", "latdd", "latitudedd", "decimallatitude",
    "gpslatitude", "gpslat", "latitudewgs84", "latwgs84", "sitelatitude", "stationlatitude",
    "sensorlatitude", "locationlatitude", "locationlat", "nodelat", "latitud",
];
#[rustfmt::skip]
pub(crate) const LONGITUDE: Names = &[
    "longitude", "lon", "lng", "long", "longitudedeg", "londeg", "longdeg", "londd", "longdd",
    "longitudedd", "decimallongitude", "gpslongitude", "gpslon", "gpslng", "gpslong",
    "longitudewgs84", "lonwgs84", "sitelongitude", "stationlongitude", "sensorlongitude",
    "locationlongitude", "locationlon", "locationlng", "nodelon", "longitud",
];
/// What z is also called beside degrees.
const ALTITUDE: Names = &["alt", "ele", "elev"];
/// A column that holds all axes, as `POINT (8.5 47.2)` or `(3, 4)`.
pub(super) const POINT: Names = &["wkt", "geometry", "geom", "thegeom", "pos", "position"];

const ROLES: [Role; 5] = [Role::Sensor, Role::Relay, Role::Actuator, Role::Sink, Role::Datacenter];

const METRES: &[(Names, f64)] = &[
    (&["m", "metre", "metres", "meter", "meters"], 1.0),
    (&["cm"], 0.01),
    (&["mm"], 0.001),
    (&["km"], 1000.0),
    (&["ft", "feet"], 0.3048),
];

const DEGREE_UNITS: Names = &["deg", "degree", "degrees", "°", "decimal degrees"];

pub(super) struct Columns {
    pub id: Option<usize>,
    /// For x, y and z: the column, and the metres in its unit.
    axes: [Option<(usize, f64)>; 3],
    /// For latitude and longitude: the column, and the degrees in its unit.
    degrees: Option<[(usize, f64); 2]>,
    point: Option<usize>,
    role: Option<usize>,
    pub power: PowerColumns,
    site: Option<usize>,
}

impl Columns {
    pub fn new(headings: &[Heading], builder: &mut LayoutBuilder) -> Result<Self> {
        let pair = |names: [Names; 2]| Some([find(headings, names[0])?, find(headings, names[1])?]);
        let (mut plane, mut degrees) = (pair([X, Y]), pair([LATITUDE, LONGITUDE]));
        match plane.map(|[x, y]| (headings[x].unit(), x, y)) {
            Some((Some(unit), x, y)) if DEGREE_UNITS.contains(&unit) => {
                (plane, degrees) = (None, Some([y, x]));
            }
            Some((Some(_), ..)) => builder.has_stated_unit = true,
            _ => {}
        }
        let scaled = |column: Option<usize>| -> Result<_> {
            column.map(|column| Ok((column, headings[column].scale(METRES)?))).transpose()
        };
        let z = find(headings, Z).or(find(headings, ALTITUDE).filter(|_| plane.is_none()));
        let is_iot_lab = find(headings, &["archi", "networkaddress"]).is_some();
        Ok(Self {
            id: find(headings, ID).or_else(|| unnamed_index(headings)),
            axes: [scaled(plane.map(|p| p[0]))?, scaled(plane.map(|p| p[1]))?, scaled(z)?],
            degrees: degrees.map(|both| both.map(|at| (at, angle::scale(headings[at].unit())))),
            point: find(headings, POINT).filter(|_| plane.is_none() && degrees.is_none()),
            role: find(headings, ROLE),
            power: PowerColumns::new(headings),
            site: find(headings, &["site"]).filter(|_| is_iot_lab),
        })
    }

    /// The columns of the coordinates. Degrees beside x and y are only kept for the results.
    pub fn coordinates(&self) -> impl Iterator<Item = usize> {
        let degrees = self.degrees.iter().flatten().filter(|_| self.axes[0].is_none());
        let scaled = self.axes.iter().flatten().chain(degrees);
        scaled.map(|&(column, _)| column).chain(self.point)
    }

    /// The columns of the id and the coordinates.
    pub fn placing(&self) -> impl Iterator<Item = usize> {
        self.coordinates().chain(self.id)
    }

    pub fn read(&self) -> impl Iterator<Item = usize> {
        let degrees = self.degrees.iter().flatten().map(|&(column, _)| column);
        self.placing().chain(degrees).chain(self.role).chain(self.power.read()).chain(self.site)
    }

    /// Names the other columns in the notice.
    pub fn note_unread(&self, headings: &[Heading], builder: &mut LayoutBuilder) {
        for (column, heading) in headings.iter().enumerate() {
            if !heading.name.is_empty() && !self.read().any(|read| read == column) {
                builder.skip_column(&heading.name);
            }
        }
    }

    /// The location of the node `id`, unless its cells are empty.
    pub fn location(
        &self,
        id: &str,
        cells: &[Cow<str>],
        decimals: Decimals,
    ) -> Result<Option<Location>> {
        let about =
            |name: &str, error: FileError| error.about(&format!("{name} of node {}", quoted(id)));
        let is_empty =
            |axis: Option<(usize, f64)>| axis.is_none_or(|(at, _)| is_missing(&cells[at]));
        let metres = |name: &str, axis: Option<(usize, f64)>| {
            let (cell, scale) = axis.map_or(("", 1.0), |(at, scale)| (&cells[at], scale));
            decimals.parse(cell).map(|value| value * scale).map_err(|error| about(name, error))
        };
        let earth = self.degrees.filter(|both| !both.iter().all(|&axis| is_empty(Some(axis))));
        let earth = earth.map(|[(north, north_scale), (east, east_scale)]| {
            let latitude = angle::parse(&cells[north], "NS").map_err(|e| about("latitude", e))?;
            let longitude = angle::parse(&cells[east], "EW").map_err(|e| about("longitude", e))?;
            earth::checked(id, latitude * north_scale, longitude * east_scale)
        });
        let [x, y, z] = self.axes;
        let z = || (!is_empty(z)).then(|| metres("z", z)).transpose();
        if !(is_empty(x) && is_empty(y)) {
            let (x, y, z) = (metres("x", x)?, metres("y", y)?, z()?);
            return Ok(Some(Location {
                plane: Some([x, y]),
                earth: earth.and_then(Result::ok),
                z,
            }));
        }
        if let Some(earth) = earth {
            return Ok(Some(Location::on_earth(earth?, z()?)));
        }
        let Some(cell) = self.point.map(|at| &cells[at]).filter(|cell| !is_missing(cell)) else {
            return Ok(None);
        };
        let (plane, own_z) = point(cell).map_err(|error| about("the position", error))?;
        Ok(Some(Location { plane: Some(plane), earth: None, z: own_z.or(z()?) }))
    }

    /// Adds the node in `cells`. Nodes without an id column are numbered from zero.
    pub fn add(
        &self,
        cells: &[Cow<str>],
        decimals: Decimals,
        builder: &mut LayoutBuilder,
    ) -> Result<()> {
        let cell = |column: Option<usize>| column.map_or("", |column| &cells[column]);
        let id = match self.id {
            Some(column) => cells[column].to_string(),
            None => builder.next_number(),
        };
        let Some(location) = self.location(&id, cells, decimals)? else {
            return builder.add_unplaced(&id);
        };
        if self.axes[2].is_some() && location.z.is_none() && location.plane.is_some() {
            builder.assume("nodes with an empty z are at height 0");
        }
        // An address such as m3-7.lille.iot-lab.info names its site.
        let host = id.strip_suffix(".iot-lab.info").and_then(|host| host.rsplit_once('.'));
        let site = host.map_or(cell(self.site), |(_, site)| site);
        let role = role(cell(self.role))?;
        let power = self.power.power(&id, cells, decimals, builder)?;
        let entry = builder.add(&id, location)?;
        (entry.node.role, entry.node.power, entry.site) = (role, power, key_of(site));
        Ok(())
    }
}

/// The index column that pandas and R write first, without a name.
pub(super) fn unnamed_index(headings: &[Heading]) -> Option<usize> {
    headings.first().filter(|heading| heading.key.is_empty()).map(|_| 0)
}

fn point(cell: &str) -> Result<([f64; 2], Option<f64>)> {
    let lower = cell.to_lowercase();
    let axes = lower.strip_prefix("point").unwrap_or(&lower).trim_start_matches([' ', 'z']);
    let axes = axes.split(['(', ')', '[', ']', ',', ' ']).filter(|axis| !axis.is_empty());
    match axes.take(4).map(plain_number).collect::<Result<Vec<_>>>().as_deref() {
        Ok(&[x, y]) => Ok(([x, y], None)),
        Ok(&[x, y, z]) => Ok(([x, y], Some(z))),
        _ => Err(FileError::new(format!("{} is not a point", quoted(cell)), "write POINT (3 4)")),
    }
}

pub(super) fn role(cell: &str) -> Result<Option<Role>> {
    if is_missing(cell) {
        return Ok(None);
    }
    // The cap keeps the edit distance cheap.
    let key: String = key_of(cell).replace("centre", "center").chars().take(32).collect();
    let distance = |role: &Role| strsim::damerau_levenshtein(&key, role.name());
    let nearest = match key.as_str() {
        "gateway" | "borderrouter" => return Ok(Some(Role::Sink)),
        "gw" | "base" | "basestation" | "bs" | "root" | "coordinator" => Role::Sink,
        "server" | "dc" => Role::Datacenter,
        "router" | "repeater" | "forwarder" => Role::Relay,
        _ => ROLES.into_iter().min_by_key(distance).unwrap_or_default(),
    };
    if key == nearest.name() {
        return Ok(Some(nearest));
    }
    let (nearest, all) = (nearest.name(), ROLES.map(Role::name).join(", "));
    let fix = format!("did you mean {nearest}? The roles are {all}");
    Err(FileError::new(format!("unknown role {}", quoted(cell)), fix))
}
