//! The data center that is nearest to each node.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use motecache_mote::{NodeId, Sources};

use super::Field;

/// Transmissions are counted in so many parts, and no link counts for more than so many.
const PARTS: f64 = 1000.0;
const MAX_TRANSMISSIONS: f64 = 1e6;

impl Field {
    /// For each node, the one of `servers` that it reaches with the fewest expected transmissions.
    /// All nodes on its way there have the same. A node that reaches none gets the closest.
    pub(crate) fn homes(&self, servers: Sources) -> Vec<NodeId> {
        let (links, mut homes) = (&self.links, vec![None; self.nodes.len()]);
        let servers = || (0..servers.count).map(|place| NodeId(servers.first.0 + place));
        let mut frontier: BinaryHeap<_> = servers().map(|id| Reverse((0, id, id))).collect();
        while let Some(Reverse((cost, home, node))) = frontier.pop() {
            if homes[node.index()].is_some() {
                continue;
            }
            homes[node.index()] = Some(home);
            for next in links.neighbours(node).filter(|next| homes[next.index()].is_none()) {
                let acknowledged = links.quality(node, next) * links.quality(next, node);
                let step = (1.0 / acknowledged).min(MAX_TRANSMISSIONS) * PARTS;
                frontier.push(Reverse((cost + step as u64, home, next)));
            }
        }
        let closest = |node: NodeId| {
            let place = |id: NodeId| self.nodes[id.index()].position;
            let away = |server: &NodeId| place(*server).distance(place(node));
            servers().min_by(|a, b| away(a).total_cmp(&away(b))).unwrap_or(node)
        };
        self.ids().zip(homes).map(|(node, home)| home.unwrap_or_else(|| closest(node))).collect()
    }
}
