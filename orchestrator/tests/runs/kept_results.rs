//! Results carry their inputs, and survive a hangup, a full disk and a change of seeds.

use std::fs::{self, File};
use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::support::TestDir;

const SMALL: &str = "topology = { nodes = 4, degree = 2 }\nworkload.requests_per_node = 3\n";
const LAYOUT: &str = "id,x,y\na,0,0\nb,30,0\nc,60,0\nd,60,30\n";
const RUN: &str = "run small.toml --engine in-process";
const ENDLESS: &str = "--set workload.requests_per_node=1000000 --set energy.initial_j=1000000";

fn dir() -> TestDir {
    let dir = TestDir::new();
    dir.write("small.toml", SMALL);
    dir.write("site/field.csv", LAYOUT);
    dir
}

fn saved_json(dir: &TestDir, name: &str) -> Value {
    serde_json::from_str(&dir.read(name)).unwrap()
}

/// Moves `folder` to a dir of its own, and reruns its scenario there after `dir` has gone.
fn rerun_elsewhere(dir: TestDir, folder: &str) -> Value {
    let (elsewhere, text) = (TestDir::new(), dir.read(&format!("{folder}/scenario.toml")));
    assert!(!text.contains("\"/"), "{text}");
    fs::rename(dir.0.path().join(folder), elsewhere.0.path().join("moved")).unwrap();
    drop(dir);
    elsewhere.json("run moved/scenario.toml --engine in-process")
}

/// Runs the command from a shell that first does `prelude`.
fn after(prelude: &str, dir: &TestDir, arguments: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{prelude}; exec \"$@\""), "sh", env!("CARGO_BIN_EXE_motecache")]);
    shell.args(arguments.split_whitespace()).current_dir(&dir.0);
    shell
}

/// A command in the background, with nowhere to print. Dropping it kills it.
struct Background(Child);

impl Background {
    /// Returns once the command has made `file`.
    fn start(mut command: Command, dir: &TestDir, file: &str) -> Self {
        let full = || File::options().write(true).open("/dev/full").unwrap();
        let mut started = Self(command.stdout(full()).stderr(full()).spawn().unwrap());
        while !dir.0.path().join(file).exists() {
            assert_eq!(started.0.try_wait().unwrap(), None, "it ended without {file}");
            std::thread::sleep(Duration::from_millis(5));
        }
        started
    }

