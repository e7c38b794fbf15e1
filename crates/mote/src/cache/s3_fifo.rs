use rustc_hash::FxHashMap;

use super::segment::Segment;
use crate::{ItemId, NoSettings, Policy, Stream};

/// The small queue gets 1/`PARTS` of the capacity. The main and ghost queues each get the rest.
const PARTS: u64 = 10;
const HITS_TO_PROMOTE: u8 = 2;
const MAX_HITS: u8 = 3;

/// S3-FIFO (Yang et al., SOSP 2023). New items enter a small queue, and reach the main queue only
/// if they are hit there or are in the ghost queue. An item of any size is admitted.
#[derive(Debug, Clone, Default)]
pub struct S3Fifo {
    small: Segment,
    main: Segment,
    /// The ids of the small queue's latest victims.
    ghosts: Segment,
    hits: FxHashMap<ItemId, u8>,
    /// An item found in the ghost queue, for which room is being made.
    returning: Option<ItemId>,
    capacity: u64,
    has_evicted: bool,
}

impl S3Fifo {
    fn main_capacity(&self) -> u64 {
        self.capacity - self.capacity / PARTS
    }
}

impl Policy for S3Fifo {
    const NAME: &'static str = "s3-fifo";
    const SUMMARY: &'static str = "a small FIFO queue filters new items before the main one";
    type Settings = NoSettings;

    fn new(_: &NoSettings, capacity: u64, _: Stream) -> Self {
        Self { capacity, ..Self::default() }
    }

    fn admits(&mut self, id: ItemId, _bytes: u32) -> bool {
        self.returning = self.ghosts.remove(id).map(|_| id);
        true
    }

    fn on_insert(&mut self, id: ItemId, bytes: u32) {
        let is_ghost = self.returning.take() == Some(id) || self.ghosts.remove(id).is_some();
        let is_filling = !self.has_evicted && self.small.bytes() >= self.capacity / PARTS;
        if is_ghost || is_filling { &mut self.main } else { &mut self.small }.push(id, bytes);
        self.hits.insert(id, 0);
    }

    fn on_hit(&mut self, id: ItemId) {
        self.hits.entry(id).and_modify(|hits| *hits = (*hits + 1).min(MAX_HITS));
    }

    fn on_remove(&mut self, id: ItemId) {
        self.hits.remove(&id);
        self.small.remove(id).or_else(|| self.main.remove(id));
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        self.has_evicted = true;
        if self.main.bytes() <= self.main_capacity() || self.main.first(eligible).is_none() {
            while let Some((id, bytes)) = self.small.first(eligible) {
                if self.hits[&id] < HITS_TO_PROMOTE {
                    return Some(id);
                }
                self.small.remove(id);
                self.main.push(id, bytes);
                self.hits.insert(id, 0);
            }
        }
        loop {
            let (id, bytes) = self.main.first(eligible)?;
            let Some(fewer) = self.hits[&id].checked_sub(1) else { return Some(id) };
            self.hits.insert(id, fewer);
            self.main.remove(id);
            self.main.push(id, bytes);
        }
    }

    fn on_evict(&mut self, id: ItemId) {
        if let Some(bytes) = self.small.remove(id) {
            self.ghosts.push(id, bytes);
            while self.ghosts.bytes() > self.main_capacity() {
                self.ghosts.pop();
            }
        }
        self.on_remove(id);
    }

    fn on_resize(&mut self, capacity: u64) {
        self.capacity = capacity;
    }
}
