//! Killing nodes of a served run, and measuring how the network recovers.

mod client;
mod containers;
mod reach;
mod recovery;
mod report;
mod victims;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use client::Client;
use containers::Containers;
use motecache_terminal::failure::Failure;
use motecache_terminal::{console, interrupt};
use reach::Reach;
use recovery::Periods;
use report::Report;
pub use victims::Choice;
use victims::Returns;

use crate::live::wire::{Field, History, Names, State};

const POLL: Duration = Duration::from_millis(250);
const REJOIN_TIME: Duration = Duration::from_secs(60);

/// One chaos test.
pub struct Chaos {
    /// The address of the running `serve`.
    pub url: String,
    /// Whom to kill.
    pub victims: Choice,
    /// Requests count if they begin within so many seconds of the run after the strike.
    pub watch_s: u64,
    /// So many seconds of requests are judged together.
    pub window_s: u64,
    /// Start the victims again afterwards, and wait until they are back.
    pub revive: bool,
    /// Print the report as JSON.
    pub json: bool,
}

/// What there is to kill.
enum Targets {
    Processes(Names),
    Containers(Containers),
}

impl Targets {
    fn kill(&self, client: &Client) -> Result<(), Failure> {
        match self {
            Self::Processes(names) => client.post("/api/crash", names),
            Self::Containers(containers) => containers.kill(),
        }
    }

    fn revive(&self, client: &Client) -> Result<(), Failure> {
        match self {
            Self::Processes(names) => client.post("/api/revive", names),
            Self::Containers(containers) => containers.revive(),
        }
    }

    fn are_paused(&self) -> bool {
        matches!(self, Self::Containers(containers) if containers.are_tasks)
    }

    fn kind(&self) -> &'static str {
        match self {
            Self::Processes(_) => "processes",
            Self::Containers(_) => "containers",
        }
    }
}

impl Chaos {
    /// Strikes, watches and prints the report.
    pub fn run(&self) -> Result<(), Failure> {
        if self.window_s > self.watch_s {
            return Err(Failure::bad_input("--window must not be longer than --watch"));
        }
        let client = Client::new(&self.url)?;
        let field = client.field()?;
        let state = client.state(&field)?;
        let victims = self.victims.pick(&field, &state)?;
        let names: Vec<String> =
            victims.iter().map(|&node| field.nodes[node].name.clone()).collect();
        let targets = match field.own_processes {
            true => Targets::Processes(Names { nodes: names.clone() }),
            false => Targets::Containers(containers::of(victims.iter().map(|&n| &state.nodes[n]))?),
        };

        let stop = interrupt::stop_flag()?;
        let measured = self.strike_and_watch(&client, &field, (&targets, names), &stop);
        // Also after a failure or Ctrl-C: whoever asked for the victims back wants them then too.
        let revived = self.revive.then(|| {
            let started = Instant::now();
            targets.revive(&client)?;
            wait_for_return(&client, &field, &victims, started)
        });
        let revived = revived.transpose();
        let mut report = measured.inspect_err(|_| {
            revived.iter().flatten().for_each(|_| console::tell("the victims are back"));
            revived.as_ref().err().into_iter().for_each(|e| console::tell(&format!("error: {e}")));
        })?;
        report.rejoined_after_s = revived.as_ref().ok().copied().flatten();
        console::print(&if self.json { report.to_json() } else { report.to_text() })?;
        revived.map(drop)
    }

    fn strike_and_watch(
        &self,
        client: &Client,
        field: &Field,
        (targets, victims): (&Targets, Vec<String>),
        stop: &AtomicBool,
    ) -> Result<Report, Failure> {
        // All of it once, in case the baseline has to reach far back.
        let mut seconds = client.get::<History>("/api/history?from_s=0")?.seconds;
        let state = client.state(field)?;
        let (struck_s, reach_before) = (state.time_s, Reach::of(field, &state));
        targets.kill(client)?;
        let killing_s = client.state(field)?.time_s - struck_s;
        let periods = Periods::around(struck_s, self.watch_s, self.window_s);
        let (count, kind) = (victims.len(), targets.kind());
        let paused = targets.are_paused();
        let struck = match paused {
            true => format!("paused {count} {kind}, which their swarm would replace if killed"),
            false => format!("killed {count} {kind}"),
        };
        console::tell(&format!("{struck}; watching {} s of the run", self.watch_s));

        // A request that begins in the last second may take its whole timeout to fail.
        let (end_s, timeout_s) = (periods.after.end as f64, field.request_timeout_s);
        let page = format!("/api/history?from_s={}", periods.before.start);
        let mut returns = Returns::of(&victims);
        loop {
            if stop.load(Ordering::Relaxed) {
                return Err(Failure::failed("stopped before the measurement was complete"));
            }
            let state = client.state(field)?;
            returns.observe(&state);
            recovery::merge(&mut seconds, client.get::<History>(&page)?.seconds);
            let all_ended = periods.have_ended(&seconds) || state.time_s > end_s + 2.0 * timeout_s;
            if state.time_s >= end_s && all_ended {
                let reach = Reach::of(field, &state);
                let returned = returns.names();
                let mut recovery = periods.judge(&seconds, reach.cut_off > 0);
                if !returned.is_empty() {
                    recovery.withdraw();
                }
                return Ok(Report {
                    format: report::FORMAT,
                    killed: kind,
                    paused,
                    victims,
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

/// The wall time from `started` until every victim is on the air.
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
