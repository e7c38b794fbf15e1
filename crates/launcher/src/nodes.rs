//! Building nodes of any role, here or in a process of their own.

use std::process::ExitCode;
use std::sync::atomic::AtomicBool;

use motecache_engine::{Outcome, Simulation};
use motecache_protocol::machine::Machine;
use motecache_protocol::{Implementations, Registry};
use motecache_python::Module;
use motecache_runtime::NodeArgs;
use motecache_scenario::NodePlan;
use motecache_terminal::failure::Failure;
use motecache_units::{Invalid, Role};

/// Builds the nodes of one run that live in this process. If their protocol is written in Python,
/// they share an interpreter.
fn machines(
    plans: impl Iterator<Item = NodePlan>,
    registry: &Implementations,
) -> Result<Vec<Box<dyn Machine>>, Invalid> {
    let mut plans = plans.peekable();
    let Some(NodePlan { python: Some(file), setup, .. }) = plans.peek() else {
        return plans.map(|plan| machine(plan, registry)).collect();
    };
    let module = Module::load(&setup.protocol, file)
        .map_err(|cause| Invalid::new("protocol", format!("cannot be loaded: {cause}")))?;
    let registry = registry.clone().with_registered(module.registered());
    plans.map(|plan| Ok(module.guard(machine(plan, &registry)?))).collect()
}

fn machine(plan: NodePlan, registry: &Implementations) -> Result<Box<dyn Machine>, Invalid> {
    match plan.setup.node.role {
        Role::Sensor | Role::Relay => motecache_node::machine(plan, registry),
        Role::Sink => motecache_sink::machine(plan, registry),
        Role::Datacenter => motecache_datacenter::machine(plan, registry),
    }
}

/// Makes this process one node of a run. Only with `allow_python` does it run a Python file that
/// the orchestrator names.
pub fn serve_node(args: NodeArgs, registry: &Registry, allow_python: bool) -> ExitCode {
    let roles = [Role::Sensor, Role::Relay, Role::Sink, Role::Datacenter];
    motecache_runtime::serve(args, &roles, |bytes| {
        let plan = NodePlan::decode(bytes)?;
        if let Some(file) = plan.python.as_ref().filter(|_| !allow_python) {
            let file = file.display();
            return Err(format!("the run's protocol is {file}; running it needs --allow-python"));
        }
        let built = machines(std::iter::once(plan), registry);
        Ok(built.map_err(|invalid| invalid.to_string())?.remove(0))
    })
}

/// Runs `simulation` with all its nodes in this process.
pub fn run_in_process(
    simulation: Simulation,
    registry: &Registry,
    stop: &AtomicBool,
    progress: &mut dyn FnMut(&Simulation),
) -> Result<Outcome, Failure> {
    let plan = simulation.plan();
    let machines = machines(plan.field().ids().map(|node| plan.node(node)), registry)?;
    motecache_engine::run_in_process(simulation, machines, stop, progress).map_err(Failure::failed)
}
