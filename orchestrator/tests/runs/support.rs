use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::{Arc, Mutex};

use motecache_mote::machine::{Machine, Record};
use motecache_mote::{Frame, NodeId, Time};
use motecache_radio::Event;
use motecache_results::{Observer, Outcome, Summary};
use motecache_scenario::{Plan, Registry, ScenarioBuilder};
use motecache_sim::Simulation;
use serde_json::Value;
use tempfile::TempDir;

/// Settings that keep a run short, for each kind of workload.
pub fn small(workload: &str) -> String {
    let particular = match workload {
        "dissemination" => "dissemination.bytes = 20000",
        "pull" | "peer-query" => "workload.requests_per_node = 8\nworkload.interval_s = 10",
        "sink-query" => "workload.requests_per_node = 80\nworkload.interval_s = 1",
        _ => "region.slots = 4\nregion.slot_s = 20",
    };
    format!(
        "workload.kind = '{workload}'\n{particular}\nworkload.start_s = 30\n\
         topology.nodes = 20\ntopology.degree = 6\ntopology.side_m = 200\n\
         items.count = 30\nitems.max_bytes = 4000\nitems.ttl_s = 40\ncache.bytes = 9000\n"
    )
}

/// [`small`] with fewer nodes, for tests that start a process for each many times.
pub fn few_processes(workload: &str) -> String {
    small(workload).replace("nodes = 20\ntopology.degree = 6", "nodes = 12\ntopology.degree = 4")
}

/// The `mote` preset of format 4, with `settings`: TelosB motes on ideal firmware, with two data centers.
pub fn ideal_mote(settings: &str) -> String {
    format!("format = 4\npreset = 'mote'\n{settings}")
}

/// Loss, faults and batteries that run out.
pub const TROUBLE: &str = "radio.loss = 0.1\nenergy.initial_j = 0.06\n\
    faults = [{ kind = 'kill', at_s = 50, count = 4, duration_s = 15 }, { kind = 'jam', at_s = 70, count = 3, duration_s = 5 }]\n";

/// Every protocol with every workload of requests that it serves. Peer queries differ little from a
/// sink's, so a few protocols stand for the rest. `traffic.rs` runs all, and dissemination.
pub fn pairings() -> Vec<(&'static str, &'static str)> {
    let registry = Registry::default();
    let all =
        registry.iter().flat_map(|p| p.workloads().iter().map(|kind| (p.name(), kind.name())));
    let is_wanted = |(protocol, workload): &(&str, &str)| match *workload {
        "peer-query" => ["hybrid", "gateway-cache", "parent-cache", "larder"].contains(protocol),
        other => other != "dissemination",
    };
    all.filter(is_wanted).collect()
}

/// For tests that multiply them: `bernoulli` stands for the on-path schemes, which differ only in
/// one rule.
pub fn main_pairings() -> Vec<(&'static str, &'static str)> {
    let alike = ["lcd", "prob-cache", "betweenness", "pcasting"];
    pairings().into_iter().filter(|(protocol, _)| !alike.contains(protocol)).collect()
}

/// All that the experimenter saw of a run.
#[derive(Default)]
pub struct Log {
    pub records: Vec<(Time, NodeId, Record)>,
    pub transmissions: Vec<(NodeId, Frame)>,
    /// How many of those came before the first request.
    pub sent_before_requests: usize,
    pub deliveries: Vec<(Time, NodeId, NodeId)>,
    pub fullest_cache: Option<u64>,
}

struct Logger(Arc<Mutex<Log>>);

impl Observer for Logger {
    fn radio(&mut self, at: Time, event: &Event<'_>) {
        let mut log = self.0.lock().unwrap();
        match *event {
            Event::Transmitted { from, frame, .. } => log.transmissions.push((from, frame.clone())),
            Event::Delivered { from, to, .. } => log.deliveries.push((at, from, to)),
            _ => {}
        }
    }

    fn record(&mut self, at: Time, node: NodeId, record: &Record) {
        let mut log = self.0.lock().unwrap();
        if log.sent_before_requests == 0 && matches!(record, Record::Issued(..)) {
            log.sent_before_requests = log.transmissions.len();
        }
        log.records.push((at, node, record.clone()));
    }
}

