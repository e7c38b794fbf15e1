use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::{ItemId, NoSettings, Policy, Stream};

/// SIEVE (Zhang et al., NSDI 2024). A hand goes round from the oldest item to the newest, spares
/// each that was hit since it last came by, and stays where it evicts.
#[derive(Debug, Clone, Default)]
pub struct Sieve {
    /// By order of arrival, each with whether it was hit.
    items: BTreeMap<u64, (ItemId, bool)>,
    places: FxHashMap<ItemId, u64>,
    arrivals: u64,
    hand: u64,
}

impl Policy for Sieve {
    const NAME: &'static str = "sieve";
    const SUMMARY: &'static str =
        "a hand goes round, and evicts the first item not hit since its last turn";
    type Settings = NoSettings;

    fn new(_: &NoSettings, _capacity: u64, _: Stream) -> Self {
        Self::default()
    }

    fn on_insert(&mut self, id: ItemId, _bytes: u32) {
        self.arrivals += 1;
        self.items.insert(self.arrivals, (id, false));
        self.places.insert(id, self.arrivals);
    }

    fn on_hit(&mut self, id: ItemId) {
        if let Some(&place) = self.places.get(&id) {
            self.items.insert(place, (id, true));
        }
    }

    fn on_remove(&mut self, id: ItemId) {
        if let Some(place) = self.places.remove(&id) {
            self.items.remove(&place);
        }
        // Past the newest it starts again, and does not wait there for the next newcomer.
        if self.items.range(self.hand..).next().is_none() {
            self.hand = 0;
        }
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        for start in [self.hand, 0, 0] {
            for (&place, (id, was_hit)) in self.items.range_mut(start..) {
                if eligible(*id) && !std::mem::take(was_hit) {
                    self.hand = place;
                    return Some(*id);
                }
            }
        }
        None
    }
}
