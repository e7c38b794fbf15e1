//! A table of bounded size.

use std::collections::{BTreeMap, VecDeque};

use motecache_mote::ItemId;

/// Holds values for up to `CAPACITY` items. When it is full, it drops the item that entered first.
#[derive(Default)]
pub(crate) struct FifoMap<V, const CAPACITY: usize> {
    values: BTreeMap<ItemId, V>,
    order: VecDeque<ItemId>,
}

impl<V: Default, const CAPACITY: usize> FifoMap<V, CAPACITY> {
    pub fn get(&self, item: ItemId) -> Option<&V> {
        self.values.get(&item)
    }

    pub fn get_mut(&mut self, item: ItemId) -> Option<&mut V> {
        self.values.get_mut(&item)
    }

    pub fn get_or_default(&mut self, item: ItemId) -> &mut V {
        if !self.values.contains_key(&item) {
            if self.order.len() >= CAPACITY
                && let Some(oldest) = self.order.pop_front()
            {
                self.values.remove(&oldest);
            }
            self.order.push_back(item);
        }
        self.values.entry(item).or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_map_drops_the_item_that_entered_first() {
        let mut map = FifoMap::<u32, 2>::default();
        for item in [1, 2, 1, 3] {
            *map.get_or_default(ItemId(item)) += 1;
        }
        assert_eq!([1, 2, 3].map(|item| map.get(ItemId(item))), [None, Some(&1), Some(&1)]);
    }
}
