//! `motecache serve`.

use std::env;
use std::net::SocketAddr;
use std::path::PathBuf;

use motecache_cluster::live::{Joining, Serving, check_health, prolong};
use motecache_scenario::{Plan, Registry};
use motecache_terminal::environment::variable;

use super::run::parse_speed;
use super::selection::Experiment;
use crate::failure::Failure;
use crate::{console, summary_text};

/// Each argument's environment variable.
const VARIABLES: [(&str, &str); 10] = [
    ("scenario", "MOTECACHE_SCENARIO"),
    ("protocol", "MOTECACHE_PROTOCOL"),
    ("layout", "MOTECACHE_LAYOUT"),
    ("seed", "MOTECACHE_SEED"),
    ("speed", "MOTECACHE_SPEED"),
    ("listen", "MOTECACHE_LISTEN"),
    ("out", "MOTECACHE_OUT"),
    ("join_address", "MOTECACHE_JOIN_ADDRESS"),
    ("credentials", "MOTECACHE_CREDENTIALS_FILE"),
    ("advertise", "MOTECACHE_ADVERTISE"),
];
const SETTINGS_VARIABLE: &str = "MOTECACHE_SET";

#[derive(clap::Args)]
#[command(mut_args = with_variable)]
#[command(after_help = "MOTECACHE_SET holds further settings, separated by spaces. \
                        MOTECACHE_TOKEN replaces the random token.")]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: Experiment,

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

    /// Start no processes, and let nodes from outside join at this UDP address
    #[arg(long, value_name = "IP:PORT", requires = "credentials")]
    join_address: Option<SocketAddr>,

    /// Where to write what those nodes need in order to join
    #[arg(long, value_name = "FILE", requires = "join_address")]
    credentials: Option<PathBuf>,

    /// The name or IP that they dial [default: the join address, or this host's for 0.0.0.0]
    #[arg(long, value_name = "HOST", requires = "join_address", value_parser = parse_host)]
    advertise: Option<String>,

    /// Only ask the orchestrator at --listen whether its clock runs: exit status 0 if so
    #[arg(long)]
    health_check: bool,
}

/// Compose passes a variable that the user left out as an empty one, so that counts as unset.
fn with_variable(arg: clap::Arg) -> clap::Arg {
    match VARIABLES.iter().find(|(id, _)| arg.get_id() == id) {
        Some((_, name)) if env::var_os(name).is_none_or(|value| !value.is_empty()) => arg.env(name),
        _ => arg,
    }
}

fn parse_host(text: &str) -> Result<String, String> {
    let is_name = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    match text.parse::<std::net::Ipv6Addr>() {
        Ok(ip) => Ok(format!("[{ip}]")),
        Err(_) if is_name && !text.is_empty() => Ok(text.to_owned()),
        Err(_) => Err("give a host name or an IP address, without a port".to_owned()),
    }
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let Args { experiment, speed, listen, out, advertise, .. } = args;
    if args.health_check {
        return check_health(listen);
    }
    let joining = args.join_address.zip(args.credentials);
    let joining = joining.map(|(address, credentials)| Joining { address, credentials, advertise });
    let (mut outcome, directory) =
        Serving { speed, listen, out, joining }.run(plan(&experiment, registry)?)?;
    let saved = directory.map(|mut directory| {
        directory.save(&mut outcome)?;
        let path = directory.path().to_owned();
        directory.finish().map(|()| path)
    });
    console::print(&summary_text::render(&outcome.summary))?;
    if let Some(path) = saved.transpose()? {
        console::saved(&path, &format!("results are in {}", path.display()));
    }
    Ok(())
}

fn plan(experiment: &Experiment, registry: &Registry) -> Result<Plan, Failure> {
    let mut draft = experiment.draft()?;
    for setting in variable(SETTINGS_VARIABLE)?.unwrap_or_default().split_whitespace() {
        let blame = |error| Failure::bad_input(format!("{SETTINGS_VARIABLE}: {error}"));
        draft.set(setting).map_err(blame)?;
    }
    let mut scenario = draft.scenario(registry)?;
    prolong(&mut scenario);
    let plan = Plan::new(scenario)?;
    console::tell_notices(plan.notices());
    Ok(plan)
}
