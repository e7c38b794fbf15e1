//! RPL as Contiki and Contiki-NG run it: one instance, with a DODAG for each gateway.
//!
//! This file is the IPv6 layer that both implementations share. Comments name the firmware's
//! function that each of ours follows.

mod classic;
mod headers;
mod link_stats;
mod lite;
mod messages;
mod neighbours;
mod node;
#[cfg(test)]
mod tests;

use messages::{Label, Message, RplOption};
use node::Node;

use super::Rpl;
use super::settings::{Implementation, Release, Settings};
use crate::machine::Discard;
use crate::routing::{Link, Route, Router, RouterContext};
use crate::{MacCommand, MacEvent, NodeId, NodeInfo};

type Cx<'a> = RouterContext<'a, Contiki>;
type Packet = crate::routing::Packet<Label>;

/// `UIP_TTL`.
const HOP_LIMIT: u8 = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    /// Trickle.
    Dio,
    Dis,
    /// Sends a new DAO.
    Dao,
    /// RPL Lite retransmits an unacknowledged DAO.
    DaoRetransmission,
    /// RPL Classic renews its route before it expires.
    DaoLifetime,
    Probe,
    Periodic,
    /// RPL Lite leaves a DODAG in which it has no parent.
    Leave,
    /// Notifies the protocol that this node is unreachable.
    Unreachable(NodeId),
}

