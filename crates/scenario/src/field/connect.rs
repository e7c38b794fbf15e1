//! Connects a random field, moving its nodes as little as possible.

use std::collections::{BTreeSet, HashMap};

use motecache_mote::{NodeId, Position};
use motecache_radio::Links;

/// A new link is made this long, as a share of the range.
const NEW_LINK_LENGTH: f64 = 0.9;
/// Building a bridge can cut another link, so it may take several rounds.
const MAX_ROUNDS: usize = 40;

/// Connects `scattered`, whose first `sensors` points may move. Isolated groups slide toward their
/// nearest node. A server out of reach gets a bridge of sensors from the most crowded spots.
pub(super) fn connect(
    scattered: &[Position],
    sensors: usize,
    range_m: f64,
    pull_inside: impl Fn(Position) -> Position,
) -> Option<Vec<Position>> {
    let mut points = scattered.to_vec();
    let mut on_bridge = vec![false; sensors];
    for _ in 0..MAX_ROUNDS {
        let links = Links::disc(&points, range_m);
        if links.component_count() == 1 {
            return Some(points);
        }
        let mut groups = Groups::new(points, &links, range_m);
        if !groups.slide_isolated_groups(sensors, &pull_inside) {
            groups.build_bridge(&links, &mut on_bridge)?;
        }
        points = groups.points;
    }
    None
}

struct Groups {
    points: Vec<Position>,
    range_m: f64,
    cell_m: f64,
    group_of: Vec<usize>,
    members: Vec<Vec<usize>>,
    cells: HashMap<(i64, i64), Vec<usize>>,
}

impl Groups {
    fn new(points: Vec<Position>, links: &Links, range_m: f64) -> Self {
        let group_of = links.components().into_iter().map(|label| label as usize).collect();
        let members = vec![Vec::new(); links.component_count()];
        // Cells hold about one node or more, so that searches stay short at any range.
        let extent = points.iter().map(|p| p.x.max(p.y)).fold(0.0, f64::max);
        let cell_m = range_m.max(extent / (points.len() as f64).sqrt());
        let mut groups = Self { points, range_m, cell_m, group_of, members, cells: HashMap::new() };
        for node in 0..groups.points.len() {
            groups.members[groups.group_of[node]].push(node);
            groups.cells.entry(groups.cell(node)).or_default().push(node);
        }
        groups
    }

    fn cell(&self, node: usize) -> (i64, i64) {
        let Position { x, y, .. } = self.points[node];
        ((x / self.cell_m).floor() as i64, (y / self.cell_m).floor() as i64)
    }

    /// The shortest gap from `group` to any other: its length, its own node, and the other node.
    fn shortest_gap(&self, group: usize) -> (f64, usize, usize) {
        let mut best = (f64::INFINITY, 0, 0);
        for ring in 0i64.. {
            if best.0 <= (ring - 1) as f64 * self.cell_m {
                break;
            }
            for &member in &self.members[group] {
                let (column, row) = self.cell(member);
                let square = (-ring..=ring).flat_map(|dx| (-ring..=ring).map(move |dy| (dx, dy)));
                let edge = square.filter(|(dx, dy)| dx.abs().max(dy.abs()) == ring);
                let nearby = edge.filter_map(|(dx, dy)| self.cells.get(&(column + dx, row + dy)));
                for &other in nearby.flatten().filter(|&&other| self.group_of[other] != group) {
                    let gap = self.points[member].distance(self.points[other]);
                    if gap < best.0 {
                        best = (gap, member, other);
                    }
                }
            }
        }
        best
    }

    /// Joins every group that is neither the largest nor a server's to another, smallest first.
    fn slide_isolated_groups(
        &mut self,
        sensors: usize,
        pull_inside: impl Fn(Position) -> Position,
    ) -> bool {
        let mut isolated: BTreeSet<(usize, usize)> =
            self.members.iter().map(Vec::len).zip(0..).collect();
        isolated.pop_last();
        isolated.retain(|&(_, group)| self.members[group].iter().all(|&node| node < sensors));
        let any = !isolated.is_empty();
        while let Some((_, group)) = isolated.pop_first() {
            let (gap, member, outsider) = self.shortest_gap(group);
            let share =
                if gap > self.range_m { 1.0 - NEW_LINK_LENGTH * self.range_m / gap } else { 0.0 };
            let (from, to) = (self.points[member], self.points[outsider]);
            let host = self.group_of[outsider];
            let host_is_isolated = isolated.remove(&(self.members[host].len(), host));
            for node in std::mem::take(&mut self.members[group]) {
                self.cells.entry(self.cell(node)).or_default().retain(|&other| other != node);
                self.points[node] = pull_inside(shifted(self.points[node], from, to, share));
                self.cells.entry(self.cell(node)).or_default().push(node);
                self.group_of[node] = host;
                self.members[host].push(node);
            }
            if host_is_isolated {
                isolated.insert((self.members[host].len(), host));
            }
        }
        any
    }

    /// Spans the smallest group's gap, if enough sensors can be spared.
    fn build_bridge(&mut self, links: &Links, on_bridge: &mut [bool]) -> Option<()> {
        let group = (0..self.members.len()).min_by_key(|&group| self.members[group].len())?;
        let (gap, member, outsider) = self.shortest_gap(group);
        let spans = (gap / (NEW_LINK_LENGTH * self.range_m)).ceil() as usize;
        let is_spare = |&node: &usize| !on_bridge[node] && node != member && node != outsider;
        let mut spare: Vec<usize> = (0..on_bridge.len()).filter(is_spare).collect();
        spare.sort_by_cached_key(|&node| {
            std::cmp::Reverse(links.neighbours(NodeId(node as u32)).count())
        });
        let (from, to) = (self.points[member], self.points[outsider]);
        for (&node, step) in spare.get(..spans - 1)?.iter().zip(1..) {
            self.points[node] = shifted(from, from, to, f64::from(step) / spans as f64);
            on_bridge[node] = true;
        }
        Some(())
    }
}

/// `point` moved by `share` of the vector from `from` to `to`.
fn shifted(point: Position, from: Position, to: Position, share: f64) -> Position {
    Position::flat(point.x + (to.x - from.x) * share, point.y + (to.y - from.y) * share)
}
