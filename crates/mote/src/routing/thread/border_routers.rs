//! Several gateways, as border routers. A router sends a packet for any of them to the one with the
//! lowest path cost (`CompareRouteEntries` in `network_data_leader.cpp`).
//!
//! In place of Network Data, each gateway has a router ID of its own, from zero up.

use super::messages::RouterId;
use super::router_ids::MAX_ROUTERS;
use super::{Role, Thread};
use crate::NodeId;
use crate::routing::Link;

/// How many router IDs belong to border routers. A single gateway is an ordinary destination.
pub(super) fn reserved_ids(link: &Link) -> u8 {
    let count = link.backhaul.gateways.count;
    if count > 1 { count.min(MAX_ROUTERS as u32) as u8 } else { 0 }
}

/// The router ID that belongs to `node`, if it is a border router.
pub(super) fn reserved_id(link: &Link, node: NodeId) -> Option<RouterId> {
    let index = node.0.checked_sub(link.backhaul.gateways.first.0)?;
    (index < reserved_ids(link).into()).then_some(index as RouterId)
}

impl Thread {
    pub(super) fn nearest_border_router(&self, link: &Link) -> Option<RouterId> {
        let costs = (0..reserved_ids(link)).filter_map(|id| Some((self.routers.path(id)?.1, id)));
        costs.min().map(|(_, id)| id)
    }

    /// A child knows no path costs. Its parent chooses for it, and the replies show the choice.
    pub(super) fn chosen_gateway(&self, link: &Link) -> Option<NodeId> {
        match self.role {
            Role::Router(_) => {
                let id = self.nearest_border_router(link)?;
                Some(NodeId(link.backhaul.gateways.first.0 + u32::from(id)))
            }
            Role::Child(parent) if link.backhaul.joins(parent.node) => Some(parent.node),
            _ => self.last_gateway,
        }
    }
}
