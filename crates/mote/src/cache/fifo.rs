use super::queue::Queue;
use crate::{ItemId, NoSettings, Policy, Stream};

/// First in, first out. Hits do not change the order.
#[derive(Debug, Clone, Default)]
pub struct Fifo(Queue);

impl Policy for Fifo {
    const NAME: &'static str = "fifo";
    const SUMMARY: &'static str = "evicts the oldest item";
    type Settings = NoSettings;

    fn new(_: &NoSettings, _capacity: u64, _: Stream) -> Self {
        Self::default()
    }

    fn on_insert(&mut self, id: ItemId, _bytes: u32) {
        self.0.push(id, ());
    }

    fn on_remove(&mut self, id: ItemId) {
        self.0.remove(id);
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        self.0.first(eligible)
    }
}
