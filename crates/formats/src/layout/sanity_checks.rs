//! Detects coordinates that are probably wrong, or not in metres.

use motecache_mote::{Position, Rectangle};

use super::builder::LayoutBuilder;
use super::earth;
use crate::error::{counted, listed, quoted};
use crate::{FileError, Result};

/// An origin further off than this is a map projection's.
const FAR_ORIGIN_M: f64 = 1e5;
/// A node is an outlier if it is this many times as far from the middle as most, and over a kilometre.
const OUTLIER_FACTOR: f64 = 100.0;

fn positions(builder: &LayoutBuilder) -> impl Iterator<Item = Position> {
    builder.nodes.iter().map(|entry| entry.node.position)
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let values = sorted(values);
    values[(values.len() - 1) / 2]
}

/// The bounds of the nodes without their outer twentieth, and without those left at (0, 0), so that
/// a few bad rows cannot hide what the rest are.
fn trimmed_bounds(builder: &LayoutBuilder) -> Rectangle {
    let is_set = |at: &Position| at.x != 0.0 || at.y != 0.0;
    let has_enough = positions(builder).filter(is_set).count() >= 3;
    let ends = |axis: fn(Position) -> f64| {
        let values = sorted(positions(builder).filter(|at| !has_enough || is_set(at)).map(axis));
        let outer = values.len() / 20;
        (values[outer], values[values.len() - 1 - outer])
    };
    let ((min_x, max_x), (min_y, max_y)) = (ends(|at| at.x), ends(|at| at.y));
    Rectangle { min_x, min_y, max_x, max_y }
}

fn unit_advice(builder: &LayoutBuilder) -> String {
    let for_degrees = match builder.has_unnamed_axes {
        true => {
            format!("the order of latitude and longitude is unknown, so {}", earth::ADD_A_HEADER)
        }
        false => "rename them latitude and longitude, or set `topology.coordinates` to `degrees` \
            if x is the longitude"
            .to_owned(),
    };
    format!("for degrees, {for_degrees}; for metres, set `topology.coordinates` to `metres`")
}

/// Checks whether an x and a y without a unit can be metres.
pub(super) fn check_metres(builder: &mut LayoutBuilder) -> Result<()> {
    let bounds = trimmed_bounds(builder);
    let span = bounds.width().max(bounds.height());
    let from_origin =
        [bounds.min_x, bounds.min_y, -bounds.max_x, -bounds.max_y].into_iter().fold(0.0, f64::max);
    let (x, y) = (bounds.max_x.max(-bounds.min_x), bounds.max_y.max(-bounds.min_y));
    let is_finer_than_cm = |value: f64| ((value * 100.0).round() - value * 100.0).abs() > 1e-6;
    let is_fine = positions(builder).any(|at| is_finer_than_cm(at.x) || is_finer_than_cm(at.y));
    let may_be_degrees = x.min(y) <= 90.0
        && x.max(y) <= 360.0
        && (span > 0.0 && span < from_origin)
        && (is_fine || span < 0.5);

    let is_still = builder.nodes.iter().all(|entry| entry.node.waypoints.is_empty());
    if is_still && builder.nodes.iter().all(|entry| entry.node.earth.is_some()) {
        let is_copy = builder.nodes.iter().all(|entry| {
            let (Position { x, y, .. }, earth) = (entry.node.position, entry.node.earth);
            earth.is_some_and(|at| (x + y - at.latitude - at.longitude).abs() < 1e-3)
        });
        if is_copy || (may_be_degrees && span < 1.0) {
            return earth::project(builder);
        }
        compare_with_degrees(builder);
    } else if may_be_degrees && span < 1.0 {
        let cause = format!(
            "x and y look like degrees: as metres, the nodes would lie within about {span:.4} m"
        );
        return Err(FileError::new(cause, unit_advice(builder)));
    } else if may_be_degrees {
        let fix = unit_advice(builder);
        builder.assume(format!("x and y were read as metres but may be degrees; {fix}"));
    } else if from_origin > FAR_ORIGIN_M {
        builder.assume(
            "x and y look like a map projection's and were read as metres, which is right for UTM \
             but not for Web Mercator or feet",
        );
    }
    Ok(())
}

/// Where a file has both, its degrees show whether x and y are true to scale.
fn compare_with_degrees(builder: &mut LayoutBuilder) {
    let first = &builder.nodes[0].node;
    let apart = |at: Position| Position { z: first.position.z, ..at }.distance(first.position);
    let others = builder.nodes.iter().map(|entry| &entry.node);
    let far =
        others.max_by(|a, b| apart(a.position).total_cmp(&apart(b.position))).unwrap_or(first);
    let Some((from, to)) = first.earth.zip(far.earth) else { return };
    let (by_xy, by_degrees) =
        (apart(far.position), earth::offset(from, to).distance(Position::default()));
    let mut remark = "the nodes were placed by x and y, not by latitude and longitude".to_owned();
    if (by_xy - by_degrees).abs() > 1.0 + 0.02 * by_degrees {
        let (from, to) = (quoted(&first.id), quoted(&far.id));
        remark +=
            &format!(", which put {from} and {to} {by_degrees:.0} m apart instead of {by_xy:.0} m");
    }
    builder.assume(remark);
}

/// Warns of nodes that are almost on top of each other, or far from the rest.
pub(super) fn check_spread(builder: &mut LayoutBuilder) {
    // Moving nodes may all start at one point.
    if builder.nodes.len() < 2 || builder.nodes.iter().any(|entry| !entry.node.waypoints.is_empty())
    {
        return;
    }
    let mut points: Vec<_> =
        positions(builder).map(|at| [at.x, at.y, at.z].map(|m| (m + 0.0).to_bits())).collect();
    points.sort_unstable();
    points.dedup();
    let bounds = Rectangle::around(positions(builder));
    let span = bounds.width().max(bounds.height());
    let duplicates = builder.nodes.len() - points.len();
    if points.len() == 1 {
        builder.assume(format!("all {} nodes are at one point", builder.nodes.len()));
    } else if duplicates > 0 {
        builder
            .assume(format!("the position of {} repeats another's", counted(duplicates, "node")));
    }
    let is_flat =
        positions(builder).all(|at| (at.z - builder.nodes[0].node.position.z).abs() < 1.0);
    if span > 0.0
        && span < 1.0
        && is_flat
        && builder.coordinates.is_none()
        && !builder.has_stated_unit
    {
        builder.assume(format!(
            "all nodes lie within {span:.3} m, so check that the unit is the metre"
        ));
    }

    let middle = [|at: Position| at.x, |at: Position| at.y, |at: Position| at.z];
    let [x, y, z] = middle.map(|axis| median(positions(builder).map(axis)));
    let away = |at: Position| at.distance(Position { x, y, z });
    let usual = median(positions(builder).map(away));
    let is_outlier = |at: Position| usual > 0.0 && away(at) > (OUTLIER_FACTOR * usual).max(1000.0);
    let outliers =
        builder.nodes.iter().map(|entry| &entry.node).filter(|node| is_outlier(node.position));
    let ids: Vec<_> = outliers.map(|node| &node.id).collect();
    if !ids.is_empty() {
        let (ids, km) = (listed(&ids), positions(builder).map(away).fold(0.0, f64::max) / 1000.0);
        builder.assume(format!(
            "check the coordinates of {ids}: up to {km:.0} km from the other nodes"
        ));
    }
}
