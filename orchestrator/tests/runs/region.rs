//! Whole runs of PCC and MQP.

use motecache_mote::Frame;
use motecache_mote::Traffic::{Beacon, Data, Election, Request, Sync};
use serde_json::Value;

use crate::support::{TestDir, small, watch};

const SMALL: &str = "pcc --set topology.nodes=40 --set topology.side_m=120 --set region.slots=2";
const IDEAL: &str = "--set radio.mac=ideal --set routing.kind=static";

fn run(arguments: &str) -> Value {
    TestDir::new().json(&format!("run {arguments} --engine in-process"))
}

fn joules(summary: &Value, kind: &str) -> f64 {
    summary["energy_j"]["by_kind"][kind].as_f64().unwrap()
}

fn query_joules(summary: &Value) -> f64 {
    ["request", "data", "sync"].map(|kind| joules(summary, kind)).iter().sum()
}

#[test]
fn the_first_readings_are_what_pcc_pays_more_than_mqp_in_the_first_slot() {
    let first_slot = |flags| run(&format!("{SMALL} {IDEAL} --set region.slots=1 {flags}"));
    let (pcc, mqp) = (first_slot(""), first_slot("--protocol mqp"));
    let without = first_slot("--set protocols.pcc.first_readings=false");
    let asked_for = pcc["region"]["hits"]["global"].as_u64().unwrap();
    assert_eq!(pcc["events"]["first_readings"], 40 - asked_for);
    assert!(query_joules(&pcc) > query_joules(&mqp));
    assert_eq!((joules(&mqp, "sync"), joules(&without, "sync")), (0.0, 0.0));
    assert_eq!(query_joules(&without), query_joules(&mqp));
}

#[test]
fn nothing_before_the_first_slot_is_booked_as_request_data_or_sync() {
    for protocol in ["pcc", "mqp"] {
        let scenario = small("region-query");
        let (_, log) = watch(&scenario, &[&format!("protocol={protocol}")]);
        let (set_up, slots) = log.transmissions.split_at(log.sent_before_requests);
        let has =
            |frames: &[(_, Frame)], kind| frames.iter().any(|(_, frame)| frame.traffic == kind);
        let kinds = [Beacon, Election, Request, Data, Sync];
        assert_eq!(kinds.map(|kind| has(set_up, kind)), [true, true, false, false, false]);
        assert_eq!(kinds.map(|kind| has(slots, kind))[2..], [true, true, protocol == "pcc"]);
    }
}

#[test]
fn no_reading_is_missing_on_the_ideal_stack_or_on_motes() {
    let motes = "mote --set workload.kind=region-query --set region.attributes=5 \
                 --set region.slots=2 --set topology.nodes=20 --set topology.side_m=130";
    for stack in [&format!("{SMALL} {IDEAL}"), motes] {
        for protocol in ["pcc", "mqp"] {
            let summary = run(&format!("{stack} --protocol {protocol}"));
            assert_eq!(summary["requests"]["completed"], 2, "{protocol}: {stack}");
            assert_eq!(summary["region"]["missing"], 0, "{protocol}: {stack}");
            assert!(summary["region"]["readings"].as_u64() > Some(0));
        }
    }
}
