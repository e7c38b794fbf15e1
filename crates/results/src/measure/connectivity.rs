//! Which nodes a path of working links connects.

use motecache_mote::{ItemId, NodeId, Span, Time};
use motecache_radio::Links;
use motecache_scenario::Field;

use super::network::{Availability, Network};

/// Failures come in bursts, so components are computed at most once in this time.
const REFRESH_INTERVAL: Span = Span::from_secs(1);

/// The connected components of the living nodes, computed on demand.
#[derive(Debug, Default)]
pub(super) struct Components {
    /// The lowest node id in each node's component. Dead and jammed nodes are in none.
    labels: Vec<Option<NodeId>>,
    next_refresh: Time,
    is_valid: bool,
}

impl Components {
    pub fn invalidate(&mut self) {
        self.is_valid = false;
    }

    /// Whether `node` has a path to a living node that can serve `item`.
    pub fn reaches_source(
        &mut self,
        now: Time,
        network: &Network,
        links: &Links,
        node: NodeId,
        item: ItemId,
    ) -> bool {
        if now >= self.next_refresh {
            self.next_refresh = now + REFRESH_INTERVAL;
            if !std::mem::replace(&mut self.is_valid, true) {
                self.labels = label_components(links, &network.nodes);
            }
        }
        let plan = &network.plan;
        let is_on_backhaul = |end: NodeId| {
            let mut living =
                plan.field().gateways().ids().filter(|id| network.nodes[id.index()].alive);
            living.any(|gateway| gateway == end || self.connects(end, gateway))
        };
        let sources = || plan.catalog().sources_of(item).ids();
        sources().any(|source| self.connects(node, source))
            || plan.uses_backhaul(node) && is_on_backhaul(node) && sources().any(is_on_backhaul)
    }

    /// Whether a radio path joined `a` and `b` at the latest call of [`Components::reaches_source`].
    pub fn connects(&self, a: NodeId, b: NodeId) -> bool {
        self.labels[a.index()].is_some() && self.labels[a.index()] == self.labels[b.index()]
    }

    /// The component of `node` at the latest call of [`Components::reaches_source`].
    pub fn component_of(&self, node: NodeId) -> Vec<NodeId> {
        let Some(label) = self.labels[node.index()] else { return vec![node] };
        let nodes = (0..).map(NodeId).zip(&self.labels);
        nodes.filter(|(_, other)| **other == Some(label)).map(|(id, _)| id).collect()
    }
}

fn label_components(links: &Links, nodes: &[Availability]) -> Vec<Option<NodeId>> {
    let mut labels = vec![None; nodes.len()];
    for (first, side) in (0..).map(NodeId).zip(nodes.iter().map(|node| node.cut_off)) {
        let mut frontier = vec![first];
        while let Some(node) = frontier.pop() {
            let Availability { alive, jams, cut_off, .. } = nodes[node.index()];
            if alive && jams == 0 && cut_off == side && labels[node.index()].is_none() {
                labels[node.index()] = Some(first);
                frontier.extend(two_way_neighbours(links, node));
            }
        }
    }
    labels
}

/// Whether `links` connect each node to a server, ignoring faults.
pub(super) fn connected_to_a_server(field: &Field, links: &Links) -> Vec<bool> {
    let mut reached: Vec<bool> = field.nodes().iter().map(|node| !node.role.is_mote()).collect();
    let mut frontier: Vec<NodeId> = field.ids().filter(|node| reached[node.index()]).collect();
    while let Some(node) = frontier.pop() {
        let next = two_way_neighbours(links, node);
        frontier.extend(next.filter(|next| !std::mem::replace(&mut reached[next.index()], true)));
    }
    reached
}

fn two_way_neighbours(links: &Links, node: NodeId) -> impl Iterator<Item = NodeId> {
    links.neighbours(node).filter(move |&other| links.delivery(other, node) > 0.0)
}
