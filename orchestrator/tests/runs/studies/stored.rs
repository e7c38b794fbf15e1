//! Searches and sweeps that release 0.1.0 started.

use std::fs;
use std::path::Path;

use super::support::{json, small_study};

/// `stored-search` is an interrupted search of 0.1.0. It must never be regenerated.
#[test]
fn a_search_of_the_previous_release_is_resumed() {
    let dir = small_study();
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/runs/studies/stored-search");
    fs::create_dir_all(dir.path("old/runs")).unwrap();
    fs::copy(stored.join("search.json"), dir.path("old/search.json")).unwrap();
    for run in stored.join("runs").read_dir().unwrap().map(Result::unwrap) {
        fs::copy(run.path(), dir.path("old/runs").join(run.file_name())).unwrap();
    }
    let line = "recommend small.toml --goal latency --protocols hybrid --set transport.pacing_hops=3 \
                --set cache.renew=false --set cache.policy=native --budget-s 9999 --out old";
    dir.refuses(line, "--any-build");
    dir.refuses(&format!("{line} --any-build --set items.count=7"), "another scenario");
    let (out, log) = dir.run(0, &format!("{line} --any-build --json"));
    let (found, count) = (json(&out), |value: &serde_json::Value| value.as_u64().unwrap());
    let cases = found["sensitivity"].as_array().unwrap().iter().map(|case| count(&case["seeds"]));
    let used = count(&found["search"]["runs"]) + 2 * (count(&found["seeds"]) + cases.sum::<u64>());
    assert!(log.contains(&format!("made {} runs", used - 2)), "two of {used} are stored: {log}");
}

/// Between them, these sweeps use every setting that 0.1.0 saved and that is a constant in format 4.
#[test]
fn sweeps_have_the_fingerprints_that_the_previous_release_gave_them() {
    for (sweep, fingerprint) in [
        (
            "small.toml --vary routing.kind=aodv,static,geographic --vary cache.renew=false,true \
             --protocols none,hybrid,cache-data,cache-path,nicoca,ebccoca",
            "2f2878a7a33234e37092a1894703437a",
        ),
        (
            "pcc --protocols pcc,mqp --set topology.nodes=30 --set topology.side_m=90",
            "09129bf545d6c39d03035211746cb4e7",
        ),
    ] {
        let dir = small_study();
        // The last shard has no runs.
        dir.run(0, &format!("sweep {sweep} --seeds 1 --shard 99/99 --out s"));
        assert_eq!(json(&dir.read("s/study.json"))["origin"]["scenarios"], fingerprint, "{sweep}");
    }
}
