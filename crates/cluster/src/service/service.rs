//! The life of a node process.

use std::net::SocketAddr;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use hyper::StatusCode;
use motecache_mote::machine::Machine;
use motecache_mote::{Role, Time};
use quinn::Endpoint;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{Mutex, watch};
use tokio::time::{sleep, timeout};

use crate::service::handshake::CloseCode;
use crate::service::join::{Build, Joiner, SessionEnd};
use crate::service::responder::Node;
use crate::service::{NodeArgs, exposition, http, report};

const RETRY_PAUSE: Duration = Duration::from_millis(500);
/// How often a node without `--rejoin` tries to join.
const ATTEMPTS: u32 = 3;
const HEALTH_CHECK_TIME: Duration = Duration::from_secs(3);
const CLOSE_TIMEOUT: Duration = Duration::from_millis(200);

/// The node while it is part of a run.
type Joined = Option<Arc<Mutex<Node>>>;

/// Runs this process as a node in one of `roles` until its run ends.
///
/// `build` makes the state machine from the configuration that the orchestrator sends. With
/// `--rejoin` it is called for every run that the node joins.
pub fn serve(
    args: NodeArgs,
    roles: &[Role],
    mut build: impl FnMut(&[u8]) -> Result<Box<dyn Machine>, String>,
) -> ExitCode {
    // A program that has set up its own logging keeps it.
    let _ = tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_ansi(false)
        .with_target(false)
        // Reporting a failed write would panic once the terminal has gone.
        .log_internal_errors(false)
        .try_init();
    match run(&args, roles, &mut build) {
        Ok(()) => ExitCode::SUCCESS,
        Err(cause) => {
            eprintln!("error: {cause}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: &NodeArgs, roles: &[Role], build: Build) -> Result<(), String> {
    if let Some(parent) = args.parent
        && !tie_to(parent).map_err(|error| format!("cannot watch the orchestrator: {error}"))?
    {
        return Ok(());
    }
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|error| format!("cannot start: {error}"))?;
    let result = runtime.block_on(async {
        if args.health_check { check_health(args).await } else { live(args, roles, build).await }
    });
    // A name lookup in progress must not hold up the exit.
    runtime.shutdown_background();
    result
}

/// Has the kernel kill this process when `parent` ends, which works even while it is stopped.
/// False if that has already happened.
fn tie_to(parent: i32) -> std::io::Result<bool> {
    #[cfg(target_os = "linux")]
    rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
    Ok(rustix::process::Pid::as_raw(rustix::process::getppid()) == parent)
}

async fn check_health(args: &NodeArgs) -> Result<(), String> {
    if args.http_port == 0 {
        return Err("--health-check needs the node's --http-port".to_owned());
    }
    let node = http::reachable(SocketAddr::new(args.bind, args.http_port));
    let answer = http::get(node, "/health", HEALTH_CHECK_TIME).await;
    answer.map(drop).map_err(|error| format!("the node at {node} is not healthy: {error}"))
}

async fn live(args: &NodeArgs, roles: &[Role], build: Build<'_>) -> Result<(), String> {
    let listen = |kind| signal(kind).map_err(|error| format!("cannot handle signals: {error}"));
    // After a hangup the orchestrator needs its children's reports. It ends them itself.
    let _hangup = args.parent.map(|_| listen(SignalKind::hangup())).transpose()?;
    let address = SocketAddr::new(args.bind, args.http_port);
    let cannot_listen = |error| format!("cannot listen on {address}: {error}");
    let listener = TcpListener::bind(address).await.map_err(cannot_listen)?;
    let http_port = listener.local_addr().map_err(cannot_listen)?.port();
    let endpoint = Endpoint::client(SocketAddr::new(args.bind, 0)).map_err(cannot_listen)?;

    let (joined, shown) = watch::channel(None);
    tokio::spawn(http::serve(listener, move |path| page(path, shown.borrow().clone())));
    let joiner =
        Joiner { args, roles, build, endpoint: endpoint.clone(), http_port, previous: None };
    if !args.rejoin {
        return join_once(joiner, &joined).await;
    }

    // The first process of a container gets only the signals that it handles.
    let mut terminate = listen(SignalKind::terminate())?;
    let mut interrupt = listen(SignalKind::interrupt())?;
    tokio::select! {
        () = keep_rejoining(joiner, &joined) => {}
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
    }
    endpoint.close(CloseCode::Done.code(), b"the node was told to stop");
    let _ = timeout(CLOSE_TIMEOUT, endpoint.wait_idle()).await;
    Ok(())
}

async fn join_once(mut joiner: Joiner<'_>, joined: &watch::Sender<Joined>) -> Result<(), String> {
    let mut attempts = 0;
    loop {
        attempts += 1;
        match run_session(&mut joiner, joined).await {
            SessionEnd::Done => return Ok(()),
            SessionEnd::Transient(_) if joiner.previous.is_none() && attempts < ATTEMPTS => {
                sleep(RETRY_PAUSE).await;
            }
            SessionEnd::Transient(cause) | SessionEnd::Failed(cause) => return Err(cause),
        }
    }
}

async fn keep_rejoining(mut joiner: Joiner<'_>, joined: &watch::Sender<Joined>) {
    let mut last_cause = String::new();
    loop {
        let cause = match run_session(&mut joiner, joined).await {
            SessionEnd::Done => "the run is over".to_owned(),
            SessionEnd::Transient(cause) | SessionEnd::Failed(cause) => cause,
        };
        if cause != last_cause {
            tracing::warn!("{cause}; waiting to join");
            last_cause = cause;
        }
        sleep(RETRY_PAUSE).await;
    }
}

async fn run_session(joiner: &mut Joiner<'_>, joined: &watch::Sender<Joined>) -> SessionEnd {
    let mut session = match joiner.join().await {
        Ok(session) => session,
        Err(end) => return end,
    };
    let node = session.responder.node.clone();
    joined.send_replace(Some(node.clone()));
    let end = tokio::select! {
        // The answer may be waiting for a state machine that hangs.
        closed = session.connection.closed() => closed.into(),
        closed = report::answer(&session.connection, &node) => closed.into(),
        cause = session.responder.failed() => SessionEnd::Failed(cause),
    };
    joined.send_replace(None);
    end
}

async fn page(path: String, joined: Joined) -> http::Page {
    if !["/metrics", "/cache", "/health"].contains(&path.as_str()) {
        return Err(StatusCode::NOT_FOUND);
    }
    let node = joined.ok_or(StatusCode::SERVICE_UNAVAILABLE)?;
    let node = node.lock().await;
    Ok(match path.as_str() {
        "/metrics" => {
            let text = node.counters.render(&node.name, node.role, &node.machine.status());
            (exposition::CONTENT_TYPE, text.into_bytes())
        }
        "/cache" => {
            let entries = node.machine.cached();
            drop(node);
            let entries = entries.into_iter().map(|entry| {
                let expires = Some(entry.expires).filter(|&time| time != Time::NEVER);
                let expires_s = expires.map(Time::as_secs_f64);
                serde_json::json!({"name": entry.name, "bytes": entry.bytes, "expires_s": expires_s})
            });
            ("application/json", serde_json::Value::from_iter(entries).to_string().into_bytes())
        }
        _ => ("text/plain", b"joined\n".to_vec()),
    })
}
