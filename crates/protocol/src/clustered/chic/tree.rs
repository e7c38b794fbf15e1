//! The tree along which data climbs to the sink: a distance vector that prefers heads.

use std::collections::BTreeMap;

use motecache_units::NodeId;
use serde::{Deserialize, Serialize};

use crate::NodeInfo;

/// A hop to a head costs less than one to a member, so members relay only where that saves hops
/// or no head is in range.
const HEAD_COST: u16 = 2;
const MEMBER_COST: u16 = 3;

/// The first head on a path to the sink.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct NextHead {
    pub chsi: u32,
    pub hops: u8,
}

/// A node's place in the tree, as it offers it to its neighbours.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Place {
    /// Of the path from a child through this node.
    cost: u16,
    /// Hops to the sink.
    depth: u8,
    pub parent: Option<NodeId>,
    /// As a child sees it.
    next_head: Option<NextHead>,
}

impl Place {
    pub const ROOT: Self = Self { cost: 0, depth: 0, parent: None, next_head: None };
}

pub(super) struct Tree {
    id: NodeId,
    /// Ends the count to infinity in a part that is cut off from the sink.
    pub deepest: u8,
    offers: BTreeMap<NodeId, Place>,
    parent: Option<(NodeId, Place)>,
}

impl Tree {
    pub fn new(node: &NodeInfo) -> Self {
        let across = (node.field.width() + node.field.height()) / node.range_m;
        let deepest = (32.0 + 3.0 * across).min(node.nodes.into()).min(125.0) as u8;
        Self { id: node.id, deepest, offers: BTreeMap::new(), parent: None }
    }

    pub fn parent(&self) -> Option<NodeId> {
        self.parent.map(|(id, _)| id)
    }

    pub fn depth(&self) -> Option<u8> {
        self.parent.map(|(_, place)| place.depth + 1)
    }

    pub fn next_head(&self) -> Option<NextHead> {
        self.parent?.1.next_head
    }

    /// What this node offers, given its CHSI if it is a head.
    pub fn place(&self, chsi: Option<u32>) -> Option<Place> {
        let (parent, above) = self.parent?;
        let further = |head: NextHead| NextHead { hops: head.hops.saturating_add(1), ..head };
        Some(Place {
            cost: above.cost.saturating_add(if chsi.is_some() { HEAD_COST } else { MEMBER_COST }),
            depth: above.depth + 1,
            parent: Some(parent),
            next_head: chsi.map(|chsi| NextHead { chsi, hops: 1 }).or(above.next_head.map(further)),
        })
    }

    /// Takes a neighbour's offer, and says whether the path to the sink changed.
    pub fn hear(
        &mut self,
        from: NodeId,
        offer: Option<Place>,
        in_reach: impl Fn(NodeId) -> bool,
    ) -> bool {
        let offer = offer.filter(|p| p.depth < self.deepest && p.parent != Some(self.id));
        match offer {
            Some(place) => self.offers.insert(from, place),
            None => self.offers.remove(&from),
        };
        let before = self.parent;
        let is_cheaper = |place: &Place| before.is_none_or(|(_, now)| place.cost < now.cost);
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
