//! Starts the nodes of a run and drives them: each in a process of its own with [`run`], or all in
//! this one with [`run_in_process`].
//!
//! A [`Fleet`] holds the processes, whether it started them or they joined from outside. A driver
//! moves stimuli and reactions between it and the simulation: `lockstep` on the virtual clock,
//! and [`drive_paced`] on the real one.

mod admission;
mod capacity;
mod children;
mod cores;
mod error;
mod fleet;
mod host;
mod hub;
mod lateness;
mod lockstep;
mod members;
mod nodes;
mod paced;
mod reports;
#[cfg(test)]
mod tests;

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Instant;

pub use capacity::{check_room_for_processes, check_room_in_process};
pub use error::ClusterError;
use fleet::FinalState;
pub use fleet::Fleet;
pub use hub::Counts;
pub use lateness::Delays;
pub use members::{Members, Place};
use motecache_mote::codec;
use motecache_results::{Circumstances, HostTrouble, Outcome};
use motecache_scenario::Plan;
use motecache_sim::Simulation;
pub use nodes::serve_node;
pub use paced::{Pace, Task, drive_paced};

/// What moves a run's time forward.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Clock {
    /// Time jumps to the next event.
    Virtual,
    /// Time follows the wall clock.
    Real {
        /// Seconds of the run to one second of wall time.
        speed: f64,
    },
}

/// Starts a process for every node of `plan`, runs `sim` until it ends or `stop` is set, and
/// leaves no process behind. A run that has lost a process is partial.
pub fn run(
    plan: Arc<Plan>,
    mut sim: Simulation,
    clock: Clock,
    stop: &AtomicBool,
    progress: &mut dyn FnMut(&Simulation),
) -> Result<Outcome, ClusterError> {
    let started = Instant::now();
    let mut fleet = open(plan, (Ipv4Addr::LOCALHOST, 0).into())?;
    fleet.launch(stop)?;
    let mut delays = None;
    match clock {
        _ if stop.load(Ordering::Relaxed) => {}
        Clock::Virtual => lockstep::drive(&mut sim, &mut fleet, stop, progress)?,
        Clock::Real { speed } => {
            let (_, tasks) = mpsc::sync_channel(0);
            let pace =
                Pace { speed, tasks, delays: delays.insert(Delays::default()), endless: false };
            drive_paced(&mut sim, &mut fleet, pace, stop, progress)?;
        }
    }
    let mut outcome = conclude(sim, fleet, delays.as_ref(), started);
    outcome.summary.partial |= !outcome.summary.lost.is_empty();
    Ok(outcome)
}

/// Starts admitting the nodes of `plan` at `address`.
pub fn open(plan: Arc<Plan>, address: SocketAddr) -> Result<Fleet, ClusterError> {
    let nodes = plan.field().nodes().iter();
    let places = nodes.map(|node| Place { name: node.name.clone(), role: node.role }).collect();
    Fleet::open(address, places, Box::new(move |node| codec::encode(&plan.node(node))))
}

/// Ends the processes and gathers the results. `delays` are those of a run on the real clock.
pub fn conclude(
    sim: Simulation,
    fleet: Fleet,
    delays: Option<&Delays>,
    started: Instant,
) -> Outcome {
    let partial = !sim.is_finished();
    let FinalState { statuses, lost, counts } = fleet.close(partial);
    let circumstances = Circumstances {
        processes: statuses.len() as u32,
        wall_s: started.elapsed().as_secs_f64(),
        partial,
        lost,
        lateness: delays.map(Delays::lateness),
        host: Some(HostTrouble { retransmitted: counts.retransmitted, foreign: counts.foreign }),
    };
    sim.finish(statuses, circumstances)
}
