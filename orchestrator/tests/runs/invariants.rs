//! What must hold for every protocol, on seeded random fields, also when things go wrong.

use std::collections::{BTreeMap, BTreeSet};

use motecache_mote::machine::{Record, Response};
use motecache_mote::{Hit, NodeId};
use motecache_results::Outcome;

use crate::support::{
    Log, TROUBLE, TestDir, few_processes, pairings, plan, small, watch, watch_caches,
};

fn check(name: &str, outcome: &Outcome, log: &Log, battery_j: f64) {
    let summary = &outcome.summary;
    assert!(
        log.fullest_cache.unwrap() <= 9000,
        "{name}: a cache held {} bytes",
        log.fullest_cache.unwrap()
    );

    let mut open = BTreeSet::new();
    for (at, node, record) in &log.records {
        match record {
            Record::Issued(request, _) => {
                assert!(open.insert((node, request)), "{name}: begun twice")
            }
            Record::Completed(request, _) | Record::Failed(request, _) => {
                assert!(open.remove(&(node, request)), "{name}: ended twice");
            }
            _ => {}
        }
        if let Record::Completed(_, Response::Item { expires, hit, .. }) = record {
            assert!(at < expires || *hit == Hit::Global, "{name}: a cache served an expired copy");
        }
    }
    assert!(open.is_empty(), "{name}: a request never ended");
    let (requests, hits) = (&summary.requests, summary.hits);
    assert!(requests.completed > 0, "{name}");
    assert_eq!(requests.issued, requests.completed + requests.failed, "{name}");
    assert_eq!(
        hits.local + hits.proximity + hits.remote + hits.global + requests.empty,
        requests.completed,
        "{name}"
    );
    for reason in ["corrupt", "malformed", "oversize"] {
        assert_eq!(summary.frames.dropped.get(reason).unwrap_or(&0), &0, "{name}: {reason}");
    }

    let by_node: f64 = outcome.nodes.iter().map(|node| node.energy_j).sum();
    let by_kind: f64 = summary.energy_j.by_kind.values().sum();
    assert!(
        (by_node - summary.energy_j.total).abs() < 1e-9 && (by_kind - by_node).abs() < 1e-9,
        "{name}"
    );
    for node in outcome.nodes.iter().filter(|node| node.battery_j.is_some()) {
        assert!(
            (node.energy_j + node.battery_j.unwrap() - battery_j).abs() < 1e-9,
            "{name}: {}",
            node.id
        );
    }
    assert_eq!(summary.frames.sent_by_kind.values().sum::<u64>(), summary.frames.sent, "{name}");
}

#[test]
fn caches_requests_and_the_ledger_stay_in_order() {
    let mut flat_batteries = 0;
    for (protocol, workload) in pairings() {
        for seed in 1..=4 {
            let name = format!("{protocol} on {workload}, seed {seed}");
            let troubled = seed % 2 == 0;
            let scenario = small(workload) + if troubled { TROUBLE } else { "" };
            let (outcome, log) = watch_caches(
                &scenario,
                &[&format!("protocol={protocol}"), &format!("seed={seed}")],
            );
            check(&name, &outcome, &log, if troubled { 0.06 } else { 1000.0 });
            let requests = &outcome.summary.requests;
            assert!(
                troubled || requests.failed * 100 <= requests.issued * 3,
                "{name}: {requests:?}"
            );
            flat_batteries +=
                outcome.nodes.iter().filter(|node| node.battery_j == Some(0.0)).count();
        }
    }
    assert!(flat_batteries > 0);
}

#[test]
fn both_engines_give_every_protocol_the_same_results() {
    let dir = TestDir::new();
    for (protocol, workload) in pairings() {
        dir.write("scenario.toml", few_processes(workload) + TROUBLE);
        let run = |engine: &str| {
            let out = format!("{protocol}-{workload}-{engine}");
            let summary = dir.json(&format!(
                "run scenario.toml --protocol {protocol} --engine {engine} --out {out}"
            ));
            (
                summary["digest"].clone(),
                summary["events"].clone(),
                dir.read(&format!("{out}/nodes.csv")),
            )
        };
        assert_eq!(run("processes"), run("in-process"), "{protocol} on {workload}");
    }
}

#[test]
fn carrying_only_sizes_changes_no_figure() {
    for (protocol, workload) in
        pairings().into_iter().filter(|(_, workload)| *workload != "region-query")
    {
        let run = |size_only: &str| {
            let settings = [&format!("protocol={protocol}"), size_only, "radio.loss=0.2"];
            let mut outcome = watch(&small(workload), &settings).0;
            outcome.summary.digest.clear();
            (outcome.summary, outcome.nodes)
        };
        assert_eq!(
            run("items.size_only=true"),
            run("items.size_only=false"),
            "{protocol} on {workload}"
        );
    }
}

#[test]
fn all_protocols_get_the_same_field_and_the_same_requests() {
    let mut by_workload = BTreeMap::new();
    for (protocol, workload) in pairings() {
        let (outcome, log) = watch(&small(workload), &[&format!("protocol={protocol}")]);
        let positions: Vec<_> = outcome.nodes.iter().map(|node| (node.x, node.y)).collect();
        let issued =
            |(_, node, record)| matches!(record, Record::Issued(..)).then_some((node, record));
        let mut requests: Vec<_> = log.records.into_iter().filter_map(issued).collect();
        requests.sort_by_key(|(node, _)| *node);
        let seen = (positions, requests);
        assert!(
            *by_workload.entry(workload).or_insert_with(|| seen.clone()) == seen,
            "{protocol} on {workload}"
        );
    }
}

/// A node must learn everything else from frames. Add a field here only with a row in
/// docs/architecture.md#what-a-node-may-know.
#[test]
fn a_node_is_configured_with_nothing_else() {
    let setup = plan(&small("pull"), &[]).node(NodeId(0)).setup;
    let fields = |value: serde_json::Value| {
        value.as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(" ")
    };
    assert_eq!(
        fields(serde_json::json!(setup.node)),
        "amplifier_j_per_bit_m2 attributes cache_bytes electronics_j_per_bit field full_battery \
         gateways home id items_expire_on_change nearest_gateway \
         nodes object position range_m renews reports \
         request_attempts request_timeout role sink slot \
         sources workload workload_start"
    );
    assert_eq!(
        fields(serde_json::json!(setup.stack)),
        "beacons forwarding graph item_ttl link transport width_hops"
    );
}
