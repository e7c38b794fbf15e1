//! Perimeter mode: routing around a void along one face of a planar graph.
//!
//! On the Gabriel graph one face always leads to a node nearer the target (Frey and Stojmenovic,
//! 2006). The wrong direction can follow the whole edge of the field, so a traversal starts on the
//! side that faces the target, and turns back at a circle around it, as in GOAFR+ (Kuhn and others,
//! 2003).

use serde::{Deserialize, Serialize};

use super::point::{Point, Vector};
use crate::NodeId;

/// The progress of a face traversal in one byte: two flags, and how often it has hit its circle.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Progress(u8);

const CLOCKWISE: u8 = 1;
/// The packet has passed its entry point since it last turned back.
const LAP_BEGUN: u8 = 2;
const ONE_HIT: u8 = 4;

impl Progress {
    fn has(self, flag: u8) -> bool {
        self.0 & flag != 0
    }

    fn circle_hits(self) -> u8 {
        self.0 / ONE_HIT
    }

    /// How many radio ranges beyond its entry point a packet may go. This doubles each time it has
    /// hit the circle on both sides.
    fn slack(self) -> f64 {
        (1u64 << (self.circle_hits() / 2)) as f64
    }
}

/// The state of a packet that arrives in perimeter mode.
#[derive(Debug, Clone, Copy)]
pub(super) struct PerimeterState {
    /// Where the packet entered perimeter mode.
    pub entry: Point,
    pub progress: Progress,
    /// The node that the packet came from.
    pub previous: Point,
}

/// One node's links in the Gabriel graph.
pub(super) struct Planar {
    here: Point,
    links: Vec<(NodeId, Point)>,
}

/// The sector of a sweep from `start` that contains `edge`. `start` itself comes last.
fn sector(start: Vector, edge: Vector, sense: i64) -> u8 {
    match sense * start.cross(edge) {
        1.. => 0,
        0 if start.dot(edge) > 0 => 2,
        _ => 1,
    }
}

impl Planar {
    /// A link is kept if no other node is in or on the circle that has it as its diameter.
    pub fn new(here: Point, neighbours: &[(NodeId, Point)]) -> Self {
        let is_kept = |&(_, there): &(NodeId, Point)| {
            let is_witness =
                |at: Point| at != here && at != there && at.to(here).dot(at.to(there)) <= 0;
            here != there && !neighbours.iter().any(|&(_, at)| is_witness(at))
        };
        Self { here, links: neighbours.iter().copied().filter(is_kept).collect() }
    }

    /// The right-hand rule: the first link met when sweeping from the line toward `from`. Of
    /// neighbours at one point, the first.
    pub fn turn(&self, from: Point, clockwise: bool) -> Option<(NodeId, Point)> {
        let (start, sense) = (self.here.to(from), if clockwise { -1 } else { 1 });
        self.links.iter().copied().filter(|_| from != self.here).min_by(|a, b| {
            let (a, b) = (self.here.to(a.1), self.here.to(b.1));
            let by_sector = sector(start, a, sense).cmp(&sector(start, b, sense));
            by_sector.then(0.cmp(&(sense * a.cross(b))))
        })
    }

    /// Enters perimeter mode, on the side where a link is closest to the line to the target.
    pub fn begin(&self, target: Point) -> Option<PerimeterState> {
        let cosine = |(_, at): (NodeId, Point)| {
            self.here.to(target).dot(self.here.to(at)) as f64 / self.here.distance(at)
        };
        let clockwise = cosine(self.turn(target, true)?) > cosine(self.turn(target, false)?);
        let progress = Progress(if clockwise { CLOCKWISE } else { 0 });
        Some(PerimeterState { entry: self.here, progress, previous: target })
    }

    /// The next hop, unless the packet has traversed the whole face. `range` is in grid steps.
    pub fn next_hop(
        &self,
        perimeter: PerimeterState,
        target: Point,
        range: f64,
    ) -> Option<(NodeId, Progress)> {
        let mut progress = perimeter.progress;
        let mut next = self.turn(perimeter.previous, progress.has(CLOCKWISE))?;
        while next.1.distance(target) > perimeter.entry.distance(target) + range * progress.slack()
        {
            progress.0 = progress.0.checked_add(ONE_HIT)?;
            if progress.circle_hits() % 2 == 1 {
                progress.0 = (progress.0 ^ CLOCKWISE) & !LAP_BEGUN;
                next = self.turn(next.1, progress.has(CLOCKWISE))?;
            }
        }
        if perimeter.entry == self.here && self.turn(target, progress.has(CLOCKWISE)) == Some(next)
        {
            if progress.has(LAP_BEGUN) {
                return None;
            }
            progress.0 |= LAP_BEGUN;
        }
        Some((next.0, progress))
    }
}
