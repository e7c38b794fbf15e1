use rustc_hash::FxHashMap;

use super::queue::Queue;
use crate::{ItemId, NoSettings, Policy, Stream};

/// GreedyDual-Size-Frequency (Cherkasova, 1998) with a cost of 1 for every miss: an item's priority
/// is that of the latest victim, plus its frequency divided by its size.
#[derive(Debug, Clone, Default)]
pub struct Gdsf {
    /// Keyed by the priority's bits, which sort like a positive float.
    by_priority: Queue<u64>,
    /// Each item's requests and bytes.
    items: FxHashMap<ItemId, (u32, u32)>,
    clock: f64,
}

impl Gdsf {
    fn rank(&mut self, id: ItemId, frequency: u32, bytes: u32) {
        self.items.insert(id, (frequency, bytes));
        let priority = self.clock + f64::from(frequency) / f64::from(bytes.max(1));
        self.by_priority.push(id, priority.to_bits());
    }
}

impl Policy for Gdsf {
    const NAME: &'static str = "gdsf";
    const SUMMARY: &'static str = "evicts the item with the fewest hits per byte, with aging";
    type Settings = NoSettings;

    fn new(_: &NoSettings, _capacity: u64, _: Stream) -> Self {
        Self::default()
    }

    fn on_insert(&mut self, id: ItemId, bytes: u32) {
        self.rank(id, 1, bytes);
    }

    fn on_hit(&mut self, id: ItemId) {
        if let Some(&(frequency, bytes)) = self.items.get(&id) {
            self.rank(id, frequency.saturating_add(1), bytes);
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
        self.clock = self.by_priority.remove(id).map_or(self.clock, f64::from_bits);
    }
}
