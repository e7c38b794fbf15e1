//! Admission and eviction under `cache-data`, `cache-path` and `hybrid`.

use motecache_mote::{Cache, Item, ItemId, Store, Time};
use serde::{Deserialize, Serialize};

/// Which valid item a full cache evicts when `cache.policy` is `native`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Eviction {
    /// The item with the most bytes per request seen.
    #[default]
    SizeFrequency,
    /// The least recently used item.
    Lru,
}

impl Eviction {
    /// The item with the highest cost is evicted first. Ties go to the least recently used.
    fn cost(self, item: &Item, requests: u32) -> u32 {
        match self {
            Self::SizeFrequency => item.size() / requests.max(1),
            Self::Lru => 0,
        }
    }

    pub fn victim(self, store: &Store<Usage>, now: Time) -> Option<ItemId> {
        let rank = |item, usage: &Usage| (self.cost(item, usage.requests), now - usage.last_use);
        store.iter().max_by_key(|&(item, usage)| rank(item, usage)).map(|(item, _)| item.id)
    }

    /// Whether `item` fits without evicting an item of lower cost. Under a `cache.policy` other than
    /// `native` the victims would be different, so that policy decides alone.
    pub fn is_worth_room(
        self,
        cache: &mut Cache<Usage>,
        item: &Item,
        requests: u32,
        now: Time,
    ) -> bool {
        if !cache.is_native() {
            return true;
        }
        cache.remove_expired(now);
        let cost = self.cost(item, requests);
        let evictable = cache.iter().filter(|(old, usage)| self.cost(old, usage.requests) >= cost);
        let mut sizes = evictable.map(|(old, _)| u64::from(old.size()));
        let mut room = cache.free();
        while room < item.size().into() {
            let Some(size) = sizes.next() else { return false };
            room += size;
        }
        true
    }
}

/// What a node records beside a cached item.
pub(super) struct Usage {
    pub requests: u32,
    pub last_use: Time,
}
