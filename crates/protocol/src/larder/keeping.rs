//! Which items a node keeps, and how they share its cache with its tables.

use motecache_mote::{Item, ItemId, Time};

use super::directory::{COUNT_BYTES, MAX_ENTRY_BYTES};
use super::fetching::PENDING_BYTES;
use super::gains::Gains;
use super::messages::{Cost, Name};
use super::ways::{NEIGHBOUR_BYTES, SOURCE_BYTES, SOURCE_PLACES, hops};
use super::{Cx, Larder};

/// The counters and the budget.
const FIXED_BYTES: u32 = 20;
/// The tables take room in pieces of this size.
const PAGE_BYTES: u64 = 32;
/// The tables take at most one part in this many of the cache, and bare counts one in that many.
const PARTS_FOR_TABLES: u64 = 2;
const PARTS_FOR_COUNTS: u64 = 24;
/// More entries than this for each cached item would lead further than is of use.
const ENTRIES_PER_ITEM: u64 = 48;
/// A copy of which there is no news is taken to lie this far beyond the reach of news.
const HOPS_BEYOND_REACH: u8 = 2;
/// What is only passed on must be worth this many times what it displaces. The node behind keeps
/// it too, and every change misleads the neighbours for a while.
const FORWARDER_MARGIN: f64 = 2.0;
const LABEL_BYTES: u32 = 16;

impl Larder {
    /// As far as the directory has room for the copies: further where caches hold few items.
    pub(super) fn reach_hops(&self) -> u8 {
        let items = self.copies.cache.capacity() / u64::from(self.copies.mean_bytes().max(1));
        let reach = match self.entries_allowed / items.max(1) {
            ..16 => 2,
            16..32 => 3,
            _ => 4,
        };
        self.settings.reach_hops.min(reach)
    }

    fn unknown_costs(&self, cx: &Cx) -> [Cost; SOURCE_PLACES] {
        let guess = hops(self.reach_hops().max(2) + HOPS_BEYOND_REACH);
        std::array::from_fn(|place| self.source_cost(cx, ItemId(place as u32)).min(guess))
    }

    pub(super) fn would_keep(&self, cx: &Cx, id: ItemId, bytes: u32, is_asker: bool) -> bool {
        let gains = Gains::new(cx, &self.directory, self.unknown_costs(cx), self.copies.ageing());
        self.is_worth_keeping(cx, &gains, id, bytes, is_asker)
    }

    /// Another policy would evict others than those weighed here, so it decides alone.
    fn is_worth_keeping(
        &self,
        cx: &Cx,
        gains: &Gains,
        id: ItemId,
        bytes: u32,
        is_asker: bool,
    ) -> bool {
        let cache = &self.copies.cache;
        if cache.free() >= bytes.into() || cache.get(id, cx.now()).is_some() {
            return true;
        }
        let margin = if is_asker { 1.0 } else { FORWARDER_MARGIN };
        cache.capacity() >= bytes.into()
            && (!cache.is_native() || gains.is_worth_room(cache, id, bytes, margin))
    }

    /// Caches the valid `item` if it is worth its room, and says whether this node now has it.
    pub(super) fn consider(&mut self, cx: &mut Cx, item: &Item, is_asker: bool) -> bool {
        let now = cx.now();
        self.drop_expired(now);
        if self.copies.copy(item.id).is_some_and(|former| former.expires >= item.expires) {
            return true;
        }
        let gains = Gains::new(cx, &self.directory, self.unknown_costs(cx), self.copies.ageing());
        if !self.is_worth_keeping(cx, &gains, item.id, item.size(), is_asker) {
            return false;
        }
        let before = self.copies.kept_until(item.id, now);
        let expires = if self.is_worth_renewing(cx, item) { Time::NEVER } else { item.expires };
        let kept = Item { expires, ..item.clone() };
        let evicted =
            self.copies.cache.insert_by(kept, item.expires, now, |store| gains.least(store));
        self.copies.first_expiry = self.copies.first_expiry.min(expires);
        self.note_evictions(cx, evicted);
        let after = self.copies.kept_until(item.id, now);
        if after.is_none() {
            self.directory.release(item.id);
        } else if after != before {
            self.directory.hold(item.id);
        }
        after.is_some()
    }

    /// Whether a round trip to the source for a label costs less than two hops of the item.
    fn is_worth_renewing(&self, cx: &Cx, item: &Item) -> bool {
        let (costs, hops) = (cx.link_costs(), cx.hops_to(cx.source_of(item.id)).unwrap_or(1));
        cx.node().renews
            && self.copies.ageing().items_seldom_change()
            && costs.unicast(LABEL_BYTES) * hops.into() < costs.unicast(item.size())
    }

    fn drop_expired(&mut self, now: Time) {
        if now < self.copies.first_expiry {
            return;
        }
        let expired = self.copies.cache.iter().filter(|(item, _)| !item.is_valid(now));
        for id in expired.map(|(item, _)| item.id).collect::<Vec<_>>() {
            self.directory.release(id);
            // The neighbours know when it expires.
            self.directory.set_told(Name::of(id), false);
        }
        self.copies.cache.remove_expired(now);
        let expiries = self.copies.cache.iter().map(|(item, _)| item.expires);
        self.copies.first_expiry = expiries.min().unwrap_or(Time::NEVER);
    }

    fn note_evictions(&mut self, cx: &mut Cx, evicted: Vec<(Item, Time)>) {
        for (victim, _) in evicted {
            cx.count("evictions");
            self.directory.release(victim.id);
            self.directory.news.insert(Name::of(victim.id));
        }
    }

    /// What the tables take besides the directory.
    fn small_tables_bytes(&self) -> u64 {
        let sources = self.sources.len() as u32 * SOURCE_BYTES;
        let neighbours = self.neighbours.len() as u32 * NEIGHBOUR_BYTES;
        let open = (self.pending.len() + self.searches.len()) as u32 * PENDING_BYTES;
        u64::from(FIXED_BYTES + sources + neighbours + open)
    }

    pub(super) fn state_bytes(&self) -> u64 {
        self.small_tables_bytes() + self.directory.bytes()
    }

    /// Cuts the directory to its share, and leaves the items what the tables do not take.
    pub(super) fn fit(&mut self, cx: &mut Cx) {
        let (total, now) = (cx.node().cache_bytes, cx.now());
        let allowed = u64::from(self.settings.state_bytes).min(total / PARTS_FOR_TABLES);
        let items = total / u64::from(self.copies.mean_bytes().max(1));
        let fitting = allowed.saturating_sub(self.small_tables_bytes()) / MAX_ENTRY_BYTES;
        self.entries_allowed = fitting.min(items.saturating_mul(ENTRIES_PER_ITEM));
        let most_counts = total / PARTS_FOR_COUNTS / COUNT_BYTES;
        self.directory.trim(self.entries_allowed as usize, most_counts as usize, now);
        let room = total.saturating_sub(self.state_bytes().next_multiple_of(PAGE_BYTES));
        if room != self.copies.cache.capacity() {
            self.drop_expired(now);
            let gains =
                Gains::new(cx, &self.directory, self.unknown_costs(cx), self.copies.ageing());
            let evicted = self.copies.cache.resize(room, now, |store| gains.least(store));
            self.note_evictions(cx, evicted);
        }
    }
}
