use rustc_hash::FxHashMap;

use super::queue::Queue;
use crate::{ItemId, NoSettings, Policy, Stream};

/// GreedyDual-Size-Frequency (Cherkasova, 1998) with a cost of 1 for every miss: an item's
/// priority is the latest victim's, plus its requests divided by its size.
#[derive(Debug, Clone, Default)]
pub struct Gdsf {
    /// The bits of a positive float are in the order of its value.
    by_priority: Queue<u64>,
    /// Each item's requests and bytes.
    items: FxHashMap<ItemId, (u32, u32)>,
    floor: f64,
}

impl Gdsf {
    fn rank(&mut self, id: ItemId, requests: u32, bytes: u32) {
        self.items.insert(id, (requests, bytes));
        let priority = self.floor + f64::from(requests) / f64::from(bytes.max(1));
        self.by_priority.push(id, priority.to_bits());
    }
}

impl Policy for Gdsf {
    const NAME: &'static str = "gdsf";
    const SUMMARY: &'static str =
        "the item with the fewest hits per byte leaves first, and old hits fade";
    type Settings = NoSettings;

    fn new(_: &NoSettings, _capacity: u64, _: Stream) -> Self {
        Self::default()
    }

    fn on_insert(&mut self, id: ItemId, bytes: u32) {
        self.rank(id, 1, bytes);
    }

    fn on_hit(&mut self, id: ItemId) {
        if let Some(&(requests, bytes)) = self.items.get(&id) {
            self.rank(id, requests.saturating_add(1), bytes);
        }
    }

    fn on_remove(&mut self, id: ItemId) {
        self.items.remove(&id);
        self.by_priority.remove(id);
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        self.by_priority.first(eligible)
    }

    fn on_evict(&mut self, id: ItemId) {
        self.items.remove(&id);
        self.floor = self.by_priority.remove(id).map_or(self.floor, f64::from_bits);
    }
}
