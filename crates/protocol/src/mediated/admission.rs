//! Cache admission, and the index packets that announce it (section 1.3.2).

use motecache_mote::{Item, ItemId, NodeId, Span, Time};
use smallvec::{SmallVec, smallvec};

use super::messages::{Index, Message};
use super::replacement::choose_victim;
use super::table::Resources;
use super::{Cx, Mediated, Variant};

/// The largest K.
pub(super) const MAX_ACCESSES: usize = 8;

/// What a node records beside a cached item.
pub(super) struct Metadata {
    /// Whether it is hosted for another node (the paper's H), and not this node's own (O).
    pub hosted: bool,
    pub latency_s: f64,
    /// The last K accesses, newest first. The item's arrival is its first access.
    pub accesses: SmallVec<[Time; MAX_ACCESSES]>,
}

impl Metadata {
    fn new(hosted: bool, latency_s: f64, now: Time) -> Self {
        Self { hosted, latency_s, accesses: smallvec![now] }
    }

    pub fn is_own(&self) -> bool {
        !self.hosted
    }

    fn record_access(&mut self, now: Time, k: u8) {
        self.accesses.truncate(usize::from(k) - 1);
        self.accesses.insert(0, now);
    }
}

impl<V: Variant> Mediated<V> {
    /// Returns the valid copy of `id`, and records the access.
    pub(super) fn access(&mut self, id: ItemId, now: Time) -> Option<Item> {
        let (item, metadata) = self.cache.lookup(id, now)?;
        metadata.record_access(now, self.settings.k);
        Some(item.clone())
    }

    /// A local hit makes a hosted item this node's own.
    pub(super) fn handle_local_hit(&mut self, cx: &mut Cx<V>, item: &Item) {
        if let Some(metadata) = self.cache.notes_mut(item.id, cx.now()) {
            metadata.hosted = false;
        }
        if self.settings.announce_local_hits {
            self.announce(cx, Index { cached: Some((item.id, item.expires)), ..Index::default() });
        }
    }

    /// A node always caches what it requested.
    pub(super) fn admit(&mut self, cx: &mut Cx<V>, item: Item, latency: Option<Span>) {
        if u64::from(item.size()) > self.cache.capacity() {
            return;
        }
        let (id, now) = (item.id, cx.now());
        self.victims.remove(&id);
        let metadata = Metadata::new(false, self.variant.latency_s(id, latency), now);
        let evicted =
            self.cache.insert_by(item, metadata, now, |store| choose_victim::<V>(store, now));
        let cached = self.cache.get(id, now).map(|(item, _)| (id, item.expires));
        // A policy may have refused the item.
        if cached.is_some() || !evicted.is_empty() {
            let index = Index { cached, ..self.handle_evictions(cx, evicted) };
            self.announce(cx, index);
        }
    }

    /// Step 4 of replacement. A host evicts nothing for a hosted item, so handovers never cascade.
    pub(super) fn host(&mut self, cx: &mut Cx<V>, item: Item) {
        let now = cx.now();
        self.cache.remove_expired(now);
        let cached = Some((item.id, item.expires));
        let metadata = Metadata::new(true, self.variant.latency_s(item.id, None), now);
        let is_wanted = item.is_valid(now) && self.cache.get(item.id, now).is_none();
        if is_wanted && self.cache.insert_if_room(item, metadata, now) {
            cx.count("items_hosted");
            self.announce(cx, Index { cached, ..Index::default() });
        } else {
            cx.count("handovers_refused");
        }
    }

    /// Broadcasts the `changes` to this node's cache, with its battery level and free space.
    pub(super) fn announce(&self, cx: &mut Cx<V>, changes: Index) {
        if self.settings.mediators {
            let (battery_level, free_bytes) = (cx.battery_level(), self.cache.free());
            cx.broadcast(&Message::Index(Index { battery_level, free_bytes, ..changes }));
        }
    }

    /// Every node maintains the table, so that a new mediator is useful at once.
    pub(super) fn handle_index(&mut self, cx: &mut Cx<V>, from: NodeId, index: Index) {
        let Index { battery_level, free_bytes, cached, purged, victims } = index;
        self.table.resources.insert(from, Resources { battery_level, free_bytes });
        for item in purged.into_iter().chain(victims.iter().map(|victim| victim.item)) {
            self.table.remove(item, from);
        }
        if let Some((item, expires)) = cached {
            self.table.add(item, from, expires, cx.now());
        }
        self.handle_victims(cx, from, victims);
    }
}
