//! What each role does apart from its protocol: making requests, producing items and sensing.

mod datacenter;
mod sensor;
mod sink;

use motecache_mote::machine::Machine;
use motecache_mote::{Invalid, Role};
use motecache_python::Module;
use motecache_scenario::{NodePlan, Registry};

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
    match plan.setup.node.role {
        Role::Sensor | Role::Relay => sensor::machine(plan, registry),
        Role::Sink => sink::machine(plan, registry),
        Role::Datacenter => datacenter::machine(plan, registry),
    }
}
