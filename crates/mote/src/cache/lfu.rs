use super::queue::Queue;
use crate::{ItemId, NoSettings, Policy, Stream};

/// Least frequently used, with ties broken by LRU. Hits count only while an item is cached, and
/// never age.
#[derive(Debug, Clone, Default)]
pub struct Lfu(Queue<u64>);

impl Policy for Lfu {
    const NAME: &'static str = "lfu";
    const SUMMARY: &'static str = "evicts the item with the fewest hits while cached";
    type Settings = NoSettings;

    fn new(_: &NoSettings, _capacity: u64, _: Stream) -> Self {
        Self::default()
    }

    fn on_insert(&mut self, id: ItemId, _bytes: u32) {
        self.0.push(id, 0);
    }

    fn on_hit(&mut self, id: ItemId) {
        if let Some(hits) = self.0.remove(id) {
            self.0.push(id, hits + 1);
        }
    }

    fn on_remove(&mut self, id: ItemId) {
        self.0.remove(id);
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        self.0.first(eligible)
    }
}
