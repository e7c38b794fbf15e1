//! Many data centers, and nodes that ask only the nearest.

use std::collections::BTreeSet;

use motecache_mote::machine::{Query, Record};
use motecache_mote::{NodeId, Role};

use crate::support::{TestDir, plan, watch};

const FIELD: &str = "protocol = 'none'\nitems.count = 40\nitems.max_bytes = 1000\n\
    topology.nodes = 60\ntopology.side_m = 400\ntopology.datacenters = 6\n\
    workload.requests_per_node = 3\nworkload.nearest_datacenter = true\n";

#[test]
fn more_than_four_data_centers_leave_no_part_of_the_field_far_from_one() {
    for (shape, count) in [("square", 5), ("square", 23), ("circle", 23)] {
        let settings = [format!("topology.shape={shape}"), format!("topology.datacenters={count}")];
        let plan = plan(FIELD, &[&settings[0], &settings[1], "topology.nodes=300"]);
        let (servers, sensors): (Vec<_>, Vec<_>) =
            plan.field().nodes().iter().partition(|node| node.role == Role::Datacenter);
        assert_eq!((servers.len(), plan.field().links().component_count()), (count, 1));
        let cell_m = 400.0 / (count as f64).sqrt();
        for sensor in sensors {
            let is_near = servers.iter().any(|s| s.position.distance(sensor.position) < cell_m);
            assert!(is_near, "{settings:?}: {sensor:?}");
        }
    }
}

#[test]
fn the_nearest_is_found_along_the_links_and_its_items_alone_are_asked_for() {
    // Sensor c stands closer to east, but its only route leads west.
    let dir = TestDir::new();
    let rows =
        "a,sensor,10\nb,sensor,20\nc,sensor,30\nd,sensor,55\nwest,datacenter,0\neast,datacenter,45";
    let rows: String = rows.lines().map(|row| format!("{row},0\n")).collect();
    let layout = format!("topology.layout={}", dir.write("f.csv", format!("id,role,x,y\n{rows}")));
    let settings =
        [layout.as_str(), "radio.range_m=11", "items.count=5", "workload.requests_per_node=40"];
    let (outcome, log) = watch(FIELD, &settings);
    assert_eq!(outcome.summary.requests.completed, 160);
    let asked_by = |sensor| -> BTreeSet<u32> {
        let items = log.records.iter().filter_map(|(_, node, record)| match record {
            Record::Issued(_, Query::Item(item)) if *node == NodeId(sensor) => Some(item.0),
            _ => None,
        });
        items.collect()
    };
    assert_eq!([asked_by(2), asked_by(3)], [BTreeSet::from([0, 2, 4]), BTreeSet::from([1, 3])]);
    let chances = plan(FIELD, &settings).demand(NodeId(3)).unwrap().probabilities().unwrap();
    assert_eq!(
        Vec::from_iter(chances.iter().map(|&chance| chance > 0.0)),
        [false, true, false, true, false]
    );
}

#[test]
fn under_rpl_a_node_joins_only_the_tree_of_the_data_center_that_it_asks() {
    let routing_frames = |nearest: &str| {
        let summary = watch(FIELD, &["routing.kind=rpl", nearest]).0.summary;
        assert_eq!(summary.requests.completed, 180, "{nearest}");
        summary.frames.sent_by_kind["routing"]
    };
    let one_tree = routing_frames("workload.nearest_datacenter=true");
    let six_trees = routing_frames("workload.nearest_datacenter=false");
    assert!(4 * one_tree < six_trees, "{one_tree} against {six_trees}");
}

#[test]
fn processes_give_the_same_digest() {
    let dir = TestDir::new();
    let scenario = dir.write("s.toml", FIELD);
    let run = format!("run {scenario} --set topology.nodes=20 --set routing.kind=rpl --engine");
    let digest = |engine| dir.json(&format!("{run} {engine}"))["digest"].clone();
    assert_eq!(digest("processes"), digest("in-process"));
}

#[test]
fn what_cannot_work_is_refused() {
    let dir = TestDir::new();
    let run = format!("run {} --out never --set", dir.write("s.toml", FIELD));
    for (setting, hint) in [
        ("items.count=5", "raise `items.count`"),
        ("workload.kind=sink-query", "no use with a trace or another workload"),
        // Each process needs two of at most 65,535 ports.
        ("topology.nodes=33000", "this machine has room for"),
    ] {
        let message = dir.refusal(&format!(
            "{run} {setting} --set radio.range_m=2 --set topology.connect=false"
        ));
        assert!(message.contains(hint), "{message}");
    }
    assert!(!dir.0.path().join("never").exists());
}
