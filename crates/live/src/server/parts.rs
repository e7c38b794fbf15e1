//! Which living nodes can reach each other.

use motecache_engine::NodeState;
use motecache_radio::Links;
use motecache_units::NodeId;

/// What decides whom a node can talk with.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Standing {
    Dead,
    Jammed,
    Hearing { cut_off: bool },
}

impl Standing {
    pub fn of(state: &NodeState) -> Self {
        match state {
            NodeState { alive: false, .. } => Self::Dead,
            NodeState { jammed: true, .. } => Self::Jammed,
            NodeState { cut_off, .. } => Self::Hearing { cut_off: *cut_off },
        }
    }
}

/// The connected parts of the living network.
#[derive(Default)]
pub struct Parts {
    standings: Vec<Standing>,
    labels: Vec<Option<u32>>,
    sizes: Vec<u32>,
}

impl Parts {
    /// Works the parts out again if any node's standing has changed.
    pub fn update(&mut self, links: &Links, standings: Vec<Standing>) {
        if standings == self.standings {
            return;
        }
        *self = Self { labels: vec![None; standings.len()], sizes: Vec::new(), standings };
        for node in 0..self.labels.len() {
            if self.labels[node].is_none() && self.standings[node] != Standing::Dead {
                self.flood(links, NodeId(node as u32));
            }
        }
    }

    fn flood(&mut self, links: &Links, first: NodeId) {
        let (label, standing) = (Some(self.count()), self.standings[first.index()]);
        self.labels[first.index()] = label;
        let (mut frontier, mut size) = (vec![first], 0);
        while let Some(node) = frontier.pop() {
            size += 1;
            for other in mutual_neighbours(links, node).filter(|_| standing != Standing::Jammed) {
                let other_label = &mut self.labels[other.index()];
                if other_label.is_none() && self.standings[other.index()] == standing {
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

    /// The part that `node` is in, if it is alive.
    pub fn of(&self, node: NodeId) -> Option<u32> {
        *self.labels.get(node.index())?
    }

    pub fn connects(&self, one: NodeId, other: NodeId) -> bool {
        self.of(one).is_some() && self.of(one) == self.of(other)
    }

    pub fn has_company(&self, node: NodeId) -> bool {
        self.of(node).is_some_and(|part| self.sizes[part as usize] > 1)
    }
}

/// A link that works one way only carries no acknowledgement, and so no route.
pub fn mutual_neighbours(links: &Links, node: NodeId) -> impl Iterator<Item = NodeId> {
    links.neighbours(node).filter(move |&other| links.neighbours(other).any(|back| back == node))
}

#[cfg(test)]
mod tests {
    use motecache_units::Position;

    use super::*;

    const WELL: Standing = Standing::Hearing { cut_off: false };
    const CUT: Standing = Standing::Hearing { cut_off: true };

    fn line() -> [Position; 4] {
        [0.0, 1.0, 2.0, 3.0].map(|x| Position::flat(x, 0.0))
    }

    #[test]
    fn deaths_jams_and_partitions_split_a_line() {
        let (links, mut parts) = (Links::disc(&line(), 1.5), Parts::default());
        for (standings, labels) in [
            ([WELL; 4], [Some(0); 4]),
            ([WELL, Standing::Dead, WELL, WELL], [Some(0), None, Some(1), Some(1)]),
            ([WELL, Standing::Jammed, Standing::Jammed, WELL], [0, 1, 2, 3].map(Some)),
            ([CUT, CUT, WELL, CUT], [0, 0, 1, 2].map(Some)),
        ] {
            parts.update(&links, standings.to_vec());
            assert_eq!([0, 1, 2, 3].map(|node| parts.of(NodeId(node))), labels);
        }
        assert!(parts.has_company(NodeId(0)) && !parts.has_company(NodeId(3)));
    }

    #[test]
    fn a_one_way_link_joins_nothing_and_the_dead_reach_nobody() {
        let table = [(0, 1), (1, 0), (1, 2)].map(|(from, to)| (NodeId(from), NodeId(to), 1.0));
        let mut parts = Parts::default();
        parts.update(&Links::measured(&line(), 1.0, table), vec![WELL, WELL, WELL, Standing::Dead]);
        assert!(parts.connects(NodeId(0), NodeId(1)) && !parts.connects(NodeId(1), NodeId(2)));
        assert!(!parts.connects(NodeId(3), NodeId(3)));
    }
}
