//! What `motecache serve` shows of a run, and lets users do to it.
//!
//! The driver's thread never waits for a client. It publishes a [`Snapshot`] ten times a second,
//! from which every page is made, and takes changes as tasks from a bounded queue.

mod activity;
mod asking;
mod components;
mod control;
mod guard;
mod metrics;
mod pages;
mod refusal;
mod routes;
mod snapshot;

use std::io;
use std::net::TcpListener;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use activity::Recorder;
pub use guard::Token;
use motecache_mote::{NodeId, Time};
use motecache_scenario::Plan;
use motecache_sim::Simulation;
use refusal::Refusal;
use snapshot::Snapshot;
use tokio::runtime::Runtime;
use tokio::sync::{oneshot, watch};

use crate::launcher::{Delays, Fleet, Members, Task};

const SNAPSHOT_INTERVAL: Duration = Duration::from_millis(100);
/// How long a call waits for the driver to take up its task.
const TASK_TIMEOUT: Duration = Duration::from_secs(10);

/// How a run is served.
pub struct Options {
    pub speed: f64,
    pub token: Token,
    /// The nodes are this program's children, not containers.
    pub own_processes: bool,
    pub tasks: SyncSender<Task>,
    pub delays: Delays,
}

/// What all requests share.
struct Live {
    options: Options,
    /// Tells a restarted orchestrator from this one.
    run: String,
    plan: Arc<Plan>,
    members: Arc<Members>,
    recorder: Recorder,
    latest: watch::Sender<Arc<Snapshot>>,
    /// When each fault that came through the API, and is still to be undone, ends.
    fault_ends: Mutex<Vec<Time>>,
}

/// Serves the run on `listener` until the returned runtime is dropped.
pub fn start(
    listener: TcpListener,
    sim: &mut Simulation,
    fleet: &Fleet,
    options: Options,
) -> io::Result<Runtime> {
    let recorder = Recorder::new(sim.plan().clone());
    sim.observe(Box::new(recorder.clone()));
    let first = Snapshot { taken: None, ..Snapshot::take(sim, fleet, &recorder) };
    let began = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let live = Arc::new(Live {
        options,
        run: format!("{:x}", began.as_micros()),
        plan: sim.plan().clone(),
        members: fleet.members.clone(),
        recorder,
        latest: watch::Sender::new(Arc::new(first)),
        fault_ends: Mutex::default(),
    });

    // Not the fleet's runtime: busy clients must not delay the nodes' keep-alives.
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    listener.set_nonblocking(true)?;
    let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
    runtime.spawn(routes::serve(listener, live.clone()));
    runtime.spawn(async move {
        loop {
            // A driver that is too busy for this shows in the snapshot's age.
            let _ = live.change(|_, _, _| Ok(())).await;
            tokio::time::sleep(SNAPSHOT_INTERVAL).await;
        }
    });
    Ok(runtime)
}

impl Live {
    fn snapshot(&self) -> Arc<Snapshot> {
        self.latest.borrow().clone()
    }

    /// Has the driver do `work` between two events.
    async fn task<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self, &mut Simulation, &mut Fleet) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let (live, (reply, result)) = (self.clone(), oneshot::channel());
        let task: Task = Box::new(move |sim, fleet| {
            // A caller who was told that nothing happened must be right.
            if !reply.is_closed() {
                let _ = reply.send(work(&live, sim, fleet));
            }
        });
        let busy = || Refusal::unavailable("the run is starting, stopping or too busy; try again");
        self.options.tasks.try_send(task).map_err(|_| busy())?;
        tokio::time::timeout(TASK_TIMEOUT, result).await.map_err(|_| busy())?.map_err(|_| busy())?
    }

    /// A task whose effects show in every page asked for after it.
    async fn change<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self, &mut Simulation, &mut Fleet) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.task(|live, sim, fleet| {
            let result = work(live, sim, fleet);
            live.latest.send_replace(Arc::new(Snapshot::take(sim, fleet, &live.recorder)));
            result
        })
        .await
    }

    fn find(&self, name: &str) -> Result<NodeId, Refusal> {
        let node = self.plan.field().find(name);
        node.ok_or_else(|| Refusal::not_found(format!("no node is called {name:?}")))
    }

    fn name(&self, node: NodeId) -> &str {
        self.plan.field().nodes().get(node.index()).map_or("", |node| &node.name)
    }
}
