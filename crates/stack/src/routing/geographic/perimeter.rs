//! Going round a void by the right-hand rule, on links that do not cross.
//!
//! On the Gabriel graph the tour of one face always reaches a node nearer the target (Frey and
//! Stojmenovic, 2006), so a packet never has to change faces.

use motecache_units::NodeId;

use super::point::{Point, Vector};

/// The Gabriel graph keeps a link if no other node stands in or on the circle that it spans.
fn is_gabriel_edge(here: Point, there: Point, neighbours: &[(NodeId, Point)]) -> bool {
    let is_witness = |at: Point| at != here && at != there && at.to(here).dot(at.to(there)) <= 0;
    here != there && !neighbours.iter().any(|&(_, at)| is_witness(at))
}

/// Which stretch of a counterclockwise turn from `start` reaches `edge`. `start` itself comes last.
fn stretch(start: Vector, edge: Vector) -> u8 {
    match start.cross(edge) {
        1.. => 0,
        0 if start.dot(edge) > 0 => 2,
        _ => 1,
    }
}

/// The first link counterclockwise from the line toward `from`. Of neighbours at one point it is
/// the first.
pub(super) fn next_hop(here: Point, from: Point, neighbours: &[(NodeId, Point)]) -> Option<NodeId> {
    if from == here {
        return None;
    }
    let start = here.to(from);
    let planar = neighbours.iter().filter(|&&(_, at)| is_gabriel_edge(here, at, neighbours));
    let first = planar.map(|&(id, at)| (id, here.to(at))).min_by(|&(_, a), &(_, b)| {
        stretch(start, a).cmp(&stretch(start, b)).then(0.cmp(&a.cross(b)))
    });
    first.map(|(id, _)| id)
}
