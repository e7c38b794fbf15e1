//! Killing nodes of a served run, and measuring how the network recovers.

mod client;
mod containers;
mod reachability;
mod recovery;
mod report;
mod victims;

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use client::Client;
use containers::Containers;
use motecache_terminal::failure::Failure;
use motecache_terminal::{console, interrupt};
use reachability::Reachability;
use recovery::Periods;
use report::Report;
use victims::VictimSelection;

use crate::api::{Field, History, Names, State};

const POLL: Duration = Duration::from_millis(250);
const REJOIN_TIME: Duration = Duration::from_secs(60);

/// One chaos test.
#[derive(clap::Args)]
#[command(after_help = "Except on loopback, killing processes needs the run's token: \
                        set MOTECACHE_TOKEN.")]
pub struct Chaos {
    /// The address of the running `serve`
    #[arg(long, value_name = "URL", default_value = "http://127.0.0.1:8080")]
    url: String,

    #[command(flatten)]
    victims: VictimSelection,

    /// Measure the requests that begin within this many seconds of run time after the fault
    #[arg(long = "watch", value_name = "SECONDS", default_value_t = 60)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=3000))]
    watch_s: u64,

    /// Evaluate requests in windows of this length, or longer if a window has fewer than 20
    #[arg(long = "window", value_name = "SECONDS", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=3000))]
    window_s: u64,

    /// Restart the victims afterwards, and wait until they are back
    #[arg(long)]
    revive: bool,

    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

impl Chaos {
    /// Kills the victims, measures the recovery and prints the report.
    pub fn run(&self) -> Result<(), Failure> {
        if self.window_s > self.watch_s {
            return Err(Failure::bad_input("--window must not be longer than --watch"));
        }
        let client = Client::new(&self.url)?;
        let field = client.field()?;
        let state = client.state(&field)?;
        let victims = self.victims.pick(&field, &state)?;
        let names = victims.iter().map(|&node| field.nodes[node].name.clone());
        let names = Names { nodes: names.collect() };
        let nodes = victims.iter().map(|&node| &state.nodes[node]);
        let containers = (!field.own_processes).then(|| containers::of(nodes)).transpose()?;

        let stop = interrupt::stop_flag()?;
        let measured = self.kill_and_measure(&client, &field, &names, containers.as_ref(), &stop);
        // Also after a failure or Ctrl-C: the user asked to have the victims back.
        let revived = self.revive.then(|| {
            let started = Instant::now();
            containers
                .as_ref()
                .map_or_else(|| client.post("/api/revive", &names), Containers::revive)?;
            wait_for_return(&client, &field, &victims, started)
        });
        let revived = revived.transpose();
        let mut report = measured.inspect_err(|_| match &revived {
            Ok(Some(_)) => console::status("the victims are back"),
            Ok(None) => {}
            Err(failure) => console::error(failure),
        })?;
        report.rejoined_after_s = revived.as_ref().ok().copied().flatten();
        console::print(&if self.json { report.to_json() } else { report.to_text() })?;
        revived.map(drop)
    }

    fn kill_and_measure(
        &self,
        client: &Client,
        field: &Field,
        victims: &Names,
        containers: Option<&Containers>,
        stop: &AtomicBool,
    ) -> Result<Report, Failure> {
        // The whole history is fetched once, in case the baseline has to start far back.
        let mut seconds = client.get::<History>("/api/history?from_s=0")?.seconds;
        let state = client.state(field)?;
        let (struck_s, reach_before) = (state.time_s, Reachability::of(field, &state));
        containers.map_or_else(|| client.post("/api/crash", victims), Containers::kill)?;
        let killing_s = client.state(field)?.time_s - struck_s;
        let periods = Periods::around(struck_s, self.watch_s, self.window_s);
        let count = victims.nodes.len();
        let (kind, paused) =
            containers.map_or(("processes", false), |c| ("containers", c.are_tasks));
        let action = match paused {
            true => format!("paused {count} {kind}, which their swarm would replace if killed"),
            false => format!("killed {count} {kind}"),
        };
        console::status(&format!("{action}; watching {} s of the run", self.watch_s));

        // A request that begins in the last second may take its whole timeout to fail.
        let (end_s, timeout_s) = (periods.after.end as f64, field.request_timeout_s);
        let page = format!("/api/history?from_s={}", periods.before.start);
        // A supervisor or a spare process may bring back a victim that was seen dead.
        let mut not_yet_dead = BTreeSet::from_iter(&victims.nodes);
        let (mut dead, mut returned) = (BTreeSet::new(), Vec::new());
        loop {
            if stop.load(Ordering::Relaxed) {
                return Err(Failure::failed("stopped before the measurement was complete"));
            }
            let state = client.state(field)?;
            for node in &state.nodes {
                match node.alive {
                    true => returned.extend(dead.take(&node.name)),
                    false => dead.extend(not_yet_dead.take(&node.name).cloned()),
                }
            }
            recovery::merge(&mut seconds, client.get::<History>(&page)?.seconds);
            let all_ended = periods.have_ended(&seconds) || state.time_s > end_s + 2.0 * timeout_s;
            if state.time_s >= end_s && all_ended {
                let reach = Reachability::of(field, &state);
                let mut recovery = periods.evaluate(&seconds, reach.cut_off_from_all > 0);
                if !returned.is_empty() {
                    recovery.withdraw();
                }
                return Ok(Report {
                    format: report::FORMAT,
                    killed: kind,
                    paused,
                    victims: victims.nodes.clone(),
                    returned,
                    struck_s,
                    killing_s,
                    parts: state.parts,
                    reach,
                    cut_off_before: reach_before.cut_off,
                    lateness: state.lateness,
                    recovery,
                    rejoined_after_s: None,
                });
            }
            std::thread::sleep(POLL);
        }
    }
}

/// The wall time from `started` until every victim is alive.
fn wait_for_return(
    client: &Client,
    field: &Field,
    victims: &[usize],
    started: Instant,
) -> Result<f64, Failure> {
    loop {
        let State { nodes, .. } = client.state(field)?;
        let dead = victims.iter().map(|&node| &nodes[node]).filter(|node| !node.alive);
        let dead: Vec<&str> = dead.map(|node| node.name.as_str()).collect();
        if dead.is_empty() {
            return Ok(started.elapsed().as_secs_f64());
        }
        if started.elapsed() > REJOIN_TIME {
            let waited = REJOIN_TIME.as_secs();
            return Err(Failure::failed(format!("{dead:?} are not back after {waited} s")));
        }
        std::thread::sleep(POLL);
    }
}
