//! The proximity cache table: what the neighbours cache, and their energy and free space.

use std::collections::BTreeMap;

use motecache_units::{ItemId, NodeId, Time};

use super::message::Candidate;
use crate::NodeMap;

/// A full table sheds one entry in so many, so that it is seldom scanned.
const SHED_SHARE: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(super) struct Resources {
    pub battery_level: f32,
    pub free_bytes: u64,
}

pub(super) struct ProximityTable {
    /// When each copy expires.
    copies: BTreeMap<(ItemId, NodeId), Time>,
    most_copies: usize,
    /// One entry for each node in radio range.
    resources: NodeMap<Resources>,
}

impl ProximityTable {
    pub fn new(most_copies: usize) -> Self {
        Self { copies: BTreeMap::new(), most_copies, resources: NodeMap::default() }
    }

    pub fn set_resources(&mut self, node: NodeId, resources: Resources) {
        self.resources.insert(node, resources);
    }

    pub fn resources(&self) -> impl Iterator<Item = (NodeId, Resources)> {
        self.resources.iter().map(|(node, &resources)| (node, resources))
    }

    pub fn add(&mut self, item: ItemId, holder: NodeId, expires: Time, now: Time) {
        if self.copies.len() >= self.most_copies {
            self.shed(now);
        }
        self.copies.insert((item, holder), expires);
    }

    pub fn remove(&mut self, item: ItemId, holder: NodeId) {
        self.copies.remove(&(item, holder));
    }

    /// The nodes believed to hold a valid copy of `item`.
    pub fn holders(&self, item: ItemId, now: Time) -> impl Iterator<Item = Candidate> {
        self.copies
            .range((item, NodeId(0))..)
            .take_while(move |((listed, _), _)| *listed == item)
            .filter(move |(_, expires)| now < **expires)
            .filter_map(|(&(_, node), _)| {
                Some(Candidate { node, battery_level: self.resources.get(node)?.battery_level })
            })
    }

    /// Forgets what has expired, and what is closest to expiring.
    fn shed(&mut self, now: Time) {
        let mut by_expiry: Vec<_> = self.copies.iter().map(|(&copy, &at)| (at, copy)).collect();
        let (_, &mut last_shed, _) = by_expiry.select_nth_unstable(self.copies.len() / SHED_SHARE);
        self.copies.retain(|&copy, &mut expires| now < expires && (expires, copy) > last_shed);
    }
}
