//! The sensor, which requests items, produces its own, and takes readings.

use motecache_mote::machine::Machine;
use motecache_mote::{Application, Attribute, Invalid, Item, ItemId, NodeId, Time, Workload};
use motecache_scenario::region::NodeSensors;
use motecache_scenario::{Catalog, NodePlan, Registry, Requester};

/// Builds the sensor or relay that `plan` describes.
pub fn machine(plan: NodePlan, registry: &Registry) -> Result<Box<dyn Machine>, Invalid> {
    let (id, seed) = (plan.setup.node.id, plan.setup.seed);
    let requester = plan.demand.map(|demand| Requester::new(demand, seed));
    let sensor = Sensor { id, catalog: plan.catalog, requester, sensors: plan.sensors };
    registry.build(plan.setup, &plan.layers, Box::new(sensor))
}

struct Sensor {
    id: NodeId,
    catalog: Catalog,
    requester: Option<Requester>,
    sensors: Option<NodeSensors>,
}

impl Application for Sensor {
    fn workload(&mut self) -> Option<&mut dyn Workload> {
        self.requester.as_mut().map(|requester| requester as _)
    }

    fn own_item(&self, item: ItemId, now: Time) -> Option<Item> {
        self.catalog.serve(self.id, item, None, now)
    }

    fn next_production(&self, now: Time) -> Option<(Time, ItemId)> {
        self.catalog.next_change(self.id, now)
    }

    fn is_genuine(&self, item: &Item) -> bool {
        self.catalog.is_genuine(item)
    }

    fn sense(&self, attribute: Attribute, now: Time) -> Option<f32> {
        self.sensors.as_ref()?.read(attribute, now)
    }
}
