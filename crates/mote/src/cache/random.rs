use rustc_hash::FxHashMap;

use crate::{ItemId, NoSettings, Policy, Stream};

/// Every item is as likely to leave as any other, whatever its size.
#[derive(Debug, Clone)]
pub struct Random {
    items: Vec<ItemId>,
    places: FxHashMap<ItemId, usize>,
    random: Stream,
}

fn draw(items: &[ItemId], random: &mut Stream) -> Option<ItemId> {
    items.get(random.below(items.len() as u64) as usize).copied()
}

impl Policy for Random {
    const NAME: &'static str = "random";
    const SUMMARY: &'static str = "an item drawn at random leaves";
    type Settings = NoSettings;

    fn new(_: &NoSettings, _capacity: u64, random: Stream) -> Self {
        Self { items: Vec::new(), places: FxHashMap::default(), random }
    }

    fn on_insert(&mut self, id: ItemId, _bytes: u32) {
        self.places.insert(id, self.items.len());
        self.items.push(id);
    }

    fn on_remove(&mut self, id: ItemId) {
        let Some(place) = self.places.remove(&id) else { return };
        self.items.swap_remove(place);
        if let Some(&moved) = self.items.get(place) {
            self.places.insert(moved, place);
        }
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        // The first draw mostly spares the scan. Both together are uniform over the eligible.
        draw(&self.items, &mut self.random).filter(|&id| eligible(id)).or_else(|| {
            let rest: Vec<ItemId> = self.items.iter().copied().filter(|&id| eligible(id)).collect();
            draw(&rest, &mut self.random)
        })
    }
}
