//! Runs with real node processes, through the `motecache` program.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::until;

const SENSORS: usize = 8;
/// The sensors and two data centers.
const PROCESSES: usize = SENSORS + 2;
const SMALL: [&str; 3] = ["topology.nodes=8", "topology.degree=3", "workload.requests_per_node=5"];
const ENDLESS: [&str; 2] = ["workload.requests_per_node=1000000", "energy.initial_j=1000000"];

/// A run in progress. Dropping it kills the orchestrator.
struct Run {
    orchestrator: Child,
    folder: TempDir,
}

impl Run {
    fn start(settings: &[&str], flags: &[&str]) -> Self {
        Self::start_after(":", settings, flags)
    }

    /// Starts the run from a shell that first runs `prelude`.
    fn start_after(prelude: &str, settings: &[&str], flags: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = |name| File::create(folder.path().join(name)).unwrap();
        let orchestrator = Command::new("sh")
            .args(["-c", &format!("{prelude}; exec \"$@\""), "sh", env!("CARGO_BIN_EXE_motecache")])
            .args(["run", "--json", "--out", "out"])
            .args(SMALL.iter().chain(settings).flat_map(|setting| ["--set", setting]))
            .args(flags)
            .current_dir(folder.path())
            .stdin(Stdio::null())
            .stdout(file("stdout"))
            .stderr(file("stderr"))
            .process_group(0)
            .spawn()
            .unwrap();
        Self { orchestrator, folder }
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder.path().join(name)).unwrap()
    }

    fn pid(&self) -> Pid {
        Pid::from_child(&self.orchestrator)
    }

    /// The node processes in the order of their ids, once each of them has been booted.
    fn nodes(&self) -> Vec<Pid> {
        let mut nodes = until("all nodes run", || {
            assert!(!is_gone(&self.pid()), "{}", self.read("stderr"));
            let children: Vec<Pid> = fs::read_dir("/proc")
                .unwrap()
                .filter_map(|entry| Pid::from_raw(entry.ok()?.file_name().to_str()?.parse().ok()?))
                .filter(|&pid| stat(pid).is_some_and(|(_, parent)| parent == self.pid()))
                .collect();
            (children.len() == PROCESSES && children.iter().all(|&pid| stimuli(pid) > Some(0)))
                .then_some(children)
        });
        nodes.sort_by_cached_key(|&pid| arguments(pid)[3].parse::<u32>().unwrap());
        nodes
    }

    fn wait_for_message(&self, message: &str, times: usize) {
        until(message, || (self.read("stderr").matches(message).count() >= times).then_some(()));
    }

    /// Does what a terminal does on Ctrl-C, and returns the saved summary.
    fn interrupt(&mut self) -> Value {
        kill_process_group(self.pid(), Signal::INT).unwrap();
        self.exit_code();
        serde_json::from_str(&self.read("out/summary.json")).unwrap()
    }

    fn exit_code(&mut self) -> Option<i32> {
        until("the run ends", || self.orchestrator.try_wait().unwrap()).code()
    }

    fn summary(&mut self) -> Value {
        assert_eq!(self.exit_code(), Some(0), "{}", self.read("stderr"));
        serde_json::from_str(&self.read("stdout")).unwrap()
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        let _ = self.orchestrator.kill();
        let _ = self.orchestrator.wait();
    }
}

fn proc_file(pid: Pid, name: &str) -> Option<String> {
    fs::read_to_string(format!("/proc/{}/{name}", pid.as_raw_pid())).ok()
}

fn arguments(pid: Pid) -> Vec<String> {
    proc_file(pid, "cmdline").unwrap().split_terminator('\0').map(String::from).collect()
}

/// A process's state and parent.
fn stat(pid: Pid) -> Option<(char, Pid)> {
    let stat = proc_file(pid, "stat")?;
    let mut fields = stat.rsplit_once(") ")?.1.split(' ');
    Some((fields.next()?.chars().next()?, Pid::from_raw(fields.next()?.parse().ok()?)?))
}

fn is_gone(pid: &Pid) -> bool {
    stat(*pid).is_none_or(|(state, _)| state == 'Z')
}

