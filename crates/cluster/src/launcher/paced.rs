//! The driver for the real clock. It never waits for any one node.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use motecache_mote::{NodeId, Span, Time};
use motecache_sim::Simulation;

use crate::launcher::ClusterError;
use crate::launcher::admission::Change;
use crate::launcher::fleet::Fleet;
use crate::launcher::hub::{Arrival, TICK};
use crate::launcher::lateness::Delays;

/// A node that has had no stimulus for this long is asked whether it is still there.
const QUIET_TIME: Duration = Duration::from_secs(1);
/// A node that owes an answer for this long leaves the air until it gives one.
const ABSENCE_TIME: Duration = Duration::from_secs(2);
/// So does one for which this many bytes of stimuli have piled up.
const BACKLOG_LIMIT: usize = 16 << 20;

/// Work that another thread wants done between two events. It must be quick.
pub type Task = Box<dyn FnOnce(&mut Simulation, &mut Fleet) + Send>;

/// How a run on the real clock is driven.
pub struct Pace<'a> {
    /// Seconds of the run to one second of wall time.
    pub speed: f64,
    /// Looked at every 10 ms or sooner.
    pub tasks: Receiver<Task>,
    /// Where lateness is recorded.
    pub delays: &'a Delays,
    /// Go on when the workload has ended.
    pub endless: bool,
}

/// Ties the run's time to the wall clock.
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
pub fn drive_paced(
    sim: &mut Simulation,
    fleet: &mut Fleet,
    Pace { speed, tasks, delays, endless }: Pace,
    stop: &AtomicBool,
    progress: &mut dyn FnMut(&Simulation),
) -> Result<(), ClusterError> {
    let mut presence = Presence::new(sim, fleet);
    let timeline = Timeline { origin: Instant::now(), start: sim.now(), speed };
    let mut stimuli = Vec::new();
    let mut ticked = false;
    while (endless || !sim.is_finished()) && !stop.load(Ordering::Relaxed) {
        sim.advance(timeline.now(), &mut stimuli);
        for (node, stimulus) in stimuli.drain(..) {
            fleet.hub.post(node, &stimulus);
        }
        fleet.hub.flush()?;

        // While the run's clock is fresh: a boot or a question dated before the wait would be late.
        if ticked {
            presence.update(sim, fleet);
            fleet.hub.ping(QUIET_TIME);
            progress(sim);
        }
        let task = tasks.try_recv().map(|task| task(sim, fleet));

        let idle = timeline.due(sim.next_time()).saturating_sub(timeline.origin.elapsed());
        fleet.hub.wait_precisely(if task.is_ok() { Duration::ZERO } else { idle.min(TICK) })?;
        ticked = fleet.hub.tick()?;
        while let Some(Arrival { node, at, mut reaction }) = fleet.hub.next_arrival() {
            delays.record(timeline.origin.elapsed().saturating_sub(timeline.due(at)));
            sim.apply(node, at, &mut reaction.actions, reaction.wake);
        }
        sim.check()?;
    }
    Ok(())
}

/// Which nodes the simulation takes to have a working process.
struct Presence {
    present: Vec<bool>,
}

impl Presence {
    fn new(sim: &mut Simulation, fleet: &Fleet) -> Self {
        let present: Vec<bool> = fleet.members.ids().map(|n| fleet.hub.is_attached(n)).collect();
        fleet.members.ids().filter(|node| !present[node.index()]).for_each(|node| sim.lose(node));
        Self { present }
    }

    fn update(&mut self, sim: &mut Simulation, fleet: &mut Fleet) {
        while let Some(change) = fleet.next_change() {
            match change {
                Change::Joined(..) => {}
                Change::Left(node) => self.mark_lost(node, "its connection ended", sim, fleet),
                Change::SetupFailed(node, cause) => {
                    tracing::warn!("node {:?} could not join: {cause:?}", fleet.name(node));
                }
            }
        }
        for node in fleet.members.ids() {
            let silence = fleet.hub.silence(node);
            if silence.is_none_or(|silence| silence > TICK)
                && let Some(cause) = fleet.exit_reason(node)
            {
                self.mark_lost(node, &cause, sim, fleet);
                fleet.remove(node);
            } else if silence.is_none_or(|silence| silence >= ABSENCE_TIME) {
                self.mark_lost(node, "it does not answer", sim, fleet);
            } else if fleet.hub.backlog(node) > BACKLOG_LIMIT {
                self.mark_lost(node, "it cannot keep up", sim, fleet);
            } else if !std::mem::replace(&mut self.present[node.index()], true) {
                fleet.report_return(node);
                sim.restore(node);
            }
        }
    }

    fn mark_lost(&mut self, node: NodeId, cause: &str, sim: &mut Simulation, fleet: &mut Fleet) {
        if std::mem::take(&mut self.present[node.index()]) {
            fleet.report_loss(node, cause);
            fleet.hub.abandon(node);
            sim.lose(node);
        }
    }
}
