//! Adaptive TTL: a copy's lifetime is cut to a fraction of the time between its item's changes.

use motecache_mote::{Item, ItemId, NodeInfo, Span, Time};
use rustc_hash::FxHashMap;

use super::{Cx, Larder};

/// An id, a version, a count and two times, as a mote would pack them.
const HISTORY_BYTES: u32 = 10;
/// Items beyond these limits are assumed to change at the mean rate.
const MAX_HISTORIES_ON_MOTE: usize = 16;
const MAX_HISTORIES_ON_SERVER: usize = 4096;
/// A source watches this many of its items even if nobody requests them, so that it knows the mean
/// rate before it hands out an item for the first time.
const SAMPLED_ITEMS: u32 = 16;
/// A source that has seen no change at all grants at least this, however briefly it has watched.
const MIN_STATIC_LIFETIME: Span = Span::from_secs(3600);
/// A reply must outlive the start of its request.
const MIN_LIFETIME: Span = Span::from_millis(1);

/// The changes seen over some time.
#[derive(Default, Clone, Copy)]
struct Tally {
    changes: f64,
    seconds: f64,
}

struct History {
    version: u32,
    seen: Time,
    tally: Tally,
}

/// How often items change, from the versions that this node has seen of each.
pub(super) struct ChangeRates {
    histories: FxHashMap<ItemId, History>,
    is_mote: bool,
    total: Tally,
    /// When this node booted, and when it next looks at its sampled items.
    booted: Time,
    next_sample: Time,
}

impl ChangeRates {
    pub fn new(node: &NodeInfo) -> Self {
        let is_mote = node.role.is_mote();
        // Sensors' items are sure to change, so one change is assumed before any is seen.
        let is_sensed = node.workload.reads_sensors();
        let total = Tally { changes: f64::from(u8::from(is_sensed)), seconds: 0.0 };
        let (booted, next_sample) = (Time::ZERO, Time::ZERO);
        Self { histories: FxHashMap::default(), is_mote, total, booted, next_sample }
    }

    /// The memory that it takes from a mote's cache.
    pub fn bytes(&self) -> u32 {
        if self.is_mote { self.histories.len() as u32 * HISTORY_BYTES } else { 0 }
    }

    /// `item` has just come from its source.
    pub fn observe(&mut self, item: &Item, now: Time) {
        let max = if self.is_mote { MAX_HISTORIES_ON_MOTE } else { MAX_HISTORIES_ON_SERVER };
        if let Some(history) = self.histories.get_mut(&item.id) {
            let changes = f64::from(item.version.saturating_sub(history.version));
            for tally in [&mut history.tally, &mut self.total] {
                tally.changes += changes;
                tally.seconds += (now - history.seen).as_secs_f64();
            }
            (history.version, history.seen) = (history.version.max(item.version), now);
        } else if self.histories.len() < max {
            let history = History { version: item.version, seen: now, tally: Tally::default() };
            self.histories.insert(item.id, history);
        }
    }

    /// The mean time between changes of `item`. The mean of all items counts as one more of its own
    /// intervals, and so decides while it has few.
    pub fn interval(&self, item: ItemId) -> Span {
        let own = self.histories.get(&item).map_or(Tally::default(), |history| history.tally);
        let mean_s = self.total.seconds / self.total.changes.max(1.0);
        Span::from_secs_f64((own.seconds + mean_s) / (own.changes + 1.0))
    }
}

/// A sampled reading expires when it changes, and a disseminated object never changes.
fn has_unknown_changes(cx: &Cx) -> bool {
    !cx.node().items_expire_on_change && cx.node().object.is_none()
}

impl Larder {
    pub(super) fn start_sampling(&mut self, cx: &Cx) {
        self.rates.booted = cx.now();
        self.sample_own_items(cx);
    }

    /// Looks at this node's first items, each time its uptime has grown by a quarter.
    fn sample_own_items(&mut self, cx: &Cx) {
        let (sources, now) = (cx.node().sources, cx.now());
        let first = cx.id().0.wrapping_sub(sources.first.0);
        if now < self.rates.next_sample || !sources.contains(cx.id()) || !has_unknown_changes(cx) {
            return;
        }
        self.rates.next_sample = now + (now - self.rates.booted) / 4;
        let ids = (0..SAMPLED_ITEMS).map(|slot| ItemId(first + slot * sources.count));
        ids.map_while(|id| cx.own_item(id)).for_each(|item| self.rates.observe(&item, now));
    }

    /// A copy of this node's own item to hand out.
    pub(super) fn original(&mut self, cx: &Cx, id: ItemId) -> Option<Item> {
        let item = cx.own_item(id)?;
        self.sample_own_items(cx);
        Some(self.with_adaptive_ttl(cx, item))
    }

    /// Shortens the lifetime of `item`, which has just come from its source. A copy is half its
    /// lifetime old on average, so one that lives for 2p of an interval is stale with probability p.
    pub(super) fn with_adaptive_ttl(&mut self, cx: &Cx, item: Item) -> Item {
        if self.settings.max_stale >= 1.0 || !has_unknown_changes(cx) {
            return item;
        }
        self.rates.observe(&item, cx.now());
        let lifetime = self.rates.interval(item.id).scaled(2.0 * self.settings.max_stale);
        let is_static = self.rates.total.changes == 0.0;
        let lifetime = lifetime.max(if is_static { MIN_STATIC_LIFETIME } else { MIN_LIFETIME });
        Item { expires: item.expires.min(cx.now() + lifetime), ..item }
    }
}
