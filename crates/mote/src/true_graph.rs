//! The true connectivity graph, and least-cost routes over it. Only static routing sees it.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{NodeId, NodeMap};

/// The cost of a link that never loses a frame.
pub(crate) const PERFECT: f64 = 64.0;
/// The radio's range, in units of length.
const STEPS_PER_RANGE: f64 = 1024.0;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Edge {
    to: NodeId,
    /// The expected transmission count (ETX), times [`PERFECT`].
    cost: u16,
    length: u16,
}

/// The links that work both ways.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Graph {
    edges: Vec<Vec<Edge>>,
}

impl Graph {
    /// `nodes` nodes and no links.
    pub fn new(nodes: usize) -> Self {
        Self { edges: vec![Vec::new(); nodes] }
    }

    /// Adds a link that delivers and acknowledges the share `acknowledged` of all frames, and whose
    /// length is `ranges` times the radio's range.
    pub fn link(&mut self, a: NodeId, b: NodeId, acknowledged: f64, ranges: f64) {
        // Whole numbers, so that all nodes agree on which of two routes is cheaper.
        let (cost, length) =
            ((PERFECT / acknowledged).round() as u16, (ranges * STEPS_PER_RANGE) as u16);
        self.edges[a.index()].push(Edge { to: b, cost, length });
        self.edges[b.index()].push(Edge { to: a, cost, length });
    }

    /// Whether both have the same links at the same costs. Lengths only break ties.
    pub fn costs_the_same_as(&self, other: &Self) -> bool {
        let cost = |edge: &Edge| (edge.to, edge.cost);
        self.edges.iter().zip(&other.edges).all(|(a, b)| a.iter().map(cost).eq(b.iter().map(cost)))
    }
}

/// The least-cost path from one node to another.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Path {
    pub first_hop: NodeId,
    pub cost: u32,
    pub hops: u8,
}

type Paths = Vec<Option<Path>>;

pub(crate) struct TrueGraph {
    graph: Arc<Graph>,
    /// In ascending order.
    unreachable: Arc<[NodeId]>,
    /// From this node, and from each of its neighbours. Each is computed on first use.
    paths: NodeMap<OnceCell<Paths>>,
}

impl TrueGraph {
    pub fn new(graph: Arc<Graph>, id: NodeId) -> Self {
        let mut paths = NodeMap::default();
        let neighbours = graph.edges.get(id.index()).into_iter().flatten().map(|edge| edge.to);
        neighbours.chain([id]).for_each(|node| _ = paths.get_or_insert_with(node, OnceCell::new));
        Self { graph, unreachable: Arc::new([]), paths }
    }

    pub fn set_unreachable(&mut self, id: NodeId, nodes: Arc<[NodeId]>) {
        *self = Self { unreachable: nodes, ..Self::new(self.graph.clone(), id) };
    }

    pub fn set_links(&mut self, id: NodeId, graph: Arc<Graph>) {
        *self = Self { unreachable: self.unreachable.clone(), ..Self::new(graph, id) };
    }

    /// The path to `target` from this node or from one of its neighbours.
    pub fn path(&self, from: NodeId, target: NodeId) -> Option<Path> {
        *self.paths.get(from)?.get_or_init(|| self.paths_from(from)).get(target.index())?
    }

    /// The path from this node, `id`, that begins with the link to `neighbour`.
    pub fn path_through(&self, id: NodeId, neighbour: NodeId, target: NodeId) -> Option<Path> {
        let edge = self.graph.edges.get(id.index())?.iter().find(|edge| edge.to == neighbour)?;
        let onward = self.path(neighbour, target)?;
        let (cost, hops) = (onward.cost + u32::from(edge.cost), onward.hops.saturating_add(1));
        Some(Path { first_hop: neighbour, cost, hops })
    }

    /// Dijkstra's algorithm. Of routes that cost the same, the shortest on the ground is taken.
    fn paths_from(&self, start: NodeId) -> Paths {
        let edges = &self.graph.edges;
        let mut paths: Paths = vec![None; edges.len()];
        let mut best = vec![(u32::MAX, u32::MAX); edges.len()];
        // A cost of zero is never improved on, so no route leads through these nodes.
        let closed = self.unreachable.iter().chain([&start]);
        closed.for_each(|node| best.get_mut(node.index()).into_iter().for_each(|b| *b = (0, 0)));
        let mut open = BinaryHeap::new();
        if self.unreachable.binary_search(&start).is_err() {
            open.push(Reverse(((0u32, 0u32), start)));
        }
        while let Some(Reverse(((cost, length), node))) = open.pop() {
            if (cost, length) > best[node.index()] {
                continue;
            }
            let before = paths[node.index()];
            for edge in &edges[node.index()] {
                let reached = (cost + u32::from(edge.cost), length + u32::from(edge.length));
                if reached < best[edge.to.index()] {
                    best[edge.to.index()] = reached;
                    paths[edge.to.index()] = Some(Path {
                        first_hop: before.map_or(edge.to, |path| path.first_hop),
                        cost: reached.0,
                        hops: before.map_or(1, |path| path.hops.saturating_add(1)),
                    });
                    open.push(Reverse((reached, edge.to)));
                }
            }
        }
        paths
    }
}
