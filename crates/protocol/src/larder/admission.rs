//! Cache admission, and the division of the cache between items and tables.

use motecache_mote::{Item, ItemId, Time};

use super::directory::{COUNT_BYTES, MAX_ENTRY_BYTES};
use super::gain::Gains;
use super::messages::{Cost, Key};
use super::path_cost::{NEIGHBOUR_BYTES, SOURCE_BYTES, SOURCE_SLOTS, hops};
use super::requests::PENDING_BYTES;
use super::{Cx, Larder};

/// The counters and the budget.
const FIXED_BYTES: u32 = 20;
/// The tables are allocated in pages of this size.
const PAGE_BYTES: u64 = 32;
/// The tables take at most 1/2 of the cache, and entries that hold only a count 1/24.
const TABLES_DIVISOR: u64 = 2;
const COUNTS_DIVISOR: u64 = 24;
/// More entries per cached item would only point to copies that are too far to be useful.
const ENTRIES_PER_ITEM: u64 = 48;
/// An unadvertised copy is assumed to lie this far beyond the reach of advertisements.
const HOPS_BEYOND_REACH: u8 = 2;
const RENEWAL_BYTES: u32 = 16;

impl Larder {
    /// How far advertisements travel: further if caches hold few items, as the directory has room.
    pub(super) fn reach_hops(&self) -> u8 {
        let items = self.copies.cache.capacity() / u64::from(self.copies.mean_bytes().max(1));
        let reach = match self.entries_allowed / items.max(1) {
            ..16 => 2,
            16..32 => 3,
            _ => 4,
        };
        self.settings.reach_hops.min(reach)
    }

    fn unknown_costs(&self, cx: &Cx) -> [Cost; SOURCE_SLOTS] {
        let guess = hops(self.reach_hops().max(2) + HOPS_BEYOND_REACH);
        // Sensors are too many for a slot's first source to stand for the others.
        if cx.node().workload.reads_sensors() {
            return [guess; SOURCE_SLOTS];
        }
        std::array::from_fn(|slot| self.source_cost(cx, ItemId(slot as u32)).min(guess))
    }

    pub(super) fn would_cache(&self, cx: &Cx, id: ItemId, bytes: u32, is_own: bool) -> bool {
        let gains = Gains::new(cx, &self.directory, self.unknown_costs(cx));
        gains.admits(&self.copies.cache, id, bytes, is_own)
    }

    /// Caches the valid `item` if it is worth its space. Returns whether this node then has it.
    pub(super) fn admit(&mut self, cx: &mut Cx, item: &Item, is_own: bool) -> bool {
        let now = cx.now();
        self.drop_expired(now);
        // Lifetimes vary, so a newer version may expire sooner.
        let age_order = |copy: &Item| (copy.version, copy.expires);
        let former = self.copies.copy(item.id).filter(|former| former.is_valid(now));
        if former.is_some_and(|former| age_order(&former) >= age_order(item)) {
            return true;
        }
        let gains = Gains::new(cx, &self.directory, self.unknown_costs(cx));
        if !gains.admits(&self.copies.cache, item.id, item.size(), is_own) {
            return false;
        }
        let before = self.copies.available_until(item.id, now);
        let expires = if self.is_worth_renewing(cx, item) { Time::NEVER } else { item.expires };
        let stored = Item { expires, ..item.clone() };
        let evicted =
            self.copies.cache.insert_by(stored, item.expires, now, |store| gains.victim(store));
        self.copies.first_expiry = self.copies.first_expiry.min(expires);
        self.record_evictions(cx, evicted);
        let after = self.copies.available_until(item.id, now);
        if after.is_none() {
            self.directory.release(item.id);
        } else if after != before {
            self.directory.hold(item.id);
        }
        after.is_some()
    }

    /// Whether a round trip to the source for a renewal costs less than sending the item two hops.
    fn is_worth_renewing(&self, cx: &Cx, item: &Item) -> bool {
        let (costs, hops) = (cx.link_costs(), cx.hops_to(cx.source_of(item.id)).unwrap_or(1));
        cx.node().renews
            && self.copies.items_seldom_change()
            && costs.unicast(RENEWAL_BYTES) * hops.into() < costs.unicast(item.size())
    }

    fn drop_expired(&mut self, now: Time) {
        if now < self.copies.first_expiry {
            return;
        }
        let expired = self.copies.cache.iter().filter(|(item, _)| !item.is_valid(now));
        for id in expired.map(|(item, _)| item.id).collect::<Vec<_>>() {
            self.directory.release(id);
            // The neighbours know when it expires.
            self.directory.set_advertised(Key::of(id), false);
        }
        self.copies.cache.remove_expired(now);
        let expiries = self.copies.cache.iter().map(|(item, _)| item.expires);
        self.copies.first_expiry = expiries.min().unwrap_or(Time::NEVER);
    }

    fn record_evictions(&mut self, cx: &mut Cx, evicted: Vec<(Item, Time)>) {
        for (victim, _) in evicted {
            cx.count("evictions");
            self.directory.release(victim.id);
            self.directory.updates.insert(Key::of(victim.id));
        }
    }

    /// What the tables take besides the directory.
    fn small_tables_bytes(&self) -> u64 {
        let sources = self.sources.len() as u32 * SOURCE_BYTES;
        let neighbours = self.neighbours.len() as u32 * NEIGHBOUR_BYTES;
        let open = (self.pending.len() + self.searches.len()) as u32 * PENDING_BYTES;
        u64::from(
            FIXED_BYTES + sources + neighbours + open + self.rates.bytes() + self.readings.bytes(),
        )
    }

    pub(super) fn state_bytes(&self) -> u64 {
        self.small_tables_bytes() + self.directory.bytes()
    }

    /// Trims the directory to its share of the cache, and leaves the rest to the items.
    pub(super) fn resize_tables(&mut self, cx: &mut Cx) {
        let (total, now) = (cx.node().cache_bytes, cx.now());
        let allowed = u64::from(self.settings.state_bytes).min(total / TABLES_DIVISOR);
        let items = total / u64::from(self.copies.mean_bytes().max(1));
        let fitting = allowed.saturating_sub(self.small_tables_bytes()) / MAX_ENTRY_BYTES;
        self.entries_allowed = fitting.min(items.saturating_mul(ENTRIES_PER_ITEM));
        let max_counts = total / COUNTS_DIVISOR / COUNT_BYTES;
        self.directory.trim(self.entries_allowed as usize, max_counts as usize, now);
        let room = total.saturating_sub(self.state_bytes().next_multiple_of(PAGE_BYTES));
        if room != self.copies.cache.capacity() {
            self.drop_expired(now);
            let gains = Gains::new(cx, &self.directory, self.unknown_costs(cx));
            let evicted = self.copies.cache.resize(room, now, |store| gains.victim(store));
            self.record_evictions(cx, evicted);
        }
    }
}
