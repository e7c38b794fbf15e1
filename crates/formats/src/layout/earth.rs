//! From latitude and longitude to metres.
//!
//! The projection is azimuthal and equidistant, about the middle of the nodes on the WGS 84
//! ellipsoid. It works on vectors from the Earth's centre, so the poles and the antimeridian are
//! not special cases. It uses `libm`, so that a layout is the same on every machine.

use libm::{asin, atan2, cos, hypot, sin};
use motecache_mote::{LatLon, Position, Rectangle, Waypoint};

use super::builder::{Entry, LayoutBuilder};
use crate::error::{counted, listed, quoted};
use crate::{FileError, Result};

pub(super) const EQUATOR_RADIUS_M: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const MEAN_RADIUS_M: f64 = 6_371_008.8;
/// A stretch of distances beyond this share is named in the notice.
const NOTABLE_STRETCH: f64 = 1e-3;
pub(super) const ADD_A_HEADER: &str =
    "add a header that names each column, such as id,latitude,longitude or id,longitude,latitude";

type Vector = [f64; 3];

/// Longitudes may also run from 0 to 360.
pub(super) fn checked(id: &str, latitude: f64, longitude: f64) -> Result<LatLon> {
    let fits = |north: f64, east: f64| north.abs() <= 90.0 && (-180.0..=360.0).contains(&east);
    if fits(latitude, longitude) {
        return Ok(LatLon { latitude, longitude });
    }
    let fix = if fits(longitude, latitude) {
        "they look swapped: in pairs and as x and y, longitude comes first"
    } else {
        "give decimal degrees; if these are metres, name them x and y, or set `topology.coordinates=metres`"
    };
    let cause = format!(
        "node {} at latitude {latitude}, longitude {longitude} is not on Earth",
        quoted(id)
    );
    Err(FileError::new(cause, fix))
}

/// x is longitude, unless the file has no header. People write degrees in either order, so then
/// only a value that is no latitude settles it.
pub(super) fn take_xy_as_degrees(builder: &mut LayoutBuilder) -> Result<()> {
    let may_be_latitude = |axis: fn(Position) -> f64| {
        builder.nodes.iter().all(|entry| axis(entry.node.position).abs() <= 90.0)
    };
    let is_latitude_first = builder.has_unnamed_axes && may_be_latitude(|at| at.x);
    if is_latitude_first && may_be_latitude(|at| at.y) {
        let cause = "there is no header, so the order of latitude and longitude is unknown";
        return Err(FileError::new(cause, ADD_A_HEADER));
    }
    for Entry { node, has_xy, .. } in builder.nodes.iter_mut().filter(|entry| entry.has_xy) {
        let Position { x, y, .. } = node.position;
        let (latitude, longitude) = if is_latitude_first { (x, y) } else { (y, x) };
        node.earth = Some(checked(&node.id, latitude, longitude)?);
        for Waypoint { position, .. } in &node.waypoints {
            checked(&node.id, position.y, position.x)?;
        }
        *has_xy = false;
    }
    Ok(())
}

/// The directions up, east and north at a point.
fn axes(LatLon { latitude, longitude }: LatLon) -> [Vector; 3] {
    let (north, east) = (latitude.to_radians(), longitude.to_radians());
    [
        [cos(north) * cos(east), cos(north) * sin(east), sin(north)],
        [-sin(east), cos(east), 0.0],
        [-sin(north) * cos(east), -sin(north) * sin(east), cos(north)],
    ]
}

