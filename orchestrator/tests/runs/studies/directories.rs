//! Checking, resuming, sharding and merging studies.

use std::fs;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use super::support::{TestDir, json, small_study};

const SWEEP: &str =
    "sweep small.toml --vary cache.bytes=200..800:x2 --protocols none,simple --seeds 3";
const TABLES: [&str; 5] =
    ["runs.csv", "estimates.csv", "differences.csv", "results.json", "report.html"];

impl TestDir {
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
    fn remove_saved_key(&self, directory: &str) {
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
    let dir = small_study();
    for (line, expected) in [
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
        dir.refuses(line, expected);
    }
    assert!(!dir.path("results").exists());
}

#[test]
fn an_interrupted_sweep_resumes_to_the_same_tables() {
    let (dir, sweep) = (small_study(), SWEEP.replace("--seeds 3", "--seeds 6"));
    dir.run(0, &format!("{sweep} --out straight"));
    for (directory, signal, status) in [
        ("killed", Signal::KILL, None),
        ("stopped", Signal::INT, Some(1)),
        ("hung-up", Signal::HUP, Some(1)),
    ] {
        assert_eq!(dir.interrupt(&sweep, directory, signal), status);
        let saved = dir.saved_runs(directory);
        dir.refuses(&format!("report {directory}"), &format!("lacks {} of its 36", 36 - saved));
        let (_, log) = dir.run(0, &format!("{sweep} --out {directory}"));
        assert!(log.contains(&format!("{} runs to make, {saved} already", 36 - saved)), "{log}");
        dir.assert_same_tables("straight", directory);
    }
}

#[test]
fn shards_merge_to_the_same_tables() {
    let dir = small_study();
    dir.run(0, &format!("{SWEEP} --out straight"));
    let directories = ["first", "shared", "shared", "shared"];
    let start =
        |i: usize| dir.start(&format!("{SWEEP} --shard {}/4 --out {}", i + 1, directories[i]));
    for mut shard in [0, 1, 2, 3].map(start) {
        assert!(shard.wait().unwrap().success());
    }
    assert_eq!((dir.saved_runs("first"), dir.saved_runs("shared")), (5, 13));
    dir.refuses("sweep --merge shared --out merged", "lacks 5 of its 18 runs");
    dir.run(0, "sweep --merge shared first --out merged");
    dir.assert_same_tables("straight", "merged");
}

#[test]
fn results_of_another_study_are_refused_and_kept() {
    let dir = small_study();
    let layout = "id,x,y\na,0,0\nb,30,0\nc,60,0\n";
    let sweep =
        |more: &str| format!("sweep small.toml --vary cache.bytes=200,400 --seeds 1 {more}");
    dir.write("field.csv", layout);
    dir.run(0, &sweep("--layout field.csv --out s"));
    let (table, manifest) = (dir.read("s/runs.csv"), dir.read("s/study.json"));

    dir.refuses(&sweep("--layout field.csv --out s --set radio.loss=0.1"), "another scenario");
    dir.refuses(&sweep("--layout field.csv --out s --protocols none"), "other protocols");
    dir.refuses(&sweep("--layout field.csv --out ."), "nothing is overwritten");
    dir.write("field.csv", layout.replace("60", "55"));
    dir.refuses(&sweep("--layout field.csv --out s"), "other contents");
    dir.run(0, &sweep("--layout field.csv --out other"));
    dir.refuses("sweep --merge s other --out merged", "other contents");

    dir.write("moved.csv", layout);
    let resume = sweep("--layout moved.csv --out s");
    for (pointer, value, expected) in [
        ("/format", Value::from(99), "has format 99"),
        ("/origin/version", "0.0.1".into(), "motecache 0.0.1"),
        ("/origin/build", "0".into(), "another build"),
    ] {
        let mut changed = json(&manifest);
        *changed.pointer_mut(pointer).unwrap() = value;
        dir.write("s/study.json", changed.to_string());
        dir.refuses(&resume, expected);
    }
    let resume = resume + " --any-build";
    assert!(dir.run(0, &resume).1.contains("0 runs to make, 2 already"));
    dir.write("s/runs/point1-seed1.json", dir.read("other/runs/point1-seed1.json"));
    dir.refuses(&resume, "point1-seed1.json: holds results made from input files");
    dir.write("s/runs/point1-seed1.json", "{\"format\": 1, \"orig");
    dir.refuses(&resume, "point1-seed1.json: is damaged");
    assert_eq!(dir.read("s/runs.csv"), table);
}

#[test]
fn a_study_saved_with_other_keys_is_resumed_and_merged() {
    let dir = small_study();
    let sweep = "sweep small.toml --vary items.count=4,8 --protocols none,simple --seeds 1";
    dir.run(0, &format!("{sweep} --out straight"));
    dir.run(0, &format!("{sweep} --shard 1/2 --out old"));
    dir.remove_saved_key("old");
    dir.run(0, &format!("{sweep} --shard 2/2 --out new"));
    dir.run(0, &format!("{sweep} --shard 2/2 --out other --set radio.loss=0.1"));

    dir.refuses("sweep --merge old other --out wrong --any-build", "another scenario");
    dir.run(0, "sweep --merge old new --out old-first --any-build");
    dir.run(0, "sweep --merge new old --out new-first --any-build");

    dir.refuses(&format!("{sweep} --out old"), "another build");
    let resume = format!("{sweep} --out old --any-build");
    dir.refuses(&format!("{resume} --set radio.loss=0.1"), "another scenario");
    assert!(dir.run(0, &resume).1.contains("2 runs to make, 2 already"));
    assert!(dir.run(0, &resume).1.contains("0 runs to make, 4 already"));
    for directory in ["old-first", "new-first", "old"] {
        assert_eq!(dir.read(&format!("{directory}/runs.csv")), dir.read("straight/runs.csv"));
    }
}

#[test]
fn studies_that_differ_only_after_their_first_point_are_told_apart() {
    let dir = small_study();
    let sweep = "sweep small.toml --vary items={count=4},{} --seeds 1 --out s --any-build";
    dir.run(0, &format!("{sweep} --shard 1/2"));
    let other = format!("{sweep} --set items.count=5");
    dir.refuses(&other, "another scenario");
    dir.remove_saved_key("s");
    dir.refuses(&other, "another scenario");
}

#[test]
fn more_seeds_make_only_the_new_runs_and_fewer_lose_nothing() {
    let (dir, compare) = (small_study(), "compare small.toml --protocols none,simple");
    dir.run(0, &format!("{compare} --seeds 4 --out straight"));
    dir.run(0, &format!("{compare} --seeds 2 --out two"));
    for out in [" --out grown", ""] {
        dir.run(0, &format!("{compare} --seeds 3{out}"));
        let (_, log) = dir.run(0, &format!("{compare} --seeds 4{out}"));
        assert!(log.contains("2 runs to make, 6 already"), "{log}");
        let (printed, log) = dir.run(0, &format!("{compare} --seeds 2 --json{out}"));
        assert!(log.contains("0 runs to make") && json(&printed)["seeds"] == 2, "{log}");
    }
    dir.assert_same_tables("straight", "grown");
    dir.assert_same_tables("two", "grown/seeds-2");
    dir.run(0, "report grown");
    dir.run(0, "sweep --merge two grown --out merged");
    dir.assert_same_tables("straight", "grown");
    dir.assert_same_tables("straight", "merged");
    dir.refuses(&format!("{compare} --set seed=2 --out grown"), "other seeds");
}

#[test]
fn a_reproduction_takes_more_and_fewer_seeds() {
    let dir = small_study();
    let line = "reproduce --quick --verdicts-only --claims N1 --set topology.nodes=12 \
                --set workload.requests_per_node=1";
    dir.run(0, &format!("{line} --seeds 1"));
    let log = dir.run(0, &format!("{line} --seeds 2")).1;
    let (counts, directory) = log.lines().find_map(|l| l.split_once(" already saved in ")).unwrap();
    let (made, saved) = counts.split_once(" runs to make, ").unwrap();
    assert_eq!(made, saved);
    let findings = dir.read(&format!("{directory}/claims.json"));
    assert!(dir.run(0, &format!("{line} --seeds 1")).1.contains("0 runs to make"));
    assert_eq!(dir.read(&format!("{directory}/claims.json")), findings);
    assert_ne!(dir.read(&format!("{directory}/seeds-1/claims.json")), findings);
}

#[test]
fn the_same_command_finds_its_own_directory() {
    let (dir, line) = (small_study(), "sweep small.toml --vary protocol=none,simple --seeds 1");
    assert!(dir.run(0, line).1.contains("2 runs to make"));
    assert!(dir.run(0, line).1.contains("0 runs to make"));
    assert!(dir.run(0, &format!("{line} --set radio.loss=0.1")).1.contains("2 runs to make"));
}
