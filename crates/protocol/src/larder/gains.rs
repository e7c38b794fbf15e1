//! What a copy is worth: the requests seen, times the cost of the way to the next copy.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use motecache_mote::{Item, ItemId, Store, Time};

use super::Cx;
use super::copies::Ageing;
use super::directory::Directory;
use super::messages::{Cost, Name};
use super::ways::SOURCE_PLACES;

/// The requests that an item is credited with before any is seen.
const PRIOR_REQUESTS: f64 = 0.5;
/// A copy's worth falls this many times as fast as its chance of being up to date. Otherwise a
/// settled cache would serve each copy to the end of its life, and so most stale answers.
const STALENESS_WEIGHT: f64 = 6.0;

pub(super) struct Gains<'a> {
    directory: &'a Directory,
    /// What the next copy is taken to cost if none is known, by the place of the item's source.
    unknown: [Cost; SOURCE_PLACES],
    sources: u32,
    /// What a request and the framing of its answer cost, in bytes of an item.
    overhead_bytes: f64,
    ageing: Ageing,
    now: Time,
    /// The copies, as they were when first asked about.
    held: OnceCell<Vec<Held>>,
}

#[derive(Clone, Copy)]
struct Held {
    gain: f64,
    id: ItemId,
    bytes: u32,
    expires: Time,
}

impl<'a> Gains<'a> {
    pub fn new(
        cx: &Cx,
        directory: &'a Directory,
        unknown: [Cost; SOURCE_PLACES],
        ageing: Ageing,
    ) -> Self {
        let cost_s = |bytes| cx.link_costs().unicast(bytes).as_secs_f64();
        let per_byte = (cost_s(100_000) - cost_s(0)) / 1e5;
        let (sources, now) = (cx.node().sources.count.max(1), cx.now());
        Self {
            directory,
            unknown,
            sources,
            overhead_bytes: 2.0 * cost_s(0) / per_byte,
            ageing,
            now,
            held: OnceCell::new(),
        }
    }

    /// For each byte of room. A larger item saves more in proportion, so size matters only where
    /// frames cost more than their bytes.
    #[inline]
    fn of(&self, id: ItemId, bytes: u32) -> f64 {
        let entry = self.directory.get(Name::of(id));
        let unknown = self.unknown[(id.0 % self.sources) as usize % SOURCE_PLACES];
        let cost = entry.and_then(|e| e.pointer(self.now)).map_or(unknown, |p| p.cost.min(unknown));
        let requests = entry.map_or(0.0, |entry| self.directory.demand(entry)) + PRIOR_REQUESTS;
        requests * f64::from(cost) * (1.0 + self.overhead_bytes / f64::from(bytes.max(1)))
    }

    fn weigh(&self, item: &Item, expires: Time) -> Held {
        let changes = self.ageing.changes_per_s * self.ageing.age(expires, self.now).as_secs_f64();
        let freshness = if changes > 0.0 { libm::exp(-STALENESS_WEIGHT * changes) } else { 1.0 };
        let (id, bytes) = (item.id, item.size());
        Held { gain: self.of(id, bytes) * freshness, id, bytes, expires }
    }

    fn held(&self, store: &Store<Time>) -> &[Held] {
        self.held.get_or_init(|| store.iter().map(|(item, at)| self.weigh(item, *at)).collect())
    }

    /// The copy worth least, and of equals the one that expires first. Copies may have left `store`
    /// since the last question, but none may have come.
    pub fn least(&self, store: &Store<Time>) -> Option<ItemId> {
        let mut least: Option<&Held> = None;
        for held in self.held(store) {
            if least.is_none_or(|least| (held.gain, held.expires) < (least.gain, least.expires))
                && store.get(held.id, Time::ZERO).is_some()
            {
                least = Some(held);
            }
        }
        least.map(|held| held.id)
    }

    /// Whether `id` is worth more than `margin` times the copies that would have to leave for it.
    pub fn is_worth_room(&self, store: &Store<Time>, id: ItemId, bytes: u32, margin: f64) -> bool {
        // A gain is not negative, so its bits are in the same order.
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
