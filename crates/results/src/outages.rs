//! Telling static routing, and nothing else, which nodes are out of reach and how links change.

use std::sync::Arc;

use motecache_mote::machine::Input;
use motecache_mote::{Graph, NodeId, Span, Time};
use motecache_scenario::{Plan, true_graph};

use crate::Simulation;

/// Links that keep changing are looked at this often.
const LOOK_INTERVAL: Span = Span::from_secs(1);

/// The links as static routing knows them, where they change.
pub(crate) struct GraphWatch {
    pub graph: Arc<Graph>,
    pub next_look: Time,
}

impl GraphWatch {
    pub fn new(plan: &Plan) -> Option<Self> {
        let (field, links) = (plan.field(), plan.field().links());
        (plan.gives_true_graph() && links.change()).then(|| Self {
            graph: Arc::new(true_graph(field, Time::ZERO)),
            next_look: links.next_change(Time::ZERO).max(Time::ZERO + LOOK_INTERVAL),
        })
    }
}

impl Simulation {
    pub(crate) fn next_look_at_links(&self) -> Time {
        self.graph_watch.as_ref().map_or(Time::NEVER, |watch| watch.next_look)
    }

    pub(crate) fn look_at_links(&mut self) {
        let (Some(watch), field, now) = (&mut self.graph_watch, self.plan.field(), self.now) else {
            return;
        };
        watch.next_look = field.links().next_change(now).max(now + LOOK_INTERVAL);
        let graph = true_graph(field, now);
        if !graph.costs_the_same_as(&watch.graph) {
            watch.graph = Arc::new(graph);
            let living = field.ids().filter(|node| self.presence[node.index()].alive);
            self.ready.extend(living.map(|node| (node, now, Input::Graph(watch.graph.clone()))));
        }
    }

    /// A node has died, returned, or been jammed or cut off. Changes at one instant are told once.
    pub(crate) fn note_outage(&mut self) {
        self.cut_off.note_outage(self.now);
        self.watch.reach.note_outage();
        self.has_untold_outages = self.plan.gives_true_graph();
    }

    pub(crate) fn tell_outages(&mut self) {
        self.has_untold_outages = false;
        let nodes = || (0..).map(NodeId).zip(&self.presence);
        let seen_from = |side: bool| -> Arc<[NodeId]> {
            let lost = nodes().filter(|(_, p)| !p.alive || p.jams > 0 || p.cut_off != side);
            lost.map(|(node, _)| node).collect()
        };
        let lists = [seen_from(false), seen_from(true)];
        for (node, presence) in nodes().filter(|(_, presence)| presence.alive) {
            let list = lists[usize::from(presence.cut_off)].clone();
            self.ready.push((node, self.now, Input::OutOfReach(list)));
        }
    }
}
