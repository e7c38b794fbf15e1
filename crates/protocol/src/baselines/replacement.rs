//! The cache of a node that also keeps what it forwards.

use motecache_mote::{Cache, CachedItem, Item, ItemId, NodeInfo, Store, Time};
use serde::{Deserialize, Serialize};

/// Which valid item leaves a full cache while `cache.policy` is `native`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Eviction {
    /// The one with most bytes for each request that the node has made or seen.
    #[default]
    SizeFrequency,
    /// The least recently used, as under `simple`.
    Lru,
}

impl Eviction {
    /// The item with the largest burden goes first, and of equals the least recently used.
    fn burden(self, item: &Item, requests: u32) -> u32 {
        match self {
            Self::SizeFrequency => item.size() / requests.max(1),
            Self::Lru => 0,
        }
    }

    fn victim(self, store: &Store<Notes>, now: Time) -> Option<ItemId> {
        let worst =
            store.iter().max_by_key(|(item, n)| (self.burden(item, n.requests), now - n.last_use));
        worst.map(|(item, _)| item.id)
    }
}

struct Notes {
    requests: u32,
    last_use: Time,
}

pub(super) struct ForwarderCache {
    cache: Cache<Notes>,
    native: Eviction,
}

impl ForwarderCache {
    pub fn new(node: &NodeInfo, native: Eviction) -> Self {
        Self { cache: Cache::new(node), native }
    }

    /// The valid copy of `id`, to answer a request with.
    pub fn lookup(&mut self, id: ItemId, now: Time) -> Option<Item> {
        let (item, notes) = self.cache.lookup(id, now)?;
        *notes = Notes { requests: notes.requests.saturating_add(1), last_use: now };
        Some(item.clone())
    }

    pub fn copy(&self, id: ItemId) -> Option<Item> {
        self.cache.copy(id)
    }

    pub fn holds(&self, id: ItemId, now: Time) -> bool {
        self.cache.get(id, now).is_some()
    }

    /// Whether there is room for `item` without evicting any that is less of a burden. Another
    /// policy would evict others than those weighed here, so it decides alone.
    pub fn is_worth_room(&mut self, item: &Item, requests: u32, now: Time) -> bool {
        if !self.cache.is_native() {
            return true;
        }
        self.cache.remove_expired(now);
        let (rule, burden) = (self.native, self.native.burden(item, requests));
        let no_better = self.cache.iter().filter(|(old, n)| rule.burden(old, n.requests) >= burden);
        let mut sizes = no_better.map(|(old, _)| u64::from(old.size()));
        let mut room = self.cache.free();
        while room < item.size().into() {
            let Some(size) = sizes.next() else { return false };
            room += size;
        }
        true
    }

    /// Returns how many items it evicted.
    pub fn insert(&mut self, item: Item, requests: u32, now: Time) -> usize {
        let notes = Notes { requests, last_use: now };
        self.cache.insert_by(item, notes, now, |store| self.native.victim(store, now)).len()
    }

    pub fn listing(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
