//! Telling static routing, and nothing else, which nodes are out of reach.

use std::sync::Arc;

use motecache_stack::machine::Input;
use motecache_units::NodeId;

use crate::Simulation;

impl Simulation {
    /// A node has died, returned, or been jammed or cut off. Changes at one instant are told once.
    pub(crate) fn note_outage(&mut self) {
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
