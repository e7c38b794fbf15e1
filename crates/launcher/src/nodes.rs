//! Building nodes of any role, here or in a process of their own.

use std::process::ExitCode;
use std::sync::atomic::AtomicBool;

use motecache_engine::{Outcome, Simulation};
use motecache_protocol::machine::Machine;
use motecache_protocol::{Implementations, Registry};
use motecache_runtime::NodeArgs;
use motecache_scenario::NodePlan;
use motecache_units::{Invalid, Role};

fn machine(plan: NodePlan, registry: &Implementations) -> Result<Box<dyn Machine>, Invalid> {
    match plan.setup.node.role {
        Role::Sensor | Role::Relay => motecache_node::machine(plan, registry),
        Role::Sink => motecache_sink::machine(plan, registry),
        Role::Datacenter => motecache_datacenter::machine(plan, registry),
    }
}

/// Makes this process one node of a run.
pub fn serve_node(args: NodeArgs, registry: &Registry) -> ExitCode {
    let roles = [Role::Sensor, Role::Relay, Role::Sink, Role::Datacenter];
    motecache_runtime::serve_plan(args, &roles, registry, machine)
}

/// Runs `simulation` with all its nodes in this process.
pub fn run_in_process(
    simulation: Simulation,
    registry: &Registry,
    stop: &AtomicBool,
    progress: &mut dyn FnMut(&Simulation),
) -> Result<Outcome, Invalid> {
    let plan = simulation.plan();
    let machines = plan.field().ids().map(|node| machine(plan.node(node), registry));
    let machines = machines.collect::<Result<_, _>>()?;
    Ok(motecache_engine::run_in_process(simulation, machines, stop, progress))
}
