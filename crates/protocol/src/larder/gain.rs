//! A copy's gain: the requests seen, times the path cost to the next nearest copy.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use motecache_mote::{Cache, Item, ItemId, Store, Time};

use super::Cx;
use super::directory::Directory;
use super::messages::{Cost, Key};
use super::path_cost::SOURCE_SLOTS;

/// The request count that is assumed for an item before any is seen.
const PRIOR_REQUESTS: f64 = 0.5;
/// A forwarded item must gain this many times what it evicts, because the next node caches it too,
/// and every change leaves the neighbours' pointers stale for a while.
const FORWARDER_MARGIN: f64 = 2.0;

pub(super) struct Gains<'a> {
    directory: &'a Directory,
    /// The assumed cost to the next copy if none is known, by the slot of the item's source.
    unknown: [Cost; SOURCE_SLOTS],
    sources: u32,
    /// What a request and its reply's headers cost, in bytes of an item.
    overhead_bytes: f64,
    now: Time,
    /// The cached copies and their gains, computed on first use.
    held: OnceCell<Vec<Rated>>,
}

#[derive(Clone, Copy)]
struct Rated {
    gain: f64,
    id: ItemId,
    bytes: u32,
    expires: Time,
}

impl<'a> Gains<'a> {
    pub fn new(cx: &Cx, directory: &'a Directory, unknown: [Cost; SOURCE_SLOTS]) -> Self {
        let cost_s = |bytes| cx.link_costs().unicast(bytes).as_secs_f64();
        let per_byte = (cost_s(100_000) - cost_s(0)) / 1e5;
        let overhead_bytes = 2.0 * cost_s(0) / per_byte;
        let (sources, now) = (cx.node().sources.count.max(1), cx.now());
        Self { directory, unknown, sources, overhead_bytes, now, held: OnceCell::new() }
    }

    /// The gain per byte. A larger item saves proportionally more, so size matters only through the
    /// overhead per frame.
    #[inline]
    fn of(&self, id: ItemId, bytes: u32) -> f64 {
        let entry = self.directory.get(Key::of(id));
        let unknown = self.unknown[(id.0 % self.sources) as usize % SOURCE_SLOTS];
        let cost = entry.and_then(|e| e.pointer(self.now)).map_or(unknown, |p| p.cost.min(unknown));
        let requests = entry.map_or(0.0, |entry| self.directory.demand(entry)) + PRIOR_REQUESTS;
        requests * f64::from(cost) * (1.0 + self.overhead_bytes / f64::from(bytes.max(1)))
    }

    fn weigh(&self, item: &Item, expires: Time) -> Rated {
        let (id, bytes) = (item.id, item.size());
        Rated { gain: self.of(id, bytes), id, bytes, expires }
    }

    fn held(&self, store: &Store<Time>) -> &[Rated] {
        self.held.get_or_init(|| store.iter().map(|(item, at)| self.weigh(item, *at)).collect())
    }

    /// The copy with the lowest gain, and on a tie the first to expire. Between calls, copies may
    /// be removed from `store` but not added.
    pub fn victim(&self, store: &Store<Time>) -> Option<ItemId> {
        let mut victim: Option<&Rated> = None;
        for held in self.held(store) {
            if victim.is_none_or(|victim| (held.gain, held.expires) < (victim.gain, victim.expires))
                && store.get(held.id, Time::ZERO).is_some()
            {
                victim = Some(held);
            }
        }
        victim.map(|held| held.id)
    }

    /// Whether `id` is worth caching. A `cache.policy` other than `native` would choose other
    /// victims, so it decides alone.
    pub fn admits(&self, cache: &Cache<Time>, id: ItemId, bytes: u32, is_own: bool) -> bool {
        if cache.free() >= bytes.into() || cache.get(id, self.now).is_some() {
            return true;
        }
        let margin = if is_own { 1.0 } else { FORWARDER_MARGIN };
        cache.capacity() >= bytes.into()
            && (!cache.is_native() || self.is_worth_room(cache, id, bytes, margin))
    }

    /// Whether `id` gains more than `margin` times the copies that it would evict.
    fn is_worth_room(&self, store: &Store<Time>, id: ItemId, bytes: u32, margin: f64) -> bool {
        // Gains are not negative, so their bit patterns sort like their values.
        let ranked = self.held(store).iter().map(|held| Reverse((held.gain.to_bits(), held.bytes)));
        let (mut ranked, mut room, mut lost) = (BinaryHeap::from_iter(ranked), store.free(), 0.0);
        while room < bytes.into()
            && let Some(Reverse((gain, freed))) = ranked.pop()
        {
            room += u64::from(freed);
            lost += f64::from_bits(gain) * f64::from(freed);
        }
        self.of(id, bytes) * f64::from(bytes) > lost * margin
    }
}
