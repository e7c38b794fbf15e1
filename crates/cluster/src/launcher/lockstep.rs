//! The driver for the virtual clock. Reactions are applied in the order of their stimuli, whenever
//! they arrive, so nothing that happens on the host reaches the result.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};

use motecache_mote::Time;
use motecache_sim::Simulation;

use crate::launcher::ClusterError;
use crate::launcher::cores::Cores;
use crate::launcher::fleet::Fleet;
use crate::service::batch::Reaction;

/// Runs `sim` until it ends or `stop` is set. A node that fails is dead from then on.
pub fn drive(
    sim: &mut Simulation,
    fleet: &mut Fleet,
    stop: &AtomicBool,
    progress: &mut dyn FnMut(&Simulation),
) -> Result<(), ClusterError> {
    let mut early: Vec<VecDeque<Reaction>> = vec![VecDeque::new(); fleet.members.ids().len()];
    let (mut stimuli, mut failed) = (Vec::new(), Vec::new());
    let mut cores = Cores::share(&mut fleet.children);
    while !sim.is_finished() && !stop.load(Ordering::Relaxed) {
        sim.advance(Time::NEVER, &mut stimuli);
        for (node, stimulus) in &stimuli {
            fleet.hub.post(*node, stimulus);
        }
        for (node, stimulus) in stimuli.drain(..) {
            let mut reaction = loop {
                fleet.hub.flush()?;
                while let Some(arrival) = fleet.hub.next_arrival() {
                    early[arrival.node.index()].push_back(arrival.reaction);
                }
                if let Some(reaction) = early[node.index()].pop_front() {
                    break reaction;
                }
                if !fleet.hub.is_attached(node) {
                    failed.push(node);
                    break Reaction { actions: Vec::new(), wake: Time::NEVER };
                }
                fleet.hub.wait()?;
                if fleet.hub.tick()? {
                    if stop.load(Ordering::Relaxed) {
                        return Ok(());
                    }
                    fleet.evict_unresponsive();
                    cores.review(&mut fleet.children);
                    progress(sim);
                }
            };
            sim.apply(node, stimulus.at, &mut reaction.actions, reaction.wake);
            sim.check()?;
            cores.count_stimulus();
        }
        failed.sort_unstable();
        failed.dedup();
        for node in failed.drain(..) {
            fleet.evict(node, "its reactions could not be read");
            sim.lose(node);
        }
    }
    Ok(())
}
