use serde::{Deserialize, Serialize};

use super::segment::Segment;
use crate::{Invalid, ItemId, Policy, Settings, Stream};

/// The scenario's `[cache.slru]` table. See docs/eviction.md.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SlruSettings {
    /// The number of equal segments.
    pub segments: u8,
}

impl Default for SlruSettings {
    fn default() -> Self {
        Self { segments: 4 }
    }
}

impl Settings for SlruSettings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("segments", self.segments, 1..=16)
    }
}

/// Segmented LRU (Karedla, Love and Wherry, 1994). A hit promotes an item one segment, overflow is
/// demoted one segment, and victims come from the lowest.
#[derive(Debug, Clone)]
pub struct Slru {
    /// From the lowest up, each with its share of the capacity.
    segments: Vec<(Segment, f64)>,
    capacity: u64,
}

impl Slru {
    pub(super) fn with_shares(shares: &[f64], capacity: u64) -> Self {
        let segments = shares.iter().map(|&share| (Segment::default(), share)).collect();
        Self { segments, capacity }
    }

    pub(super) fn bytes(&self) -> u64 {
        self.segments.iter().map(|(segment, _)| segment.bytes()).sum()
    }

    pub(super) fn len(&self) -> usize {
        self.segments.iter().map(|(segment, _)| segment.len()).sum()
    }

    fn has_room(&self, level: usize, bytes: u32) -> bool {
        let (segment, share) = &self.segments[level];
        (segment.bytes() + u64::from(bytes)) as f64 <= self.capacity as f64 * share
    }

    fn take(&mut self, id: ItemId) -> Option<(usize, u32)> {
        let mut levels = self.segments.iter_mut().enumerate();
        levels.find_map(|(level, (segment, _))| Some((level, segment.remove(id)?)))
    }
}

impl Policy for Slru {
    const NAME: &'static str = "slru";
    const SUMMARY: &'static str = "segmented LRU: each hit promotes an item one segment";
    type Settings = SlruSettings;

    fn new(settings: &SlruSettings, capacity: u64, _: Stream) -> Self {
        let share = 1.0 / f64::from(settings.segments);
        Self::with_shares(&vec![share; settings.segments.into()], capacity)
    }

    fn on_insert(&mut self, id: ItemId, bytes: u32) {
        let level = (0..self.segments.len()).find(|&level| self.has_room(level, bytes));
        self.segments[level.unwrap_or(0)].0.push(id, bytes);
    }

    fn on_hit(&mut self, id: ItemId) {
        let Some((level, bytes)) = self.take(id) else { return };
        let promoted = (level + 1).min(self.segments.len() - 1);
        self.segments[promoted].0.push(id, bytes);
        for level in (1..=promoted).rev() {
            // An item that is larger than its segment may have it to itself.
            while !self.has_room(level, 0)
                && self.segments[level].0.len() > 1
                && let Some((oldest, bytes)) = self.segments[level].0.pop()
            {
                self.segments[level - 1].0.push(oldest, bytes);
            }
        }
    }

    fn on_remove(&mut self, id: ItemId) {
        self.take(id);
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        self.segments.iter().find_map(|(segment, _)| segment.first(eligible)).map(|(id, _)| id)
    }

    fn on_resize(&mut self, capacity: u64) {
        self.capacity = capacity;
    }
}
