//! Checking, resuming, sharding and merging studies.

use std::fs;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::support::{Desk, json};

const SWEEP: &str =
    "sweep small.toml --vary cache.bytes=200..800:x2 --protocols none,simple --seeds 3";
const TABLES: [&str; 5] =
    ["runs.csv", "estimates.csv", "differences.csv", "results.json", "report.html"];

impl Desk {
    fn saved_runs(&self, directory: &str) -> usize {
        let files = fs::read_dir(self.path(directory).join("runs")).into_iter().flatten().flatten();
        files.filter(|file| file.path().extension().is_some_and(|end| end == "json")).count()
    }

    /// Sends `signal` to a command once it has saved a run in `directory`.
    fn interrupt(&self, line: &str, directory: &str, signal: Signal) -> Option<i32> {
        let mut child = self.start(&format!("{line} --jobs 1 --out {directory}"));
        while self.saved_runs(directory) == 0 {
            assert!(child.try_wait().unwrap().is_none(), "it ended without saving a run");
            std::thread::sleep(Duration::from_millis(1));
        }
        kill_process(Pid::from_child(&child), signal).unwrap();
        child.wait().unwrap().code()
    }

    /// Makes a study look like that of a release which had no `cache.bytes` to save.
    fn respell(&self, directory: &str) {
        let runs = fs::read_dir(self.path(directory).join("runs")).unwrap();
        let runs = runs.map(|file| file.unwrap().path());
        for path in runs.chain([self.path(directory).join("study.json")]) {
            let mut saved = json(&fs::read_to_string(&path).unwrap());
            saved["origin"]["scenarios"] = "older".into();
            saved["origin"]["build"] = "older".into();
            if let Some(Value::String(text)) = saved.get_mut("scenario") {
                let mut scenario: toml::Table = text.parse().unwrap();
                scenario["cache"].as_table_mut().unwrap().remove("bytes").unwrap();
                *text = scenario.to_string();
            }
            fs::write(path, saved.to_string()).unwrap();
        }
    }

    #[track_caller]
    fn assert_same_tables(&self, first: &str, second: &str) {
        for table in TABLES {
            let [first, second] = [first, second].map(|dir| self.read(&format!("{dir}/{table}")));
            assert!(first == second, "{table} differs");
        }
    }
}

#[test]
fn every_point_is_checked_before_anything_is_run() {
    let desk = Desk::new();
    for (line, complaint) in [
        ("compare small.toml --protocols none,nicocca", "Did you mean `nicoca`?"),
        ("compare small.toml --protocols none --seeds 0", "--seeds"),
        ("sweep small.toml --vary topology.nodes=6,7.5", "--vary topology.nodes=7.5"),
        ("sweep small.toml --vary topology.node=6,7", "Did you mean `topology.nodes`?"),
        ("sweep small.toml --vary topology.layout=absent.csv", "absent.csv"),
        ("sweep small.toml --vary seed=1..3", "--seeds N"),
        ("sweep small.toml --vary cache.bytes=1 --vary cache.bytes=2", "varied twice"),
        ("sweep small.toml --vary radio.range_m=90,99 --vary topology.degree=3", "overrides"),
        ("sweep small.toml --vary cache.bytes=1..9000 --seeds 100", "900000 runs"),
        ("sweep small.toml --vary cache.bytes=1,2 --shard 0/2", "from 1 to N"),
    ] {
        desk.refuses(line, complaint);
    }
    assert!(!desk.path("results").exists());
}

