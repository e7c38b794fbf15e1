//! Nodes that no links join to a server. They are no part of the network whose lifetime is asked.

use motecache_mote::NodeId;
use motecache_radio::Links;
use motecache_scenario::Field;
use serde::{Deserialize, Serialize};

use crate::Simulation;

/// A sensor or relay that never had a chain of two-way links to a sink or a data center.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UnreachableNode {
    /// Its id as the layout gives it.
    pub id: String,
    /// When its own battery runs out if it goes on so, or when it did.
    pub projected_death_s: Option<f64>,
}

/// Whether `links` join each node to a server.
pub(crate) fn reach_a_server(field: &Field, links: &Links) -> Vec<bool> {
    let mut reached: Vec<bool> = field.nodes().iter().map(|node| !node.role.is_mote()).collect();
    let mut frontier: Vec<NodeId> = field.ids().filter(|node| reached[node.index()]).collect();
    while let Some(node) = frontier.pop() {
        for next in links.neighbours(node).filter(|&next| links.delivery(next, node) > 0.0) {
            if !std::mem::replace(&mut reached[next.index()], true) {
                frontier.push(next);
            }
        }
    }
    reached
}

impl Simulation {
    /// Lets nodes count that moving or changing links have joined to a server by now.
    pub(crate) fn update_reachability(&mut self) {
        let field = self.plan.field();
        if field.links().change() && self.tally.nodes.iter().any(|node| !node.is_reachable) {
            self.tally.add_reachable(&reach_a_server(field, &field.links().at(self.now)));
        }
    }

    pub(crate) fn unreachable(&self) -> Vec<UnreachableNode> {
        let field = self.plan.field();
        let describe = |node: NodeId| UnreachableNode {
            id: field.nodes()[node.index()].name.clone(),
            projected_death_s: self.drawn_by(node).and_then(|power| power.projected_death_s),
        };
        field
            .ids()
            .filter(|node| !self.tally.nodes[node.index()].is_reachable)
            .map(describe)
            .collect()
    }
}
