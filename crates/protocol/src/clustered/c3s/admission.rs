//! Admission, refresh and replacement (sections IV-B to IV-D).

use motecache_units::{ItemId, Time};

use super::cluster::Entry;
use super::{C3s, policy};
use crate::{Context, Item};

impl C3s {
    /// Decides on an item that has come `hops` hops to or through this node.
    pub(super) fn consider(
        &mut self,
        cx: &mut Context<'_, Self>,
        item: Item,
        hops: u8,
        exempt_from_delta: bool,
        near_sink: bool,
    ) {
        self.item_bytes = item.size().into();
        if !item.is_valid(cx.now()) || self.item_bytes > self.cluster.store.capacity() {
            return;
        }
        match self.cluster.store.get(item.id, cx.now()) {
            Some((held, &distance)) if item.expires > held.expires => {
                cx.count("refreshes");
                self.store(cx, item, distance);
            }
            Some(_) => {}
            None => {
                let far = policy::is_far_from_copy(hops, self.settings.delta_hops);
                if near_sink && (far || exempt_from_delta) {
                    self.store(cx, item, hops.max(1));
                }
            }
        }
    }

    pub(super) fn is_full(&mut self, cx: &Context<'_, Self>) -> bool {
        let store = &mut self.cluster.store;
        store.remove_expired(cx.now());
        store.free() < self.item_bytes
            || (store.free() as f64) < self.settings.full_below * store.capacity() as f64
    }

    fn store(&mut self, cx: &mut Context<'_, Self>, item: Item, distance: u8) {
        self.cluster.store.remove(item.id);
        self.cluster.store.remove_expired(cx.now());
        let mut dropped = Vec::new();
        while self.cluster.store.free() < item.size().into()
            && let Some(victim) = self.least_useful(cx.now())
        {
            cx.count("evictions");
            self.cluster.store.remove(victim);
            dropped.push(victim);
        }
        let entry = Entry::of(&item, distance);
        self.cluster.store.insert(item, distance);
        self.cluster.report(cx, Some(entry), dropped);
    }

    fn least_useful(&self, now: Time) -> Option<ItemId> {
        let rated = self.cluster.copies(now).map(|(item, distance)| {
            let (accesses, all) = (self.popularity.of(item.id), self.popularity.total());
            let probability = policy::access_probability(accesses, all);
            (policy::utility(probability, distance, item.expires - now), item.id)
        });
        rated.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, id)| id)
    }
}
