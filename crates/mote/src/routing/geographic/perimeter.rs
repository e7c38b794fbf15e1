//! Going round a void along one face of a graph whose links do not cross.
//!
//! On the Gabriel graph one face always leads to a node nearer the target (Frey and Stojmenovic,
//! 2006). The wrong way round can be the whole edge of the field, so a tour starts on the side that
//! faces the target, and turns back at a circle around it, as in GOAFR+ (Kuhn and others, 2003).

use serde::{Deserialize, Serialize};

use super::point::{Point, Vector};
use crate::NodeId;

/// How far a tour has come, in one byte: two flags, and above them how often it has met its circle.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Progress(u8);

const CLOCKWISE: u8 = 1;
/// It has passed its entry since it last turned back.
const LAP_BEGUN: u8 = 2;
const ONE_MEETING: u8 = 4;

impl Progress {
    fn has(self, flag: u8) -> bool {
        self.0 & flag != 0
    }

    fn meetings(self) -> u8 {
        self.0 / ONE_MEETING
    }

    /// How many radio ranges beyond its entry a tour may go. That doubles once it has met its
    /// circle on both sides.
    fn slack(self) -> f64 {
        (1u64 << (self.meetings() / 2)) as f64
    }
}

/// A packet's state as it arrives on a tour.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tour {
    /// Where the void was met.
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

/// Which stretch of a turn from `start` reaches `edge`. `start` itself comes last.
fn stretch(start: Vector, edge: Vector, sense: i64) -> u8 {
    match sense * start.cross(edge) {
        1.. => 0,
        0 if start.dot(edge) > 0 => 2,
        _ => 1,
    }
}

impl Planar {
    /// A link is kept if no other node stands in or on the circle that it spans.
    pub fn new(here: Point, neighbours: &[(NodeId, Point)]) -> Self {
        let is_kept = |&(_, there): &(NodeId, Point)| {
            let is_witness =
                |at: Point| at != here && at != there && at.to(here).dot(at.to(there)) <= 0;
            here != there && !neighbours.iter().any(|&(_, at)| is_witness(at))
        };
        Self { here, links: neighbours.iter().copied().filter(is_kept).collect() }
    }

    /// The first link met in turning from the line toward `from`. Of neighbours at one point it
    /// is the first.
    pub fn turn(&self, from: Point, clockwise: bool) -> Option<(NodeId, Point)> {
        let (start, sense) = (self.here.to(from), if clockwise { -1 } else { 1 });
        self.links.iter().copied().filter(|_| from != self.here).min_by(|a, b| {
            let (a, b) = (self.here.to(a.1), self.here.to(b.1));
            let by_stretch = stretch(start, a, sense).cmp(&stretch(start, b, sense));
            by_stretch.then(0.cmp(&(sense * a.cross(b))))
        })
    }

    /// A tour that begins here, toward the side on which a link lies closest to the target's line.
    pub fn begin(&self, target: Point) -> Option<Tour> {
        let cosine = |(_, at): (NodeId, Point)| {
            self.here.to(target).dot(self.here.to(at)) as f64 / self.here.distance(at)
        };
        let clockwise = cosine(self.turn(target, true)?) > cosine(self.turn(target, false)?);
        let progress = Progress(if clockwise { CLOCKWISE } else { 0 });
        Some(Tour { entry: self.here, progress, previous: target })
    }

    /// The next hop of `tour`, unless it has been all round the void. `range` is in steps.
    pub fn next_hop(&self, tour: Tour, target: Point, range: f64) -> Option<(NodeId, Progress)> {
        let mut progress = tour.progress;
        let mut next = self.turn(tour.previous, progress.has(CLOCKWISE))?;
        while next.1.distance(target) > tour.entry.distance(target) + range * progress.slack() {
            progress.0 = progress.0.checked_add(ONE_MEETING)?;
            if progress.meetings() % 2 == 1 {
                progress.0 = (progress.0 ^ CLOCKWISE) & !LAP_BEGUN;
                next = self.turn(next.1, progress.has(CLOCKWISE))?;
            }
        }
        if tour.entry == self.here && self.turn(target, progress.has(CLOCKWISE)) == Some(next) {
            if progress.has(LAP_BEGUN) {
                return None;
            }
            progress.0 |= LAP_BEGUN;
        }
        Some((next.0, progress))
    }
}
