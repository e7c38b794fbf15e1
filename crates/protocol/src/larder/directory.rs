//! For each item, how often it is requested here, and which neighbour leads to the nearest copy.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use motecache_mote::{ItemId, NodeId, Time};
use rustc_hash::FxHashMap;

use super::messages::{Advert, Cost, HOP, Key, NO_ROUTE};

/// A mote would pack the count, the two flags and the tick into two bytes.
const USE_BYTES: u64 = 2;
const MAX_SEEN: u8 = 63;
/// A cached item's entry is stored beside it, and needs no key.
const KEY_BYTES: u64 = 2;
/// Two bytes for the expiry, and one each for the holder, the cost and the neighbour.
const POINTER_BYTES: u64 = 5;
pub(super) const COUNT_BYTES: u64 = KEY_BYTES + USE_BYTES;
pub(super) const MAX_ENTRY_BYTES: u64 = COUNT_BYTES + POINTER_BYTES;
/// All counts are halved after this many requests, so that they follow changes in popularity.
const WINDOW: u32 = 500;
const REQUESTS_PER_TICK: u32 = 2;
/// A request that repeats one within this many ticks indicates a burst, and counts more.
const BURST_TICKS: u8 = 3;
const BURST_WEIGHT: u8 = 3;
/// An item's count decays once it has missed this many of the requests that the count predicts.
const MAX_MISSED: f64 = 1.5;

/// The next hop toward the nearest copy at another node.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pointer {
    pub via: NodeId,
    pub cost: Cost,
    pub holder: u8,
    pub expires: Time,
}

#[derive(Debug, Default)]
pub(super) struct Entry {
    /// Requests made, forwarded or answered.
    seen: u8,
    /// The tick of the latest request.
    last_seen: u8,
    /// The item that this node caches under this key.
    pub held: Option<ItemId>,
    /// Whether this node has advertised a path to it.
    pub is_advertised: bool,
    /// How far the copy has come, if a report brought it.
    pub report_hops: Option<u8>,
    pointer: Option<Pointer>,
}

impl Entry {
    pub fn pointer(&self, now: Time) -> Option<Pointer> {
        self.pointer.filter(|pointer| now < pointer.expires)
    }

    /// Near copies of popular items are worth most. One request is worth as much as a far copy.
    fn worth(&self, now: Time) -> u32 {
        let nearness = self.pointer(now).map_or(0, |p| (6 * HOP).saturating_sub(p.cost).max(HOP));
        let seen = u32::from(self.seen);
        (2 * seen + 1) * u32::from(nearness) + seen * seen * u32::from(HOP)
    }
}

#[derive(Default)]
pub(super) struct Directory {
    entries: FxHashMap<Key, Entry>,
    /// The entries whose changes have not been advertised yet.
    pub updates: BTreeSet<Key>,
    total_requests: u32,
    /// The requests that the current counts represent.
    requests: u32,
    counts: EntryCounts,
    /// When each pointer expires. It may also hold the times of removed pointers.
    expiries: BinaryHeap<Reverse<(Time, Key)>>,
}

/// How many entries there are of each kind.
#[derive(Default)]
struct EntryCounts {
    held: usize,
    pointers: usize,
    /// Those that are held and have a pointer too.
    both: usize,
}

impl EntryCounts {
    fn add(&mut self, entry: &Entry, change: isize) {
        let (is_held, has_pointer) = (entry.held.is_some(), entry.pointer.is_some());
        let add = |count: &mut usize, applies| {
            *count = count.wrapping_add_signed(change * isize::from(applies))
        };
        add(&mut self.held, is_held);
        add(&mut self.pointers, has_pointer);
        add(&mut self.both, is_held && has_pointer);
    }
}

impl Directory {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Its size as a mote would pack it.
    pub fn bytes(&self) -> u64 {
        let EntryCounts { held, pointers, .. } = self.counts;
        self.len() as u64 * COUNT_BYTES - held as u64 * KEY_BYTES + pointers as u64 * POINTER_BYTES
    }

    #[inline]
    pub fn get(&self, key: Key) -> Option<&Entry> {
        self.entries.get(&key)
    }

    fn edit(&mut self, key: Key, change: impl FnOnce(&mut Entry)) {
        let entry = self.entries.entry(key).or_default();
        self.counts.add(entry, -1);
        change(entry);
        self.counts.add(entry, 1);
    }

    /// This node has a new copy of `id`.
    pub fn hold(&mut self, id: ItemId) {
        self.edit(Key::of(id), |entry| (entry.held, entry.report_hops) = (Some(id), None));
        self.updates.insert(Key::of(id));
    }

    pub fn release(&mut self, id: ItemId) {
        self.edit(Key::of(id), |entry| _ = entry.held.take_if(|held| *held == id));
    }

    pub fn set_reported(&mut self, key: Key, hops: u8) {
        self.edit(key, |entry| entry.report_hops = Some(hops));
    }

    pub fn set_advertised(&mut self, key: Key, is_advertised: bool) {
        self.edit(key, |entry| entry.is_advertised = is_advertised);
    }

