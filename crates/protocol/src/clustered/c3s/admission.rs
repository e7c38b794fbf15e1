//! Admission, refresh and replacement (sections IV-B to IV-D).

use motecache_mote::{Item, ItemId, Store, Time};

use super::cluster::Entry;
use super::{C3s, Cx, Popularity, policy};

impl C3s {
    /// Caches or refreshes an item that has travelled `hops` hops to or through this node. A new
    /// item is cached only if it `qualifies` under Δ and Ω.
    pub(super) fn admit(&mut self, cx: &mut Cx, item: Item, hops: u8, qualifies: bool) {
        self.item_bytes = item.size().into();
        if !item.is_valid(cx.now()) || self.item_bytes > self.cluster.cache.capacity() {
            return;
        }
        match self.cluster.cache.get(item.id, cx.now()) {
            Some((held, &distance)) if item.expires > held.expires => {
                cx.count("refreshes");
                self.store(cx, item, distance);
            }
            None if qualifies => self.store(cx, item, hops.max(1)),
            _ => {}
        }
    }

    pub(super) fn is_full(&mut self, cx: &Cx) -> bool {
        let cache = &mut self.cluster.cache;
        cache.remove_expired(cx.now());
        cache.free() < self.item_bytes
            || (cache.free() as f64) < self.settings.full_below * cache.capacity() as f64
    }

    fn store(&mut self, cx: &mut Cx, item: Item, distance: u8) {
        let (entry, now, cache) = (Entry::of(&item, distance), cx.now(), &mut self.cluster.cache);
        let victim = |store: &Store<u8>| least_useful(store, &self.popularity, now);
        let evicted = cache.insert_by(item, distance, now, victim);
        let dropped: Vec<ItemId> = evicted.iter().map(|(victim, _)| victim.id).collect();
        dropped.iter().for_each(|_| cx.count("evictions"));
        // A policy may have refused the item.
        let stored = cache.get(entry.item, now).map(|_| entry);
        if stored.is_some() || !dropped.is_empty() {
            self.cluster.report(cx, stored, dropped);
        }
    }
}

/// Section IV-D: the victim is the item with the lowest utility.
fn least_useful(store: &Store<u8>, popularity: &Popularity, now: Time) -> Option<ItemId> {
    let rated = store.iter().map(|(item, &distance)| {
        let probability = policy::access_probability(popularity.of(item.id), popularity.total());
        (policy::utility(probability, distance, item.expires - now), item.id)
    });
    rated.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, id)| id)
}