#[test]
fn an_interrupted_sweep_resumes_to_the_same_tables() {
    let (desk, sweep) = (Desk::new(), SWEEP.replace("--seeds 3", "--seeds 6"));
    desk.run(0, &format!("{sweep} --out straight"));
    for (directory, signal, status) in [
        ("killed", Signal::KILL, None),
        ("stopped", Signal::INT, Some(1)),
        ("hung-up", Signal::HUP, Some(1)),
    ] {
        assert_eq!(desk.interrupt(&sweep, directory, signal), status);
        let saved = desk.saved_runs(directory);
        desk.refuses(&format!("report {directory}"), &format!("lacks {} of its 36", 36 - saved));
        let (_, log) = desk.run(0, &format!("{sweep} --out {directory}"));
        assert!(log.contains(&format!("{} runs to make, {saved} already", 36 - saved)), "{log}");
        desk.assert_same_tables("straight", directory);
    }
}

#[test]
fn shards_merge_to_the_same_tables() {
    let desk = Desk::new();
    desk.run(0, &format!("{SWEEP} --out straight"));
    let places = ["first", "shared", "shared", "shared"];
    let start = |i: usize| desk.start(&format!("{SWEEP} --shard {}/4 --out {}", i + 1, places[i]));
    for mut shard in [0, 1, 2, 3].map(start) {
        assert!(shard.wait().unwrap().success());
    }
    assert_eq!((desk.saved_runs("first"), desk.saved_runs("shared")), (5, 13));
    desk.refuses("sweep --merge shared --out merged", "lacks 5 of its 18 runs");
    desk.run(0, "sweep --merge shared first --out merged");
    desk.assert_same_tables("straight", "merged");
}

#[test]
fn results_of_anything_else_are_refused_and_kept() {
    let desk = Desk::new();
    let layout = "id,x,y\na,0,0\nb,30,0\nc,60,0\n";
    let sweep =
        |more: &str| format!("sweep small.toml --vary cache.bytes=200,400 --seeds 1 {more}");
    desk.write("field.csv", layout);
    desk.run(0, &sweep("--layout field.csv --out s"));
    let (table, manifest) = (desk.read("s/runs.csv"), desk.read("s/study.json"));

    desk.refuses(&sweep("--layout field.csv --out s --set radio.loss=0.1"), "another scenario");
    desk.refuses(&sweep("--layout field.csv --out s --protocols none"), "other protocols");
    desk.refuses(&sweep("--layout field.csv --out ."), "nothing is overwritten");
    desk.write("field.csv", &layout.replace("60", "55"));
    desk.refuses(&sweep("--layout field.csv --out s"), "other contents");
    desk.run(0, &sweep("--layout field.csv --out other"));
    desk.refuses("sweep --merge s other --out merged", "other contents");

    desk.write("moved.csv", layout);
    let resume = sweep("--layout moved.csv --out s");
    for (pointer, value, complaint) in [
        ("/format", Value::from(99), "has format 99"),
        ("/origin/version", "0.0.1".into(), "motecache 0.0.1"),
        ("/origin/build", "0".into(), "another build"),
    ] {
        let mut changed = json(&manifest);
        *changed.pointer_mut(pointer).unwrap() = value;
        desk.write("s/study.json", &changed.to_string());
        desk.refuses(&resume, complaint);
    }
    let resume = resume + " --any-build";
    assert!(desk.run(0, &resume).1.contains("0 runs to make, 2 already"));
    desk.write("s/runs/point1-seed1.json", &desk.read("other/runs/point1-seed1.json"));
    desk.refuses(&resume, "point1-seed1.json: holds results made from input files");
    desk.write("s/runs/point1-seed1.json", "{\"format\": 1, \"orig");
    desk.refuses(&resume, "point1-seed1.json: is damaged");
    assert_eq!(desk.read("s/runs.csv"), table);
}

