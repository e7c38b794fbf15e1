//! `motecache reproduce`.

use motecache_study::Estimate;
use serde_json::Value;

use crate::support::TestDir;

#[test]
fn reproduce_judges_the_chosen_claims_and_says_what_was_changed() {
    let dir = TestDir::new();
    let tiny = "--set topology.nodes=40 --set topology.side_m=100 --set region.slots=12 --set protocols.pcc.threshold=100";
    let findings = dir
        .json(&format!("reproduce --quick --seeds 3 --verdicts-only --claims p1 --out out {tiny}"));
    // With a threshold that no reading crosses, all slots but the first cost PCC almost nothing.
    let claim = &findings["claims"][0];
    assert_eq!((findings["claims"].as_array().unwrap().len(), &claim["id"]), (1, &"P1".into()));
    assert!(claim["parts"][0]["ours"]["high"].as_f64().unwrap() < 0.0, "{claim}");
    assert!(claim["control"].is_null() && claim["motes"]["verdict"].is_string(), "{claim}");
    assert!(dir.read("out/report.html").contains("topology.nodes=40"));
    assert!(dir.read("out/pcc-against-mqp/report.html").contains("<svg"));
    assert!(dir.refusal("reproduce --claims Z9").contains("N1, N2"));
    assert!(dir.refusal("reproduce --quick --claims P7 --out .").contains("not empty"));
}

fn mean(assessment: &Value, part: usize) -> f64 {
    assessment["parts"][part]["ours"]["mean"].as_f64().unwrap()
}

#[test]
fn the_control_shows_that_chics_lead_in_hits_needs_no_sensor_cache() {
    let dir = TestDir::new();
    let tiny = "--set topology.nodes=12 --set topology.side_m=25 --set items.update_interval_s=100 \
                --set workload.requests_per_node=12 --set workload.start_s=200";
    let command = format!("reproduce --quick --seeds 1 --claims H1 --out out {tiny}");
    let claim = &dir.json(&command)["claims"][0];
    assert!(mean(claim, 0) > 0.0 && mean(claim, 0) == mean(&claim["control"], 0), "{claim}");
    // Readings that are pushed to the sink's cache make the lead.
    let choices = claim["choices"].as_array().unwrap();
    let rare = choices.iter().find(|choice| choice["change"] == "a tenth of the readings").unwrap();
    assert!(mean(rare, 0) < mean(claim, 0) / 2.0, "{claim}");

    let table = String::from_utf8(dir.motecache(&command).stdout).unwrap();
    assert!(table.contains("on motes") && table.contains("control: no cache in any sensor"));
    assert!(dir.read("out/motes/chic-default/results.json").contains("tsch"));
}

#[test]
fn a_claims_percentage_is_a_ratio_of_means_with_a_ratios_interval() {
    let dir = TestDir::new();
    let tiny =
        "--set topology.nodes=12 --set topology.side_m=25 --set workload.requests_per_node=12";
    let findings = dir
        .json(&format!("reproduce --quick --verdicts-only --seeds 3 --claims H2 --out out {tiny}"));
    let latencies = |protocol: &str| {
        let read = |(point, seed)| {
            dir.read(&format!("out/chic-default/runs/point{point}-seed{seed}.json"))
        };
        let slots = [0, 1].into_iter().flat_map(|point| [1, 2, 3].map(|seed| (point, seed)));
        let runs = slots.map(|slot| serde_json::from_str::<Value>(&read(slot)).unwrap());
        let own = runs.filter(|run| run["run"]["summary"]["protocol"] == protocol);
        own.map(|run| run["run"]["summary"]["latency_s"]["mean"].as_f64().unwrap())
            .collect::<Vec<_>>()
    };
    let change = Estimate::relative_change(&latencies("chic"), &latencies("nicoca")).unwrap();
    let ours = &findings["claims"][0]["parts"][0]["ours"];
    for (end, expected) in [("mean", Some(change.mean)), ("low", change.low), ("high", change.high)]
    {
        assert!((ours[end].as_f64().unwrap() - 100.0 * expected.unwrap()).abs() < 1e-6, "{ours}");
    }
}

#[test]
fn hits_and_latency_of_ebccoca_are_compared_over_the_same_requests() {
    let dir = TestDir::new();
    let tiny =
        "--set topology.nodes=20 --set workload.requests_per_node=3 --set energy.initial_j=0.1";
    dir.json(&format!("reproduce --quick --verdicts-only --seeds 1 --claims E3 --out out {tiny}"));
    let run = |point| dir.read(&format!("out/ebccoca-density/runs/point{point}-seed1.json"));
    for run in [2, 3].map(|point| serde_json::from_str::<Value>(&run(point)).unwrap()) {
        let summary = &run["run"]["summary"];
        let death = summary["lifetime_s"]["first_death"].as_f64().unwrap();
        assert!(summary["virtual_s"].as_f64().unwrap() > death + 1.0, "{summary}");
    }
}
