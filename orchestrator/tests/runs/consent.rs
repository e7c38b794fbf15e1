//! No Python runs unless the user has asked for it.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Output;

use crate::support::Desk;

const SMALL: &str = "topology = { nodes = 4, degree = 2 }\nworkload.requests_per_node = 2\n";

/// `used.toml` runs `theirs.py`, and `unused.toml` only lists it.
fn desk() -> Desk {
    let desk = Desk::new();
    let python = desk.write("python", "#!/bin/sh\n: > started\n");
    fs::set_permissions(python, fs::Permissions::from_mode(0o755)).unwrap();
    desk.write("theirs.py", "");
    desk.write("site.csv", "id,x,y\na,0,0\nb,30,0\n");
    desk.write("used.toml", format!("protocol = 'theirs.py'\nprotocols.theirs.level = 7\n{SMALL}"));
    desk.write("unused.toml", format!("protocol = 'none'\npython.theirs = 'theirs.py'\n{SMALL}"));
    desk
}

/// The command's output, and whether it started the interpreter, which ends at once.
fn attempt(desk: &Desk, arguments: &str) -> (Output, bool) {
    let python = desk.0.path().join("python");
    let output = desk.command(arguments).env("MOTECACHE_PYTHON", python).output().unwrap();
    (output, fs::remove_file(desk.0.path().join("started")).is_ok())
}

#[track_caller]
fn assert_runs_no_python(desk: &Desk, arguments: &str, status: i32) -> String {
    let (output, started) = attempt(desk, arguments);
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!((output.status.code(), started), (Some(status), false), "{arguments}: {printed}");
    printed
}

#[test]
fn checking_runs_nothing_even_with_consent() {
    let desk = desk();
    for check in [
        "scenario used.toml",
        "scenario unused.toml",
        "bound used.toml",
        "bound unused.toml --protocol theirs.py",
        "sweep used.toml --check --vary protocols.theirs.level=1,2",
        "sweep unused.toml --check --protocols none,theirs.py",
        "layout site.csv --set protocol=theirs.py",
    ] {
        assert_runs_no_python(&desk, check, 0);
        assert_runs_no_python(&desk, &format!("{check} --allow-python"), 0);
    }
    let printed = assert_runs_no_python(&desk, "scenario used.toml", 0);
    assert!(printed.contains("level = 7") && printed.contains("--allow-python"), "{printed}");
    assert!(assert_runs_no_python(&desk, "scenario unused.toml", 0).contains("[python]"));
    assert!(assert_runs_no_python(&desk, "bound --protocol gone.py", 2).contains("no such file"));
}

#[test]
fn a_file_that_is_not_used_is_not_loaded() {
    let desk = desk();
    for command in [
        "run used.toml --protocol none --engine in-process --pcap",
        "run unused.toml",
        "compare used.toml --protocols none,simple --seeds 1",
        "sweep unused.toml --vary cache.bytes=1000,2000 --seeds 1",
        "recommend used.toml --protocols simple --goal latency --budget-s 1",
    ] {
        assert_runs_no_python(&desk, &format!("{command} --allow-python"), 0);
    }
    fs::remove_file(desk.0.path().join("theirs.py")).unwrap();
    assert_runs_no_python(&desk, "run used.toml --protocol none --engine in-process", 0);
}

#[test]
fn code_that_only_a_scenario_names_needs_the_flag() {
    let desk = desk();
    desk.write("--like-a-flag.toml", desk.read("used.toml"));
    desk.write("mine.py", "");
    for command in [
        "run used.toml",
        "run unused.toml --protocol theirs",
        "run used.toml --set python.other=mine.py",
        "run -- --like-a-flag.toml",
        "serve used.toml --listen 127.0.0.1:0",
        "compare unused.toml --protocols mine.py,theirs",
        "sweep used.toml --vary cache.bytes=1000,2000",
        "sweep unused.toml --vary protocol=none,theirs",
        "recommend used.toml",
    ] {
        let error = assert_runs_no_python(&desk, command, 2);
        assert!(error.contains("theirs.py") && error.contains("--allow-python"), "{error}");
        assert!(attempt(&desk, &format!("--allow-python {command}")).1, "{command}");
    }
}

#[test]
fn naming_the_file_on_the_command_line_is_consent() {
    let desk = desk();
    for command in [
        "run used.toml --protocol theirs.py",
        "run used.toml --set python.theirs=theirs.py",
        "compare used.toml --protocols none,theirs.py",
        "sweep used.toml --vary protocol=none,theirs.py",
        "recommend used.toml --protocols theirs.py",
    ] {
        assert!(attempt(&desk, command).1, "{command}");
    }
}

#[test]
fn saved_results_cannot_make_python_run() {
    let desk = desk();
    let compare = "compare unused.toml --protocols none --seeds 1 --allow-python --out";
    assert_runs_no_python(&desk, &format!("{compare} ours"), 0);
    assert_runs_no_python(&desk, &format!("{compare} theirs"), 0);
    let mut manifest: serde_json::Value =
        serde_json::from_str(&desk.read("theirs/study.json")).unwrap();
    manifest["scenario"] = desk.read("used.toml").into();
    manifest["origin"]["scenarios"] = "other".into();
    desk.write("theirs/study.json", manifest.to_string());
    assert_runs_no_python(&desk, &format!("{compare} theirs"), 2);
    assert_runs_no_python(&desk, "sweep --merge theirs ours --out merged", 2);

    assert_runs_no_python(&desk, "run unused.toml --engine in-process --out run", 0);
    desk.write("run/theirs.py", "");
    desk.write("run/scenario.toml", desk.read("used.toml"));
    assert_runs_no_python(&desk, "report run --allow-python", 0);
}
