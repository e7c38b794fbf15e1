//! A distance-vector tree toward one root, for protocols that send messages up it hop by hop.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{NodeId, NodeInfo};

/// A node's position in a [`Tree`], as it advertises it to its neighbours.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Place<T> {
    cost: u16,
    depth: u8,
    parent: Option<NodeId>,
    note: T,
}

impl<T> Place<T> {
    /// The root's advertisement. `note` is any other data that the protocol sends to children.
    pub const fn root(note: T) -> Self {
        Self { cost: 0, depth: 0, parent: None, note }
    }

    /// The parent of the advertising node.
    pub fn parent(&self) -> Option<NodeId> {
        self.parent
    }
}

/// One node's choice of a parent, from its neighbours' advertisements. The protocol sends those.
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
    /// The state of a node that has received no advertisement.
    pub fn new(node: &NodeInfo) -> Self {
        let across = (node.field.width() + node.field.height()) / node.range_m;
        let deepest = (32.0 + 3.0 * across).min(node.nodes.into()).min(125.0) as u8;
        Self { id: node.id, deepest, offers: BTreeMap::new(), parent: None }
    }

    /// The maximum depth, which ends counting to infinity in a part that is cut off from the root.
    pub fn deepest(&self) -> u8 {
        self.deepest
    }

    /// The next hop toward the root.
    pub fn parent(&self) -> Option<NodeId> {
        self.parent.map(|(id, _)| id)
    }

    /// The note in the parent's advertisement.
    pub fn parents_note(&self) -> Option<T> {
        self.parent.map(|(_, place)| place.note)
    }

    /// Hops to the root.
    pub fn depth(&self) -> Option<u8> {
        self.parent.map(|(_, place)| place.depth + 1)
    }

    /// This node's advertisement, with `hop_cost` as the cost of a hop to it.
    pub fn place(&self, hop_cost: u16, note: T) -> Option<Place<T>> {
        let (parent, above) = self.parent?;
        let cost = above.cost.saturating_add(hop_cost);
        Some(Place { cost, depth: above.depth + 1, parent: Some(parent), note })
    }

    /// Handles a neighbour's advertisement, and returns whether the path to the root changed.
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

    /// Chooses the cheapest parent. On a tie, the current parent stays.
    pub fn choose(&mut self, in_reach: impl Fn(NodeId) -> bool) {
        let current = self.parent();
        let usable = self.offers.iter().filter(|&(&id, _)| in_reach(id));
        let best = usable.min_by_key(|&(&id, place)| (place.cost, Some(id) != current));
        self.parent = best.map(|(&id, &place)| (id, place));
    }
}
