//! The engine that keeps all nodes in this process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use motecache_stack::machine::Machine;
use motecache_units::Time;

use crate::{Aborted, Circumstances, Outcome, Simulation};

/// How many windows pass between two looks at the stop flag.
const WINDOWS_PER_CHECK: u32 = 4096;

/// Runs `simulation` on `machines`, one per node by id, until it finishes or `stop` is set.
pub fn run_in_process(
    mut simulation: Simulation,
    mut machines: Vec<Box<dyn Machine>>,
    stop: &AtomicBool,
    progress: &mut dyn FnMut(&Simulation),
) -> Result<Outcome, Aborted> {
    let started = Instant::now();
    let (mut stimuli, mut actions) = (Vec::new(), Vec::new());
    let mut windows = 0u32;
    while !simulation.is_finished() {
        if windows.is_multiple_of(WINDOWS_PER_CHECK) {
            progress(&simulation);
            if stop.load(Ordering::Relaxed) {
                break;
            }
        }
        windows = windows.wrapping_add(1);
        simulation.advance(Time::NEVER, &mut stimuli);
        for (node, stimulus) in stimuli.drain(..) {
            let at = stimulus.at;
            let wake = machines[node.index()].react(stimulus, &mut actions);
            simulation.apply(node, at, &mut actions, wake);
        }
        simulation.check()?;
    }
    let statuses = machines.iter().map(|machine| Some(machine.status())).collect();
    let (wall_s, partial) = (started.elapsed().as_secs_f64(), !simulation.is_finished());
    Ok(simulation.finish(statuses, Circumstances { wall_s, partial, ..Circumstances::default() }))
}
