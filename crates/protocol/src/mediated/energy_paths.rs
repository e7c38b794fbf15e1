//! EBCCoCa's best path between each pair of nodes, by the batteries along it.

use std::mem::take;

use super::graph::{
    Graph, {self},
};
use super::view::FULL;

/// The most nodes inside an energy path, which so has at most four hops.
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

/// The sum of sep over all pairs, for each vertex: the values of the best paths that it is inside.
pub(super) fn energy_paths(graph: &Graph, levels: &[u8]) -> Vec<f64> {
    let (mut sums, mut paths) = (vec![0u64; graph.order()], Paths::new(graph, levels));
    for to in 1..graph.order() {
        paths.lead_to(to);
        for (inside, count, value) in (0..to).filter_map(|from| paths.best_path(from)) {
            (0..count).for_each(|place| sums[inside.vertex(place)] += u64::from(value));
        }
    }
    sums.into_iter().map(|sum| sum as f64 / PATH_VALUE_SCALE).collect()
}

/// The nodes inside a path, as one number: what their batteries lack in all, then each in turn.
/// So of two with as many nodes, the lesser is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Inside(u64);

impl Inside {
    const EMPTY: Self = Self((1 << (MAX_INNER * VERTEX_BITS)) - 1);
    /// Where there is no path.
    const NONE: Self = Self(u64::MAX);

    fn behind(self, first: usize, levels: &[u8]) -> Self {
        let lacking = u64::from(self.lacking() + u32::from(FULL - levels[first]));
        let front = (lacking << VERTEX_BITS | first as u64) << ((MAX_INNER - 1) * VERTEX_BITS);
        Self(front | (self.0 & Self::EMPTY.0) >> VERTEX_BITS)
    }

    fn lacking(self) -> u32 {
        (self.0 >> (MAX_INNER * VERTEX_BITS)) as u32
    }

    fn vertex(self, place: usize) -> usize {
        (self.0 >> ((MAX_INNER - 1 - place) * VERTEX_BITS)) as usize % (1 << VERTEX_BITS)
    }

    fn meets(self, vertex: usize) -> bool {
        (0..MAX_INNER).any(|place| self.vertex(place) == vertex)
    }
}

/// The best paths to one node. Each length is built on the one before.
struct Paths<'a> {
    graph: &'a Graph,
    levels: &'a [u8],
    to: usize,
    /// By the number of nodes inside: each vertex's best path.
    best: [Vec<Inside>; MAX_INNER + 1],
    /// The same with each one's vertex in front, best first.
    ranked: [Vec<Inside>; MAX_INNER],
}

impl<'a> Paths<'a> {
    fn new(graph: &'a Graph, levels: &'a [u8]) -> Self {
        let best = std::array::from_fn(|_| vec![Inside::NONE; graph.order()]);
        Self { graph, levels, to: 0, best, ranked: Default::default() }
    }

    /// The longest paths are found only from the vertices below `to`.
    fn lead_to(&mut self, to: usize) {
        let graph = self.graph;
        self.to = to;
        self.best.iter_mut().for_each(|paths| paths.fill(Inside::NONE));
        graph::members(graph.row(to)).for_each(|vertex| self.best[0][vertex] = Inside::EMPTY);
        for shorter in 0..MAX_INNER {
            let paths =
                self.best[shorter].iter().zip(0..).filter(|(inside, _)| **inside != Inside::NONE);
            let ranked = &mut self.ranked[shorter];
            ranked.clear();
            ranked.extend(paths.map(|(inside, vertex)| inside.behind(vertex, self.levels)));
            ranked.sort_unstable();
            self.lengthen(shorter, if shorter + 1 < MAX_INNER { graph.order() } else { to });
        }
    }

    /// Gives each vertex below `bound` the first of the ranked paths that begins next to it.
    fn lengthen(&mut self, count: usize, bound: usize) {
        let (mut open, mut longer) = (self.graph.set_below(bound), take(&mut self.best[count + 1]));
        graph::remove(&mut open, self.to);
        let mut left = graph::count(&open);
        for (place, &inside) in self.ranked[count].iter().enumerate() {
            graph::take_common(&mut open, self.graph.row(inside.vertex(0)), |from| {
                longer[from] = match inside.meets(from) {
                    true => self.best_avoiding(from, from, count, place),
                    false => inside,
                };
                left -= 1;
            });
            if left == 0 {
                break;
            }
        }
        self.best[count + 1] = longer;
    }

    /// The best path that leads `from` a vertex, and neither back to it nor to the one `before`.
    /// The ranked paths from `start` on are its bounds.
    fn best_avoiding(&self, before: usize, from: usize, count: usize, start: usize) -> Inside {
        let (row, mut best) = (self.graph.row(from), Inside::NONE);
        for &inside in &self.ranked[count][start..] {
            let next = inside.vertex(0);
            if inside >= best {
                break;
            } else if !graph::contains(row, next) || next == before {
                continue;
            } else if !inside.meets(from) && !inside.meets(before) {
                return inside;
            }
            let rest = match count {
                1 => self.best_last(next, [before, from]),
                _ => self.best_avoiding(from, next, count - 1, 0),
            };
            if rest != Inside::NONE {
                best = best.min(rest.behind(next, self.levels));
            }
        }
        best
    }

    /// The same for the last node inside a path.
    fn best_last(&self, from: usize, avoided: [usize; 2]) -> Inside {
        let is_open =
            |last| graph::contains(self.graph.row(from), last) && !avoided.contains(&last);
        *self.ranked[0].iter().find(|inside| is_open(inside.vertex(0))).unwrap_or(&Inside::NONE)
    }

    /// The simple path of at most four hops with the highest value, how many nodes are inside it,
    /// and that value. Ties go to fewer hops, then to lower ids as read from `from`.
    #[inline]
    fn best_path(&self, from: usize) -> Option<(Inside, usize, u32)> {
        let end_levels = u32::from(self.levels[from]) + u32::from(self.levels[self.to]);
        let mut best: Option<(Inside, usize, u32)> = None;
        for count in 0..=MAX_INNER {
            let inside = self.best[count][from];
            if inside != Inside::NONE {
                let inner_levels = count as u32 * u32::from(FULL) - inside.lacking();
                let value = path_value(end_levels, inner_levels, count);
                if best.is_none_or(|(.., most)| value > most) {
                    best = Some((inside, count, value));
                }
            }
        }
        best
    }
}

/// The nodes inside the best path from a vertex to a higher one, and its value.
#[cfg(test)]
pub(super) fn best_path(graph: &Graph, levels: &[u8], from: usize, to: usize) -> (Vec<usize>, f64) {
    let mut paths = Paths::new(graph, levels);
    paths.lead_to(to);
    let (inside, count, value) = paths.best_path(from).expect("four hops or fewer");
    ((0..count).map(|place| inside.vertex(place)).collect(), f64::from(value) / PATH_VALUE_SCALE)
}
