//! What must hold of any run.

use std::collections::BTreeMap;

use motecache_mote::machine::{Query, Record, Response};
use motecache_mote::{Hit, Span};
use motecache_results::{NodeRow, Outcome, Summary};
use motecache_scenario::Plan;
use toml::Value;

use crate::support::Log;

pub fn check(plan: &Plan, outcome: &Outcome, log: &Log) {
    check_answers(plan, log);
    check_counts(outcome);
    check_energy(plan, outcome);
    check_caches(plan, &outcome.summary, log);
    check_ranges("summary", &Value::try_from(&outcome.summary).unwrap());
}

/// Each request ends at most once and in time, with a version that its source has had.
fn check_answers(plan: &Plan, log: &Log) {
    let timeout = Span::from_secs_f64(plan.scenario().workload.timeout_s);
    let mut open = BTreeMap::new();
    for (at, node, record) in &log.records {
        match record {
            Record::Issued(request, query) => {
                assert!(open.insert((node, request), (*at, query)).is_none(), "begun twice");
            }
            Record::Failed(request, _) => _ = open.remove(&(node, request)).expect("it is open"),
            Record::Completed(request, answer) => {
                let (began, query) = open.remove(&(node, request)).expect("it is open");
                assert!(*at - began <= timeout, "answered after {:?}", *at - began);
                if let (Query::Item(item), &Response::Item { version, expires, hit, .. }) =
                    (query, answer)
                {
                    let valid_at = if hit == Hit::Global { began } else { *at };
                    assert!(valid_at < expires, "a {hit:?} hit had expired");
                    assert!(version <= plan.catalog().version(*item, *at), "a future version");
                }
            }
            _ => {}
        }
    }
    assert!(open.is_empty(), "requests never ended: {open:?}");
}

fn check_counts(outcome: &Outcome) {
    let Summary { requests, hits, frames, latency_s, .. } = &outcome.summary;
    assert_eq!(requests.issued, requests.completed + requests.failed);
    assert_eq!(requests.failed_by_cause.values().sum::<u64>(), requests.failed);
    assert_eq!(hits.total() + requests.empty, requests.completed);
    assert_eq!(frames.sent_by_kind.values().sum::<u64>(), frames.sent);
    let by_node = |column: fn(&NodeRow) -> u64| outcome.nodes.iter().map(column).sum::<u64>();
    assert_eq!(by_node(|node| node.issued), requests.issued);
    assert_eq!(by_node(|node| node.completed), requests.completed);
    assert_eq!(by_node(|node| node.frames_sent), frames.sent);
    for reason in ["corrupt", "malformed", "oversize"] {
        assert_eq!(frames.dropped.get(reason).unwrap_or(&0), &0, "{reason}");
    }
    assert!(latency_s.p50 <= latency_s.p95 && latency_s.p95 <= latency_s.p99);
    if let Some(cut_off) = outcome.summary.cut_off {
        assert!(cut_off.answered <= cut_off.with_copy, "{cut_off:?}");
        assert!(cut_off.with_copy <= cut_off.requests, "{cut_off:?}");
    }
}

fn check_energy(plan: &Plan, outcome: &Outcome) {
    let (summary, energy) = (&outcome.summary, &outcome.summary.energy_j);
    let slack = 1e-9 * (1.0 + energy.total);
    let by_node: f64 = outcome.nodes.iter().map(|node| node.energy_j).sum();
    assert!((by_node - energy.total).abs() < slack, "{by_node} J by node: {energy:?}");
    assert!((energy.by_kind.values().sum::<f64>() - energy.total).abs() < slack, "{energy:?}");
    assert!(energy.by_state.values().sum::<f64>() < energy.total + slack, "{energy:?}");
    assert!(energy.batteries < energy.total + slack, "{energy:?}");
    for node in &outcome.nodes {
        // A drain may have taken more.
        let accounted = node.battery_j.map_or(0.0, |left| left + node.energy_j);
        assert!(accounted < plan.scenario().energy.initial_j + 1e-6, "{node:?}");
        assert!(node.died_s.is_none_or(|died_s| died_s <= summary.virtual_s), "{node:?}");
    }
}

fn check_caches(plan: &Plan, summary: &Summary, log: &Log) {
    let largest = plan.field().ids().map(|node| plan.cache_bytes(node)).max().unwrap();
    assert!(log.fullest_cache.unwrap() <= largest, "{}", log.fullest_cache.unwrap());
    if ["none", "mqp"].contains(&summary.protocol.as_str()) {
        assert_eq!((summary.hits.cached(), summary.requests.stale), (0, 0));
    }
}

/// No figure is negative, infinite or NaN, and no ratio is above 1. JSON would hide a NaN as null.
fn check_ranges(path: &str, value: &Value) {
    match value {
        // A drift has a sign.
        Value::Table(table) => table
            .iter()
            .filter(|(key, _)| *key != "settling")
            .for_each(|(key, inner)| check_ranges(&format!("{path}.{key}"), inner)),
        Value::Float(number) => {
            let most = if path.contains("ratio") { 1.0 + 1e-9 } else { f64::MAX };
            assert!((0.0..=most).contains(number), "{path} is {number}");
        }
        _ => {}
    }
}
