//! A node's cached copies, and its statistics of the items that it has seen.

use motecache_mote::{Cache, CachedItem, Item, ItemId, NodeInfo, Span, Time};

/// Renewal pays off only if at most this fraction of items changes within a TTL.
const MAX_CHANGING: f64 = 0.2;

/// This node's estimate of how fast items change and expire.
#[derive(Clone, Copy)]
pub(super) struct Ageing {
    pub changes_per_s: f64,
    ttl: Span,
}

impl Ageing {
    /// About how long ago a copy that `expires` then left its source.
    pub fn age(self, expires: Time, now: Time) -> Span {
        self.ttl - (expires - now)
    }

    pub fn items_seldom_change(self) -> bool {
        self.changes_per_s * self.ttl.as_secs_f64() <= MAX_CHANGING
    }
}

pub(super) struct Copies {
    /// A copy that is worth renewing never expires here. The time beside it is its true expiry.
    pub cache: Cache<Time>,
    /// No copy expires before this.
    pub first_expiry: Time,
    bytes_seen: u64,
    pub items_seen: u64,
    /// The sums of the versions of the items seen, and of the times when they were seen.
    changes: (f64, f64),
    longest_lifetime: Span,
}

impl Copies {
    pub fn new(node: &NodeInfo) -> Self {
        Self {
            cache: Cache::new(node),
            first_expiry: Time::NEVER,
            bytes_seen: 0,
            items_seen: 0,
            changes: (0.0, 0.0),
            longest_lifetime: Span::ZERO,
        }
    }

    pub fn observe(&mut self, item: &Item, now: Time) {
        self.bytes_seen += u64::from(item.size());
        self.items_seen += 1;
        self.changes =
            (self.changes.0 + f64::from(item.version), self.changes.1 + now.as_secs_f64());
        self.longest_lifetime = self.longest_lifetime.max(item.expires - now);
    }

    /// A version counts an item's changes, so the versions seen give the rate of change.
    pub fn ageing(&self) -> Ageing {
        let (versions, seconds) = self.changes;
        Ageing { changes_per_s: versions / seconds.max(1.0), ttl: self.longest_lifetime }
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
