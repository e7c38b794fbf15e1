use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::{ItemId, NoSettings, Policy, Stream};

/// SIEVE (Zhang et al., NSDI 2024). A hand moves from the oldest item to the newest, clears the
/// visited bits that it passes, and stops at the first unvisited item, which it evicts.
#[derive(Debug, Clone, Default)]
pub struct Sieve {
    /// In insertion order, each with its visited bit.
    items: BTreeMap<u64, (ItemId, bool)>,
    positions: FxHashMap<ItemId, u64>,
    insertions: u64,
    hand: u64,
}

impl Policy for Sieve {
    const NAME: &'static str = "sieve";
    const SUMMARY: &'static str = "evicts the next item not hit since the hand last passed it";
    type Settings = NoSettings;

    fn new(_: &NoSettings, _capacity: u64, _: Stream) -> Self {
        Self::default()
    }

    fn on_insert(&mut self, id: ItemId, _bytes: u32) {
        self.insertions += 1;
        self.items.insert(self.insertions, (id, false));
        self.positions.insert(id, self.insertions);
    }

    fn on_hit(&mut self, id: ItemId) {
        if let Some(&position) = self.positions.get(&id) {
            self.items.insert(position, (id, true));
        }
    }

    fn on_remove(&mut self, id: ItemId) {
        if let Some(position) = self.positions.remove(&id) {
            self.items.remove(&position);
        }
        // Past the newest item the hand wraps around, and does not wait for the next insertion.
        if self.items.range(self.hand..).next().is_none() {
            self.hand = 0;
        }
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        for start in [self.hand, 0, 0] {
            for (&position, (id, visited)) in self.items.range_mut(start..) {
                if eligible(*id) && !std::mem::take(visited) {
                    self.hand = position;
                    return Some(*id);
                }
            }
        }
        None
    }
}
