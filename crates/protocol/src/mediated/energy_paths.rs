//! EBCCoCa's energy paths: the path with the fullest batteries between each pair of nodes.

use std::mem::take;

use super::graph::{self, Graph};
use super::view::FULL;

/// The most inner nodes of an energy path, which therefore has at most four hops.
const MAX_INNER: usize = 3;
/// Every hop count divides this, so that mean weights compare as whole numbers.
const HOP_MULTIPLE: u32 = 12;
const PATH_VALUE_SCALE: f64 = (2 * HOP_MULTIPLE * FULL as u32) as f64;
/// Enough for a view of the largest field.
const VERTEX_BITS: usize = 18;

/// A path's value (EBCCoCa, section III-A): the mean of its edges' weights, each being the mean
/// of two battery levels. An inner node is on two edges and an end on one.
/// The unit is 1 / [`PATH_VALUE_SCALE`].
fn path_value(end_levels: u32, inner_levels: u32, inner_count: usize) -> u32 {
    const PER_HOP: [u32; MAX_INNER + 1] =
        [HOP_MULTIPLE, HOP_MULTIPLE / 2, HOP_MULTIPLE / 3, HOP_MULTIPLE / 4];
    (end_levels + 2 * inner_levels) * PER_HOP[inner_count]
}

/// For each vertex, sep summed over all pairs: the values of the best paths that pass through it.
pub(super) fn energy_paths(graph: &Graph, levels: &[u8]) -> Vec<f64> {
    let (mut sums, mut paths) = (vec![0u64; graph.order()], Paths::new(graph, levels));
    for to in 1..graph.order() {
        paths.search_to(to);
        for (interior, count, value) in (0..to).filter_map(|from| paths.best_path(from)) {
            (0..count).for_each(|index| sums[interior.vertex(index)] += u64::from(value));
        }
    }
    sums.into_iter().map(|sum| sum as f64 / PATH_VALUE_SCALE).collect()
}

/// A path's inner nodes, packed into one number: their total battery deficit, then each vertex in
/// order. Of two paths of equal length, the smaller number is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Interior(u64);

impl Interior {
    const EMPTY: Self = Self((1 << (MAX_INNER * VERTEX_BITS)) - 1);
    /// No path.
    const NONE: Self = Self(u64::MAX);

    fn prepend(self, first: usize, levels: &[u8]) -> Self {
        let deficit = u64::from(self.deficit() + u32::from(FULL - levels[first]));
        let front = (deficit << VERTEX_BITS | first as u64) << ((MAX_INNER - 1) * VERTEX_BITS);
        Self(front | (self.0 & Self::EMPTY.0) >> VERTEX_BITS)
    }

    fn deficit(self) -> u32 {
        (self.0 >> (MAX_INNER * VERTEX_BITS)) as u32
    }

    fn vertex(self, index: usize) -> usize {
        (self.0 >> ((MAX_INNER - 1 - index) * VERTEX_BITS)) as usize % (1 << VERTEX_BITS)
    }

    fn contains(self, vertex: usize) -> bool {
        (0..MAX_INNER).any(|index| self.vertex(index) == vertex)
    }
}

/// The best paths to one node. Paths of each length extend those that are one hop shorter.
struct Paths<'a> {
    graph: &'a Graph,
    levels: &'a [u8],
    to: usize,
    /// Each vertex's best path, indexed by the number of inner nodes.
    best: [Vec<Interior>; MAX_INNER + 1],
    /// The same paths with their start vertex prepended, best first.
    ranked: [Vec<Interior>; MAX_INNER],
}

impl<'a> Paths<'a> {
    fn new(graph: &'a Graph, levels: &'a [u8]) -> Self {
        let best = std::array::from_fn(|_| vec![Interior::NONE; graph.order()]);
        Self { graph, levels, to: 0, best, ranked: Default::default() }
    }

    /// Finds the paths to `to`. Those of four hops are found only from lower vertices.
    fn search_to(&mut self, to: usize) {
        let graph = self.graph;
        self.to = to;
        self.best.iter_mut().for_each(|paths| paths.fill(Interior::NONE));
        graph::members(graph.row(to)).for_each(|vertex| self.best[0][vertex] = Interior::EMPTY);
        for shorter in 0..MAX_INNER {
            let paths = self.best[shorter]
                .iter()
                .zip(0..)
                .filter(|(interior, _)| **interior != Interior::NONE);
            let ranked = &mut self.ranked[shorter];
            ranked.clear();
            ranked.extend(paths.map(|(interior, vertex)| interior.prepend(vertex, self.levels)));
            ranked.sort_unstable();
            self.extend(shorter, if shorter + 1 < MAX_INNER { graph.order() } else { to });
        }
    }

