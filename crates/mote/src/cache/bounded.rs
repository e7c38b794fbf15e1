//! The cache that protocols use, with its eviction loop.

use std::collections::VecDeque;
use std::ops::Deref;

use crate::{Evictor, Item, ItemId, Lru, NodeInfo, Store, Time};

/// A node's cache, which evicts by the scenario's `cache.policy`. Each item has notes `N`: metadata
/// of the protocol's own.
///
/// Serve requests through [`Cache::lookup`], so that the policy sees them. The methods of the inner
/// [`Store`], such as `get` and `free`, do not update the policy. A protocol that caches here sets
/// [`Protocol::FOLLOWS_POLICY`](crate::Protocol::FOLLOWS_POLICY).
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{Body, Cache, Item, ItemId, NodeInfo, Store, Time};
///
/// let item = |id, bytes| {
///     Item { id: ItemId(id), version: 0, expires: Time::NEVER, body: Body::Size(bytes) }
/// };
/// // A protocol is given its node in `Protocol::new`.
/// let mut node = NodeInfo::default();
/// node.cache_bytes = 200;
///
/// // The notes say how many hops each copy came. The protocol's own rule evicts the nearest.
/// let nearest = |store: &Store<u8>| Some(store.iter().min_by_key(|(_, hops)| **hops)?.0.id);
/// let (mut cache, now) = (Cache::new(&node), Time::ZERO);
/// cache.insert_by(item(1, 100), 5, now, nearest);
/// cache.insert_by(item(2, 100), 1, now, nearest);
/// assert_eq!(cache.insert_by(item(3, 100), 3, now, nearest), [(item(2, 100), 1)]);
/// assert!(cache.lookup(ItemId(1), now).is_some());
/// ```
#[derive(Debug, Clone)]
pub struct Cache<N = ()> {
    store: Store<N>,
    /// Under `native` there is none, unless [`Cache::insert`] has started LRU.
    evictor: Option<Evictor>,
    is_native: bool,
    is_spared: Option<fn(&N) -> bool>,
    /// Under `cache.renew`, the expired copies that the free space has room for, oldest first.
    expired: Option<VecDeque<Item>>,
}

/// Chooses the victim under `native`.
type Ranking<'a, N> = &'a mut dyn FnMut(&Store<N>) -> Option<ItemId>;

impl<N> Cache<N> {
    /// An empty cache with the size and the policy that `node` was deployed with.
    pub fn new(node: &NodeInfo) -> Self {
        let expired = node.renews.then(VecDeque::new);
        Self { expired, ..Self::with(node.cache_bytes, Evictor::start(node, "eviction")) }
    }

    pub(super) fn with(capacity: u64, evictor: Option<Evictor>) -> Self {
        let (store, is_native) = (Store::new(capacity), evictor.is_none());
        Self { store, is_native, evictor, is_spared: None, expired: None }
    }

    /// Protects the items whose notes satisfy `is_spared`: a policy evicts them last.
    #[must_use]
    pub fn sparing(self, is_spared: fn(&N) -> bool) -> Self {
        Self { is_spared: Some(is_spared), ..self }
    }

    /// Whether eviction is left to the protocol.
    pub fn is_native(&self) -> bool {
        self.is_native
    }

    /// The valid copy of `id`, for serving a request. The policy counts a hit or a miss.
    pub fn lookup(&mut self, id: ItemId, now: Time) -> Option<(&Item, &mut N)> {
        let found = self.store.get_mut(id, now);
        match (&mut self.evictor, &found) {
            (Some(evictor), Some(_)) => evictor.on_hit(id),
            (Some(evictor), None) => evictor.on_miss(id),
            (None, _) => {}
        }
        found
    }

    /// The copy of `id`, valid or expired, for [`Protocol::copy`](crate::Protocol::copy). This does
    /// not count as a hit.
    pub fn copy(&self, id: ItemId) -> Option<Item> {
        let expired = || self.expired.iter().flatten().find(|copy| copy.id == id);
        self.store.entry(id).map(|(item, _)| item).or_else(expired).cloned()
    }

    /// The notes of the valid copy of `id`. This does not count as a hit.
    pub fn notes_mut(&mut self, id: ItemId, now: Time) -> Option<&mut N> {
        self.store.get_mut(id, now).map(|(_, notes)| notes)
    }

    /// Stores `item` in place of any other copy, unless it has expired, is larger than the whole
    /// cache or is refused by the policy. Returns the valid items evicted, in order. `native` means
    /// LRU.
    pub fn insert(&mut self, item: Item, notes: N, now: Time) -> Vec<(Item, N)> {
        self.evictor.get_or_insert_with(|| {
            let mut lru = Evictor::of(Lru::default());
            self.store.iter().for_each(|(held, _)| lru.on_insert(held.id, held.size()));
            lru
        });
        self.evict_and_store(item, notes, now, None)
    }

    /// Like [`Cache::insert`], but under `native` the closure chooses each victim. It sees only
    /// valid items.
    pub fn insert_by(
        &mut self,
        item: Item,
        notes: N,
        now: Time,
        mut native: impl FnMut(&Store<N>) -> Option<ItemId>,
    ) -> Vec<(Item, N)> {
        self.evict_and_store(item, notes, now, self.is_native.then_some(&mut native))
    }

