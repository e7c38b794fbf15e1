use rustc_hash::FxHashMap;

use crate::{ItemId, NoSettings, Policy, Stream};

/// Evicts an item uniformly at random, whatever its size.
#[derive(Debug, Clone)]
pub struct Random {
    items: Vec<ItemId>,
    indices: FxHashMap<ItemId, usize>,
    random: Stream,
}

fn draw(items: &[ItemId], random: &mut Stream) -> Option<ItemId> {
    items.get(random.below(items.len() as u64) as usize).copied()
}

impl Policy for Random {
    const NAME: &'static str = "random";
    const SUMMARY: &'static str = "evicts a random item";
    type Settings = NoSettings;

    fn new(_: &NoSettings, _capacity: u64, random: Stream) -> Self {
        Self { items: Vec::new(), indices: FxHashMap::default(), random }
    }

    fn on_insert(&mut self, id: ItemId, _bytes: u32) {
        self.indices.insert(id, self.items.len());
        self.items.push(id);
    }

    fn on_remove(&mut self, id: ItemId) {
        let Some(index) = self.indices.remove(&id) else { return };
        self.items.swap_remove(index);
        if let Some(&moved) = self.items.get(index) {
            self.indices.insert(moved, index);
        }
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        // The first draw usually avoids the scan. Both together are uniform over the eligible
        // items.
        draw(&self.items, &mut self.random).filter(|&id| eligible(id)).or_else(|| {
            let rest: Vec<ItemId> = self.items.iter().copied().filter(|&id| eligible(id)).collect();
            draw(&rest, &mut self.random)
        })
    }
}