    /// Gives each vertex below `bound` the best ranked path that starts at one of its neighbours.
    fn extend(&mut self, count: usize, bound: usize) {
        let (mut open, mut longer) = (self.graph.set_below(bound), take(&mut self.best[count + 1]));
        graph::remove(&mut open, self.to);
        let mut left = graph::count(&open);
        for (index, &interior) in self.ranked[count].iter().enumerate() {
            graph::take_common(&mut open, self.graph.row(interior.vertex(0)), |from| {
                longer[from] = match interior.contains(from) {
                    true => self.best_avoiding(from, from, count, index),
                    false => interior,
                };
                left -= 1;
            });
            if left == 0 {
                break;
            }
        }
        self.best[count + 1] = longer;
    }

    /// The best path that starts at `from`, and visits neither it again nor `before`. The ranked
    /// paths from `start` on are lower bounds for it.
    fn best_avoiding(&self, before: usize, from: usize, count: usize, start: usize) -> Interior {
        let (row, mut best) = (self.graph.row(from), Interior::NONE);
        for &interior in &self.ranked[count][start..] {
            let next = interior.vertex(0);
            if interior >= best {
                break;
            } else if !graph::contains(row, next) || next == before {
                continue;
            } else if !interior.contains(from) && !interior.contains(before) {
                return interior;
            }
            let rest = match count {
                1 => self.best_last(next, [before, from]),
                _ => self.best_avoiding(from, next, count - 1, 0),
            };
            if rest != Interior::NONE {
                best = best.min(rest.prepend(next, self.levels));
            }
        }
        best
    }

    /// The same for a path's last inner node.
    fn best_last(&self, from: usize, avoided: [usize; 2]) -> Interior {
        let is_open =
            |last| graph::contains(self.graph.row(from), last) && !avoided.contains(&last);
        *self.ranked[0]
            .iter()
            .find(|interior| is_open(interior.vertex(0)))
            .unwrap_or(&Interior::NONE)
    }

    /// The simple path of at most four hops with the highest value: its inner nodes, their number
    /// and the value. Ties go to fewer hops, then to lower ids as read from `from`.
    #[inline]
    fn best_path(&self, from: usize) -> Option<(Interior, usize, u32)> {
        let end_levels = u32::from(self.levels[from]) + u32::from(self.levels[self.to]);
        let mut best: Option<(Interior, usize, u32)> = None;
        for count in 0..=MAX_INNER {
            let interior = self.best[count][from];
            if interior != Interior::NONE {
                let inner_levels = count as u32 * u32::from(FULL) - interior.deficit();
                let value = path_value(end_levels, inner_levels, count);
                if best.is_none_or(|(.., highest)| value > highest) {
                    best = Some((interior, count, value));
                }
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The levels are ours, chosen to give the three values that the paper's table I prints.
    #[test]
    fn table_one_picks_the_longest_of_its_three_paths() {
        let [a, b, c, d, e, f, g, h] = [0, 1, 2, 3, 4, 5, 6, 7];
        let levels =
            [0.4, 0.6, 0.54, 0.6, 0.6, 0.62, 0.7, 0.6].map(|l: f64| (l * 255.0).round() as u8);
        let links = [(b, a), (a, e), (b, c), (c, d), (d, e), (b, h), (h, g), (g, f), (f, e)];
        let expected = [(2, vec![a], 0.5), (5, vec![c, d], 0.58), (9, vec![h, g, f], 0.63)];
        for (link_count, inner, value) in expected {
            let mut graph = Graph::new(8);
            links[..link_count].iter().for_each(|&(from, to)| graph.link(from, to));
            let mut paths = Paths::new(&graph, &levels);
            paths.search_to(e);
            let (interior, count, found) = paths.best_path(b).unwrap();
            assert_eq!(Vec::from_iter((0..count).map(|index| interior.vertex(index))), inner);
            assert!((f64::from(found) / PATH_VALUE_SCALE - value).abs() < 0.002, "{found}");
        }
    }
}
