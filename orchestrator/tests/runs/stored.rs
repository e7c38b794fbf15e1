//! Files of every released format. They are never regenerated: later releases must open them as they are.

use std::path::Path;

use motecache_results::Outcome;
use serde_json::Value;

use crate::support::TestDir;

fn copy(from: &Path, dir: &TestDir, to: &str) {
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        let to = format!("{to}/{}", entry.file_name().to_str().unwrap());
        if entry.path().is_dir() {
            copy(&entry.path(), dir, &to);
        } else {
            dir.write(&to, std::fs::read(entry.path()).unwrap());
        }
    }
}

fn stored(format: u32) -> TestDir {
    let (dir, folder) = (TestDir::new(), format!("tests/runs/stored/format-{format}"));
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &dir, ".");
    dir
}

#[test]
fn format_1_opens_whole() {
    let dir = stored(1);
    let outcome = Outcome::load(&dir.0.path().join("run")).unwrap();
    assert_eq!(
        (outcome.summary.requests.completed, outcome.nodes.len(), outcome.latency.len()),
        (8, 6, 201)
    );
    let again = dir.json("run run/scenario.toml --engine in-process");
    assert_eq!(again["digest"], dir.json("run small.toml --engine in-process")["digest"]);
    for folder in ["run", "sweep", "comparison", "claims/nicoca-cache"] {
        let output = dir.motecache(&format!("report {folder}"));
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert!(dir.read(&format!("{folder}/report.html")).contains("<svg"));
    }
}

#[test]
fn a_scenario_of_format_4_opens_whole() {
    let dir = stored(4);
    let read = |text: &str| serde_json::json!(text.parse::<toml::Table>().unwrap());
    let mut settings = read(&dir.read("scenario.toml"));
    settings["format"] = motecache_scenario::Scenario::FORMAT.into();
    assert_includes(&read(&dir.run(0, "scenario scenario.toml").0), &settings);
}

