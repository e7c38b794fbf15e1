//! Which living nodes can reach each other.

use motecache_mote::NodeId;
use motecache_radio::Links;
use motecache_sim::NodeState;

/// What decides which nodes a node can reach.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Connectivity {
    Dead,
    Jammed,
    Up { cut_off: bool },
}

impl Connectivity {
    pub fn of(state: &NodeState) -> Self {
        match state {
            NodeState { alive: false, .. } => Self::Dead,
            NodeState { jammed: true, .. } => Self::Jammed,
            NodeState { cut_off, .. } => Self::Up { cut_off: *cut_off },
        }
    }
}

/// The connected components of the living nodes.
#[derive(Default)]
pub struct Components {
    states: Vec<Connectivity>,
    labels: Vec<Option<u32>>,
    sizes: Vec<u32>,
}

impl Components {
    /// Recomputes the components if any node's connectivity has changed.
    pub fn update(&mut self, links: &Links, states: Vec<Connectivity>) {
        if states == self.states {
            return;
        }
        *self = Self { labels: vec![None; states.len()], sizes: Vec::new(), states };
        for node in 0..self.labels.len() {
            if self.labels[node].is_none() && self.states[node] != Connectivity::Dead {
                self.flood(links, NodeId(node as u32));
            }
        }
    }

    fn flood(&mut self, links: &Links, first: NodeId) {
        let (label, connectivity) = (Some(self.count()), self.states[first.index()]);
        self.labels[first.index()] = label;
        let (mut frontier, mut size) = (vec![first], 0);
        while let Some(node) = frontier.pop() {
            size += 1;
            for other in
                mutual_neighbours(links, node).filter(|_| connectivity != Connectivity::Jammed)
            {
                let other_label = &mut self.labels[other.index()];
                if other_label.is_none() && self.states[other.index()] == connectivity {
                    *other_label = label;
                    frontier.push(other);
                }
            }
        }
        self.sizes.push(size);
    }

    pub fn count(&self) -> u32 {
        self.sizes.len() as u32
    }

    /// The component that `node` is in, if it is alive.
    pub fn of(&self, node: NodeId) -> Option<u32> {
        *self.labels.get(node.index())?
    }

    pub fn connects(&self, one: NodeId, other: NodeId) -> bool {
        self.of(one).is_some() && self.of(one) == self.of(other)
    }

    pub fn has_neighbours(&self, node: NodeId) -> bool {
        self.of(node).is_some_and(|part| self.sizes[part as usize] > 1)
    }
}

/// A one-way link carries no acknowledgement, and so no route.
fn mutual_neighbours(links: &Links, node: NodeId) -> impl Iterator<Item = NodeId> {
    links.neighbours(node).filter(move |&other| links.neighbours(other).any(|back| back == node))
}

#[cfg(test)]
mod tests {
    use motecache_mote::Position;

    use super::*;

    const UP: Connectivity = Connectivity::Up { cut_off: false };
    const CUT: Connectivity = Connectivity::Up { cut_off: true };

    fn line() -> [Position; 4] {
        [0.0, 1.0, 2.0, 3.0].map(|x| Position::flat(x, 0.0))
    }

    #[test]
    fn deaths_jams_and_partitions_split_a_line() {
        let (links, mut parts) = (Links::disc(&line(), 1.5), Components::default());
        for (states, labels) in [
            ([UP; 4], [Some(0); 4]),
            ([UP, Connectivity::Dead, UP, UP], [Some(0), None, Some(1), Some(1)]),
            ([UP, Connectivity::Jammed, Connectivity::Jammed, UP], [0, 1, 2, 3].map(Some)),
            ([CUT, CUT, UP, CUT], [0, 0, 1, 2].map(Some)),
        ] {
            parts.update(&links, states.to_vec());
            assert_eq!([0, 1, 2, 3].map(|node| parts.of(NodeId(node))), labels);
        }
        assert!(parts.has_neighbours(NodeId(0)) && !parts.has_neighbours(NodeId(3)));
    }

    #[test]
    fn a_one_way_link_connects_nothing_and_a_dead_node_is_unreachable() {
        let table = [(0, 1), (1, 0), (1, 2)].map(|(from, to)| (NodeId(from), NodeId(to), 1.0));
        let mut parts = Components::default();
        parts.update(&Links::measured(&line(), 1.0, table), vec![UP, UP, UP, Connectivity::Dead]);
        assert!(parts.connects(NodeId(0), NodeId(1)) && !parts.connects(NodeId(1), NodeId(2)));
        assert!(!parts.connects(NodeId(3), NodeId(3)));
    }
}
