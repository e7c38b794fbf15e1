//! The two-hop view that a node learns from beacons, and the choice of mediators on it.

use std::cmp::Reverse;

use motecache_mote::{Neighbour, NodeId};

use super::graph::{self, Graph, Vertices};

/// A full battery in the steps that beacons report.
pub(super) const FULL: u8 = u8::MAX;
/// Centralities are rounded to multiples of the inverse of this, to hide floating-point errors.
const CENTRALITY_RESOLUTION: f64 = 1e6;

/// Vertices are numbered in order of id. Links between two-hop nodes are missing, because no beacon
/// that this node hears reports them.
pub(super) struct View {
    pub ids: Vec<NodeId>,
    /// Battery levels, out of [`FULL`].
    pub levels: Vec<u8>,
    pub graph: Graph,
    /// The node whose view this is.
    pub centre: usize,
}

fn quantise(level: f32) -> u8 {
    (level * f32::from(FULL)).round() as u8
}

impl View {
    /// Valid ids are below `deployed`. Any other id in a neighbour list is ignored.
    pub fn new(own_id: NodeId, own_level: f32, neighbours: &[&Neighbour], deployed: u32) -> Self {
        let listed = neighbours.iter().flat_map(|neighbour| &neighbour.neighbours);
        let near = neighbours.iter().map(|neighbour| neighbour.id).chain([own_id]);
        let id_bound = near.clone().map(|id| id.index() + 1).fold(deployed as usize, usize::max);
        let vertices = Vertices::of(near.chain(listed.copied()), id_bound);
        let (order, vertex) = (vertices.ids.len(), |id: NodeId| vertices.number(id));

        let known = |id| vertex(id).expect("the view has the node and its neighbours");
        let centre = known(own_id);
        let (mut graph, mut levels) = (Graph::new(order), vec![1.0f32; order]);
        for neighbour in neighbours {
            let near = known(neighbour.id);
            graph.link(centre, near);
            for far in neighbour.neighbours.iter().filter_map(|&id| vertex(id)) {
                graph.link(near, far);
            }
            // Batteries only fall, so the lowest of several reports is the latest.
            for (&id, &level) in neighbour.neighbours.iter().zip(&neighbour.neighbour_levels) {
                if let Some(far) = vertex(id) {
                    levels[far] = levels[far].min(level);
                }
            }
        }
        for neighbour in neighbours {
            levels[known(neighbour.id)] = neighbour.battery_level;
        }
        levels[centre] = own_level;
        let levels = levels.into_iter().map(quantise).collect();
        Self { ids: vertices.ids, levels, graph, centre }
    }

    /// Section 1.3.2: takes neighbours in descending `centrality`, skipping those that cover
    /// nothing new, until all two-hop nodes are covered. Returns them in that order.
    pub fn mediators(&self, centrality: impl FnOnce(&Self) -> Vec<f64>) -> Vec<NodeId> {
        // The two-hop nodes are all but the centre and its neighbours.
        let mut uncovered = self.graph.set_below(self.ids.len());
        graph::remove(&mut uncovered, self.centre);
        graph::remove_all(&mut uncovered, self.graph.row(self.centre));
        let adds_to_cover = |vertex: usize, uncovered: &[u64]| {
            graph::common(self.graph.row(vertex), uncovered).next().is_some()
        };
        let mut candidates: Vec<usize> = graph::members(self.graph.row(self.centre))
            .filter(|&vertex| adds_to_cover(vertex, &uncovered))
            .collect();
        if candidates.len() > 1 {
            let index = centrality(self);
            candidates.sort_by_key(|&vertex| {
                Reverse((index[vertex] * CENTRALITY_RESOLUTION + 0.5) as u64)
            });
        }
        let mut chosen = Vec::new();
        for vertex in candidates {
            if adds_to_cover(vertex, &uncovered) {
                chosen.push(self.ids[vertex]);
                graph::remove_all(&mut uncovered, self.graph.row(vertex));
            }
        }
        chosen
    }
}
