//! The items among which one node chooses.

use motecache_mote::{ItemId, NodeId, Sources};
use serde::{Deserialize, Serialize};

/// Some of a run's items, each with an index.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ItemSubset {
    /// The number of items in the run.
    items: u32,
    members: Members,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
enum Members {
    All,
    /// All but those of this source. Its items keep their indexes, so that nodes share a ranking.
    NotOf(NodeId, Sources),
    /// Those of this source, which must have some.
    Of(NodeId, Sources),
    Listed(Vec<ItemId>),
}

impl ItemSubset {
    pub fn whole(items: u32) -> Self {
        Self { items, members: Members::All }
    }

    pub fn of(source: NodeId, sources: Sources, items: u32) -> Self {
        Self { items, members: Members::Of(source, sources) }
    }

    pub fn not_of(source: NodeId, sources: Sources, items: u32) -> Self {
        Self { items, members: Members::NotOf(source, sources) }
    }

    pub fn listed(list: Vec<ItemId>, items: u32) -> Self {
        Self { items, members: Members::Listed(list) }
    }

    /// The number of indexes.
    pub fn len(&self) -> u32 {
        match &self.members {
            Members::All | Members::NotOf(..) => self.items,
            Members::Of(source, sources) => {
                (self.items - (source.0 - sources.first.0)).div_ceil(sources.count)
            }
            Members::Listed(list) => list.len() as u32,
        }
    }

    pub fn is_empty(&self) -> bool {
        (0..self.len()).all(|index| self.item(ItemId(index)).is_none())
    }

    /// `None` if the item with this index is left out.
    pub fn item(&self, index: ItemId) -> Option<ItemId> {
        match &self.members {
            Members::All => Some(index),
            Members::NotOf(source, sources) => (sources.of(index) != *source).then_some(index),
            Members::Of(source, sources) => {
                Some(ItemId(source.0 - sources.first.0 + index.0 * sources.count))
            }
            Members::Listed(list) => Some(list[index.0 as usize]),
        }
    }

    /// The item of the first index from `draw` that is not left out. The subset must not be empty.
    pub fn choose(&self, mut draw: impl FnMut() -> ItemId) -> ItemId {
        // A burst or a steep ranking may draw hardly anything but a node's own item.
        const MAX_DRAWS: usize = 64;
        let drawn = std::iter::repeat_with(&mut draw).take(MAX_DRAWS);
        let mut indexes = drawn.chain((0..self.len()).map(ItemId));
        indexes.find_map(|index| self.item(index)).expect("the plan refuses an empty subset")
    }

    /// Each item's probability by id, from the probability of each index.
    pub fn by_item(&self, by_index: Vec<f64>) -> Vec<f64> {
        let (mut all, mut left_out) = (vec![0.0; self.items as usize], 0.0);
        for (index, value) in (0..).map(ItemId).zip(by_index) {
            match self.item(index) {
                Some(item) => all[item.0 as usize] = value,
                None => left_out += value,
            }
        }
        all.into_iter().map(|value| value / (1.0 - left_out)).collect()
    }
}