/// How often a node has been woken, by its own `/metrics`. It must listen on loopback.
fn stimuli(node: Pid) -> Option<u64> {
    let files: Vec<_> = fs::read_dir(format!("/proc/{}/fd", node.as_raw_pid()))
        .ok()?
        .filter_map(|entry| fs::read_link(entry.ok()?.path()).ok())
        .collect();
    let port = proc_file(node, "net/tcp")?.lines().find_map(|line| {
        let fields: Vec<&str> = line.split_whitespace().collect();
        let listens =
            fields[3] == "0A" && files.contains(&format!("socket:[{}]", fields[9]).into());
        u16::from_str_radix(fields[1].strip_prefix("0100007F:").filter(|_| listens)?, 16).ok()
    })?;
    let mut stream = TcpStream::connect(("127.0.0.1", port)).ok()?;
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").ok()?;
    let mut page = String::new();
    stream.read_to_string(&mut page).ok()?;
    page.lines().find_map(|line| line.strip_prefix("motecache_node_stimuli_total "))?.parse().ok()
}

fn wait_for_work(node: Pid) {
    let before = until("the node answers", || stimuli(node));
    until("the run goes on", || (stimuli(node) > Some(before)).then_some(()));
}

/// Runs a scenario on both engines, checks that they agree, and returns the summary.
fn on_both_engines(settings: &[&str], flags: &[&str]) -> Value {
    let mut real = Run::start(settings, flags);
    let mut reference = Run::start(settings, &[flags, &["--engine", "in-process"]].concat());
    let (summary, mut expected) = (real.summary(), reference.summary());
    assert_eq!(summary["processes"], PROCESSES);
    assert!(summary["requests"]["completed"].as_u64() > Some(0));
    for circumstance in ["processes", "wall_s", "host"] {
        expected[circumstance] = summary[circumstance].clone();
    }
    assert_eq!(summary, expected);
    assert_eq!(real.read("out/nodes.csv"), reference.read("out/nodes.csv"));
    summary
}

#[test]
fn both_engines_give_the_same_results_and_another_seed_gives_others() {
    let digest = |seed| on_both_engines(&[], &["--seed", seed])["digest"].clone();
    assert_ne!(digest("1"), digest("2"));
}

#[test]
fn both_engines_agree_under_loss() {
    on_both_engines(&["radio.loss=0.2"], &[]);
}

#[test]
fn both_engines_agree_while_batteries_die() {
    let summary = on_both_engines(&["energy.initial_j=0.2"], &[]);
    assert!(summary["lifetime_s"]["first_death"].is_number());
}

#[test]
fn two_runs_at_once_on_a_busy_host_that_suspends_one_give_the_in_process_digest() {
    let expected = Run::start(&[], &["--engine", "in-process"]).summary();
    let mut runs = [Run::start(&[], &[]), Run::start(&[], &[])];
    let (start, pids) = (Instant::now(), runs.each_ref().map(Run::pid));
    let is_busy = || !pids.iter().all(is_gone) && start.elapsed() < Duration::from_secs(2);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| while is_busy() {});
        }
        while is_busy() {
            for signal in [Signal::STOP, Signal::CONT] {
                kill_process(pids[0], signal).unwrap();
                thread::sleep(Duration::from_millis(60));
            }
        }
    });
    for summary in runs.each_mut().map(Run::summary) {
        assert_eq!((&summary["digest"], &summary["lost"]), (&expected["digest"], &json!([])));
    }
}

#[test]
fn no_node_outlives_a_killed_orchestrator_even_if_stopped_and_none_shows_its_token() {
    let run = Run::start(&ENDLESS, &[]);
    let nodes = run.nodes();
    assert!(proc_file(nodes[0], "environ").unwrap().contains("token"));
    assert!(!arguments(nodes[0]).concat().contains("token"));

    kill_process(nodes[0], Signal::STOP).unwrap();
    kill_process(run.pid(), Signal::KILL).unwrap();
    until("all nodes end", || nodes.iter().all(is_gone).then_some(()));
}

/// Each of these waits for a timeout of 2 or 3 s in the orchestrator, so they wait together.
#[test]
fn a_stopped_node_times_out_but_a_suspended_run_does_not() {
    thread::scope(|scope| {
        scope.spawn(a_suspended_run_loses_no_node_and_ctrl_c_saves_partial_results);
        scope.spawn(killed_and_stopped_nodes_become_dead_nodes_and_the_run_goes_on);
        scope.spawn(on_the_real_clock_a_paused_node_returns);
    });
}

fn a_suspended_run_loses_no_node_and_ctrl_c_saves_partial_results() {
    let mut run = Run::start(&ENDLESS, &[]);
    let nodes = run.nodes();
    let everyone = [&[run.pid()], &nodes[..]].concat();
    everyone.iter().for_each(|&pid| kill_process(pid, Signal::STOP).unwrap());
    // Longer than the timeout for a stopped node.
    thread::sleep(Duration::from_millis(3300));
    everyone.iter().for_each(|&pid| kill_process(pid, Signal::CONT).unwrap());
    wait_for_work(nodes[0]);

    let summary = run.interrupt();
    assert_eq!((&summary["partial"], &summary["lost"]), (&json!(true), &json!([])));
    let requests = |key: &str| summary["requests"][key].as_u64().unwrap();
    assert_eq!(requests("issued"), requests("completed") + requests("failed"));
    assert!(nodes.iter().all(is_gone));
}

