//! The links over which items can travel.

use std::collections::VecDeque;

/// For each node, the nodes that can send to it.
pub(super) struct Graph(pub Vec<Vec<usize>>);

impl Graph {
    /// The fewest hops from each node to `target`; infinite where there is no path.
    pub fn hops_to(&self, target: usize) -> Vec<f32> {
        let mut hops = vec![f32::INFINITY; self.0.len()];
        hops[target] = 0.0;
        let mut frontier = VecDeque::from([target]);
        while let Some(node) = frontier.pop_front() {
            for &sender in &self.0[node] {
                if hops[sender].is_infinite() {
                    hops[sender] = hops[node] + 1.0;
                    frontier.push_back(sender);
                }
            }
        }
        hops
    }
}