#[test]
fn format_2_opens_whole() {
    let dir = stored(2);
    let outcome = Outcome::load(&dir.0.path().join("run")).unwrap();
    assert_eq!((outcome.nodes.len(), outcome.latency.len()), (outcome.summary.nodes as usize, 201));
    let read = |text: &str| serde_json::json!(text.parse::<toml::Table>().unwrap());
    let printed = dir.motecache("scenario run/scenario.toml").stdout;
    let mut settings = read(&outcome.scenario);
    settings["format"] = motecache_scenario::Scenario::FORMAT.into();
    let transport = settings["transport"].as_object_mut().unwrap();
    transport.retain(|key, _| !["recovery_wait_s", "recovery_rounds"].contains(&key.as_str()));
    assert_includes(&read(&String::from_utf8(printed).unwrap()), &settings);
    assert_eq!(dir.json("run run/scenario.toml --engine in-process")["partial"], false);
    for folder in ["run", "comparison"] {
        let output = dir.motecache(&format!("report {folder}"));
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
    assert_resumes(
        &dir,
        "compare run/scenario.toml --protocols none,simple --seeds 2 --out comparison --any-build \
         --set protocols.simple=",
    );
}

/// `command` makes a run that the stored comparison lacks, and keeps the others.
fn assert_resumes(dir: &TestDir, command: &str) {
    let saved = |name| dir.0.path().join(format!("comparison/runs/{name}.json"));
    let before = std::fs::read(saved("point1-seed1")).unwrap();
    std::fs::remove_file(saved("point1-seed2")).unwrap();
    let log = String::from_utf8(dir.motecache(command).stderr).unwrap();
    assert!(log.contains("1 runs to make, 3 already") && saved("point1-seed2").exists(), "{log}");
    assert_eq!(std::fs::read(saved("point1-seed1")).unwrap(), before);
}

#[test]
fn a_comparison_of_format_1_is_resumed() {
    let dir = stored(1);
    let stored: Value = serde_json::from_str(&dir.read("comparison/results.json")).unwrap();
    let command = "compare small.toml --protocols none,simple --seeds 2 --out comparison --any-build \
         --set radio.dcf.cw_min=15 --set routing.link_retries=2 --set routing.aodv.route_timeout_s=100 \
         --set energy.first-order.idle_mw=0.5";
    assert_includes(&dir.json(command), &stored);
    assert_resumes(&dir, command);
}

#[test]
fn claims_of_format_1_are_shown_as_they_were_and_never_replaced() {
    let dir = stored(1);
    let stored: Value = serde_json::from_str(&dir.read("claims/claims.json")).unwrap();
    let verdicts = dir.json(
        "reproduce --quick --claims N1 --seeds 1 --out claims --any-build --set topology.nodes=12 \
         --set workload.requests_per_node=2 --set run.sample_interval_s=600",
    );
    assert_includes(&verdicts, &stored);
    let refusal = dir.refusal("reproduce --quick --claims N2 --out claims --any-build");
    assert!(refusal.contains("earlier release"), "{refusal}");
    assert_eq!(serde_json::from_str::<Value>(&dir.read("claims/claims.json")).unwrap(), stored);
}

/// Later releases may add fields, and spell the scenario in a later format.
fn assert_includes(found: &Value, stored: &Value) {
    match stored {
        Value::Object(fields) => (fields.iter().filter(|(name, _)| *name != "scenario"))
            .for_each(|(name, field)| assert_includes(&found[name], field)),
        Value::Array(items) => {
            assert_eq!(found.as_array().map(Vec::len), Some(items.len()));
            items.iter().enumerate().for_each(|(index, item)| assert_includes(&found[index], item));
        }
        _ => assert_eq!(found, stored),
    }
}

#[test]
fn a_stored_sweep_over_a_key_of_format_1_still_gives_its_report() {
    let dir = stored(1);
    dir.write(
        "sweep/study.json",
        dir.read("sweep/study.json").replace("cache.bytes", "radio.cw_min"),
    );
    assert!(dir.motecache("report sweep").status.success());
    assert!(dir.read("sweep/report.html").contains("cw_min"));
}

#[test]
fn a_setting_that_became_a_constant_is_accepted_only_in_a_stored_file() {
    let dir = stored(2);
    dir.write("tuned.toml", dir.read("run/scenario.toml").replace("rounds = 4", "rounds = 8"));
    let output = dir.motecache("run tuned.toml --engine in-process");
    let notices = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.success() && notices.contains("`transport.recovery_rounds` is 8"),
        "{notices}"
    );

    dir.write("new.toml", "format = 4\nprotocols.pcc.rest_terms = 3");
    for arguments in ["scenario new.toml", "run small.toml --set protocols.pcc.rest_terms=3"] {
        assert!(dir.refusal(arguments).contains("fixed at 3"), "{arguments}");
    }
}

#[test]
fn a_result_table_saved_with_semicolons_is_refused_with_the_likely_cause() {
    let dir = TestDir::new();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/runs/stored/format-1/run"), &dir, ".");
    let resaved = dir.read("nodes.csv").replace(',', ";");
    std::fs::write(dir.0.path().join("nodes.csv"), resaved).unwrap();
    let error = Outcome::load(dir.0.path()).unwrap_err().to_string();
    assert!(error.contains("nodes.csv") && error.contains("spreadsheet"), "{error}");
}

#[test]
fn a_result_table_with_a_number_that_cannot_be_plotted_is_refused() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/runs/stored/format-1/run");
    for (file, column, value) in
        [("nodes.csv", 2, "NaN"), ("timeline.csv", 0, "NaN"), ("latency.csv", 1, "inf")]
    {
        let dir = TestDir::new();
        copy(&stored, &dir, ".");
        let text = dir.read(file);
        let mut rows: Vec<Vec<&str>> = text.lines().map(|row| row.split(',').collect()).collect();
        rows[2][column] = value;
        let lines: Vec<String> = rows.iter().map(|row| row.join(",")).collect();
        std::fs::write(dir.0.path().join(file), lines.join("\n")).unwrap();
        let error = Outcome::load(dir.0.path()).unwrap_err().to_string();
        assert!(error.contains(file) && error.contains(&format!("line 3 has {value}")), "{error}");
    }
}