    fn hang_up(mut self) -> Option<i32> {
        kill_process(Pid::from_child(&self.0), Signal::HUP).unwrap();
        self.0.wait().unwrap().code()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
fn a_moved_run_repeats_without_its_original_files() {
    let dir = dir();
    // The trace has the layout's name.
    dir.write("logs/field.csv", "time,node,item\n1,a,one.txt\n2,b,deep/two.txt\n3,c,one.txt\n");
    dir.write("items/one.txt", "one");
    dir.write("items/deep/two.txt", "two, and longer");
    let first = dir.json(&format!(
        "{RUN} --layout site/field.csv --set workload.trace=logs/field.csv \
         --set items.folder=items --out out"
    ));
    assert_eq!(first["requests"]["completed"], 3);
    assert_eq!(rerun_elsewhere(dir, "out")["digest"], first["digest"]);
}

#[test]
fn piped_and_redirected_input_is_saved() {
    for is_pipe in [true, false] {
        let dir = dir();
        let mut command = dir.command(&format!("{RUN} --layout - --out out"));
        let file = File::open(dir.0.path().join("site/field.csv")).unwrap();
        command.stdin(if is_pipe { Stdio::piped() } else { file.into() }).stdout(Stdio::null());
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        if let Some(mut pipe) = child.stdin.take() {
            pipe.write_all(LAYOUT.as_bytes()).unwrap();
        }
        assert!(child.wait().unwrap().success());
        let first = saved_json(&dir, "out/summary.json");
        assert_eq!(rerun_elsewhere(dir, "out")["digest"], first["digest"]);
    }
}

#[test]
fn an_edited_copy_is_refused_unless_it_is_not_used() {
    let dir = dir();
    let first = dir.json(&format!("{RUN} --layout site/field.csv --out out"));
    dir.write("out/inputs/field.csv", LAYOUT.replace("60,30", "60,25"));
    for command in ["run", "scenario", "bound"] {
        let refusal = dir.refusal(&format!("{command} out/scenario.toml"));
        assert!(refusal.contains("field.csv has changed"), "{refusal}");
    }
    let rerun = "run out/scenario.toml --engine in-process";
    assert_eq!(dir.json(&format!("{rerun} --layout site/field.csv"))["digest"], first["digest"]);
    assert_ne!(dir.json(&format!("{rerun} --set checksums="))["digest"], first["digest"]);
}

#[test]
fn a_large_input_stays_in_place_and_is_verified() {
    let dir = dir();
    dir.write("items/small", "asked for");
    File::create(dir.0.path().join("items/vast")).unwrap().set_len(17 << 20).unwrap();
    dir.write("trace.csv", "time,node,item\n1,1,small\n");
    let first = dir
        .json(&format!("{RUN} --set items.folder=items --set workload.trace=trace.csv --out out"));
    assert!(!dir.0.path().join("out/inputs/items").exists());
    assert_eq!(dir.json("run out/scenario.toml --engine in-process")["digest"], first["digest"]);
    dir.write("items/small", "asked FOR");
    assert!(dir.refusal("run out/scenario.toml").contains("items has changed"));
}

#[test]
fn a_merged_sweep_carries_the_inputs_of_every_point() {
    let dir = dir();
    dir.write("other.csv", LAYOUT.replace("60,30", "60,25"));
    let sweep = "sweep small.toml --vary topology.layout=site/field.csv,other.csv --seeds 1";
    dir.json(&format!("{sweep} --shard 1/2 --out a"));
    dir.json(&format!("{sweep} --shard 2/2 --out b"));
    dir.json("sweep --merge a b --out all");
    assert_eq!(dir.read("all/inputs/other.csv"), dir.read("other.csv"));
    assert!(!dir.read("all/study.json").contains(dir.0.path().to_str().unwrap()));
    let first = saved_json(&dir, "all/runs/point0-seed1.json");
    assert_eq!(rerun_elsewhere(dir, "all")["digest"], first["run"]["summary"]["digest"]);
}

#[test]
fn a_moved_recommendation_runs_its_choice() {
    let dir = dir();
    dir.json(
        "recommend small.toml --layout site/field.csv --protocols simple --goal latency \
         --budget-s 1 --out out",
    );
    let here = dir.json("run out/scenario.toml --engine in-process --layout site/field.csv");
    assert_eq!(rerun_elsewhere(dir, "out")["digest"], here["digest"]);
}

#[test]
fn a_hangup_saves_the_results_though_nothing_can_be_printed() {
    let dir = dir();
    for (command, out) in [
        (format!("{RUN} {ENDLESS}"), "run"),
        ("serve small.toml --listen 127.0.0.1:0".to_owned(), "served"),
    ] {
        let command = dir.command(&format!("{command} --out {out}"));
        let run = Background::start(command, &dir, &format!("{out}/scenario.toml"));
        assert_eq!(run.hang_up(), Some(1));
        assert_eq!(saved_json(&dir, &format!("{out}/summary.json"))["partial"], true);
        assert!(dir.refusal(&format!("{RUN} --out {out}")).contains("not empty"));
    }
}

#[test]
fn under_nohup_a_hangup_stays_ignored() {
    let dir = dir();
    let arguments = format!("{RUN} --set workload.requests_per_node=500 --out out");
    let run = Background::start(after("trap '' HUP", &dir, &arguments), &dir, "out/scenario.toml");
    run.hang_up();
    assert_eq!(saved_json(&dir, "out/summary.json")["partial"], false);
}

#[test]
fn a_run_that_the_disk_refused_can_be_tried_again() {
    let dir = dir();
    // Each limit on a file's size, in blocks of 512 bytes, stops the run at a later file.
    for (blocks, flags, unsaved) in [
        (0, "--layout site/field.csv", "field.csv"),
        (1, "", "scenario.toml"),
        (12, "--set run.sample_interval_s=0.1", "timeline.csv"),
        (64, "--pcap", "capture.pcapng"),
    ] {
        let arguments = format!("{RUN} {flags} --out out{blocks}");
        let limit = format!("trap '' XFSZ; ulimit -f {blocks}");
        let failed = after(&limit, &dir, &arguments).output().unwrap();
        let log = String::from_utf8(failed.stderr).unwrap();
        assert!(failed.status.code() == Some(1) && log.contains(unsaved), "{log}");
        if flags == "--pcap" {
            assert!(dir.refusal(&format!("{arguments} --seed 2")).contains("not empty"));
        }
        assert_eq!(dir.json(&arguments)["partial"], false);
        assert!(dir.refusal(&arguments).contains("not empty"));
    }
}

#[test]
fn only_the_folder_of_a_dead_run_is_taken_over() {
    let dir = dir();
    let command = dir.command(&format!("{RUN} {ENDLESS} --out out"));
    let live = Background::start(command, &dir, "out/scenario.toml");
    assert!(dir.refusal(&format!("{RUN} --out out")).contains("not empty"));
    drop(live);
    let notes = dir.write("out/notes.txt", "mine");
    assert!(dir.refusal(&format!("{RUN} --out out")).contains("not empty"));
    fs::remove_file(notes).unwrap();
    dir.json(&format!("{RUN} --out out"));

    dir.write("project/scenario.toml", SMALL);
    assert!(dir.refusal(&format!("{RUN} --out project")).contains("not empty"));
}
