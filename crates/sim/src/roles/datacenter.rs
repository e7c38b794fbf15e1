//! The data center, which serves generated items or a user's files.

use std::collections::BTreeMap;

use bytes::Bytes;
use motecache_mote::machine::Machine;
use motecache_mote::{Application, Invalid, Item, ItemId, NodeId, Time};
use motecache_scenario::{Catalog, NodePlan, Registry};

/// Builds the data center that `plan` describes.
pub fn machine(plan: NodePlan, registry: &Registry) -> Result<Box<dyn Machine>, Invalid> {
    let datacenter =
        Datacenter { id: plan.setup.node.id, catalog: plan.catalog, files: plan.files };
    registry.build(plan.setup, &plan.layers, Box::new(datacenter))
}

struct Datacenter {
    id: NodeId,
    catalog: Catalog,
    files: BTreeMap<ItemId, Bytes>,
}

impl Application for Datacenter {
    fn own_item(&self, item: ItemId, now: Time) -> Option<Item> {
        self.catalog.serve(self.id, item, self.files.get(&item), now)
    }

    fn is_genuine(&self, item: &Item) -> bool {
        self.catalog.is_genuine(item)
    }
}
