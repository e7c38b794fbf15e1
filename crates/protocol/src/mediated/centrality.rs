//! The centrality measures that rank candidates for mediator. Each pair of nodes counts once.

use super::graph::{self, Graph};

/// NI, equation 1.1 of NICoCa: for each vertex, the sum over all pairs of others of the share of
/// their shortest paths that pass through it. This is Brandes' algorithm, a layer at a time.
pub(super) fn node_importance(graph: &Graph) -> Vec<f64> {
    let order = graph.order();
    let mut importance = vec![0.0; order];
    let (mut paths, mut dependency) = (vec![0.0; order], vec![0.0; order]);
    let mut layers = Layers::new(graph);
    for source in 0..order {
        let depth = layers.search_from(graph, source);
        for distance in 2..=depth {
            let before = layers.at(distance - 1);
            // In the last layer, vertices below the source count the pair from their own side.
            let counts = |&vertex: &usize| distance < depth || vertex > source;
            for vertex in graph::members(layers.at(distance)).filter(counts) {
                paths[vertex] = match distance {
                    2 => graph::count_common(graph.row(vertex), before).into(),
                    _ => graph::common(graph.row(vertex), before).map(|via| paths[via]).sum(),
                };
            }
        }
        dependency.fill(0.0);
        for distance in (2..=depth).rev() {
            let before = layers.at(distance - 1);
            let half_of_before = f64::from(graph::count(before)) / 2.0;
            // In a dense view it is faster to add to the whole layer and subtract the exceptions.
            let mut per_path_to_all = 0.0;
            for vertex in graph::members(layers.at(distance)) {
                let pairs_served = f64::from(vertex > source) + dependency[vertex];
                if pairs_served == 0.0 {
                    continue;
                }
                let (row, per_path) = (graph.row(vertex), pairs_served / paths[vertex]);
                if distance > 2 {
                    let vias = graph::common(before, row);
                    vias.for_each(|via| dependency[via] += paths[via] * per_path);
                } else if paths[vertex] > half_of_before {
                    per_path_to_all += per_path;
                    graph::difference(before, row).for_each(|via| dependency[via] -= per_path);
                } else {
                    graph::common(before, row).for_each(|via| dependency[via] += per_path);
                }
            }
            if per_path_to_all > 0.0 {
                add_to_set(&mut dependency, before, per_path_to_all);
            }
        }
        importance.iter_mut().zip(&dependency).for_each(|(total, share)| *total += share);
    }
    importance
}

/// Adds `amount` to the sum of each vertex in `set`, which in a dense view is nearly all.
fn add_to_set(sums: &mut [f64], set: &[u64], amount: f64) {
    for (sums, &word) in sums.chunks_mut(u64::BITS as usize).zip(set) {
        let missing = !word & (u64::MAX >> (u64::BITS as usize - sums.len()));
        sums.iter_mut().for_each(|sum| *sum += amount);
        graph::members(&[missing]).for_each(|index| sums[index] -= amount);
    }
}

/// The sets of vertices at each distance from a source.
struct Layers {
    sets: Vec<Vec<u64>>,
    all: Vec<u64>,
    unreached: Vec<u64>,
}

impl Layers {
    fn new(graph: &Graph) -> Self {
        Self {
            sets: vec![graph.empty_set()],
            all: graph.set_below(graph.order()),
            unreached: graph.empty_set(),
        }
    }

    fn at(&self, distance: usize) -> &[u64] {
        &self.sets[distance]
    }

    /// Fills the layers by breadth-first search, and returns the greatest distance found.
    fn search_from(&mut self, graph: &Graph, source: usize) -> usize {
        self.sets[0].fill(0);
        graph::insert(&mut self.sets[0], source);
        self.unreached.copy_from_slice(&self.all);
        let mut depth = 0;
        loop {
            graph::remove_all(&mut self.unreached, &self.sets[depth]);
            if self.sets.len() == depth + 1 {
                self.sets.push(graph.empty_set());
            }
            let (inner, outer) = self.sets.split_at_mut(depth + 1);
            let (last, next) = (&inner[depth], &mut outer[0]);
            // Scan whichever is smaller: the frontier or the unreached vertices.
            if graph::count(last) <= graph::count(&self.unreached) {
                graph.collect_neighbours(last, next);
                next.iter_mut().zip(&self.unreached).for_each(|(word, open)| *word &= open);
            } else {
                next.fill(0);
                graph::members(&self.unreached)
                    .filter(|&vertex| graph::common(graph.row(vertex), last).next().is_some())
                    .for_each(|vertex| graph::insert(next, vertex));
            }
            if next.iter().all(|&word| word == 0) {
                return depth;
            }
            depth += 1;
        }
    }
}

/// EBC, equation 1 of EBCCoCa, from a vertex's two sums over all pairs.
pub(super) fn energy_betweenness(a: f64, energy_paths: f64, importance: f64) -> f64 {
    a * energy_paths + (1.0 - a) * importance
}
