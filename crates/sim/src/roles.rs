//! What each role does apart from its protocol: making requests, producing items and sensing.

mod region;

use std::collections::BTreeMap;

use bytes::Bytes;
use motecache_mote::machine::Machine;
use motecache_mote::{Application, Attribute, Invalid, Item, ItemId, NodeId, Time, Workload};
use motecache_python::Module;
use motecache_scenario::region::NodeSensors;
use motecache_scenario::{Catalog, Dashboard, NodePlan, Registry, Requester};
use region::RegionRequester;

/// Builds the nodes of one run that live in this process. If their protocol is written in Python,
/// they share an interpreter.
pub fn machines(
    plans: impl Iterator<Item = NodePlan>,
    registry: &Registry,
) -> Result<Vec<Box<dyn Machine>>, Invalid> {
    let mut plans = plans.peekable();
    let Some(NodePlan { python: Some(file), layers, .. }) = plans.peek() else {
        return plans.map(|plan| machine(plan, registry)).collect();
    };
    let module = Module::load(&layers.protocol.name, file)
        .map_err(|cause| Invalid::new("protocol", format!("cannot be loaded: {cause}")))?;
    let registry = registry.clone().with_registered(module.registered());
    plans.map(|plan| Ok(module.guard(machine(plan, &registry)?))).collect()
}

/// Builds the node that `plan` describes.
pub fn machine(plan: NodePlan, registry: &Registry) -> Result<Box<dyn Machine>, Invalid> {
    let NodePlan {
        setup,
        layers,
        catalog,
        demand,
        shared_demand,
        region_demand,
        sensors,
        files,
        ..
    } = plan;
    let workload: Option<Box<dyn Workload>> = match (demand, shared_demand, region_demand) {
        (Some(demand), ..) => Some(Box::new(Requester::new(demand, setup.seed))),
        (_, Some(demand), _) => Some(Box::new(Dashboard::new(demand, setup.seed))),
        (.., Some(demand)) => Some(Box::new(RegionRequester::new(demand))),
        (None, None, None) => None,
    };
    let (id, is_mote) = (setup.node.id, setup.node.role.is_mote());
    let application = NodeApplication { id, is_mote, catalog, workload, files, sensors };
    registry.build(setup, &layers, Box::new(application))
}

/// The application of any role. A sensor requests items, produces its own and takes readings. A sink
/// requests items or the readings of regions. A data center serves generated items or a user's files.
struct NodeApplication {
    id: NodeId,
    is_mote: bool,
    catalog: Catalog,
    workload: Option<Box<dyn Workload>>,
    files: BTreeMap<ItemId, Bytes>,
    sensors: Option<NodeSensors>,
}

impl Application for NodeApplication {
    fn workload(&mut self) -> Option<&mut dyn Workload> {
        self.workload.as_deref_mut().map(|workload| workload as _)
    }

    fn own_item(&self, item: ItemId, now: Time) -> Option<Item> {
        self.catalog.serve(self.id, item, self.files.get(&item), now)
    }

    fn next_production(&self, now: Time) -> Option<(Time, ItemId)> {
        self.catalog.next_change(self.id, now).filter(|_| self.is_mote)
    }

    fn is_genuine(&self, item: &Item) -> bool {
        self.catalog.is_genuine(item)
    }

    fn sense(&self, attribute: Attribute, now: Time) -> Option<f32> {
        self.sensors.as_ref().filter(|_| self.is_mote)?.read(attribute, now)
    }
}