/// Starts a run, kills node 1, stops node 2, and sees both reported and the run go on.
fn with_two_losses(clock: &str) -> (Run, Vec<Pid>) {
    let run = Run::start(&ENDLESS, &["--clock", clock]);
    let nodes = run.nodes();
    kill_process(nodes[1], Signal::KILL).unwrap();
    kill_process(nodes[2], Signal::STOP).unwrap();
    run.wait_for_message("is lost", 2);
    wait_for_work(nodes[0]);
    (run, nodes)
}

fn killed_and_stopped_nodes_become_dead_nodes_and_the_run_goes_on() {
    let (mut run, nodes) = with_two_losses("virtual");
    assert!(is_gone(&nodes[2]));
    assert_eq!(run.interrupt()["lost"].as_array().unwrap().len(), 2);
}

fn on_the_real_clock_a_paused_node_returns() {
    let (mut run, nodes) = with_two_losses("real");
    kill_process(nodes[2], Signal::CONT).unwrap();
    run.wait_for_message("is back", 1);
    wait_for_work(nodes[2]);
    assert!(run.interrupt()["lost"].as_array().unwrap().len() >= 2);
}

#[test]
fn a_run_that_loses_a_data_centers_process_is_partial_and_fails() {
    let mut run = Run::start(&["workload.requests_per_node=30"], &[]);
    let nodes = run.nodes();
    kill_process(nodes[PROCESSES - 1], Signal::KILL).unwrap();
    assert_eq!(run.exit_code(), Some(1));
    let summary: Value = serde_json::from_str(&run.read("out/summary.json")).unwrap();
    assert_eq!(summary["partial"], true);
    assert_eq!(summary["requests"]["issued"], SENSORS * 30);
    let lost = summary["lost"][0].as_str().unwrap();
    assert!(run.read("stderr").lines().last().unwrap().contains(lost));
}

#[test]
fn a_hangup_of_every_process_loses_no_node_and_saves_the_results() {
    let mut run = Run::start(&ENDLESS, &[]);
    let nodes = run.nodes();
    nodes.iter().for_each(|&node| kill_process(node, Signal::HUP).unwrap());
    kill_process(run.pid(), Signal::HUP).unwrap();
    assert_eq!(run.exit_code(), Some(1));
    let summary: Value = serde_json::from_str(&run.read("out/summary.json")).unwrap();
    assert_eq!((&summary["partial"], &summary["lost"]), (&json!(true), &json!([])));
    assert!(nodes.iter().all(is_gone));
}

#[test]
fn a_run_on_the_real_clock_ends_by_itself_and_reports_its_lateness() {
    let mut run =
        Run::start(&["workload.requests_per_node=1"], &["--clock", "real", "--speed", "200"]);
    let summary = run.summary();
    assert_eq!(summary["requests"]["issued"], SENSORS);
    let seconds = |value: &Value| value.as_f64().unwrap();
    assert!(seconds(&summary["wall_s"]) * 200.0 >= seconds(&summary["virtual_s"]));
    let [p50, p99, max] = ["p50_s", "p99_s", "max_s"].map(|key| seconds(&summary["lateness"][key]));
    assert!(0.0 < p50 && p50 <= p99 && p99 <= max);
    assert_eq!(summary["lateness"]["distorted"], p99 > 0.01);
}

#[test]
fn a_low_open_file_limit_is_raised_or_explained() {
    for enough in ["ulimit -S -n 16", "ulimit -n 64"] {
        assert_eq!(Run::start_after(enough, &[], &[]).summary()["lost"], json!([]));
    }
    let mut run = Run::start_after("ulimit -n 16", &[], &[]);
    assert_eq!(run.exit_code(), Some(1));
    assert!(run.read("stderr").contains("ulimit -n"), "{}", run.read("stderr"));
}

#[test]
fn invalid_clock_flags_are_bad_input() {
    for (flags, hint) in [
        (&["--speed", "2"][..], "--clock real"),
        (&["--clock", "real", "--engine", "in-process"], "--engine processes"),
        (&["--clock", "real", "--speed", "0"], "0.001"),
        (&["--clock", "real", "--speed", "nan"], "0.001"),
    ] {
        let mut run = Run::start(&[], flags);
        assert_eq!(run.exit_code(), Some(2));
        assert!(run.read("stderr").contains(hint), "{}", run.read("stderr"));
    }
}
