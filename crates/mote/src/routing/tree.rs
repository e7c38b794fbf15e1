//! A distance-vector tree toward one root, for protocols whose messages climb it hop by hop.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{NodeId, NodeInfo};

/// A node's place in a [`Tree`], as it offers it to its neighbours.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Place<T> {
    cost: u16,
    depth: u8,
    parent: Option<NodeId>,
    note: T,
}

impl<T> Place<T> {
    /// The place of the root. `note` is whatever else the protocol tells a node's children.
    pub const fn root(note: T) -> Self {
        Self { cost: 0, depth: 0, parent: None, note }
    }

    /// The parent of the node that offers it.
    pub fn parent(&self) -> Option<NodeId> {
        self.parent
    }
}

/// One node's choice of a parent among its neighbours' offers. Carrying those is the protocol's job.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::routing::{Place, Tree};
/// use motecache::{NodeId, NodeInfo};
///
/// // A protocol is given its node in `Protocol::new`.
/// let mut node = NodeInfo::default();
/// (node.id, node.nodes, node.range_m) = (NodeId(1), 10, 50.0);
///
/// let mut tree = Tree::new(&node);
/// tree.hear(NodeId(0), Some(Place::root(())), |_| true);
/// assert_eq!((tree.parent(), tree.depth()), (Some(NodeId(0)), Some(1)));
///
/// // The root withdraws its offer.
/// tree.hear(NodeId(0), None, |_| true);
/// assert_eq!(tree.parent(), None);
/// ```
#[derive(Debug, Clone)]
pub struct Tree<T> {
    id: NodeId,
    deepest: u8,
    offers: BTreeMap<NodeId, Place<T>>,
    parent: Option<(NodeId, Place<T>)>,
}

impl<T: Copy + PartialEq> Tree<T> {
    /// The state of a node that has heard no offer.
    pub fn new(node: &NodeInfo) -> Self {
        let across = (node.field.width() + node.field.height()) / node.range_m;
        let deepest = (32.0 + 3.0 * across).min(node.nodes.into()).min(125.0) as u8;
        Self { id: node.id, deepest, offers: BTreeMap::new(), parent: None }
    }

    /// No node lies deeper. This ends the count to infinity in a part that is cut off from the root.
    pub fn deepest(&self) -> u8 {
        self.deepest
    }

    /// The next hop toward the root.
    pub fn parent(&self) -> Option<NodeId> {
        self.parent.map(|(id, _)| id)
    }

    /// The note in the parent's offer.
    pub fn parents_note(&self) -> Option<T> {
        self.parent.map(|(_, place)| place.note)
    }

    /// Hops to the root.
    pub fn depth(&self) -> Option<u8> {
        self.parent.map(|(_, place)| place.depth + 1)
    }

    /// What this node offers, if a hop to it is to cost `hop_cost`.
    pub fn place(&self, hop_cost: u16, note: T) -> Option<Place<T>> {
        let (parent, above) = self.parent?;
        let cost = above.cost.saturating_add(hop_cost);
        Some(Place { cost, depth: above.depth + 1, parent: Some(parent), note })
    }

    /// Takes a neighbour's offer, and says whether the path to the sink changed.
    pub fn hear(
        &mut self,
        from: NodeId,
        offer: Option<Place<T>>,
        in_reach: impl Fn(NodeId) -> bool,
    ) -> bool {
        let offer = offer.filter(|p| p.depth < self.deepest && p.parent != Some(self.id));
        match offer {
            Some(place) => self.offers.insert(from, place),
            None => self.offers.remove(&from),
        };
        let before = self.parent;
        let is_cheaper = |place: &Place<T>| before.is_none_or(|(_, now)| place.cost < now.cost);
        if self.parent() == Some(from) {
            if offer != before.map(|(_, place)| place) {
                self.choose(in_reach);
            }
        } else if let Some(place) = offer.filter(|place| is_cheaper(place) && in_reach(from)) {
            self.parent = Some((from, place));
        }
        self.parent != before
    }

    /// Takes the cheapest offer. Of equals, the present parent stays.
    pub fn choose(&mut self, in_reach: impl Fn(NodeId) -> bool) {
        let present = self.parent();
        let usable = self.offers.iter().filter(|&(&id, _)| in_reach(id));
        let best = usable.min_by_key(|&(&id, place)| (place.cost, Some(id) != present));
        self.parent = best.map(|(&id, &place)| (id, place));
    }
}
