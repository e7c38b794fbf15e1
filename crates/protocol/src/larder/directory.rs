//! For each item, how often it is asked for here, and which neighbour leads to the nearest copy.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use motecache_mote::{ItemId, NodeId, Time};
use rustc_hash::FxHashMap;

use super::messages::{Advert, Cost, HOP, NO_WAY, Name};

/// A mote would pack the count, the two flags and the tick into two bytes.
const USE_BYTES: u64 = 2;
const MAX_SEEN: u8 = 63;
/// The entry of a cached item lies beside it, and needs no name.
const NAME_BYTES: u64 = 2;
/// Two bytes for the expiry, and one each for the holder, the cost and the neighbour.
const POINTER_BYTES: u64 = 5;
pub(super) const COUNT_BYTES: u64 = NAME_BYTES + USE_BYTES;
pub(super) const MAX_ENTRY_BYTES: u64 = COUNT_BYTES + POINTER_BYTES;
/// All counts are halved when they add up to this, so that they follow a change of taste.
const WINDOW: u32 = 500;
const REQUESTS_PER_TICK: u32 = 2;
/// A request that repeats one of so few ticks ago is a sign of a burst, and counts more.
const BURST_TICKS: u8 = 3;
const BURST_WEIGHT: u8 = 3;
/// An item's count fades once it has missed this many of the requests that the count predicts.
const PATIENCE: f64 = 1.5;

/// The way to the nearest copy at another node.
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
    /// The tick of the latest.
    last_seen: u8,
    /// The item that this node caches under this name.
    pub held: Option<ItemId>,
    /// Whether the neighbours have been told of a way.
    pub is_told: bool,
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
    entries: FxHashMap<Name, Entry>,
    /// The entries whose change the neighbours have yet to hear of.
    pub news: BTreeSet<Name>,
    requests_ever: u32,
    /// Those that the counts stand for.
    requests: u32,
    census: Census,
    /// When each pointer expires, among the times of some that are gone.
    expiries: BinaryHeap<Reverse<(Time, Name)>>,
}

/// How many entries there are of each kind.
#[derive(Default)]
struct Census {
    held: usize,
    pointers: usize,
    /// Those that are held and have a pointer too.
    both: usize,
}

impl Census {
    fn add(&mut self, entry: &Entry, change: isize) {
        let (is_held, points) = (entry.held.is_some(), entry.pointer.is_some());
        let kinds = [
            (&mut self.held, is_held),
            (&mut self.pointers, points),
            (&mut self.both, is_held && points),
        ];
        for (count, _) in kinds.into_iter().filter(|(_, applies)| *applies) {
            *count = count.wrapping_add_signed(change);
        }
    }
}

impl Directory {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// As a mote would pack it.
    pub fn bytes(&self) -> u64 {
        let Census { held, pointers, .. } = self.census;
        self.len() as u64 * COUNT_BYTES - held as u64 * NAME_BYTES + pointers as u64 * POINTER_BYTES
    }

    #[inline]
    pub fn get(&self, name: Name) -> Option<&Entry> {
        self.entries.get(&name)
    }

    fn edit(&mut self, name: Name, change: impl FnOnce(&mut Entry)) {
        let entry = self.entries.entry(name).or_default();
        self.census.add(entry, -1);
        change(entry);
        self.census.add(entry, 1);
    }

    /// This node has a new copy of `id`.
    pub fn hold(&mut self, id: ItemId) {
        self.edit(Name::of(id), |entry| entry.held = Some(id));
        self.news.insert(Name::of(id));
    }

    pub fn release(&mut self, id: ItemId) {
        self.edit(Name::of(id), |entry| _ = entry.held.take_if(|held| *held == id));
    }

    pub fn set_told(&mut self, name: Name, is_told: bool) {
        self.edit(name, |entry| entry.is_told = is_told);
    }

    pub fn pointer(&self, name: Name, now: Time) -> Option<Pointer> {
        self.get(name)?.pointer(now)
    }

    fn tick(&self) -> u8 {
        (self.requests_ever / REQUESTS_PER_TICK) as u8
    }

