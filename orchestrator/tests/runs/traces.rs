//! Request traces as caching research publishes them.

use motecache_mote::machine::{Query, Record, Response};
use motecache_mote::{ItemId, NodeId, Time};

use crate::support::{Log, TestDir, pairings, plan, small, watch, watch_caches};

const LINE: &str = "id,x,y\n1,0,0\n2,10,0\n3,20,0\n4,30,0\n";

/// A scenario that replays `trace` on four sensors in a line.
fn replaying(dir: &TestDir, trace: &str) -> String {
    let (layout, trace) = (dir.write("line.csv", LINE), dir.write("trace.txt", trace));
    format!(
        "protocol = 'simple'\ntopology.layout = '{layout}'\nradio.range_m = 12\n\
         workload.trace = '{trace}'\n"
    )
}

fn requests(log: &Log) -> Vec<(Time, NodeId, u32)> {
    let requests = log.records.iter().filter_map(|(at, node, record)| match record {
        Record::Issued(_, Query::Item(item)) => Some((*at, *node, item.0)),
        _ => None,
    });
    requests.collect()
}

/// The version and size of each response.
fn responses(log: &Log) -> Vec<(u32, u32)> {
    let responses = log.records.iter().filter_map(|(.., record)| match record {
        Record::Completed(_, Response::Item { version, bytes, .. }) => Some((*version, *bytes)),
        _ => None,
    });
    responses.collect()
}

#[track_caller]
fn assert_notices(scenario: &str, settings: &[&str], parts: &[&str]) {
    let notices = plan(scenario, settings).notices().join("\n");
    parts.iter().for_each(|part| assert!(notices.contains(part), "no {part:?} in {notices}"));
}

#[test]
fn items_take_the_sizes_of_the_trace() {
    let dir = TestDir::new();
    for (trace, items, sizes) in [
        (
            "1 7 12\n2 3 54\n3 7 12\n5 12 54\n8 3 54\n9 7 12\n",
            &[7, 3, 7, 12, 3, 7][..],
            &[12, 54, 12, 54, 54, 12][..],
        ),
        (
            "time,node,item,size\n1,3,a,200\n2,4,b,50000\n3,2,a,200\n",
            &[0, 1, 0],
            &[200, 50_000, 200],
        ),
        ("time,object,size\n1,a,200\n2,b,5000\n3,a,200\n", &[0, 1, 0], &[200, 5000, 200]),
    ] {
        let (_, log) = watch(&replaying(&dir, trace), &[]);
        assert_eq!(requests(&log).iter().map(|requests| requests.2).collect::<Vec<_>>(), items);
        assert_eq!(responses(&log).iter().map(|response| response.1).collect::<Vec<_>>(), sizes);
    }
}

#[test]
fn a_bare_trace_of_the_layouts_nodes_keeps_its_nodes_and_times() {
    let dir = TestDir::new();
    let scenario = replaying(&dir, "5 2 12\n5 3 54\n7 2 12\n");
    let at = Time::from_secs_f64;
    let expected =
        [(at(20.0), NodeId(1), 12), (at(20.0), NodeId(2), 54), (at(22.0), NodeId(1), 12)];
    assert_eq!(requests(&watch(&scenario, &[]).1), expected);
    assert_notices(&scenario, &[], &["read as time, node, item"]);
    let sized = plan(&scenario, &["workload.trace_columns=time,item,size"]);
    assert_eq!(sized.catalog().size(ItemId(3), 0), 54);

    dir.write("typo.toml", replaying(&dir, "1 2 a\n2 9 b\n"));
    let refusal = dir.refusal("run typo.toml");
    assert!(refusal.contains("line 2: no node") && refusal.contains("trace_columns"));
    assert!(dir.refusal("run --set workload.trace_speed=2").contains("without `workload.trace`"));
}

