//! The sink, which requests items or the readings of regions.

mod region;

use motecache_mote::machine::Machine;
use motecache_mote::{Application, Invalid, Item, Workload};
use motecache_scenario::{Catalog, NodePlan, Registry, Requester};
use region::RegionRequester;

/// Builds the sink that `plan` describes.
pub fn machine(plan: NodePlan, registry: &Registry) -> Result<Box<dyn Machine>, Invalid> {
    let seed = plan.setup.seed;
    let workload: Option<Box<dyn Workload>> = match (plan.demand, plan.region_demand) {
        (Some(demand), _) => Some(Box::new(Requester::new(demand, seed))),
        (None, Some(demand)) => Some(Box::new(RegionRequester::new(demand))),
        (None, None) => None,
    };
    registry.build(plan.setup, &plan.layers, Box::new(Sink { catalog: plan.catalog, workload }))
}

struct Sink {
    catalog: Catalog,
    workload: Option<Box<dyn Workload>>,
}

impl Application for Sink {
    fn workload(&mut self) -> Option<&mut dyn Workload> {
        self.workload.as_deref_mut().map(|workload| workload as _)
    }

    fn is_genuine(&self, item: &Item) -> bool {
        self.catalog.is_genuine(item)
    }
}
