//! The engine that keeps all nodes in this process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use motecache_mote::Time;
use motecache_results::{Outcome, Summary};
use motecache_scenario::Registry;
use motecache_terminal::failure::Failure;

use crate::{Simulation, machines};

/// The number of windows between two checks of the stop flag.
const WINDOWS_PER_CHECK: u32 = 4096;
/// More nodes than this do not stay in the processor's cache from one stimulus to the next.
const NODES_IN_CACHE: usize = 200;

/// Runs `simulation` with all its nodes in this process, until it finishes or `stop` is set.
pub fn run_in_process(
    mut simulation: Simulation,
    registry: &Registry,
    stop: &AtomicBool,
    progress: &mut dyn FnMut(&Simulation),
) -> Result<Outcome, Failure> {
    let plan = simulation.plan();
    let mut machines = machines(plan.field().ids().map(|node| plan.node(node)), registry)?;
    let started = Instant::now();
    let (mut stimuli, mut actions) = (Vec::new(), Vec::new());
    let (mut windows, is_large) = (0u32, machines.len() > NODES_IN_CACHE);
    while !simulation.is_finished() {
        if windows.is_multiple_of(WINDOWS_PER_CHECK) {
            progress(&simulation);
            if stop.load(Ordering::Relaxed) {
                break;
            }
        }
        windows = windows.wrapping_add(1);
        simulation.advance(Time::NEVER, &mut stimuli);
        if is_large {
            stimuli.iter().for_each(|(node, _)| machines[node.index()].prefetch());
        }
        for (node, stimulus) in stimuli.drain(..) {
            let at = stimulus.at;
            let wake = machines[node.index()].react(stimulus, &mut actions);
            simulation.apply(node, at, &mut actions, wake);
        }
        simulation.check().map_err(Failure::failed)?;
    }
    let statuses = machines.iter().map(|machine| Some(machine.status())).collect();
    let (wall_s, partial) = (started.elapsed().as_secs_f64(), !simulation.is_finished());
    Ok(simulation.finish(statuses, Summary { wall_s, partial, ..Summary::default() }))
}
