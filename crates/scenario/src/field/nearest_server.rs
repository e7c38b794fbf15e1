//! The server that is nearest to each node.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use motecache_mote::{NodeId, Sources};

use super::Field;

/// Costs are whole numbers, so that they can be ordered.
const COST_PER_TRANSMISSION: f64 = 1000.0;
const MAX_TRANSMISSIONS: f64 = 1e6;

impl Field {
    /// For each node, the one of `servers` that it reaches with the fewest expected transmissions.
    /// All nodes on its route have the same server. A node that reaches none gets the closest.
    pub(crate) fn nearest_servers(&self, servers: Sources) -> Vec<NodeId> {
        let (links, mut nearest) = (&self.links, vec![None; self.nodes.len()]);
        let servers = || servers.ids();
        let mut frontier: BinaryHeap<_> = servers().map(|id| Reverse((0, id, id))).collect();
        while let Some(Reverse((cost, server, node))) = frontier.pop() {
            if nearest[node.index()].is_some() {
                continue;
            }
            nearest[node.index()] = Some(server);
            for next in links.neighbours(node).filter(|next| nearest[next.index()].is_none()) {
                let acknowledged = links.quality(node, next) * links.quality(next, node);
                let step = (1.0 / acknowledged).min(MAX_TRANSMISSIONS) * COST_PER_TRANSMISSION;
                frontier.push(Reverse((cost + step as u64, server, next)));
            }
        }
        let closest = |node: NodeId| {
            let position = |id: NodeId| self.nodes[id.index()].position;
            let distance_to = |server: &NodeId| position(*server).distance(position(node));
            servers().min_by(|a, b| distance_to(a).total_cmp(&distance_to(b))).unwrap_or(node)
        };
        self.ids()
            .zip(nearest)
            .map(|(node, server)| server.unwrap_or_else(|| closest(node)))
            .collect()
    }
}