/// What RPL Lite and RPL Classic do differently, after Contiki-NG's `routing_driver`.
trait Driver: Send {
    fn node(&self) -> &Node;
    fn node_mut(&mut self) -> &mut Node;
    fn start(&mut self, cx: &mut Cx<'_>);
    fn on_message(&mut self, cx: &mut Cx<'_>, from: NodeId, message: Message);
    fn on_timer(&mut self, cx: &mut Cx<'_>, timer: Timer);
    /// The ETX of a candidate parent has changed.
    fn link_callback(&mut self, cx: &mut Cx<'_>, neighbour: NodeId);
    fn local_repair(&mut self, cx: &mut Cx<'_>);
    /// Loop detection on a received packet. Returns whether the packet may go on.
    fn check_option(&mut self, cx: &mut Cx<'_>, via: NodeId, option: &mut RplOption) -> bool;
    /// The next hop and label of a packet. `received` is its previous hop and its option,
    /// unless it starts here.
    fn next_hop(
        &mut self,
        cx: &mut Cx<'_>,
        target: NodeId,
        received: Option<(NodeId, RplOption)>,
    ) -> Option<(NodeId, Label)>;
    /// The length of the downward route to `target`, or an estimate of it.
    fn hops_down(&self, link: &Link, target: NodeId) -> Option<u8>;
    fn routes(&self) -> usize;
}

pub(crate) struct Contiki {
    driver: Box<dyn Driver>,
}

impl Contiki {
    fn next_hop(
        &mut self,
        cx: &mut Cx<'_>,
        packet: &mut Packet,
        via: Option<NodeId>,
    ) -> Option<(NodeId, Label)> {
        let target = packet.target();
        let hop = match (via, std::mem::replace(&mut packet.label, Label::Unrouted)) {
            (Some(via), Label::HopByHop(mut option)) => {
                self.driver.check_option(cx, via, &mut option).then_some(())?;
                self.driver.next_hop(cx, target, Some((via, option)))?
            }
            (Some(_), Label::SourceRouted(mut route)) => {
                (route.advance(target), Label::SourceRouted(route))
            }
            _ => self.driver.next_hop(cx, target, None)?,
        };
        self.driver.node_mut().resolve(cx, hop.0).then_some(hop)
    }
}

impl Router for Contiki {
    const NAME: &'static str = Rpl::NAME;
    const SUMMARY: &'static str = Rpl::SUMMARY;
    const HEADER_BYTES: Option<u32> = Some(headers::MID_PATH_BYTES);
    const REPORTS: bool = true;
    const BORDER_ROUTERS: bool = true;

    type Settings = Settings;
    type Label = Label;
    type Message = Message;
    type Timer = Timer;

    fn new(settings: &Settings, info: &NodeInfo, link: &Link) -> Self {
        let node = Node::new(settings, info, link);
        let driver: Box<dyn Driver> = match settings.implementation {
            Implementation::RplClassic => Box::new(classic::Classic::new(node)),
            _ => Box::new(lite::Lite::new(node)),
        };
        Self { driver }
    }

    fn label(&self, _: &Link, _origin: NodeId) -> Option<Label> {
        Some(Label::Unrouted)
    }

    fn route_to(&self, link: &Link, target: NodeId) -> Route {
        let node = self.driver.node();
        let through_root = || node.depth().map(|depth| depth.saturating_mul(2));
        let hops = if link.backhaul.gateways.contains(target) {
            node.depth()
        } else {
            self.driver.hops_down(link, target).or_else(through_root)
        };
        hops.map_or(Route::Unreachable, |hops| Route::Known { hops })
    }

    fn route(&mut self, cx: &mut Cx<'_>, mut packet: Packet, via: Option<NodeId>) {
        if packet.hops() >= HOP_LIMIT {
            return cx.link.discard(Discard::HopLimit);
        }
        let target = packet.target();
        if let Some((gateway, _)) = cx.remote_gateway(target) {
            return cx.link.wire_packet(gateway, &packet.datagram);
        }
        let Some((next_hop, label)) = self.next_hop(cx, &mut packet, via) else {
            if via.is_none() && cx.timers.due_at(&Timer::Unreachable(target)).is_none() {
                cx.set_timer(Timer::Unreachable(target), cx.traversal);
            }
            return cx.discard(packet);
        };
        let hop = headers::Hop { is_first: packet.hops() == 0, is_last: next_hop == target };
        let bytes = headers::udp_bytes(&label, hop, self.driver.node().release);
        packet.label = label;
        cx.forward_with_headers(next_hop, packet, bytes);
    }

    fn on_start(&mut self, cx: &mut Cx<'_>) {
        if self.driver.node().is_root {
            cx.configure_mac(MacCommand::Parent(Some(cx.id)));
        }
        self.driver.start(cx);
    }

    fn on_packet(&mut self, cx: &mut Cx<'_>, packet: &Packet, via: NodeId) {
        self.driver.node_mut().hear(cx, via);
        if let Label::HopByHop(mut option) = packet.label
            && packet.target() == cx.id
        {
            self.driver.check_option(cx, via, &mut option);
        }
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, from: NodeId, message: Message) {
        let node = self.driver.node_mut();
        node.hear(cx, from);
        if !matches!(message, Message::Dio { root, .. } if node.is_root && root != node.root) {
            self.driver.on_message(cx, from, message);
        }
    }

    /// `packet_sent` in sicslowpan.c.
    fn on_report(&mut self, cx: &mut Cx<'_>, neighbour: NodeId, attempts: u32, acknowledged: bool) {
        let node = self.driver.node_mut();
        if attempts > 0 {
            node.count_transmission(cx, neighbour, attempts, acknowledged);
        }
        if node.neighbours.candidate(neighbour).is_some() {
            if node.release != Release::Contiki3 {
                node.urgent_probe.take_if(|urgent| *urgent == neighbour);
            }
            self.driver.link_callback(cx, neighbour);
        }
    }

    /// `tsch_rpl_callback_leaving_network`.
    fn on_mac_event(&mut self, cx: &mut Cx<'_>, event: MacEvent) {
        if matches!(event, MacEvent::Disassociated) && !self.driver.node().is_root {
            self.driver.node_mut().neighbours.reset_link_stats();
            self.driver.local_repair(cx);
        }
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match timer {
            Timer::Unreachable(target) if self.route_to(cx, target) == Route::Unreachable => {
                cx.report_unreachable(target);
            }
            _ => self.driver.on_timer(cx, timer),
        }
    }

    fn gateway(&self, _: &Link) -> Option<NodeId> {
        let node = self.driver.node();
        node.is_joined.then_some(node.root)
    }

    fn parent(&self, _: &Link, _: NodeId) -> Option<NodeId> {
        self.driver.node().parent
    }

    fn table_entries(&self) -> usize {
        self.driver.routes() + usize::from(self.driver.node().parent.is_some())
    }
}
