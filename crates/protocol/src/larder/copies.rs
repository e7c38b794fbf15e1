//! A node's cached copies, and its statistics of the items that it has seen.

use motecache_mote::{Cache, CachedItem, Item, ItemId, NodeInfo, Span, Time};

/// Renewal pays off only if at most this fraction of the copies that are replaced have changed.
const MAX_CHANGED: f64 = 0.2;

pub(super) struct Copies {
    /// A copy that is worth renewing never expires here. The time beside it is its true expiry.
    pub cache: Cache<Time>,
    /// No copy expires before this.
    pub first_expiry: Time,
    bytes_seen: u64,
    pub items_seen: u64,
    pub has_seen_changes: bool,
    /// The expired copies whose items came again, and how many of those had changed.
    replaced: u32,
    changed: u32,
    longest_lifetime: Span,
}

impl Copies {
    pub fn new(node: &NodeInfo) -> Self {
        Self {
            cache: Cache::new(node),
            first_expiry: Time::NEVER,
            bytes_seen: 0,
            items_seen: 0,
            has_seen_changes: false,
            replaced: 0,
            changed: 0,
            longest_lifetime: Span::ZERO,
        }
    }

    pub fn observe(&mut self, item: &Item, now: Time) {
        self.bytes_seen += u64::from(item.size());
        self.items_seen += 1;
        self.longest_lifetime = self.longest_lifetime.max(item.expires - now);
        self.has_seen_changes |= item.version > 0;
        if let Some(former) = self.copy(item.id).filter(|former| !former.is_valid(now)) {
            self.replaced += 1;
            self.changed += u32::from(former.version != item.version);
        }
    }

    /// At most how long ago `item` left its source.
    pub fn age(&self, item: &Item, now: Time) -> Span {
        self.longest_lifetime - (item.expires - now)
    }

    pub fn items_seldom_change(&self) -> bool {
        f64::from(self.changed) <= MAX_CHANGED * f64::from(self.replaced)
    }

    pub fn mean_bytes(&self) -> u32 {
        (self.bytes_seen / self.items_seen.max(1)) as u32
    }

    /// The valid copy, to answer a request with.
    pub fn lookup(&mut self, id: ItemId, now: Time) -> Option<Item> {
        let (item, &mut expires) = self.cache.lookup(id, now)?;
        (now < expires).then(|| Item { expires, ..item.clone() })
    }

    /// Until when neighbours can rely on the copy, including renewals.
    pub fn available_until(&self, id: ItemId, now: Time) -> Option<Time> {
        self.cache.get(id, now).map(|(item, _)| item.expires)
    }

    pub fn copy(&self, id: ItemId) -> Option<Item> {
        let stored = self.cache.get(id, Time::ZERO);
        stored
            .map(|(item, &expires)| Item { expires, ..item.clone() })
            .or_else(|| self.cache.copy(id))
    }

    pub fn listing(&self) -> Vec<CachedItem> {
        let entries = self.cache.listing().into_iter().zip(self.cache.iter());
        entries.map(|(entry, (_, &expires))| CachedItem { expires, ..entry }).collect()
    }
}
