//! The driver for the virtual clock. Reactions are applied in the order of their stimuli, whenever
//! they arrive, so nothing that happens on the host affects the result.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};

use motecache_mote::Time;
use motecache_sim::Simulation;
use motecache_terminal::failure::Failure;

#[cfg(target_os = "linux")]
use crate::launcher::affinity::Affinity;
use crate::launcher::cluster::Cluster;
use crate::wire::batch::Reaction;

/// Runs `sim` until it ends or `stop` is set. A node that fails is dead from then on.
pub fn drive(
    sim: &mut Simulation,
    cluster: &mut Cluster,
    stop: &AtomicBool,
    progress: &mut dyn FnMut(&Simulation),
) -> Result<(), Failure> {
    let mut early: Vec<VecDeque<Reaction>> = vec![VecDeque::new(); cluster.members.ids().len()];
    let (mut stimuli, mut failed) = (Vec::new(), Vec::new());
    #[cfg(target_os = "linux")]
    let mut affinity = Affinity::share(&mut cluster.children);
    while !sim.is_finished() && !stop.load(Ordering::Relaxed) {
        sim.advance(Time::NEVER, &mut stimuli);
        for (node, stimulus) in &stimuli {
            cluster.mux.post(*node, stimulus);
        }
        for (node, stimulus) in stimuli.drain(..) {
            let mut reaction = loop {
                cluster.mux.flush()?;
                while let Some(arrival) = cluster.mux.next_arrival() {
                    early[arrival.node.index()].push_back(arrival.reaction);
                }
                if let Some(reaction) = early[node.index()].pop_front() {
                    break reaction;
                }
                if !cluster.mux.is_attached(node) {
                    failed.push(node);
                    break Reaction { actions: Vec::new(), wake: Time::NEVER };
                }
                cluster.mux.wait()?;
                if cluster.mux.tick()? {
                    if stop.load(Ordering::Relaxed) {
                        return Ok(());
                    }
                    cluster.evict_unresponsive();
                    #[cfg(target_os = "linux")]
                    affinity.review(&mut cluster.children);
                    progress(sim);
                }
            };
            sim.apply(node, stimulus.at, &mut reaction.actions, reaction.wake);
            sim.check().map_err(Failure::failed)?;
            #[cfg(target_os = "linux")]
            affinity.count_stimulus();
        }
        failed.sort_unstable();
        failed.dedup();
        for node in failed.drain(..) {
            cluster.evict(node, "its reactions could not be read");
            sim.lose_process(node);
        }
    }
    Ok(())
}
