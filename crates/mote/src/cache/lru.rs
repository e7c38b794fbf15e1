use super::queue::Queue;
use crate::{ItemId, NoSettings, Policy, Stream};

/// Least recently used. An item's arrival is its first use.
#[derive(Debug, Clone, Default)]
pub struct Lru(Queue);

impl Policy for Lru {
    const NAME: &'static str = "lru";
    const SUMMARY: &'static str = "evicts the least recently used item";
    type Settings = NoSettings;

    fn new(_: &NoSettings, _capacity: u64, _: Stream) -> Self {
        Self::default()
    }

    fn on_insert(&mut self, id: ItemId, _bytes: u32) {
        self.0.push(id, ());
    }

    fn on_hit(&mut self, id: ItemId) {
        self.0.push(id, ());
    }

    fn on_remove(&mut self, id: ItemId) {
        self.0.remove(id);
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        self.0.first(eligible)
    }
}
