//! The wired backhaul between gateways, and which servers are down.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Link;
use crate::machine::Action;
use crate::wire::Datagram;
use crate::{Frame, NodeId, Sources, codec};

/// What one gateway sends another. A frame holds a routed packet without a label.
#[derive(Serialize, Deserialize)]
pub(crate) enum Wired {
    Packet(Frame),
    /// A sensor's report, which the sender has received.
    Report(Frame),
    /// These nodes are behind the sender, so many hops away.
    HostRoutes(Vec<(NodeId, u8)>),
}

#[derive(Clone, Copy, PartialEq)]
struct HostRoute {
    gateway: NodeId,
    hops: u8,
}

pub(crate) struct Backhaul {
    pub gateways: Sources,
    /// A server learns these from the backhaul, and a mote from announcements.
    pub down: BTreeSet<NodeId>,
    /// On a border router: the one that each node has last registered with.
    host_routes: BTreeMap<NodeId, HostRoute>,
}

impl Backhaul {
    pub fn new(gateways: Sources) -> Self {
        Self { gateways, down: BTreeSet::new(), host_routes: BTreeMap::new() }
    }

    /// Whether `node` is a gateway, and not the only one.
    pub fn joins(&self, node: NodeId) -> bool {
        self.gateways.count > 1 && self.gateways.contains(node)
    }

    pub fn lose(&mut self, server: NodeId) {
        self.down.insert(server);
        self.host_routes.retain(|_, route| route.gateway != server);
    }

    pub fn learn_host_routes(&mut self, gateway: NodeId, nodes: Vec<(NodeId, u8)>) {
        let routes = nodes.into_iter().map(|(node, hops)| (node, HostRoute { gateway, hops }));
        self.host_routes.extend(routes);
    }
}

impl Link {
    /// The other gateway that `node` is behind, and the hops from there.
    pub(crate) fn remote_gateway(&self, node: NodeId) -> Option<(NodeId, u8)> {
        let route = self.backhaul.host_routes.get(&node)?;
        (route.gateway != self.id).then_some((route.gateway, route.hops))
    }

    /// Tells the other gateways that `node` is behind this one, unless they know.
    pub(crate) fn register_host(&mut self, node: NodeId, hops: u8) {
        let route = HostRoute { gateway: self.id, hops };
        if self.backhaul.joins(self.id)
            && self.backhaul.host_routes.insert(node, route) != Some(route)
        {
            self.wire_to_all(&Wired::HostRoutes(vec![(node, hops)]));
        }
    }

    /// `server` has booted. If both are gateways, it needs this one's host routes.
    pub(crate) fn regain(&mut self, server: NodeId) {
        self.backhaul.down.remove(&server);
        let own = self.backhaul.host_routes.iter().filter(|(_, route)| route.gateway == self.id);
        let nodes: Vec<_> = own.map(|(&node, route)| (node, route.hops)).collect();
        if self.backhaul.joins(server) && !nodes.is_empty() {
            self.wire(server, &Wired::HostRoutes(nodes));
        }
    }

    pub(crate) fn wire_packet(&mut self, gateway: NodeId, datagram: &Datagram) {
        self.count("backhaul_packets");
        self.wire(gateway, &Wired::Packet(datagram.frame(&(), gateway)));
    }

    pub(crate) fn wire_to_all(&mut self, message: &Wired) {
        for gateway in self.backhaul.gateways.ids() {
            if gateway != self.id && !self.backhaul.down.contains(&gateway) {
                self.wire(gateway, message);
            }
        }
    }

    fn wire(&mut self, to: NodeId, message: &Wired) {
        self.actions.push(Action::Backhaul { to, payload: codec::encode(message).into() });
    }
}
