//! Least-cost routes that are installed at deployment and repaired at no cost.
//!
//! No real network has them. They show what a protocol achieves when routes are free.

use super::{Link, Packet, Route, Router, RouterContext};
use crate::true_graph::{PERFECT, Way};
use crate::{NoSettings, NodeId, NodeInfo};

/// Half a transmission. As no link costs so little, every hop still leaves less to go.
const PREFERENCE_SLACK: u32 = PERFECT as u32 / 2;

pub(crate) struct StaticRoutes;

/// The least-cost way, or one through a preferred neighbour that costs about the same.
fn way_to(link: &Link, target: NodeId) -> Option<Way> {
    let graph = link.true_graph.as_ref()?;
    let own = graph.way(link.id, target)?;
    let through = |neighbour: NodeId| {
        if neighbour == own.first_hop {
            return Some(own);
        }
        let way = graph.way_through(link.id, neighbour, target)?;
        (way.cost <= own.cost + PREFERENCE_SLACK).then_some(way)
    };
    link.preferred().find_map(through).or(Some(own))
}

impl Router for StaticRoutes {
    const NAME: &'static str = "static";
    const SUMMARY: &'static str =
        "least-cost routes from the true graph, found and repaired for free";
    const TRUE_GRAPH: bool = true;

    type Settings = NoSettings;
    type Label = ();
    type Message = ();
    /// The protocol is told that this node is out of reach.
    type Timer = NodeId;

    fn new(_: &NoSettings, _: &NodeInfo, _: &Link) -> Self {
        Self
    }

    fn label(&self, _: &Link, _origin: NodeId) -> Option<()> {
        Some(())
    }

    fn route_to(&self, link: &Link, target: NodeId) -> Route {
        way_to(link, target).map_or(Route::Unreachable, |way| Route::Known { hops: way.hops })
    }

    fn route(&mut self, cx: &mut RouterContext<'_, Self>, packet: Packet<()>, _: Option<NodeId>) {
        let target = packet.target();
        if let Some(way) = way_to(cx, target) {
            return cx.forward(way.first_hop, packet);
        }
        cx.discard(packet);
        if cx.timers.due_at(&target).is_none() {
            cx.set_timer(target, cx.traversal);
        }
    }

    fn is_next_hop(&self, link: &Link, neighbour: NodeId, target: NodeId) -> bool {
        way_to(link, target).is_some_and(|way| way.first_hop == neighbour)
    }

    fn on_timer(&mut self, cx: &mut RouterContext<'_, Self>, target: NodeId) {
        if way_to(cx, target).is_none() {
            cx.report_unreachable(target);
        }
    }
}