    /// Stores `item`, replacing any other copy, if it is valid and fits without eviction. Returns
    /// whether it was stored.
    pub fn insert_if_room(&mut self, item: Item, notes: N, now: Time) -> bool {
        if !item.is_valid(now) {
            return false;
        }
        let is_renewal = self.clear_for(&item, now);
        self.put(item, notes, is_renewal)
    }

    /// Changes the capacity, as for a protocol whose own tables count against its cache. Victims
    /// are chosen and returned as by [`Cache::insert_by`].
    pub fn resize(
        &mut self,
        capacity: u64,
        now: Time,
        mut native: impl FnMut(&Store<N>) -> Option<ItemId>,
    ) -> Vec<(Item, N)> {
        self.remove_expired(now);
        let excess = self.store.capacity().saturating_sub(capacity);
        let mut evicted = self.make_room(excess, self.is_native.then_some(&mut native));
        // A policy may choose no victim, but the cache must shrink anyway.
        evicted.extend(self.make_room(excess, Some(&mut |store| Some(store.iter().next()?.0.id))));
        self.store.set_capacity(capacity);
        self.evictor.iter_mut().for_each(|evictor| evictor.on_resize(capacity));
        self.trim_expired();
        evicted
    }

    /// Removes `id`, valid or not.
    pub fn remove(&mut self, id: ItemId) -> Option<(Item, N)> {
        let removed = self.store.remove(id)?;
        if let Some(evictor) = &mut self.evictor {
            evictor.on_remove(id);
        }
        Some(removed)
    }

    /// Removes all expired items. Under `cache.renew`, [`Cache::copy`] still finds them until their
    /// space is needed.
    pub fn remove_expired(&mut self, now: Time) {
        let expired = self.store.remove_expired(now);
        if let Some(evictor) = &mut self.evictor {
            expired.iter().for_each(|(item, _)| evictor.on_remove(item.id));
        }
        if let Some(kept) = &mut self.expired {
            kept.extend(expired.into_iter().map(|(item, _)| item));
        }
    }

    fn trim_expired(&mut self) {
        let Some(kept) = &mut self.expired else { return };
        let mut bytes: u64 = kept.iter().map(|copy| u64::from(copy.size())).sum();
        while bytes > self.store.free()
            && let Some(oldest) = kept.pop_front()
        {
            bytes -= u64::from(oldest.size());
        }
    }

    fn make_room(&mut self, bytes: u64, mut native: Option<Ranking<'_, N>>) -> Vec<(Item, N)> {
        let mut evicted = Vec::new();
        while self.store.free() < bytes
            && let Some(victim) = match &mut native {
                Some(native) => native(&self.store).and_then(|id| self.remove(id)),
                None => self.evict_by_policy(),
            }
        {
            evicted.push(victim);
        }
        evicted
    }

    fn evict_and_store(
        &mut self,
        item: Item,
        notes: N,
        now: Time,
        native: Option<Ranking<'_, N>>,
    ) -> Vec<(Item, N)> {
        let (mut evicted, size) = (Vec::new(), u64::from(item.size()));
        if size > self.store.capacity() || !item.is_valid(now) {
            return evicted;
        }
        let is_renewal = self.clear_for(&item, now);
        if !is_renewal && self.store.free() < size && self.admits(&item) {
            evicted = self.make_room(size, native);
        }
        self.put(item, notes, is_renewal);
        evicted
    }

    /// Removes expired items, and a copy of `item` of another size. Returns whether a copy remains
    /// that `item` can replace in place.
    fn clear_for(&mut self, item: &Item, now: Time) -> bool {
        self.remove_expired(now);
        let held_size = self.store.get(item.id, now).map(|(held, _)| held.size());
        if held_size.is_some_and(|size| size != item.size()) {
            self.remove(item.id);
        }
        held_size == Some(item.size())
    }

    fn admits(&mut self, item: &Item) -> bool {
        self.evictor.as_mut().is_none_or(|evictor| evictor.admits(item.id, item.size()))
    }

    fn evict_by_policy(&mut self) -> Option<(Item, N)> {
        let (store, evictor) = (&mut self.store, self.evictor.as_mut()?);
        let sparing = self.is_spared.filter(|spared| store.iter().any(|(_, notes)| !spared(notes)));
        let is_eligible = |notes: &N| sparing.is_none_or(|spared| !spared(notes));
        let victim =
            evictor.victim(|id| store.entry(id).is_some_and(|(_, notes)| is_eligible(notes)))?;
        evictor.on_evict(victim);
        store.remove(victim)
    }

    fn put(&mut self, item: Item, notes: N, is_renewal: bool) -> bool {
        let (id, bytes) = (item.id, item.size());
        let is_stored = self.store.insert(item, notes);
        if let Some(evictor) = self.evictor.as_mut().filter(|_| is_stored && !is_renewal) {
            evictor.on_insert(id, bytes);
        }
        if let Some(kept) = self.expired.as_mut().filter(|_| is_stored) {
            kept.retain(|copy| copy.id != id);
            self.trim_expired();
        }
        is_stored
    }
}

impl<N> Deref for Cache<N> {
    type Target = Store<N>;

    fn deref(&self) -> &Store<N> {
        &self.store
    }
}