    pub fn count_request(&mut self, name: Name) {
        (self.requests, self.requests_ever) =
            (self.requests + 1, self.requests_ever.wrapping_add(1));
        let (tick, entry) = (self.tick(), self.entries.entry(name).or_default());
        let is_burst = entry.seen > 0 && tick.wrapping_sub(entry.last_seen) <= BURST_TICKS;
        entry.seen = (entry.seen + if is_burst { BURST_WEIGHT } else { 1 }).min(MAX_SEEN);
        entry.last_seen = tick;
        if self.requests >= WINDOW {
            self.requests /= 2;
            self.entries.values_mut().for_each(|entry| entry.seen /= 2);
        }
    }

    /// The requests counted, less if the item has since been silent for longer than chance explains.
    pub fn demand(&self, entry: &Entry) -> f64 {
        let silence = u32::from(self.tick().wrapping_sub(entry.last_seen)) * REQUESTS_PER_TICK;
        let missed = f64::from(u32::from(entry.seen) * silence) / f64::from(self.requests.max(1));
        let excess = (missed / PATIENCE).max(1.0);
        f64::from(entry.seen) / (excess * excess)
    }

    /// Takes `offer` if it is the cheapest way, or the latest word from the neighbour in use.
    pub fn learn(&mut self, name: Name, offer: Pointer, now: Time) {
        let known = self.pointer(name, now);
        if known.is_none_or(|known| known.via == offer.via || offer.cost < known.cost) {
            let is_news = known.is_none_or(|known| known.cost.abs_diff(offer.cost) > HOP / 2);
            self.point(name, Some(offer), is_news);
            self.expiries.push(Reverse((offer.expires, name)));
        }
    }

    /// `neighbour` has no way to offer.
    pub fn forget(&mut self, name: Name, neighbour: NodeId) {
        if self.get(name).and_then(|entry| entry.pointer).is_some_and(|p| p.via == neighbour) {
            self.point(name, None, true);
        }
    }

    fn point(&mut self, name: Name, pointer: Option<Pointer>, mut is_news: bool) {
        self.edit(name, |entry| {
            entry.pointer = pointer;
            is_news &= entry.held.is_none();
        });
        if is_news {
            self.news.insert(name);
        }
    }

    pub fn forget_neighbour(&mut self, neighbour: NodeId) {
        let names: Vec<Name> = self.entries.keys().copied().collect();
        names.into_iter().for_each(|name| self.forget(name, neighbour));
    }

    /// A neighbour that has lost its way is told again of one that leads elsewhere.
    pub fn answer_withdrawal(&mut self, withdrawn: &Advert, now: Time) {
        let Some(entry) = self.get(withdrawn.name).filter(|_| withdrawn.cost == NO_WAY) else {
            return;
        };
        let elsewhere = |pointer: Pointer| pointer.holder != withdrawn.holder;
        if entry.held.is_some() || entry.pointer(now).is_some_and(elsewhere) {
            self.news.insert(withdrawn.name);
        }
    }

    fn drop_expired(&mut self, now: Time) {
        while let Some(&Reverse((at, name))) = self.expiries.peek()
            && at <= now
        {
            self.expiries.pop();
            if self.get(name).and_then(|entry| entry.pointer).is_some_and(|p| p.expires <= now) {
                self.edit(name, |entry| entry.pointer = None);
            }
        }
        if self.expiries.len() > 3 * self.len() {
            let all = self.entries.iter().filter_map(|(&name, e)| Some((e.pointer?.expires, name)));
            self.expiries = all.map(Reverse).collect();
        }
    }

    /// Keeps at most `most` entries, or those of the cached items, and about `most_counts` that are
    /// only a count. A sixteenth more go at once, which spares a search for each newcomer.
    pub fn trim(&mut self, most: usize, most_counts: usize, now: Time) {
        self.drop_expired(now);
        let Census { held, pointers, both } = self.census;
        let most = most.saturating_sub(held).min(pointers - both + most_counts);
        if self.len() <= most + held {
            return;
        }
        let rank = |(name, entry): (&Name, &Entry)| {
            let age = Reverse(self.tick().wrapping_sub(entry.last_seen));
            (entry.worth(now), entry.pointer(now).map(|pointer| pointer.expires), age, *name)
        };
        let mut ranked: Vec<_> =
            self.entries.iter().filter(|(_, e)| e.held.is_none()).map(rank).collect();
        let surplus = ranked.len().saturating_sub(most - most / 16);
        if surplus < ranked.len() {
            ranked.select_nth_unstable(surplus);
        }
        for (.., name) in &ranked[..surplus] {
            self.entries.remove(name).inspect(|entry| self.census.add(entry, -1));
            self.news.remove(name);
        }
    }
}
