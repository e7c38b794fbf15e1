//! Whether any chain of working links joins two nodes, which only the experimenter may know.

use motecache_mote::{NodeId, Span, Time};
use motecache_radio::Links;

use crate::simulation::Presence;

/// Failures come in crowds, and one look at the field serves all those within this span.
const FRESH_FOR: Span = Span::from_secs(1);

#[derive(Debug, Default)]
pub(crate) struct Reach {
    /// The first node of each node's part of the field.
    parts: Vec<Option<NodeId>>,
    stale_at: Time,
    /// No node has come or gone since `parts` was made.
    is_current: bool,
}

impl Reach {
    pub fn note_outage(&mut self) {
        self.is_current = false;
    }

    pub fn joins(
        &mut self,
        now: Time,
        (links, presence): (&Links, &[Presence]),
        a: NodeId,
        b: NodeId,
    ) -> bool {
        if now >= self.stale_at {
            self.stale_at = now + FRESH_FOR;
            if !std::mem::replace(&mut self.is_current, true) {
                self.parts = parts(links, presence);
            }
        }
        self.parts[a.index()].is_some() && self.parts[a.index()] == self.parts[b.index()]
    }

    /// `node` and all that it reached at the latest call of [`Reach::joins`].
    pub fn part_of(&self, node: NodeId) -> Vec<NodeId> {
        let Some(part) = self.parts[node.index()] else { return vec![node] };
        let nodes = (0..).map(NodeId).zip(&self.parts);
        nodes.filter(|(_, other)| **other == Some(part)).map(|(id, _)| id).collect()
    }
}

/// Dead and jammed nodes are in no part.
fn parts(links: &Links, presence: &[Presence]) -> Vec<Option<NodeId>> {
    let mut parts = vec![None; presence.len()];
    for (first, side) in (0..).map(NodeId).zip(presence.iter().map(|node| node.cut_off)) {
        let mut found = vec![first];
        while let Some(node) = found.pop() {
            let Presence { alive, jams, cut_off, .. } = presence[node.index()];
            if alive && jams == 0 && cut_off == side && parts[node.index()].is_none() {
                parts[node.index()] = Some(first);
                found.extend(links.neighbours(node).filter(|&to| links.delivery(to, node) > 0.0));
            }
        }
    }
    parts
}
