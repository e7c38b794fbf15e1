//! An eviction policy that evicts the largest item first.

use std::collections::BTreeMap;

use motecache::{ItemId, NoSettings, Policy, Stream};

#[derive(Debug, Clone)]
pub struct Largest(BTreeMap<ItemId, u32>);

impl Policy for Largest {
    const NAME: &'static str = "largest";
    const SUMMARY: &'static str = "the largest item leaves first";
    type Settings = NoSettings;

    fn new(_: &NoSettings, _capacity: u64, _: Stream) -> Self {
        Self(BTreeMap::new())
    }

    fn on_insert(&mut self, id: ItemId, bytes: u32) {
        self.0.insert(id, bytes);
    }

    fn on_remove(&mut self, id: ItemId) {
        self.0.remove(&id);
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        self.0
            .iter()
            .filter(|(id, _)| eligible(**id))
            .max_by_key(|(_, bytes)| **bytes)
            .map(|(id, _)| *id)
    }
}
