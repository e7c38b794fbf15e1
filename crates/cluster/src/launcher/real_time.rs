//! The driver for the real clock. It never waits for any one node.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use motecache_mote::{NodeId, Span, Time};
use motecache_sim::Simulation;
use motecache_terminal::failure::Failure;

use crate::launcher::admission::MembershipChange;
use crate::launcher::cluster::Cluster;
use crate::launcher::lateness::LatenessHistogram;
use crate::launcher::multiplexer::{Arrival, TICK};

/// A node that has had no stimulus for this long is pinged.
const PING_INTERVAL: Duration = Duration::from_secs(1);
/// A node whose reply is this late counts as dead until it replies.
const REPLY_TIMEOUT: Duration = Duration::from_secs(2);
/// So does one for which this many bytes of stimuli are queued.
const BACKLOG_LIMIT: usize = 16 << 20;

/// Work that another thread wants done between two events. It must be quick.
pub type Task = Box<dyn FnOnce(&mut Simulation, &mut Cluster) + Send>;

/// How a run on the real clock is driven.
pub struct Pacing<'a> {
    /// Seconds of the run to one second of wall time.
    pub speed: f64,
    /// Polled at least every 10 ms.
    pub tasks: Receiver<Task>,
    pub lateness: &'a LatenessHistogram,
    /// Whether to continue after the workload has ended.
    pub endless: bool,
}

/// Parses the value of `--speed`.
pub fn parse_speed(text: &str) -> Result<f64, String> {
    let speed = text.parse().ok().filter(|speed| (0.001..=1e6).contains(speed));
    speed.ok_or_else(|| "give a number from 0.001 to 1000000".to_owned())
}

/// Maps the run's time to the wall clock.
struct Timeline {
    origin: Instant,
    start: Time,
    speed: f64,
}

impl Timeline {
    fn now(&self) -> Time {
        self.start + Span::from_secs_f64(self.origin.elapsed().as_secs_f64() * self.speed)
    }

    /// The wall time after the origin at which `time` is due.
    fn due(&self, time: Time) -> Duration {
        let seconds = (time - self.start).as_secs_f64() / self.speed;
        Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
    }
}

/// Runs `sim` until it ends or `stop` is set. Nodes may be absent at the start, leave and return.
pub fn drive(
    sim: &mut Simulation,
    cluster: &mut Cluster,
    Pacing { speed, tasks, lateness, endless }: Pacing,
    stop: &AtomicBool,
    progress: &mut dyn FnMut(&Simulation),
) -> Result<(), Failure> {
    for node in cluster.members.ids().filter(|&node| !cluster.mux.is_attached(node)) {
        sim.lose_process(node);
    }
    let timeline = Timeline { origin: Instant::now(), start: sim.now(), speed };
    let mut stimuli = Vec::new();
    let mut ticked = false;
    while (endless || !sim.is_finished()) && !stop.load(Ordering::Relaxed) {
        sim.advance(timeline.now(), &mut stimuli);
        for (node, stimulus) in stimuli.drain(..) {
            cluster.mux.post(node, &stimulus);
        }
        cluster.mux.flush()?;

        // Right after advancing the clock: a boot or a request dated before the wait would be late.
        if ticked {
            update_presence(sim, cluster);
            cluster.mux.ping(PING_INTERVAL);
            progress(sim);
        }
        let task = tasks.try_recv().map(|task| task(sim, cluster));

        let idle = timeline.due(sim.next_time()).saturating_sub(timeline.origin.elapsed());
        cluster.mux.wait_precisely(if task.is_ok() { Duration::ZERO } else { idle.min(TICK) })?;
        ticked = cluster.mux.tick()?;
        while let Some(Arrival { node, at, mut reaction }) = cluster.mux.next_arrival() {
            lateness.record(timeline.origin.elapsed().saturating_sub(timeline.due(at)));
            sim.apply(node, at, &mut reaction.actions, reaction.wake);
        }
        sim.check().map_err(Failure::failed)?;
    }
    Ok(())
}

/// Notifies the simulation of each process that has stopped working, or works again.
fn update_presence(sim: &mut Simulation, cluster: &mut Cluster) {
    while let Some(change) = cluster.next_change() {
        match change {
            MembershipChange::Joined(..) => {}
            MembershipChange::Left(node) => mark_lost(node, "its connection ended", sim, cluster),
            MembershipChange::SetupFailed(node, cause) => {
                tracing::warn!("node {:?} could not join: {cause:?}", cluster.name(node));
            }
        }
    }
    for node in cluster.members.ids() {
        let silence = cluster.mux.silence(node);
        if silence.is_none_or(|silence| silence > TICK)
            && let Some(cause) = cluster.exit_reason(node)
        {
            mark_lost(node, &cause, sim, cluster);
            cluster.remove(node);
        } else if silence.is_none_or(|silence| silence >= REPLY_TIMEOUT) {
            mark_lost(node, "it does not respond", sim, cluster);
        } else if cluster.mux.backlog(node) > BACKLOG_LIMIT {
            mark_lost(node, "it cannot keep up", sim, cluster);
        } else if !sim.has_process(node) {
            cluster.report_return(node);
            sim.restore_process(node);
        }
    }
}

fn mark_lost(node: NodeId, cause: &str, sim: &mut Simulation, cluster: &mut Cluster) {
    if sim.has_process(node) {
        cluster.report_loss(node, cause);
        cluster.mux.abandon(node);
        sim.lose_process(node);
    }
}
