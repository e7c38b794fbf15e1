use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::segment::Segment;
use crate::{Invalid, ItemId, Policy, Settings, Slru, Stream};

/// The window gets 1/`PARTS` of the capacity.
const PARTS: u64 = 100;
/// The shares of the main cache's probationary and protected segments.
const MAIN_SHARES: [f64; 2] = [0.2, 0.8];
/// A very small cache would otherwise age a count away before the item is requested again.
const MIN_ITEMS: usize = 32;

/// The scenario's `[cache.tinylfu]` table. See docs/eviction.md.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TinyLfuSettings {
    /// Frequencies are halved after this many requests per cached item.
    pub sample_per_item: u32,
}

impl Default for TinyLfuSettings {
    fn default() -> Self {
        Self { sample_per_item: 32 }
    }
}

impl Settings for TinyLfuSettings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("sample_per_item", self.sample_per_item, 1..=1_000_000)
    }
}

/// W-TinyLFU (Einziger, Friedman and Manes, 2017). An item that leaves a small LRU window enters a
/// segmented LRU only if its frequency is above that of the victim there. Counts are exact, where
/// the paper has a sketch.
#[derive(Debug, Clone)]
pub struct TinyLfu {
    window: Segment,
    main: Slru,
    counts: FxHashMap<ItemId, u32>,
    requests: usize,
    sample_per_item: usize,
    capacity: u64,
    /// The bytes that the new item will add to the window.
    arriving: u32,
}

impl TinyLfu {
    fn count(&mut self, id: ItemId) {
        *self.counts.entry(id).or_default() += 1;
        self.requests += 1;
        if self.requests >= self.sample_per_item * self.main.len().max(MIN_ITEMS) {
            self.requests /= 2;
            self.counts.values_mut().for_each(|count| *count /= 2);
            self.counts.retain(|_, count| *count > 0);
        }
    }

    fn beats(&self, candidate: ItemId, victim: ItemId) -> bool {
        self.counts.get(&candidate) > self.counts.get(&victim)
    }

    fn window_capacity(&self) -> u64 {
        self.capacity / PARTS
    }

    fn promote(&mut self, id: ItemId) {
        if let Some(bytes) = self.window.remove(id) {
            self.main.on_insert(id, bytes);
        }
    }
}

impl Policy for TinyLfu {
    const NAME: &'static str = "tinylfu";
    const SUMMARY: &'static str = "admits an item only if it is more popular than the victim";
    type Settings = TinyLfuSettings;

    fn new(settings: &TinyLfuSettings, capacity: u64, _: Stream) -> Self {
        Self {
            window: Segment::default(),
            main: Slru::with_shares(&MAIN_SHARES, capacity - capacity / PARTS),
            counts: FxHashMap::default(),
            requests: 0,
            sample_per_item: settings.sample_per_item as usize,
            capacity,
            arriving: 0,
        }
    }

    /// An item that is too large for the window competes with the main cache's victim at once.
    fn admits(&mut self, id: ItemId, bytes: u32) -> bool {
        let fits = u64::from(bytes) <= self.window_capacity();
        self.arriving = if fits { bytes } else { 0 };
        fits || self.main.victim(&|_| true).is_none_or(|victim| self.beats(id, victim))
    }

    fn on_insert(&mut self, id: ItemId, bytes: u32) {
        self.arriving = 0;
        if u64::from(bytes) > self.window_capacity() {
            return self.main.on_insert(id, bytes);
        }
        self.window.push(id, bytes);
        // While the main cache has free space, the window overflows into it.
        while self.window.bytes() > self.window_capacity()
            && let Some((oldest, bytes)) = self.window.first(&|_| true)
            && self.main.bytes() + u64::from(bytes) <= self.capacity - self.window_capacity()
        {
            self.promote(oldest);
        }
    }

    fn on_hit(&mut self, id: ItemId) {
        self.count(id);
        match self.window.remove(id) {
            Some(bytes) => self.window.push(id, bytes),
            None => self.main.on_hit(id),
        }
    }

    fn on_miss(&mut self, id: ItemId) {
        self.count(id);
    }

    fn on_remove(&mut self, id: ItemId) {
        self.window.remove(id);
        self.main.on_remove(id);
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        let overflows = self.window.bytes() + u64::from(self.arriving) > self.window_capacity();
        let candidate = self.window.first(eligible).map(|(id, _)| id);
        match (candidate, self.main.victim(eligible)) {
            (Some(candidate), Some(victim)) if overflows => {
                if !self.beats(candidate, victim) {
                    return Some(candidate);
                }
                self.promote(candidate);
                Some(victim)
            }
            (candidate, victim) => victim.or(candidate),
        }
    }

    fn on_resize(&mut self, capacity: u64) {
        self.capacity = capacity;
        self.main.on_resize(capacity - self.window_capacity());
    }
}