/// The scenario file `text` with `--set` overrides.
pub fn plan(text: &str, settings: &[&str]) -> Arc<Plan> {
    let mut builder = ScenarioBuilder::parse(text, "test.toml", Path::new("")).unwrap();
    settings.iter().for_each(|setting| builder.set(setting).unwrap());
    Arc::new(Plan::new(builder.scenario(&Registry::default()).unwrap()).unwrap())
}

/// Runs that scenario in this process, and logs its events.
pub fn watch(text: &str, settings: &[&str]) -> (Outcome, Log) {
    run(text, settings, |_| {}, false)
}

/// The same, but also fills in [`Log::fullest_cache`], for which it lists a cache after each step.
pub fn watch_caches(text: &str, settings: &[&str]) -> (Outcome, Log) {
    run(text, settings, |_| {}, true)
}

/// [`watch`], for a simulation that `prepare` has changed before its start.
pub fn watch_after(text: &str, settings: &[&str], prepare: fn(&mut Simulation)) -> (Outcome, Log) {
    run(text, settings, prepare, false)
}

fn run(
    text: &str,
    settings: &[&str],
    prepare: fn(&mut Simulation),
    lists_caches: bool,
) -> (Outcome, Log) {
    let (registry, plan) = (Registry::default(), plan(text, settings));
    let build = |node| motecache_sim::machine(plan.node(node), &registry).unwrap();
    let mut machines: Vec<Box<dyn Machine>> = plan.field().ids().map(build).collect();
    let log = Arc::new(Mutex::new(Log::default()));
    let mut simulation = Simulation::new(plan.clone());
    simulation.observe(Box::new(Logger(log.clone())));
    prepare(&mut simulation);
    let (mut stimuli, mut actions, mut fullest_cache) = (Vec::new(), Vec::new(), None);
    while !simulation.is_finished() {
        simulation.advance(Time::NEVER, &mut stimuli);
        for (node, stimulus) in stimuli.drain(..) {
            let (at, machine) = (stimulus.at, &mut machines[node.index()]);
            let wake = machine.react(stimulus, &mut actions);
            simulation.apply(node, at, &mut actions, wake);
            let cached = || machine.cached().iter().map(|entry| u64::from(entry.bytes)).sum();
            fullest_cache = fullest_cache.max(lists_caches.then(cached));
        }
    }
    let statuses = machines.iter().map(|machine| Some(machine.status())).collect();
    let outcome = simulation.finish(statuses, Summary::default());
    let log = std::mem::take(&mut *log.lock().unwrap());
    (outcome, Log { fullest_cache, ..log })
}

/// An empty folder to run the command in.
pub struct TestDir(pub TempDir);

impl TestDir {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        path.to_str().unwrap().to_owned()
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_motecache"));
        command.args(arguments.split_whitespace()).current_dir(&self.0);
        command
    }

    pub fn motecache(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    pub fn start(&self, arguments: &str) -> Child {
        self.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// Standard output and standard error of a command that must end with `status`.
    #[track_caller]
    pub fn run(&self, status: i32, line: &str) -> (String, String) {
        let output = self.motecache(line);
        let [out, errors] = [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}: {errors}");
        (out, errors)
    }

    #[track_caller]
    pub fn refuses(&self, line: &str, expected: &str) {
        let (_, errors) = self.run(2, line);
        assert!(errors.contains(expected), "{line}: {errors}");
    }

    pub fn json(&self, arguments: &str) -> Value {
        let output = self.motecache(&format!("{arguments} --json"));
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// The message with which the command refuses `arguments` as bad input.
    pub fn refusal(&self, arguments: &str) -> String {
        let output = self.motecache(arguments);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(
            (output.status.code(), output.stdout.len()),
            (Some(2), 0),
            "{arguments}: {message}"
        );
        message
    }
}

pub fn events(outcome: &Outcome, name: &str) -> u64 {
    outcome.summary.events.get(name).copied().unwrap_or(0)
}
