//! The proximity cache table: what the neighbours cache, and their energy and free space.

use motecache_mote::{ItemId, NodeId, NodeMap, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::messages::Candidate;

/// A full table drops one entry in this many at once, so that it is seldom scanned.
const PRUNE_DIVISOR: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(super) struct Resources {
    pub battery_level: f32,
    pub free_bytes: u64,
}

/// It lists up to `MAX_COPIES` copies.
#[derive(Default)]
pub(super) struct ProximityTable<const MAX_COPIES: usize = 8192> {
    /// Each item's holders in order of id, and when their copies expire.
    copies: FxHashMap<ItemId, SmallVec<[(NodeId, Time); 2]>>,
    count: usize,
    /// One entry for each node in radio range.
    pub resources: NodeMap<Resources>,
}

impl<const MAX_COPIES: usize> ProximityTable<MAX_COPIES> {
    pub fn add(&mut self, item: ItemId, holder: NodeId, expires: Time, now: Time) {
        if self.count >= MAX_COPIES {
            self.prune(now);
        }
        let holders = self.copies.entry(item).or_default();
        match holders.binary_search_by_key(&holder, |&(node, _)| node) {
            Ok(index) => holders[index].1 = expires,
            Err(index) => {
                holders.insert(index, (holder, expires));
                self.count += 1;
            }
        }
    }

    pub fn remove(&mut self, item: ItemId, holder: NodeId) {
        let Some(holders) = self.copies.get_mut(&item) else { return };
        if let Ok(index) = holders.binary_search_by_key(&holder, |&(node, _)| node) {
            holders.remove(index);
            self.count -= 1;
        }
        if holders.is_empty() {
            self.copies.remove(&item);
        }
    }

    /// The nodes believed to hold a valid copy of `item`.
    pub fn holders(&self, item: ItemId, now: Time) -> impl Iterator<Item = Candidate> {
        let copies = self.copies.get(&item).into_iter().flatten();
        copies.filter(move |(_, expires)| now < *expires).filter_map(|&(node, _)| {
            Some(Candidate { node, battery_level: self.resources.get(node)?.battery_level })
        })
    }

    /// Drops the expired entries, and those closest to expiry.
    fn prune(&mut self, now: Time) {
        let all = self.copies.iter().flat_map(|(&item, holders)| {
            holders.iter().map(move |&(node, expires)| (expires, item, node))
        });
        let (_, &mut last_pruned, _) =
            Vec::from_iter(all).select_nth_unstable(self.count / PRUNE_DIVISOR);
        self.copies.retain(|&item, holders| {
            holders.retain(|&mut (node, at)| now < at && (at, item, node) > last_pruned);
            !holders.is_empty()
        });
        self.count = self.copies.values().map(SmallVec::len).sum();
    }
}
