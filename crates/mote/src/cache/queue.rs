//! The order that several policies keep their items in.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::ItemId;

/// Items by rising priority `P`, and of equal priority in the order they were pushed.
#[derive(Debug, Clone, Default)]
pub(super) struct Queue<P = ()> {
    order: BTreeMap<(P, u64), ItemId>,
    places: FxHashMap<ItemId, (P, u64)>,
    pushes: u64,
}

impl<P: Ord + Copy> Queue<P> {
    /// Puts or moves `id` behind all others of its `priority`.
    pub fn push(&mut self, id: ItemId, priority: P) {
        self.pushes += 1;
        let place = (priority, self.pushes);
        if let Some(former) = self.places.insert(id, place) {
            self.order.remove(&former);
        }
        self.order.insert(place, id);
    }

    /// Returns the priority that `id` had.
    pub fn remove(&mut self, id: ItemId) -> Option<P> {
        let place = self.places.remove(&id)?;
        self.order.remove(&place);
        Some(place.0)
    }

    pub fn first(&self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        self.order.values().copied().find(|&id| eligible(id))
    }
}
