//! The engine that keeps all nodes in this process.

use std::sync::atomic::AtomicBool;

use motecache_results::Outcome;
use motecache_scenario::Registry;
use motecache_terminal::failure::Failure;

use crate::{Simulation, machines};

/// Runs `simulation` with all its nodes in this process.
pub fn run_in_process(
    simulation: Simulation,
    registry: &Registry,
    stop: &AtomicBool,
    progress: &mut dyn FnMut(&Simulation),
) -> Result<Outcome, Failure> {
    let plan = simulation.plan();
    let machines = machines(plan.field().ids().map(|node| plan.node(node)), registry)?;
    crate::run_machines(simulation, machines, stop, progress).map_err(Failure::failed)
}
