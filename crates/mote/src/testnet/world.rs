//! The items and readings of a test network.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use bytes::Bytes;

use crate::{Application, Attribute, Body, Item, ItemId, NodeId, Sources, Span, Time};

/// The items and sensor readings, which a test may change at any time.
#[derive(Debug)]
#[non_exhaustive]
pub struct World {
    /// The size of an item.
    pub item_bytes: u32,
    /// Sizes that differ from `item_bytes`.
    pub sizes: BTreeMap<ItemId, u32>,
    /// How long a copy stays valid.
    pub ttl: Span,
    /// The version of all items.
    pub version: u32,
    /// When sources produce their items, in time order.
    pub productions: Vec<(Time, ItemId)>,
    /// What each sensor reads.
    pub readings: BTreeMap<(NodeId, Attribute), f32>,
}

pub(super) struct TestApplication {
    pub id: NodeId,
    pub sources: Sources,
    pub world: Arc<Mutex<World>>,
}

fn body(id: ItemId, version: u32, size: u32) -> Body {
    Body::Bytes((0..size).map(|at| (at % 251 + id.0 + version) as u8).collect::<Bytes>())
}

impl Application for TestApplication {
    fn own_item(&self, id: ItemId, now: Time) -> Option<Item> {
        let world = self.world.lock().unwrap();
        let size = world.sizes.get(&id).copied().unwrap_or(world.item_bytes);
        let (version, expires) = (world.version, now + world.ttl);
        let is_own = self.sources.of(id) == self.id;
        is_own.then(|| Item { id, version, expires, body: body(id, version, size) })
    }

    fn next_production(&self, now: Time) -> Option<(Time, ItemId)> {
        let is_next = |&(at, id): &(Time, ItemId)| at > now && self.sources.of(id) == self.id;
        self.world.lock().unwrap().productions.iter().copied().find(is_next)
    }

    fn is_genuine(&self, item: &Item) -> bool {
        item.body == body(item.id, item.version, item.size())
    }

    fn sense(&self, attribute: Attribute, _now: Time) -> Option<f32> {
        self.world.lock().unwrap().readings.get(&(self.id, attribute)).copied()
    }
}
