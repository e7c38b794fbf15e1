//! The longest edge of the minimum spanning tree, by Borůvka's algorithm on a k-d tree.
//!
//! A grid is unsuitable: one distant node would put all the others into one cell.

use std::ops::Range;

use motecache_mote::Position;

use super::disjoint_sets::DisjointSets;

const LEAF_POINTS: usize = 8;

/// The smallest disc range that connects all `positions`; zero if there are fewer than two.
pub fn joining_range(positions: &[Position]) -> f64 {
    let mut groups = DisjointSets::new(positions.len());
    let mut tree = Tree { points: positions.to_vec(), labels: Vec::new(), boxes: Vec::new() };
    if !positions.is_empty() {
        tree.split(0..positions.len());
    }
    let mut longest = 0.0;
    while groups.count() > 1 {
        tree.label(&mut groups);
        let mut bridges = vec![Bridge { length: f64::INFINITY, ends: None }; positions.len()];
        for (point, &label) in tree.labels.iter().enumerate() {
            tree.shorten(tree.boxes.len() - 1, point, &mut bridges[label]);
        }
        let before = groups.count();
        for Bridge { length, ends } in bridges {
            if let Some((a, b)) = ends {
                groups.union(a, b);
                longest = length.max(longest);
            }
        }
        if groups.count() == before {
            return f64::INFINITY;
        }
    }
    longest
}

/// The shortest edge out of a group that has been found so far.
#[derive(Clone, Copy)]
struct Bridge {
    length: f64,
    ends: Option<(usize, usize)>,
}

struct Bounds {
    low: [f64; 3],
    high: [f64; 3],
    points: Range<usize>,
    halves: Option<[usize; 2]>,
    /// The group of all points inside, if they share one.
    label: Option<usize>,
}

impl Bounds {
    fn distance(&self, point: Position) -> f64 {
        let [x, y, z] =
            [0, 1, 2].map(|axis| along(point, axis).max(self.low[axis]).min(self.high[axis]));
        point.distance(Position { x, y, z })
    }
}

fn along(point: Position, axis: usize) -> f64 {
    [point.x, point.y, point.z][axis]
}

struct Tree {
    points: Vec<Position>,
    labels: Vec<usize>,
    /// Halves come before the box that holds them.
    boxes: Vec<Bounds>,
}

impl Tree {
    fn split(&mut self, points: Range<usize>) -> usize {
        let inside = &mut self.points[points.clone()];
        let values = |axis| inside.iter().map(move |&point| along(point, axis));
        let low = [0, 1, 2].map(|axis| values(axis).fold(f64::INFINITY, f64::min));
        let high = [0, 1, 2].map(|axis| values(axis).fold(f64::NEG_INFINITY, f64::max));
        let mut halves = None;
        if inside.len() > LEAF_POINTS {
            let width = |axis: usize| high[axis] - low[axis];
            let axis = (1..3).fold(0, |a, b| if width(b) > width(a) { b } else { a });
            let half = inside.len() / 2;
            inside.select_nth_unstable_by(half, |&a, &b| along(a, axis).total_cmp(&along(b, axis)));
            let middle = points.start + half;
            halves = Some([self.split(points.start..middle), self.split(middle..points.end)]);
        }
        self.boxes.push(Bounds { low, high, points, halves, label: None });
        self.boxes.len() - 1
    }

    fn label(&mut self, groups: &mut DisjointSets) {
        self.labels = (0..self.points.len()).map(|point| groups.find(point)).collect();
        for bounds in &mut self.boxes {
            let labels = &self.labels[bounds.points.clone()];
            bounds.label = labels.iter().all(|&label| label == labels[0]).then_some(labels[0]);
        }
    }

    /// Replaces `bridge` if a point of another group in box `within` is closer to `from`.
    fn shorten(&self, within: usize, from: usize, bridge: &mut Bridge) {
        let (bounds, point, label) = (&self.boxes[within], self.points[from], self.labels[from]);
        if bounds.label == Some(label) || bounds.distance(point) >= bridge.length {
            return;
        }
        if let Some([a, b]) = bounds.halves {
            let a_is_nearer = self.boxes[a].distance(point) <= self.boxes[b].distance(point);
            for half in if a_is_nearer { [a, b] } else { [b, a] } {
                self.shorten(half, from, bridge);
            }
            return;
        }
        for to in bounds.points.clone().filter(|&to| self.labels[to] != label) {
            let length = point.distance(self.points[to]);
            if length < bridge.length {
                *bridge = Bridge { length, ends: Some((from, to)) };
            }
        }
    }
}
