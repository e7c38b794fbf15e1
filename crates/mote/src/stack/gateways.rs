//! Which gateway and data center a node uses, and what gateways pass to each other.

use super::{Path, Stack};
use crate::link::Wired;
use crate::machine::Discard;
use crate::upcall::{Arrival, Upcall};
use crate::wire::{Datagram, Part};
use crate::{NodeId, NodeInfo, Sources, Traffic, WorkloadKind, codec};

/// The servers that can stand in for each other.
pub(super) struct Servers {
    /// The sources of items, if those are servers, which all front the same backend.
    pub sources: Option<Sources>,
    /// Whether the router chooses among the gateways, as [`crate::Router::BORDER_ROUTERS`] says.
    pub has_border_routers: bool,
    /// Whether gateways send each other packets by wire. The papers' data centers use the radio.
    has_wired_packets: bool,
    pub is_server: bool,
    nearest_gateway: NodeId,
}

impl Servers {
    pub fn new(node: &NodeInfo, has_border_routers: bool) -> Self {
        Self {
            sources: node.workload.has_servers_as_sources().then_some(node.sources),
            has_border_routers,
            has_wired_packets: has_border_routers || node.workload != WorkloadKind::Pull,
            is_server: !node.role.is_mote(),
            nearest_gateway: node.nearest_gateway.unwrap_or(node.gateways.first),
        }
    }
}

impl Stack {
    /// The gateway that this node uses. On a gateway, that is the node itself.
    pub fn gateway(&self) -> NodeId {
        if self.link.backhaul.gateways.contains(self.link.id) {
            return self.link.id;
        }
        let chosen = self.network.gateway(&self.link);
        chosen.unwrap_or_else(|| self.usable_server(self.servers.nearest_gateway))
    }

    /// The data center to ask for an item that is `assigned` to one of them.
    pub fn data_center(&self, assigned: NodeId) -> NodeId {
        let is_data_center = self.servers.sources.is_some_and(|all| all.contains(self.link.id));
        if self.servers.has_border_routers && self.link.backhaul.joins(assigned) {
            self.gateway()
        } else if is_data_center && self.failover.has_begun() {
            self.link.id
        } else {
            self.usable_server(assigned)
        }
    }

    /// Whether a packet for `target` leaves this node over the backhaul.
    pub(super) fn is_wired_to(&self, target: NodeId) -> bool {
        let backhaul = &self.link.backhaul;
        backhaul.joins(self.link.id) && backhaul.joins(target) && self.servers.has_wired_packets
    }

    /// Whether this gateway takes a packet for another: any can receive a report or serve a request.
    pub(super) fn takes_as_anycast(&self, datagram: &Datagram) -> bool {
        let is_for_source =
            || self.servers.sources.is_some_and(|all| all.contains(datagram.target));
        self.is_wired_to(datagram.target)
            && datagram.part.is_connectionless()
            && (datagram.traffic == Traffic::Report
                || datagram.traffic == Traffic::Request && is_for_source())
    }

    /// Forwards a packet whose target is down or at the other end of the backhaul. Returns any other.
    pub(super) fn divert(&mut self, datagram: Datagram) -> Option<Datagram> {
        let target = self.living_server(datagram.target);
        if target != datagram.target && datagram.part.is_connectionless() {
            self.redirect(Datagram { target, ..datagram });
        } else if self.is_wired_to(datagram.target) {
            self.send_along(Path::Backhaul, datagram);
        } else {
            return Some(datagram);
        }
        None
    }

    /// Passes a report that has arrived here on to the other gateways.
    pub fn share_report(&mut self, report: Arrival) {
        if self.link.backhaul.joins(self.link.id) {
            let Arrival { from: origin, hops, content, .. } = report;
            let (target, part, traffic) = (self.link.id, Part::Whole, Traffic::Report);
            let datagram = Datagram { origin, target, serial: 0, hops, part, traffic, content };
            self.link.wire_to_all(&Wired::Report(datagram.frame(&(), target)));
        }
    }

    /// Handles what `gateway` has sent over the backhaul.
    pub fn receive_wired(&mut self, gateway: NodeId, payload: &[u8]) {
        let own_id = self.link.id;
        (self.link.quality, self.link.strength) = (100, None);
        let handled = codec::decode(payload).and_then(|message| {
            match message {
                Wired::HostRoutes(nodes) => self.link.backhaul.learn_host_routes(gateway, nodes),
                Wired::Report(frame) => {
                    let (report, ()) = Datagram::read(&frame)?;
                    let arrival = Arrival::of(&report, own_id, report.content.clone());
                    self.link.upcalls.push_back(Upcall::SharedReport(arrival));
                }
                Wired::Packet(frame) => {
                    let (datagram, ()) = Datagram::read(&frame)?;
                    self.network.adopt_packet(&self.link);
                    // The hop limit must also end a packet that two gateways pass back and forth.
                    let hops = datagram.hops.saturating_add(1);
                    self.handle_datagram(own_id, Datagram { hops, ..datagram });
                }
            }
            Ok(())
        });
        if handled.is_err() {
            self.link.discard(Discard::Malformed);
        }
    }
}
