//! A served run from its start to its end.

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use motecache_results::Outcome;
use motecache_results::inputs::RunDirectory;
use motecache_scenario::{Plan, Scenario, StopWhen};
use motecache_sim::Simulation;
use motecache_terminal::failure::Failure;
use motecache_terminal::{console, interrupt};

use crate::launcher::{
    Delays, Pace, {self as launcher},
};
use crate::live::Joining;
use crate::live::server::{
    Options, Token, {self},
};
use crate::service::http;

const TASK_QUEUE_LIMIT: usize = 64;
const HEALTH_CHECK_TIME: Duration = Duration::from_secs(3);
/// How long the workload is made to last: the three years that a scenario allows.
const WORKLOAD_S: f64 = 1e8;

/// How and where a run is served.
pub struct Serving {
    /// Seconds of the run to one second of wall time.
    pub speed: f64,
    /// The address of the map, the API and the metrics.
    pub listen: SocketAddr,
    /// A directory to claim for the results.
    pub out: Option<PathBuf>,
    /// With this, no process is started here.
    pub joining: Option<Joining>,
}

impl Serving {
    /// Serves `plan` until a signal stops it. Gives the results, and the directory claimed for them.
    pub fn run(self, plan: Plan) -> Result<(Outcome, Option<RunDirectory>), Failure> {
        let (Self { speed, listen, out, joining }, plan) = (self, Arc::new(plan));
        if joining.is_none() {
            launcher::check_room_for_processes(&plan).map_err(Failure::bad_input)?;
        }
        let given_token = Token::from_environment()?;
        let token = given_token.clone().map_or_else(Token::random, Ok).map_err(Failure::failed)?;
        let stop = interrupt::stop_flag()?;
        let listener = TcpListener::bind(listen).map_err(|error| {
            Failure::failed(format!("cannot listen on {listen}: {error}; try another --listen"))
        })?;
        let address = listener.local_addr().map_err(Failure::failed)?;

        let started = Instant::now();
        let mut sim = Simulation::new(plan.clone());
        let join_address = joining.as_ref().map_or((Ipv4Addr::LOCALHOST, 0).into(), |j| j.address);
        let mut fleet = launcher::open(plan.clone(), join_address).map_err(Failure::failed)?;
        if let Some(joining) = &joining {
            joining.publish_credentials(&fleet)?;
            plan.field().ids().for_each(|node| sim.withhold(node));
        }
        let claim = |out| RunDirectory::claim(Some(out), plan.scenario());
        let directory = out.as_deref().map(claim).transpose()?;

        let (own_processes, delays) = (joining.is_none(), Delays::default());
        let (sender, tasks) = mpsc::sync_channel(TASK_QUEUE_LIMIT);
        let fragment = match given_token {
            Some(_) => String::new(),
            None => format!("#token={}", token.reveal()),
        };
        let options =
            Options { speed, token, own_processes, tasks: sender, delays: delays.clone() };
        let server = server::start(listener, &mut sim, &fleet, options).map_err(Failure::failed)?;
        if own_processes {
            fleet.launch(&stop).map_err(Failure::failed)?;
        }
        if !stop.load(Ordering::Relaxed) {
            console::tell(&format!("the map is at http://{}/{fragment}", http::reachable(address)));
        }
        let pace = Pace { speed, tasks, delays: &delays, endless: true };
        launcher::drive_paced(&mut sim, &mut fleet, pace, &stop, &mut |_| {})
            .map_err(Failure::failed)?;
        drop(server);
        Ok((launcher::conclude(sim, fleet, Some(&delays), started), directory))
    }
}

/// Lifts every limit on generated requests. A user's traces still end where they end.
pub fn prolong(scenario: &mut Scenario) {
    let Scenario { workload, region, sensing, run, .. } = scenario;
    run.stop_when = StopWhen::RequestsDone;
    workload.duration_s = None;
    workload.requests_per_node = (WORKLOAD_S / workload.interval_s).clamp(1.0, 1e9) as u32;
    if sensing.trace.is_none() {
        region.slots = (WORKLOAD_S / region.slot_s).min(1e7) as u32;
    }
}

/// Asks the orchestrator that listens on `address` whether its clock runs.
pub fn check_health(address: SocketAddr) -> Result<(), Failure> {
    let address = http::reachable(address);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let answer = runtime.and_then(|r| r.block_on(http::get(address, "/health", HEALTH_CHECK_TIME)));
    answer.map(drop).map_err(|error| {
        Failure::failed(format!("the orchestrator at {address} is not healthy: {error}"))
    })
}
