//! The priority queue that several policies share.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::ItemId;

/// Items in ascending priority `P`, with ties in insertion order.
#[derive(Debug, Clone, Default)]
pub(super) struct Queue<P = ()> {
    order: BTreeMap<(P, u64), ItemId>,
    keys: FxHashMap<ItemId, (P, u64)>,
    pushes: u64,
}

impl<P: Ord + Copy> Queue<P> {
    /// Puts or moves `id` behind all others of its `priority`.
    pub fn push(&mut self, id: ItemId, priority: P) {
        self.pushes += 1;
        let key = (priority, self.pushes);
        if let Some(former) = self.keys.insert(id, key) {
            self.order.remove(&former);
        }
        self.order.insert(key, id);
    }

    /// Returns the priority that `id` had.
    pub fn remove(&mut self, id: ItemId) -> Option<P> {
        let key = self.keys.remove(&id)?;
        self.order.remove(&key);
        Some(key.0)
    }

    pub fn first(&self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        self.order.values().copied().find(|&id| eligible(id))
    }
}