#[test]
fn a_study_in_another_spelling_is_resumed_and_merged() {
    let desk = Desk::new();
    let sweep = "sweep small.toml --vary items.count=4,8 --protocols none,simple --seeds 1";
    desk.run(0, &format!("{sweep} --out straight"));
    desk.run(0, &format!("{sweep} --shard 1/2 --out old"));
    desk.respell("old");
    desk.run(0, &format!("{sweep} --shard 2/2 --out new"));
    desk.run(0, &format!("{sweep} --shard 2/2 --out other --set radio.loss=0.1"));

    desk.refuses("sweep --merge old other --out wrong --any-build", "another scenario");
    desk.run(0, "sweep --merge old new --out old-first --any-build");
    desk.run(0, "sweep --merge new old --out new-first --any-build");

    desk.refuses(&format!("{sweep} --out old"), "another build");
    let resume = format!("{sweep} --out old --any-build");
    desk.refuses(&format!("{resume} --set radio.loss=0.1"), "another scenario");
    assert!(desk.run(0, &resume).1.contains("2 runs to make, 2 already"));
    assert!(desk.run(0, &resume).1.contains("0 runs to make, 4 already"));
    for directory in ["old-first", "new-first", "old"] {
        assert_eq!(desk.read(&format!("{directory}/runs.csv")), desk.read("straight/runs.csv"));
    }
}

#[test]
fn studies_that_differ_only_after_their_first_point_are_told_apart() {
    let desk = Desk::new();
    let sweep = "sweep small.toml --vary items={count=4},{} --seeds 1 --out s --any-build";
    desk.run(0, &format!("{sweep} --shard 1/2"));
    let other = format!("{sweep} --set items.count=5");
    desk.refuses(&other, "another scenario");
    desk.respell("s");
    desk.refuses(&other, "another scenario");
}

#[test]
fn more_seeds_make_only_the_new_runs_and_fewer_lose_nothing() {
    let (desk, compare) = (Desk::new(), "compare small.toml --protocols none,simple");
    desk.run(0, &format!("{compare} --seeds 4 --out straight"));
    desk.run(0, &format!("{compare} --seeds 2 --out two"));
    for out in [" --out grown", ""] {
        desk.run(0, &format!("{compare} --seeds 3{out}"));
        let (_, log) = desk.run(0, &format!("{compare} --seeds 4{out}"));
        assert!(log.contains("2 runs to make, 6 already"), "{log}");
        let (printed, log) = desk.run(0, &format!("{compare} --seeds 2 --json{out}"));
        assert!(log.contains("0 runs to make") && json(&printed)["seeds"] == 2, "{log}");
    }
    desk.assert_same_tables("straight", "grown");
    desk.assert_same_tables("two", "grown/seeds-2");
    desk.run(0, "report grown");
    desk.run(0, "sweep --merge two grown --out merged");
    desk.assert_same_tables("straight", "grown");
    desk.assert_same_tables("straight", "merged");
    desk.refuses(&format!("{compare} --set seed=2 --out grown"), "other seeds");
}

#[test]
fn a_reproduction_takes_more_and_fewer_seeds() {
    let desk = Desk::new();
    let line = "reproduce --quick --verdicts-only --claims N1 --set topology.nodes=12 \
                --set workload.requests_per_node=1";
    desk.run(0, &format!("{line} --seeds 1"));
    let log = desk.run(0, &format!("{line} --seeds 2")).1;
    let (counts, directory) = log.lines().find_map(|l| l.split_once(" already saved in ")).unwrap();
    let (made, saved) = counts.split_once(" runs to make, ").unwrap();
    assert_eq!(made, saved);
    let findings = desk.read(&format!("{directory}/claims.json"));
    assert!(desk.run(0, &format!("{line} --seeds 1")).1.contains("0 runs to make"));
    assert_eq!(desk.read(&format!("{directory}/claims.json")), findings);
    assert_ne!(desk.read(&format!("{directory}/seeds-1/claims.json")), findings);
}

#[test]
fn the_same_command_finds_its_own_directory() {
    let (desk, line) = (Desk::new(), "sweep small.toml --vary protocol=none,simple --seeds 1");
    assert!(desk.run(0, line).1.contains("2 runs to make"));
    assert!(desk.run(0, line).1.contains("0 runs to make"));
    assert!(desk.run(0, &format!("{line} --set radio.loss=0.1")).1.contains("2 runs to make"));
}
