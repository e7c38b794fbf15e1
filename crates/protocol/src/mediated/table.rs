//! The proximity cache table: what the neighbours cache, and their energy and free space.

use motecache_mote::{ItemId, NodeId, NodeMap, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::message::Candidate;

/// A full table sheds one entry in so many, so that it is seldom scanned.
const SHED_SHARE: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(super) struct Resources {
    pub battery_level: f32,
    pub free_bytes: u64,
}

pub(super) struct ProximityTable {
    /// Each item's holders by rising id, and when their copies expire.
    copies: FxHashMap<ItemId, SmallVec<[(NodeId, Time); 2]>>,
    count: usize,
    most_copies: usize,
    /// One entry for each node in radio range.
    resources: NodeMap<Resources>,
}

impl ProximityTable {
    pub fn new(most_copies: usize) -> Self {
        Self { copies: FxHashMap::default(), count: 0, most_copies, resources: NodeMap::default() }
    }

    pub fn set_resources(&mut self, node: NodeId, resources: Resources) {
        self.resources.insert(node, resources);
    }

    pub fn resources(&self) -> impl Iterator<Item = (NodeId, Resources)> {
        self.resources.iter().map(|(node, &resources)| (node, resources))
    }

    pub fn add(&mut self, item: ItemId, holder: NodeId, expires: Time, now: Time) {
        if self.count >= self.most_copies {
            self.shed(now);
        }
        let holders = self.copies.entry(item).or_default();
        match holders.binary_search_by_key(&holder, |&(node, _)| node) {
            Ok(place) => holders[place].1 = expires,
            Err(place) => {
                holders.insert(place, (holder, expires));
                self.count += 1;
            }
        }
    }

    pub fn remove(&mut self, item: ItemId, holder: NodeId) {
        let Some(holders) = self.copies.get_mut(&item) else { return };
        if let Ok(place) = holders.binary_search_by_key(&holder, |&(node, _)| node) {
            holders.remove(place);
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

    /// Forgets what has expired, and what is closest to expiring.
    fn shed(&mut self, now: Time) {
        let all = self.copies.iter().flat_map(|(&item, holders)| {
            holders.iter().map(move |&(node, expires)| (expires, item, node))
        });
        let (_, &mut last_shed, _) =
            Vec::from_iter(all).select_nth_unstable(self.count / SHED_SHARE);
        self.copies.retain(|&item, holders| {
            holders.retain(|&mut (node, at)| now < at && (at, item, node) > last_shed);
            !holders.is_empty()
        });
        self.count = self.copies.values().map(SmallVec::len).sum();
    }
}
