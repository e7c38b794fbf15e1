//! The cache of a node that also keeps what it forwards.

use motecache_units::{ItemId, Time};
use serde::{Deserialize, Serialize};

use crate::{CachedItem, Item, Store};

/// Which valid item leaves a full cache.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Eviction {
    /// The one with most bytes for each request seen.
    #[default]
    SizeFrequency,
    /// The least recently used.
    Lru,
}

struct Notes {
    requests: u32,
    last_use: Time,
}

pub(super) struct Shelf {
    store: Store<Notes>,
    eviction: Eviction,
}

impl Shelf {
    pub fn new(capacity: u64, eviction: Eviction) -> Self {
        Self { store: Store::new(capacity), eviction }
    }

    /// The valid copy of `id`, to answer a request with.
    pub fn get(&mut self, id: ItemId, now: Time) -> Option<Item> {
        let (item, notes) = self.store.get_mut(id, now)?;
        *notes = Notes { requests: notes.requests.saturating_add(1), last_use: now };
        Some(item.clone())
    }

    /// The item with the largest burden goes first, and of equals the least recently used.
    fn burden(&self, item: &Item, requests: u32) -> u32 {
        match self.eviction {
            Eviction::SizeFrequency => item.size() / requests.max(1),
            Eviction::Lru => 0,
        }
    }

    /// Whether there is room for `item` without evicting any that is less of a burden.
    pub fn is_worth_room(&mut self, item: &Item, requests: u32, now: Time) -> bool {
        self.store.remove_expired(now);
        let burden = self.burden(item, requests);
        let no_better = self.store.iter().filter(|(old, n)| self.burden(old, n.requests) >= burden);
        let mut sizes = no_better.map(|(old, _)| u64::from(old.size()));
        let mut room = self.store.free();
        while room < item.size().into() {
            let Some(size) = sizes.next() else { return false };
            room += size;
        }
        true
    }

    /// Stores `item`, unless it is larger than the whole cache. Returns how many it evicted.
    pub fn insert(&mut self, item: Item, requests: u32, now: Time) -> usize {
        let size = u64::from(item.size());
        if size > self.store.capacity() {
            return 0;
        }
        self.store.remove(item.id);
        self.store.remove_expired(now);
        let mut evicted = 0;
        while self.store.free() < size
            && let Some(victim) = self.victim(now)
        {
            self.store.remove(victim);
            evicted += 1;
        }
        self.store.insert(item, Notes { requests, last_use: now });
        evicted
    }

    fn victim(&self, now: Time) -> Option<ItemId> {
        let entries = self.store.iter();
        let worst =
            entries.max_by_key(|(item, n)| (self.burden(item, n.requests), now - n.last_use));
        worst.map(|(item, _)| item.id)
    }

    pub fn listing(&self) -> Vec<CachedItem> {
        self.store.listing()
    }
}
