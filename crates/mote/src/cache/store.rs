use std::collections::BTreeMap;

use crate::{CachedItem, Item, ItemId, Time};

/// Items within a byte budget, each with notes `N`: metadata of the protocol's own.
///
/// It never exceeds its capacity and never hands out an expired item. What to evict is up to the
/// protocol.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{Body, Item, ItemId, Store, Time};
///
/// let item = |id, bytes| {
///     Item { id: ItemId(id), version: 0, expires: Time::NEVER, body: Body::Size(bytes) }
/// };
/// let mut store = Store::new(150);
/// assert!(store.insert(item(1, 100), "mine"));
/// assert!(!store.insert(item(2, 100), "hosted"));
///
/// store.remove(ItemId(1));
/// assert!(store.insert(item(2, 100), "hosted"));
/// assert_eq!(store.get(ItemId(2), Time::ZERO), Some((&item(2, 100), &"hosted")));
/// assert_eq!(store.free(), 50);
/// ```
#[derive(Debug, Clone)]
pub struct Store<N> {
    entries: BTreeMap<ItemId, (Item, N)>,
    capacity: u64,
    used: u64,
    /// No entry expires before this, which avoids most scans.
    first_expiry: Time,
}

impl<N> Store<N> {
    /// An empty store for `capacity` bytes.
    pub fn new(capacity: u64) -> Self {
        Self { entries: BTreeMap::new(), capacity, used: 0, first_expiry: Time::NEVER }
    }

    /// The budget in bytes.
    pub fn capacity(&self) -> u64 {
        self.capacity
    }

    /// The bytes not in use. Expired items take room until [`Store::remove_expired`].
    pub fn free(&self) -> u64 {
        self.capacity - self.used
    }

    /// The valid copy of `id`.
    pub fn get(&self, id: ItemId, now: Time) -> Option<(&Item, &N)> {
        self.entries.get(&id).filter(|(item, _)| item.is_valid(now)).map(|(item, n)| (item, n))
    }

    /// The valid copy of `id`, with mutable notes.
    pub fn get_mut(&mut self, id: ItemId, now: Time) -> Option<(&Item, &mut N)> {
        let (item, notes) = self.entries.get_mut(&id)?;
        item.is_valid(now).then_some((item, notes))
    }

    pub(super) fn entry(&self, id: ItemId) -> Option<&(Item, N)> {
        self.entries.get(&id)
    }

    pub(super) fn set_capacity(&mut self, capacity: u64) {
        self.capacity = capacity.max(self.used);
    }

    /// Stores `item` in place of any other copy. Returns false, changing nothing, if it does not fit.
    pub fn insert(&mut self, item: Item, notes: N) -> bool {
        let replaced = self.entries.get(&item.id).map_or(0, |(old, _)| u64::from(old.size()));
        let used = self.used - replaced + u64::from(item.size());
        if used > self.capacity {
            return false;
        }
        self.used = used;
        self.first_expiry = self.first_expiry.min(item.expires);
        self.entries.insert(item.id, (item, notes));
        true
    }

    /// Removes `id`, valid or not.
    pub fn remove(&mut self, id: ItemId) -> Option<(Item, N)> {
        let entry = self.entries.remove(&id)?;
        self.used -= u64::from(entry.0.size());
        Some(entry)
    }

    /// Removes and returns all expired items.
    pub fn remove_expired(&mut self, now: Time) -> Vec<(Item, N)> {
        if now < self.first_expiry {
            return Vec::new();
        }
        let expired: Vec<ItemId> =
            self.iter().filter(|(item, _)| !item.is_valid(now)).map(|(item, _)| item.id).collect();
        let removed = expired.into_iter().filter_map(|id| self.remove(id)).collect();
        self.first_expiry = self.iter().map(|(item, _)| item.expires).min().unwrap_or(Time::NEVER);
        removed
    }

    /// All entries in id order, expired ones included.
    pub fn iter(&self) -> impl Iterator<Item = (&Item, &N)> {
        self.entries.values().map(|(item, notes)| (item, notes))
    }

    /// The entries in the form that [`crate::Protocol::cached`] returns.
    pub fn listing(&self) -> Vec<CachedItem> {
        let describe = |item: &Item| CachedItem {
            name: item.id.to_string(),
            bytes: item.size(),
            expires: item.expires,
        };
        self.iter().map(|(item, _)| describe(item)).collect()
    }
}
