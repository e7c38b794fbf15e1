use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::{Cache, CachedItem, Item, ItemId, Time};

/// An LRU cache that evicts expired items first. Unlike [`Cache`], it ignores `cache.policy`.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{Body, Item, ItemId, LruCache, Time};
///
/// let item = |id, bytes| {
///     Item { id: ItemId(id), version: 0, expires: Time::NEVER, body: Body::Size(bytes) }
/// };
/// let (mut cache, now) = (LruCache::new(200), Time::ZERO);
/// cache.insert(item(1, 100), now);
/// cache.insert(item(2, 100), now);
/// assert_eq!(cache.get(ItemId(1), now), Some(item(1, 100)));
/// assert_eq!(cache.insert(item(3, 100), now), [ItemId(2)]);
/// ```
#[derive(Debug, Clone)]
pub struct LruCache(Cache);

// The only policy that it ever holds is plain data.
impl UnwindSafe for LruCache {}
impl RefUnwindSafe for LruCache {}

impl LruCache {
    /// An empty cache for `capacity` bytes.
    pub fn new(capacity: u64) -> Self {
        Self(Cache::with(capacity, None))
    }

    /// The valid copy of `id`, without counting as a use.
    pub fn peek(&self, id: ItemId, now: Time) -> Option<&Item> {
        self.0.get(id, now).map(|(item, _)| item)
    }

    /// The valid copy of `id`, which becomes the most recently used.
    pub fn get(&mut self, id: ItemId, now: Time) -> Option<Item> {
        self.0.lookup(id, now).map(|(item, _)| item.clone())
    }

    /// Stores `item`, unless it has expired or is larger than the whole cache. Returns the valid
    /// items evicted.
    pub fn insert(&mut self, item: Item, now: Time) -> Vec<ItemId> {
        // Here a renewed copy becomes the most recently used.
        if u64::from(item.size()) <= self.0.capacity() && item.is_valid(now) {
            self.0.remove(item.id);
        }
        self.0.insert(item, (), now).into_iter().map(|(victim, _)| victim.id).collect()
    }

    /// The entries in the form that [`crate::Protocol::cached`] returns.
    pub fn listing(&self) -> Vec<CachedItem> {
        self.0.listing()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Body;

    fn item(id: u32, size: u32, expires_s: f64) -> Item {
        let expires = Time::from_secs_f64(expires_s);
        Item { id: ItemId(id), version: 0, expires, body: Body::Size(size) }
    }

    #[test]
    fn the_least_recently_used_goes_first() {
        let mut cache = LruCache::new(30);
        for id in 1..=3 {
            cache.insert(item(id, 10, 100.0), Time::ZERO);
        }
        cache.get(ItemId(1), Time::ZERO);
        assert_eq!(cache.insert(item(4, 15, 100.0), Time::ZERO), [ItemId(2), ItemId(3)]);
    }

    #[test]
    fn an_expired_item_is_never_served_and_makes_room_first() {
        let mut cache = LruCache::new(20);
        cache.insert(item(1, 10, 100.0), Time::ZERO);
        cache.insert(item(2, 10, 5.0), Time::ZERO);
        let later = Time::from_secs_f64(5.0);
        assert_eq!(cache.get(ItemId(2), later), None);
        assert_eq!(cache.insert(item(3, 10, 100.0), later), []);
        assert!(cache.peek(ItemId(1), later).is_some());
    }

    #[test]
    fn an_item_larger_than_the_cache_evicts_nothing() {
        let mut cache = LruCache::new(20);
        cache.insert(item(1, 10, 100.0), Time::ZERO);
        cache.insert(item(2, 21, 100.0), Time::ZERO);
        assert_eq!(cache.listing().iter().map(|e| e.name.as_str()).collect::<Vec<_>>(), ["1"]);
    }
}
