//! `motecache serve`: a run on the real clock that continues until it is stopped.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};

use motecache_results::Outcome;
use motecache_results::inputs::RunDirectory;
use motecache_scenario::{Plan, Scenario, StopWhen};
use motecache_sim::Simulation;
use motecache_terminal::failure::Failure;
use motecache_terminal::{console, interrupt};

use crate::launcher::capacity::{check_process_capacity, require_linux};
use crate::launcher::cluster::Cluster;
use crate::launcher::lateness::LatenessHistogram;
use crate::launcher::real_time::{self, Pacing, parse_speed};
use crate::server::auth::Token;
use crate::server::{self, Options};
use crate::wire::credentials::Credentials;
use crate::{http, launcher};

const TASK_QUEUE_LIMIT: usize = 64;
/// How long the workload is made to last: the three years that a scenario allows.
const WORKLOAD_S: f64 = 1e8;

/// How and where a run is served.
#[derive(clap::Args)]
pub struct Serve {
    /// Seconds of the run to one second of wall time
    #[arg(long, value_name = "FACTOR", default_value = "1")]
    #[arg(value_parser = parse_speed, allow_negative_numbers = true)]
    speed: f64,

    /// Where to serve the map, the API and the metrics
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,

    /// A new or empty directory for the results [default: save nothing]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Start no processes, and let external nodes join at this UDP address
    #[arg(long, value_name = "IP:PORT", requires = "credentials")]
    join_address: Option<SocketAddr>,

    /// Where to write the credentials that those nodes need
    #[arg(long, value_name = "FILE", requires = "join_address")]
    credentials: Option<PathBuf>,

    /// The name or IP that they connect to [default: the join address, or this host's for 0.0.0.0]
    #[arg(long, value_name = "HOST", requires = "join_address", value_parser = parse_host)]
    advertise: Option<String>,

    /// Only check whether the clock of the orchestrator at --listen is running: exit status 0 if so
    #[arg(long)]
    pub health_check: bool,
}

impl Serve {
    /// Carries out `--health-check`.
    pub fn check_health(&self) -> Result<(), Failure> {
        http::check_health("orchestrator", self.listen)
    }

    /// Serves `plan` until a signal stops it. Returns the results, and the directory for them.
    pub fn run(self, plan: Plan) -> Result<(Outcome, Option<RunDirectory>), Failure> {
        let Self { speed, listen, join_address, .. } = self;
        let plan = Arc::new(plan);
        let own_processes = join_address.is_none();
        if own_processes { check_process_capacity(&plan) } else { require_linux() }?;
        let given_token = Token::from_environment()?;
        let token = given_token.clone().map_or_else(Token::random, Ok).map_err(Failure::failed)?;
        let stop = interrupt::stop_flag()?;
        let listener = TcpListener::bind(listen).map_err(|error| {
            Failure::failed(format!("cannot listen on {listen}: {error}; try another --listen"))
        })?;
        let address = listener.local_addr().map_err(Failure::failed)?;

        let mut sim = Simulation::new(plan.clone());
        let join_address = join_address.unwrap_or((Ipv4Addr::LOCALHOST, 0).into());
        let mut cluster = Cluster::for_plan(plan.clone(), join_address)?;
        if let Some(file) = &self.credentials {
            publish_credentials(cluster.credentials.clone(), self.advertise, file)?;
            plan.field().ids().for_each(|node| sim.await_process(node));
        }
        let claim = |out| RunDirectory::claim(Some(out), plan.scenario());
        let directory = self.out.as_deref().map(claim).transpose()?;

        let lateness = &LatenessHistogram::default();
        let (sender, tasks) = mpsc::sync_channel(TASK_QUEUE_LIMIT);
        let fragment = match given_token {
            Some(_) => String::new(),
            None => format!("#token={}", token.reveal()),
        };
        let options =
            Options { speed, token, own_processes, tasks: sender, lateness: lateness.clone() };
        let server =
            server::start(listener, &mut sim, &cluster, options).map_err(Failure::failed)?;
        if own_processes {
            cluster.launch(&stop)?;
        }
        if !stop.load(Ordering::Relaxed) {
            console::status(&format!(
                "the map is at http://{}/{fragment}",
                http::reachable(address)
            ));
        }
        let pacing = Pacing { speed, tasks, lateness, endless: true };
        real_time::drive(&mut sim, &mut cluster, pacing, &stop, &mut |_| {})?;
        drop(server);
        Ok((launcher::finish(sim, cluster, Some(lateness)), directory))
    }
}

/// Removes every limit on generated requests. A user's traces keep their length.
pub fn remove_workload_limits(scenario: &mut Scenario) {
    let Scenario { workload, region, sensing, run, .. } = scenario;
    run.stop_when = StopWhen::RequestsDone;
    workload.duration_s = None;
    workload.requests_per_node = (WORKLOAD_S / workload.interval_s).clamp(1.0, 1e9) as u32;
    if sensing.trace.is_none() {
        region.slots = (WORKLOAD_S / region.slot_s).min(1e7) as u32;
    }
}

fn parse_host(text: &str) -> Result<String, String> {
    let is_name = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    match text.parse::<Ipv6Addr>() {
        Ok(ip) => Ok(format!("[{ip}]")),
        Err(_) if is_name && !text.is_empty() => Ok(text.to_owned()),
        Err(_) => Err("give a host name or an IP address, without a port".to_owned()),
    }
}

/// Writes the credentials, with an address that nodes on other hosts can reach.
fn publish_credentials(
    mut credentials: Credentials,
    advertise: Option<String>,
    file: &Path,
) -> Result<(), Failure> {
    let bound: SocketAddr = credentials.address.parse().map_err(Failure::failed)?;
    if let Some(host) = advertise {
        credentials.address = format!("{host}:{}", bound.port());
    } else if bound.ip().is_unspecified() {
        let own = own_address(bound).map_err(|error| {
            Failure::failed(format!("cannot find this host's address: {error}; give --advertise"))
        })?;
        credentials.address = own.to_string();
    }
    credentials.save(file).map_err(|error| {
        Failure::bad_input(format!("cannot write credentials to {}: {error}", file.display()))
    })?;
    console::status(&format!("nodes join at {} with {}", credentials.address, file.display()));
    Ok(())
}

fn own_address(bound: SocketAddr) -> io::Result<SocketAddr> {
    let name = rustix::system::uname().nodename().to_string_lossy().into_owned();
    let found = (name.as_str(), bound.port()).to_socket_addrs()?;
    let best =
        found.filter(|a| a.is_ipv4() == bound.is_ipv4()).min_by_key(|a| a.ip().is_loopback());
    best.ok_or_else(|| io::Error::other(format!("{name} has none of the join address's family")))
}
