//! Gives static routing, and nothing else, the true graph and every outage.

use std::sync::Arc;

use motecache_mote::machine::Input;
use motecache_mote::{Graph, NodeId, Span, Time};
use motecache_results::{Availability, Network};
use motecache_scenario::{Plan, true_graph};

/// Links that keep changing are checked this often.
const CHECK_INTERVAL: Span = Span::from_secs(1);

pub(crate) struct RoutingOracle {
    /// The graph that nodes were last given; `None` if the links never change.
    pub graph: Option<Arc<Graph>>,
    pub next_check: Time,
    /// Outages at one instant are reported together.
    pub has_unreported_outages: bool,
}

impl RoutingOracle {
    pub fn new(plan: &Plan) -> Self {
        let (field, links) = (plan.field(), plan.field().links());
        let follows_links = plan.gives_true_graph() && links.is_dynamic();
        Self {
            graph: follows_links.then(|| Arc::new(true_graph(field, Time::ZERO))),
            next_check: if follows_links { next_check(plan, Time::ZERO) } else { Time::NEVER },
            has_unreported_outages: false,
        }
    }

    /// Returns the new graph for all living nodes, if it has changed.
    pub fn check_links(&mut self, network: &Network) -> Option<Input> {
        self.next_check = next_check(&network.plan, network.now);
        let (known, graph) = (self.graph.as_mut()?, true_graph(network.plan.field(), network.now));
        (!graph.costs_the_same_as(known)).then(|| {
            *known = Arc::new(graph);
            Input::Graph(known.clone())
        })
    }

    /// For each living node, the nodes that are dead, jammed or beyond a partition.
    pub fn report_outages(&mut self, network: &Network) -> impl Iterator<Item = (NodeId, Input)> {
        self.has_unreported_outages = false;
        let by_side = [false, true].map(|side| -> Arc<[NodeId]> {
            let is_out = |node: &Availability| !node.alive || node.jams > 0 || node.cut_off != side;
            network.plan.field().ids().filter(|id| is_out(&network.nodes[id.index()])).collect()
        });
        network.living().map(move |node| {
            let side = usize::from(network.nodes[node.index()].cut_off);
            (node, Input::Unreachable(by_side[side].clone()))
        })
    }
}

fn next_check(plan: &Plan, now: Time) -> Time {
    plan.field().links().next_change(now).max(now + CHECK_INTERVAL)
}