    pub fn pointer(&self, key: Key, now: Time) -> Option<Pointer> {
        self.get(key)?.pointer(now)
    }

    fn tick(&self) -> u8 {
        (self.total_requests / REQUESTS_PER_TICK) as u8
    }

    pub fn count_request(&mut self, key: Key) {
        self.requests += 1;
        self.total_requests = self.total_requests.wrapping_add(1);
        let (tick, entry) = (self.tick(), self.entries.entry(key).or_default());
        let is_burst = entry.seen > 0 && tick.wrapping_sub(entry.last_seen) <= BURST_TICKS;
        entry.seen = (entry.seen + if is_burst { BURST_WEIGHT } else { 1 }).min(MAX_SEEN);
        entry.last_seen = tick;
        if self.requests >= WINDOW {
            self.requests /= 2;
            self.entries.values_mut().for_each(|entry| entry.seen /= 2);
        }
    }

    /// The request count, reduced if the gap since the last request is too long to be random.
    pub fn demand(&self, entry: &Entry) -> f64 {
        let silence = u32::from(self.tick().wrapping_sub(entry.last_seen)) * REQUESTS_PER_TICK;
        let missed = f64::from(u32::from(entry.seen) * silence) / f64::from(self.requests.max(1));
        let excess = (missed / MAX_MISSED).max(1.0);
        f64::from(entry.seen) / (excess * excess)
    }

    /// Accepts `offer` if it is the cheapest path, or an update from the current next hop.
    pub fn learn(&mut self, key: Key, offer: Pointer, now: Time) {
        let known = self.pointer(key, now);
        if known.is_none_or(|known| known.via == offer.via || offer.cost < known.cost) {
            let is_update = known.is_none_or(|known| known.cost.abs_diff(offer.cost) > HOP / 2);
            self.set_pointer(key, Some(offer), is_update);
            self.expiries.push(Reverse((offer.expires, key)));
        }
    }

    /// Drops the pointer if it leads through `neighbour`.
    pub fn forget(&mut self, key: Key, neighbour: NodeId) {
        if self.get(key).and_then(|entry| entry.pointer).is_some_and(|p| p.via == neighbour) {
            self.set_pointer(key, None, true);
        }
    }

    fn set_pointer(&mut self, key: Key, pointer: Option<Pointer>, mut is_update: bool) {
        self.edit(key, |entry| {
            entry.pointer = pointer;
            is_update &= entry.held.is_none();
        });
        if is_update {
            self.updates.insert(key);
        }
    }

    pub fn forget_neighbour(&mut self, neighbour: NodeId) {
        let keys: Vec<Key> = self.entries.keys().copied().collect();
        keys.into_iter().for_each(|key| self.forget(key, neighbour));
    }

    /// If a neighbour withdraws a path and this node knows another copy, it advertises that again.
    pub fn handle_withdrawal(&mut self, withdrawn: &Advert, now: Time) {
        let Some(entry) = self.get(withdrawn.key).filter(|_| withdrawn.cost == NO_ROUTE) else {
            return;
        };
        let elsewhere = |pointer: Pointer| pointer.holder != withdrawn.holder;
        if entry.held.is_some() || entry.pointer(now).is_some_and(elsewhere) {
            self.updates.insert(withdrawn.key);
        }
    }

    fn drop_expired(&mut self, now: Time) {
        while let Some(&Reverse((at, key))) = self.expiries.peek()
            && at <= now
        {
            self.expiries.pop();
            if self.get(key).and_then(|entry| entry.pointer).is_some_and(|p| p.expires <= now) {
                self.edit(key, |entry| entry.pointer = None);
            }
        }
        if self.expiries.len() > 3 * self.len() {
            let all = self.entries.iter().filter_map(|(&key, e)| Some((e.pointer?.expires, key)));
            self.expiries = all.map(Reverse).collect();
        }
    }

    /// Trims to `max` entries, of which about `max_counts` hold only a count. Cached items' entries
    /// always stay. It drops a sixteenth extra, so that not every new entry causes a scan.
    pub fn trim(&mut self, max: usize, max_counts: usize, now: Time) {
        self.drop_expired(now);
        let EntryCounts { held, pointers, both } = self.counts;
        let max = max.saturating_sub(held).min(pointers - both + max_counts);
        if self.len() <= max + held {
            return;
        }
        let rank = |(key, entry): (&Key, &Entry)| {
            let age = Reverse(self.tick().wrapping_sub(entry.last_seen));
            (entry.worth(now), entry.pointer(now).map(|pointer| pointer.expires), age, *key)
        };
        let mut ranked: Vec<_> =
            self.entries.iter().filter(|(_, e)| e.held.is_none()).map(rank).collect();
        let surplus = ranked.len().saturating_sub(max - max / 16);
        if surplus < ranked.len() {
            ranked.select_nth_unstable(surplus);
        }
        for (.., key) in &ranked[..surplus] {
            self.entries.remove(key).inspect(|entry| self.counts.add(entry, -1));
            self.updates.remove(key);
        }
    }
}