#[test]
fn requests_are_assigned_evenly_by_the_seed_and_not_by_the_protocol() {
    let dir = TestDir::new();
    let rows: String = (0..400).map(|row| format!("{row},{},10\n", row % 7)).collect();
    let scenario = replaying(&dir, &format!("time,item,size\n{rows}"));
    let assigned = |settings| requests(&watch(&scenario, settings).1);
    let first = assigned(&[]);
    assert_eq!(first, assigned(&["protocol=nicoca"]));
    assert_ne!(first, assigned(&["seed=2"]));
    for node in (0..4).map(NodeId) {
        let count = first.iter().filter(|requests| requests.1 == node).count();
        assert!((70..=130).contains(&count), "{node:?} makes {count} of 400");
    }
}

#[test]
fn each_client_is_mapped_to_one_node() {
    let dir = TestDir::new();
    let rows: String =
        (0..12).map(|row| format!("{row},k,1,10,{},get,0\n", 50 + row % 4)).collect();
    let scenario = replaying(&dir, &rows);
    let mut nodes: Vec<u32> = requests(&watch(&scenario, &[]).1).iter().map(|a| a.1.0).collect();
    assert_eq!(nodes[..8], nodes[4..]);
    nodes[..4].sort_unstable();
    assert_eq!(nodes[..4], [0, 1, 2, 3]);
    assert_notices(&scenario, &[], &["Twitter", "4 clients", "4 nodes"]);
}

#[test]
fn a_trace_from_elsewhere_starts_at_once_and_runs_at_the_set_speed() {
    let dir = TestDir::new();
    let coarse = "time,item\n9000,a\n9000,b\n9001,a\n";
    for (trace, setting, expected) in [
        (coarse, "seed=1", &[0.0, 0.5, 1.0][..]),
        (coarse, "workload.trace_speed=0.1", &[0.0, 5.0, 10.0]),
        (coarse, "workload.duration_s=0.7", &[0.0, 0.5]),
        ("key,op,op_count\na,GET,2\na,SET,1\nb,GET,1\n", "workload.interval_s=8", &[0.0, 2.0, 4.0]),
    ] {
        let issued = requests(&watch(&replaying(&dir, trace), &[setting]).1);
        let times =
            issued.iter().map(|requests| (requests.0.as_secs_f64() * 1e6).round() / 1e6 - 15.0);
        assert_eq!(times.collect::<Vec<_>>(), expected, "{setting}");
    }
    dir.write(
        "many.toml",
        replaying(&dir, &format!("item,op_count\n{}", "a,1000000\n".repeat(11))),
    );
    assert!(dir.refusal("run many.toml --set workload.interval_s=1").contains("op_count adds"));
}

#[test]
fn writes_and_deletes_make_copies_stale_until_they_expire() {
    let dir = TestDir::new();
    // The second read comes before the write, and the third after it.
    let trace = "time,node,item,size,op\n0,2,a,100,get\n5,2,a,100,get\n5,,a,300,set\n5,2,a,,get\n\
                 30,2,a,300,get\n31,,a,0,delete\n32,2,a,0,get\n60,2,a,0,get\n";
    let scenario = replaying(&dir, trace);
    let (cached, log) = watch(&scenario, &["items.ttl_s=20", "items.update_interval_s=1"]);
    assert_eq!(responses(&log), [(0, 100), (0, 100), (0, 100), (1, 300), (1, 300), (2, 300)]);
    assert_eq!((cached.summary.requests.issued, cached.summary.requests.stale), (6, 2));
    assert_eq!(watch(&scenario, &["protocol=none"]).0.summary.requests.stale, 0);
    let expected = ["1 write and 1 delete", "`items.update_interval_s` has no effect"];
    assert_notices(&scenario, &["items.update_interval_s=1"], &expected);
}

#[test]
fn varying_missing_and_oversized_sizes_are_fixed_with_a_notice() {
    let dir = TestDir::new();
    let scenario =
        replaying(&dir, "time,item,size\n1,a,10\n2,a,30\n3,b,0\n4,c,50\n5,d,100000000\n");
    let sizes = |settings| {
        let plan = plan(&scenario, settings);
        [0, 1, 2, 3].map(|item| plan.catalog().size(ItemId(item), 0))
    };
    assert_eq!(sizes(&[]), [30, 50, 50, 64 << 20]);
    assert_eq!(sizes(&["workload.trace_size_factor=0.01"]), [1, 1, 1, 1_000_000]);
    let expected = ["size varies", "median of 50", "limit of 64 MiB", "no cache", "even one hop"];
    assert_notices(&scenario, &[], &expected);

    let unique: String = (0..30).map(|item| format!("{item}\n")).collect();
    assert_notices(&replaying(&dir, &unique), &[], &["twice in 30 reads"]);
}

