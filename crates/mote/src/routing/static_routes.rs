//! Least-cost routes that are installed at deployment and repaired at no cost.
//!
//! No real network has them. They show what a protocol achieves when routes are free.

use super::{Link, Packet, Route, Router, RouterContext};
use crate::true_graph::{PERFECT, Path};
use crate::{NoSettings, NodeId, NodeInfo};

/// Half a transmission. No link costs so little, so every hop still lowers the remaining cost.
const PREFERENCE_SLACK: u32 = PERFECT as u32 / 2;

pub(crate) struct StaticRoutes;

/// The least-cost path, or one through a preferred neighbour that costs about the same.
fn path_to(link: &Link, target: NodeId) -> Option<Path> {
    let graph = link.true_graph.as_ref()?;
    let own = graph.path(link.id, target)?;
    let through = |neighbour: NodeId| {
        if neighbour == own.first_hop {
            return Some(own);
        }
        let path = graph.path_through(link.id, neighbour, target)?;
        (path.cost <= own.cost + PREFERENCE_SLACK).then_some(path)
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
    /// Notifies the protocol that this node is unreachable.
    type Timer = NodeId;

    fn new(_: &NoSettings, _: &NodeInfo, _: &Link) -> Self {
        Self
    }

    fn label(&self, _: &Link, _origin: NodeId) -> Option<()> {
        Some(())
    }

    fn route_to(&self, link: &Link, target: NodeId) -> Route {
        path_to(link, target).map_or(Route::Unreachable, |path| Route::Known { hops: path.hops })
    }

    fn route(&mut self, cx: &mut RouterContext<'_, Self>, packet: Packet<()>, _: Option<NodeId>) {
        let target = packet.target();
        if let Some(path) = path_to(cx, target) {
            return cx.forward(path.first_hop, packet);
        }
        cx.discard(packet);
        if cx.timers.due_at(&target).is_none() {
            cx.set_timer(target, cx.traversal);
        }
    }

    fn parent(&self, link: &Link, gateway: NodeId) -> Option<NodeId> {
        path_to(link, gateway).filter(|_| gateway != link.id).map(|path| path.first_hop)
    }

    fn is_next_hop(&self, link: &Link, neighbour: NodeId, target: NodeId) -> bool {
        path_to(link, target).is_some_and(|path| path.first_hop == neighbour)
    }

    fn on_timer(&mut self, cx: &mut RouterContext<'_, Self>, target: NodeId) {
        if path_to(cx, target).is_none() {
            cx.report_unreachable(target);
        }
    }
}
