//! A Python protocol's cache, which also records how each copy has been used.

use motecache_mote::{Cache, CachedItem, Item, ItemId, NodeInfo, Time};

/// What a replacement rule in Python can rank a copy by.
#[derive(Clone, Copy)]
pub(crate) struct Usage {
    pub hits: u64,
    pub stored_at: Time,
    pub used_at: Time,
    /// Orders uses, even those at one instant.
    use_number: u64,
}

pub(crate) struct NodeCache {
    cache: Cache<Usage>,
    uses: u64,
}

impl NodeCache {
    pub fn new(node: &NodeInfo) -> Self {
        Self { cache: Cache::new(node), uses: 0 }
    }

    /// Whether `cache.policy` leaves eviction to the protocol.
    pub fn is_native(&self) -> bool {
        self.cache.is_native()
    }

    /// The valid copy of `id`. This counts as a hit or a miss.
    pub fn lookup(&mut self, id: ItemId, now: Time) -> Option<Item> {
        let (item, usage) = self.cache.lookup(id, now)?;
        self.uses += 1;
        *usage = Usage { hits: usage.hits + 1, used_at: now, use_number: self.uses, ..*usage };
        Some(item.clone())
    }

    pub fn holds(&self, id: ItemId, now: Time) -> bool {
        self.cache.get(id, now).is_some()
    }

    /// Stores `item`, and evicts by `cache.policy`. Returns the number of evictions.
    pub fn put(&mut self, item: Item, now: Time) -> usize {
        // `native` is the rule of `LruCache`, where a new copy becomes the most recently used.
        if self.is_native() && u64::from(item.size()) <= self.cache.capacity() && item.is_valid(now)
        {
            self.cache.remove(item.id);
        }
        let usage = self.usage_for(&item, now);
        self.cache.insert(item, usage, now).len()
    }

    /// Like [`NodeCache::put`] under `native`, but it evicts no valid copy. If one has to go, the
    /// error lists them all, and last `item`.
    pub fn put_if_room(&mut self, item: &Item, now: Time) -> Result<(), Vec<(Item, Usage)>> {
        let (usage, mut is_full) = (self.usage_for(item, now), false);
        self.cache.insert_by(item.clone(), usage, now, |_| {
            is_full = true;
            None
        });
        if !is_full {
            return Ok(());
        }
        let mut candidates = self.by_recency(now);
        candidates.push((item.clone(), usage));
        Err(candidates)
    }

    /// Returns whether there was a copy of `id`.
    pub fn remove(&mut self, id: ItemId) -> bool {
        self.cache.remove(id).is_some()
    }

    /// The valid copies, the least recently used first.
    pub fn by_recency(&self, now: Time) -> Vec<(Item, Usage)> {
        let mut copies: Vec<_> =
            self.valid(now).map(|(item, used)| (item.clone(), *used)).collect();
        copies.sort_unstable_by_key(|(_, usage)| usage.use_number);
        copies
    }

    /// The bytes that valid copies leave. Expired ones give way to any new item.
    pub fn free(&self, now: Time) -> u64 {
        self.cache.capacity() - self.valid(now).map(|(item, _)| u64::from(item.size())).sum::<u64>()
    }

    pub fn listing(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }

    fn valid(&self, now: Time) -> impl Iterator<Item = (&Item, &Usage)> {
        self.cache.iter().filter(move |(item, _)| item.is_valid(now))
    }

    /// Refreshing a valid copy keeps its position and count, as under the built-in policies.
    fn usage_for(&mut self, item: &Item, now: Time) -> Usage {
        self.uses += 1;
        let first = Usage { hits: 0, stored_at: now, used_at: now, use_number: self.uses };
        let held = self.cache.get(item.id, now).filter(|(held, _)| held.size() == item.size());
        held.map_or(first, |(_, usage)| *usage)
    }
}