/// Reads of ten items, and writes that change their sizes.
fn mixed(dir: &TestDir) -> String {
    let row = |row: u32| match row % 4 {
        0 => format!("{row},{},{},set\n", row / 4 % 10, 200 + row * 37 % 3000),
        _ => format!("{row},{},,get\n", row * row / 3 % 10),
    };
    dir.write("mixed.csv", format!("time,item,size,op\n{}", (0..160).map(row).collect::<String>()))
}

#[test]
fn every_protocol_copes_with_items_that_change_in_size() {
    let dir = TestDir::new();
    let trace = format!("workload.trace={}", mixed(&dir));
    for (protocol, workload) in pairings().into_iter().filter(|pair| pair.1 != "region-query") {
        let (outcome, log) =
            watch_caches(&small(workload), &[&format!("protocol={protocol}"), &trace]);
        let summary = outcome.summary;
        assert_eq!(summary.requests.completed, 120, "{protocol} in {workload}");
        assert_eq!(summary.frames.dropped.get("corrupt"), None, "{protocol} in {workload}");
        assert!(log.fullest_cache.unwrap() <= 9000, "{protocol} in {workload}");
        assert!(summary.requests.stale <= summary.hits.cached(), "{protocol} in {workload}");
    }
}

#[test]
fn sensors_announce_the_writes_of_their_own_items() {
    let dir = TestDir::new();
    let trace = dir.write("t.csv", "time,item,op\n0,3,get\n4,3,set\n6,4,set\n9,3,delete\n");
    let plan = plan(&small("sink-query"), &[&format!("workload.trace={trace}")]);
    let (catalog, at) = (plan.catalog(), Time::from_secs_f64);
    let next = |now| catalog.next_change(catalog.sources().of(ItemId(3)), at(now));
    let change = |seconds| Some((at(seconds), ItemId(3)));
    assert_eq!([0.0, 34.0, 39.0].map(next), [change(34.0), change(39.0), None]);
}

#[test]
fn both_engines_replay_writes_alike() {
    let dir = TestDir::new();
    dir.write("line.toml", replaying(&dir, ""));
    let run = format!("run line.toml --set workload.trace={}", mixed(&dir));
    let [apart, together] =
        ["processes", "in-process"].map(|engine| dir.json(&format!("{run} --engine {engine}")));
    assert_eq!(apart["digest"], together["digest"]);
    assert!(apart["requests"]["stale"].as_u64().unwrap() > 0);
}

#[test]
fn the_rows_of_a_dead_node_are_counted_as_not_issued() {
    let dir = TestDir::new();
    dir.write("site.csv", "id,role,x,y\ndc,datacenter,0,0\na,sensor,40,0\nb,sensor,0,40\n");
    let rows: String = (0..10).map(|at| format!("{0},a,x\n{0}.5,b,x\n", 10 * at)).collect();
    dir.write("trace.csv", format!("time,node,item\n{rows}"));
    let counts = |fault: &str| {
        let scenario = "protocol = 'none'\ntopology.layout = 'site.csv'\nradio.range_m = 50\n\
            workload = { trace = 'trace.csv', start_s = 0 }";
        dir.write(
            "s.toml",
            format!("{scenario}\nfaults = [{{ kind = 'kill', nodes = ['b'], {fault} }}]"),
        );
        let requests = &dir.json("run s.toml --engine in-process")["requests"];
        ["issued", "not_issued"].map(|key| requests[key].as_u64().unwrap())
    };
    assert_eq!(counts("at_s = 25"), [13, 7]);
    assert_eq!(counts("at_s = 25, duration_s = 20"), [18, 2]);
    assert_eq!(counts("at_s = 95"), [20, 0]);
}