fn from_earths_centre(point: LatLon) -> Vector {
    let eccentricity_squared = FLATTENING * (2.0 - FLATTENING);
    let [[x, y, z], ..] = axes(point);
    let radius = EQUATOR_RADIUS_M / (1.0 - eccentricity_squared * z * z).sqrt();
    [radius * x, radius * y, radius * z * (1.0 - eccentricity_squared)]
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn middle(points: &[LatLon]) -> LatLon {
    let ups = points.iter().map(|&point| axes(point)[0]);
    let [x, y, z] = ups.fold([0.0; 3], |sum, up| [0, 1, 2].map(|axis| sum[axis] + up[axis]));
    LatLon { latitude: atan2(z, hypot(x, y)).to_degrees(), longitude: atan2(y, x).to_degrees() }
}

/// Metres east and north of `centre`.
pub(super) fn offset(centre: LatLon, point: LatLon) -> Position {
    let (from, to) = (from_earths_centre(centre), from_earths_centre(point));
    let chord = [0, 1, 2].map(|axis| to[axis] - from[axis]);
    let half_angle = asin((dot(chord, chord).sqrt() / (2.0 * MEAN_RADIUS_M)).min(1.0));
    let [_, east, north] = axes(centre);
    let (arc_m, bearing) =
        (2.0 * MEAN_RADIUS_M * half_angle, atan2(dot(chord, east), dot(chord, north)));
    Position::flat(arc_m * sin(bearing), arc_m * cos(bearing))
}

/// Places all nodes by their degrees, with the origin at their south-west corner. Waypoints
/// come with longitude as x and latitude as y.
pub(super) fn project(builder: &mut LayoutBuilder) -> Result<()> {
    skip_null_island(builder)?;
    let degrees = |entry: &Entry| {
        entry.node.earth.ok_or_else(|| {
            let cause =
                format!("node {} is in metres, and others in degrees", quoted(&entry.node.id));
            FileError::new(cause, "give all nodes one kind of coordinates")
        })
    };
    let points = builder.nodes.iter().map(degrees).collect::<Result<Vec<_>>>()?;
    let centre = middle(&points);
    let offsets: Vec<_> = points.iter().map(|&point| offset(centre, point)).collect();
    let bounds = Rectangle::around(offsets.iter().copied());
    let put = |position: &mut Position, offset: Position| {
        (position.x, position.y) = (offset.x - bounds.min_x, offset.y - bounds.min_y);
    };
    for (Entry { node, .. }, &start) in builder.nodes.iter_mut().zip(&offsets) {
        put(&mut node.position, start);
        for Waypoint { position, .. } in &mut node.waypoints {
            put(position, offset(centre, LatLon { latitude: position.y, longitude: position.x }));
        }
    }
    builder.assume(format!(
        "latitude and longitude were projected to a field of {:.0} m by {:.0} m",
        bounds.width(),
        bounds.height()
    ));
    let angle = offsets.iter().map(|at| hypot(at.x, at.y) / MEAN_RADIUS_M).fold(0.0, f64::max);
    if angle * angle / 6.0 > NOTABLE_STRETCH {
        let percent = (angle / sin(angle) - 1.0).min(1e4) * 100.0;
        builder
            .assume(format!("on so wide a map, distances come out up to {percent:.1}% too long"));
    }
    // Swapping puts the Americas in Antarctica, and India in the Arctic.
    if !(-60.0..=72.0).contains(&centre.latitude) && centre.longitude.abs() <= 60.0 {
        let pole = if centre.latitude < 0.0 { "Antarctic" } else { "high Arctic" };
        builder.assume(format!(
            "the nodes lie in the {pole}, unless latitude and longitude are swapped"
        ));
    }
    level_unless_all_have_heights(builder);
    Ok(())
}

/// Receivers without a fix, and empty fields, give latitude 0 and longitude 0.
fn skip_null_island(builder: &mut LayoutBuilder) -> Result<()> {
    let is_within = |entry: &Entry, degrees: f64| {
        entry.node.earth.is_some_and(|at| at.latitude.abs().max(at.longitude.abs()) <= degrees)
    };
    if builder.nodes.iter().all(|entry| is_within(entry, 0.0)) {
        let cause = "all nodes are at latitude 0, longitude 0, which marks a missing position";
        return Err(FileError::new(cause, "fill in their coordinates"));
    }
    if builder.nodes.iter().all(|entry| is_within(entry, 1.0)) {
        builder.assume("the nodes lie in the open sea, around latitude 0, longitude 0");
        return Ok(());
    }
    let unfixed = builder.nodes.extract_if(.., |entry| is_within(entry, 0.0));
    let ids: Vec<_> = unfixed.map(|entry| entry.node.id).collect();
    if !ids.is_empty() {
        let (count, ids) = (counted(ids.len(), "node"), listed(&ids));
        builder.assume(format!(
            "skipped {count} at latitude 0, longitude 0, which marks a missing position ({ids})"
        ));
    }
    Ok(())
}

/// At sea level, a node without a height would be out of reach of its neighbours on a hill.
fn level_unless_all_have_heights(builder: &mut LayoutBuilder) {
    const HILL_M: f64 = 100.0;
    let heights = || builder.nodes.iter().map(|entry| entry.node.position.z);
    let is_zero_a_gap = heights().all(|z| z == 0.0 || z > HILL_M);
    let lacks_height =
        |entry: &&Entry| !entry.has_z || (is_zero_a_gap && entry.node.position.z == 0.0);
    let lacking = builder.nodes.iter().find(lacks_height).filter(|_| heights().any(|z| z != 0.0));
    if let Some(entry) = lacking {
        builder
            .assume(format!("left out all heights, as node {} has none", quoted(&entry.node.id)));
        for Entry { node, .. } in &mut builder.nodes {
            node.position.z = 0.0;
            node.waypoints.iter_mut().for_each(|waypoint| waypoint.position.z = 0.0);
        }
    }
}
