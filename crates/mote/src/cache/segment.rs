//! A queue that knows how many bytes it holds, for the policies that divide a cache.

use rustc_hash::FxHashMap;

use super::queue::Queue;
use crate::ItemId;

#[derive(Debug, Clone, Default)]
pub(super) struct Segment {
    queue: Queue,
    sizes: FxHashMap<ItemId, u32>,
    bytes: u64,
}

impl Segment {
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn len(&self) -> usize {
        self.sizes.len()
    }

    /// Puts `id`, which is not here, at the back.
    pub fn push(&mut self, id: ItemId, bytes: u32) {
        self.queue.push(id, ());
        self.sizes.insert(id, bytes);
        self.bytes += u64::from(bytes);
    }

    /// Returns the size that `id` had.
    pub fn remove(&mut self, id: ItemId) -> Option<u32> {
        let bytes = self.sizes.remove(&id)?;
        self.queue.remove(id);
        self.bytes -= u64::from(bytes);
        Some(bytes)
    }

    pub fn first(&self, eligible: &dyn Fn(ItemId) -> bool) -> Option<(ItemId, u32)> {
        self.queue.first(eligible).map(|id| (id, self.sizes[&id]))
    }

    pub fn pop(&mut self) -> Option<(ItemId, u32)> {
        let (id, bytes) = self.first(&|_| true)?;
        self.remove(id);
        Some((id, bytes))
    }
}
