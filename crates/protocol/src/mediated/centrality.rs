//! The indexes that rank candidates for mediator. Each pair of nodes counts once.

use std::cmp::{Ordering, Reverse};

use super::graph::{self, Graph};
use super::view::FULL;

/// The most nodes inside an energy path, which so has at most four hops.
const MOST_INNER: usize = 3;
/// Every hop count divides this, so that mean weights compare as whole numbers.
const HOP_MULTIPLE: u32 = 12;

/// NI, equation 1.1 of NICoCa: for each vertex, the sum over all pairs of others of the share of
/// their shortest paths that pass through it. This is Brandes' algorithm, a layer at a time.
pub(super) fn node_importance(graph: &Graph) -> Vec<f64> {
    let order = graph.order();
    let mut importance = vec![0.0; order];
    let (mut paths, mut dependency) = (vec![0.0; order], vec![0.0; order]);
    let mut layers = Layers::new(graph);
    for source in 0..order {
        let depth = layers.spread_from(graph, source);
        for distance in 2..=depth {
            let before = layers.at(distance - 1);
            // In the last layer, those below the source count the pair from their own side.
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
            let most_of_before = f64::from(graph::count(before)) / 2.0;
            // In a dense view it is quicker to credit the whole layer and list the exceptions.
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
                } else if paths[vertex] > most_of_before {
                    per_path_to_all += per_path;
                    graph::difference(before, row).for_each(|via| dependency[via] -= per_path);
                } else {
                    graph::common(before, row).for_each(|via| dependency[via] += per_path);
                }
            }
            if per_path_to_all > 0.0 {
                credit(&mut dependency, before, per_path_to_all);
            }
        }
        importance.iter_mut().zip(&dependency).for_each(|(total, share)| *total += share);
    }
    importance
}

/// Adds `amount` for each vertex of `set`. In a dense view few are not in it.
fn credit(sums: &mut [f64], set: &[u64], amount: f64) {
    for (sums, &word) in sums.chunks_mut(u64::BITS as usize).zip(set) {
        let missing = !word & (u64::MAX >> (u64::BITS as usize - sums.len()));
        sums.iter_mut().for_each(|sum| *sum += amount);
        graph::members(&[missing]).for_each(|place| sums[place] -= amount);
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
        Self { sets: vec![graph.empty_set()], all: graph.full_set(), unreached: graph.empty_set() }
    }

    fn at(&self, distance: usize) -> &[u64] {
        &self.sets[distance]
    }

    /// Fills the layers, and returns the greatest distance found.
    fn spread_from(&mut self, graph: &Graph, source: usize) -> usize {
        self.sets[0].fill(0);
        graph::insert(&mut self.sets[0], source);
        self.unreached.copy_from_slice(&self.all);
        let mut depth = 0;
        loop {
            self.unreached.iter_mut().zip(&self.sets[depth]).for_each(|(word, met)| *word &= !met);
            if self.sets.len() == depth + 1 {
                self.sets.push(graph.empty_set());
            }
            let (inner, outer) = self.sets.split_at_mut(depth + 1);
            let (last, next) = (&inner[depth], &mut outer[0]);
            // Whichever side of the frontier is smaller does the looking.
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

/// A path's value (EBCCoCa, section III-A): the mean of its edges' weights, each being the mean
/// of two battery levels. An inner node is on two edges and an end on one.
/// The unit is 1 / [`PATH_VALUE_SCALE`].
fn path_value(end_levels: u32, inner_levels: u32, inner_count: usize) -> u32 {
    const PER_HOP: [u32; MOST_INNER + 1] =
        [HOP_MULTIPLE, HOP_MULTIPLE / 2, HOP_MULTIPLE / 3, HOP_MULTIPLE / 4];
    (end_levels + 2 * inner_levels) * PER_HOP[inner_count]
}

const PATH_VALUE_SCALE: f64 = (2 * HOP_MULTIPLE * FULL as u32) as f64;

/// The sum of sep over all pairs, for each vertex: the values of the best paths that it is inside.
pub(super) fn energy_paths(graph: &Graph, levels: &[u8]) -> Vec<f64> {
    let ranked = Ranked::new(graph, levels);
    let mut sums = vec![0u64; graph.order()];
    for to in 0..graph.order() {
        let target = Target::new(&ranked, to);
        for path in (0..to).filter_map(|from| ranked.best_path(from, &target)) {
            path.inner().iter().for_each(|&vertex| sums[vertex] += u64::from(path.value));
        }
    }
    sums.into_iter().map(|sum| sum as f64 / PATH_VALUE_SCALE).collect()
}

#[derive(Clone, Copy)]
struct Path {
    value: u32,
    inner_count: usize,
    vertices: [usize; MOST_INNER],
}

impl Path {
    fn inner(&self) -> &[usize] {
        &self.vertices[..self.inner_count]
    }
}

/// A graph renumbered by falling battery level, so that a row lists the strongest neighbour first.
struct Ranked {
    graph: Graph,
    levels: Vec<u32>,
    vertex_at: Vec<usize>,
    rank_of: Vec<usize>,
}

impl Ranked {
    fn new(original: &Graph, levels: &[u8]) -> Self {
        let mut vertex_at: Vec<usize> = (0..original.order()).collect();
        vertex_at.sort_by_key(|&vertex| Reverse(levels[vertex]));
        let mut rank_of = vec![0; vertex_at.len()];
        vertex_at.iter().enumerate().for_each(|(rank, &vertex)| rank_of[vertex] = rank);
        let mut graph = Graph::new(vertex_at.len());
        for (vertex, &rank) in rank_of.iter().enumerate() {
            graph::members(original.row(vertex))
                .take_while(|&other| other < vertex)
                .for_each(|other| graph.link(rank, rank_of[other]));
        }
        let levels = vertex_at.iter().map(|&vertex| levels[vertex].into()).collect();
        Self { graph, levels, vertex_at, rank_of }
    }

    /// The simple path of at most four hops with the highest value. Ties go to fewer hops, then to
    /// lower ids as read from `from`.
    fn best_path(&self, from: usize, target: &Target) -> Option<Path> {
        let from = self.rank_of[from];
        let end_levels = self.levels[from] + self.levels[target.rank];
        let direct =
            Path { value: path_value(end_levels, 0, 0), inner_count: 0, vertices: [0; MOST_INNER] };
        let best = graph::contains(self.graph.row(from), target.rank).then_some(direct);
        let mut search = Search { ranked: self, target, from, end_levels, trial: direct, best };
        for inner_count in 1..=MOST_INNER {
            search.trial.inner_count = inner_count;
            search.extend(from, 0, 0);
        }
        search.best
    }
}

/// What bounds all paths to one node. Both arrays go by how many inner nodes are still to follow.
struct Target {
    rank: usize,
    /// The nodes from which a walk through that many leads here.
    approaches: [Vec<u64>; MOST_INNER],
    /// The most that the levels of that many can add up to.
    best_levels: [u32; MOST_INNER],
}

impl Target {
    fn new(ranked: &Ranked, vertex: usize) -> Self {
        let Ranked { graph, levels, rank_of, .. } = ranked;
        let rank = rank_of[vertex];
        let one_hop = graph.row(rank).to_vec();
        let (mut two_hops, mut three_hops) = (graph.empty_set(), graph.empty_set());
        graph.collect_neighbours(&one_hop, &mut two_hops);
        graph.collect_neighbours(&two_hops, &mut three_hops);
        let best_before = |next: usize| {
            graph::members(graph.row(next)).find(|&v| v != rank).map_or(0, |v| levels[v])
        };
        let best_two = graph::members(&one_hop).map(|last| levels[last] + best_before(last)).max();
        Self {
            rank,
            best_levels: [0, best_before(rank), best_two.unwrap_or(0)],
            approaches: [one_hop, two_hops, three_hops],
        }
    }
}

/// Branch and bound over the paths from one rank to a target.
struct Search<'a> {
    ranked: &'a Ranked,
    target: &'a Target,
    from: usize,
    end_levels: u32,
    trial: Path,
    best: Option<Path>,
}

impl Search<'_> {
    /// Tries the nodes that can follow `last`, with `placed` inner nodes of `level_sum` so far.
    /// They come strongest first, so once one cannot win, none after it can.
    fn extend(&mut self, last: usize, placed: usize, level_sum: u32) {
        let (Ranked { graph, levels, vertex_at, .. }, target) = (self.ranked, self.target);
        let to_follow = self.trial.inner_count - placed - 1;
        let best_to_follow = target.best_levels[to_follow];
        for next in graph::common(graph.row(last), &target.approaches[to_follow]) {
            let vertex = vertex_at[next];
            if next == self.from
                || next == target.rank
                || self.trial.vertices[..placed].contains(&vertex)
            {
                continue;
            }
            let level_sum = level_sum + levels[next];
            self.trial.vertices[placed] = vertex;
            self.trial.value =
                path_value(self.end_levels, level_sum + best_to_follow, self.trial.inner_count);
            if !self.could_win(placed + 1) {
                return;
            }
            if to_follow == 0 {
                self.best = Some(self.trial);
                return;
            }
            self.extend(next, placed + 1, level_sum);
        }
    }

    /// Whether the trial, valued at its best and known up to `placed` nodes, is still in the race.
    fn could_win(&self, placed: usize) -> bool {
        let (Some(best), trial) = (&self.best, &self.trial) else { return true };
        match trial.value.cmp(&best.value) {
            Ordering::Equal => {
                trial.inner_count == best.inner_count
                    && trial.vertices[..placed] <= best.vertices[..placed]
            }
            order => order.is_gt(),
        }
    }
}

/// The nodes inside the best path between two vertices, and its value.
#[cfg(test)]
pub(super) fn best_path(graph: &Graph, levels: &[u8], from: usize, to: usize) -> (Vec<usize>, f64) {
    let ranked = Ranked::new(graph, levels);
    let path = ranked.best_path(from, &Target::new(&ranked, to)).expect("four hops or fewer");
    (path.inner().to_vec(), f64::from(path.value) / PATH_VALUE_SCALE)
}
