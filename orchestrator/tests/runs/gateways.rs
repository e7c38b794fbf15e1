//! Several gateways: shorter routes, the backhaul, and failover when one is lost.

use motecache_mote::machine::{Query, Record, Response};
use motecache_mote::{ItemId, NodeId, Time, Traffic};
use motecache_results::{FailureCause, Outcome};

use crate::support::{Log, TestDir, events, watch};

const WEST: NodeId = NodeId(6);
const EAST: NodeId = NodeId(7);
const DEATH_S: f64 = 900.0;

const AODV: &[&str] = &["firmware=ideal", "radio.mac=csma", "routing.kind=aodv"];
const STATIC: &[&str] = &["firmware=ideal", "radio.mac=csma", "routing.kind=static"];
const GEOGRAPHIC: &[&str] = &["firmware=ideal", "radio.mac=csma", "routing.kind=geographic"];
const IDEAL_RPL: &[&str] = &["firmware=ideal", "radio.mac=csma"];
const RPL_LITE: &[&str] = &["firmware=contiki-ng"];
/// Without the backoff, the periodic requests of two hidden nodes can collide at every attempt.
const CONTIKIMAC: &[&str] =
    &["firmware=contiki-3", "radio.mac=lpl", "radio.lpl.backoff_after_no_ack=true"];
const THREAD: &[&str] = &["firmware=openthread", "hardware=nrf52840"];

/// Six sensors in a chain, with a gateway at its west end and maybe one at its east end.
struct Chain {
    dir: TestDir,
    scenario: String,
}

impl Chain {
    fn new(has_east: bool, role: &str) -> Self {
        let dir = TestDir::new();
        let sensors: String = (1..=6).map(|n| format!("s{n},sensor,{},0\n", 10 * n)).collect();
        let east = if has_east { format!("east,{role},70,0\n") } else { String::new() };
        let layout =
            dir.write("chain.csv", format!("id,role,x,y\n{sensors}west,{role},0,0\n{east}"));
        let scenario = format!(
            "preset = 'mote'\nprotocol = 'none'\ntopology.layout = '{layout}'\n\
             radio.channel = 'disc'\nradio.range_m = 12\nreports.period_s = 60\n\
             items.max_bytes = 32\nworkload.arrivals = 'periodic'\nworkload.interval_s = 30\n\
             workload.duration_s = 2400\nworkload.timeout_s = 30\nrun.stop_when = 'requests-done'\n"
        );
        Self { dir, scenario }
    }

    fn of_data_centers() -> Self {
        Self::new(true, "datacenter")
    }

    fn of_sinks() -> Self {
        Self::new(true, "sink")
    }

    fn run(&self, stack: &[&str], settings: &[&str]) -> (Outcome, Log) {
        watch(&self.scenario, &[stack, settings].concat())
    }
}

fn fault(kind: &str, node: &str, duration_s: Option<u32>) -> String {
    let duration = duration_s.map_or(String::new(), |s| format!(", duration_s = {s}"));
    format!("faults=[{{ kind = '{kind}', at_s = {DEATH_S}, nodes = ['{node}']{duration} }}]")
}

/// The records from `seconds` after the fault on.
fn after(log: &Log, seconds: f64) -> impl Iterator<Item = (NodeId, &Record)> {
    let from = Time::from_secs_f64(DEATH_S + seconds);
    log.records.iter().filter(move |(at, ..)| *at >= from).map(|(_, node, record)| (*node, record))
}

fn failures_after(log: &Log, seconds: f64) -> usize {
    after(log, seconds).filter(|(_, record)| matches!(record, Record::Failed(..))).count()
}

/// The requesters that `server` has answered from then on, in order and without repeats.
fn served_after(log: &Log, seconds: f64, server: NodeId) -> Vec<u32> {
    let is_served = |record: &Record| matches!(record, Record::Completed(_, Response::Item { served_by, .. }) if *served_by == server);
    distinct(after(log, seconds).filter(|(_, record)| is_served(record)).map(|(node, _)| node))
}

/// The same for the sensors whose reports have reached `gateway`.
fn reporting_after(log: &Log, seconds: f64, gateway: NodeId) -> Vec<u32> {
    distinct(after(log, seconds).filter_map(|(node, record)| match record {
        Record::ReportDelivered(sensor, _) if node == gateway => Some(*sensor),
        _ => None,
    }))
}

fn distinct(nodes: impl Iterator<Item = NodeId>) -> Vec<u32> {
    Vec::from_iter(std::collections::BTreeSet::from_iter(nodes.map(|node| node.0)))
}

#[test]
fn either_gateway_takes_over_the_requests_and_reports_of_the_other() {
    let chain = Chain::of_data_centers();
    let stacks = [AODV, STATIC, GEOGRAPHIC, IDEAL_RPL].map(|stack| (stack, 0.0));
    let firmware = [(RPL_LITE, 1500.0), (CONTIKIMAC, 300.0), (THREAD, 400.0)];
    for (stack, gap_s) in stacks.into_iter().chain(firmware) {
        for (victim, survivor) in [("west", EAST), ("east", WEST)] {
            let (outcome, log) = chain.run(stack, &[&fault("kill", victim, None)]);
            let case = format!("{stack:?} without {victim}");
            assert_eq!(failures_after(&log, gap_s), 0, "{case}");
            assert_eq!(served_after(&log, gap_s, survivor), [0, 1, 2, 3, 4, 5], "{case}");
            assert_eq!(reporting_after(&log, gap_s, survivor), [0, 1, 2, 3, 4, 5], "{case}");
            assert!(outcome.summary.cut_off.is_none(), "{case}");
            let cause = outcome.summary.failure_causes.main();
            assert!(matches!(cause, None | Some(FailureCause::DeadNodes)), "{case}: {cause:?}");
        }
    }
}

#[test]
fn rpl_lite_stays_in_a_dead_dodag_for_five_minutes() {
    let (outcome, log) = Chain::of_data_centers().run(RPL_LITE, &[&fault("kill", "west", None)]);
    assert!(failures_after(&log, 300.0) > 0);
    assert!(events(&outcome, "dodag_changes") > 0);
}

#[test]
fn a_gateway_that_returns_is_used_again() {
    let chain = Chain::of_data_centers();
    for stack in [AODV, IDEAL_RPL, CONTIKIMAC, THREAD] {
        let (_, log) = chain.run(stack, &[&fault("kill", "west", Some(600))]);
        assert!(served_after(&log, 1500.0, WEST).contains(&0), "{stack:?}");
        assert!(reporting_after(&log, 1500.0, WEST).contains(&0), "{stack:?}");
        assert_eq!(failures_after(&log, 1500.0), 0, "{stack:?}");
    }
}

#[test]
fn a_data_center_that_is_alive_but_out_of_reach_is_replaced_until_it_is_back() {
    let chain = Chain::of_data_centers();
    for stack in [AODV, STATIC, IDEAL_RPL] {
        let (outcome, log) = chain.run(stack, &[&fault("partition", "west", None)]);
        assert_eq!(failures_after(&log, 900.0), 0, "{stack:?}");
        assert!(outcome.summary.cut_off.is_none(), "{stack:?}");
        let cause = outcome.summary.failure_causes.main();
        assert_eq!(cause, Some(FailureCause::SplitNetwork), "{stack:?}");
        let (_, log) = chain.run(stack, &[&fault("partition", "west", Some(600))]);
        assert_eq!(served_after(&log, 1500.0, WEST), [0, 1, 2, 3, 4, 5], "{stack:?}");
    }
}

#[test]
fn nodes_that_use_only_their_nearest_data_center_fail_over_too() {
    let settings = ["workload.nearest_datacenter=true", &fault("kill", "west", None)];
    for stack in [AODV, IDEAL_RPL] {
        let (_, log) = Chain::of_data_centers().run(stack, &settings);
        assert_eq!(failures_after(&log, 120.0), 0, "{stack:?}");
        assert_eq!(served_after(&log, 120.0, EAST), [0, 1, 2, 3, 4, 5], "{stack:?}");
    }
}

#[test]
fn only_requests_that_reach_no_data_center_are_cut_off() {
    let faults = "faults=[{ kind = 'kill', at_s = 900, nodes = ['west', 's3'] }]";
    let (outcome, _) = Chain::of_data_centers().run(AODV, &[faults]);
    let failed: Vec<bool> = outcome.nodes.iter().take(6).map(|node| node.failed > 10).collect();
    assert_eq!(failed, [true, true, false, false, false, false]);
    // Two sensors each make a request every 30 s, for the 2,090 s after the grace period.
    let cut_off = outcome.summary.cut_off.unwrap().requests;
    assert!((138..=140).contains(&cut_off), "{cut_off}");
    assert_eq!(outcome.summary.failure_causes.main(), Some(FailureCause::SplitNetwork));
}

#[test]
fn a_second_gateway_shortens_routes() {
    let settings = ["workload.kind=sink-query", "workload.interval_s=10", "workload.zipf=0"];
    for stack in [AODV, RPL_LITE, CONTIKIMAC, THREAD] {
        let [one, two] = [false, true].map(|has_east| {
            let (outcome, log) = Chain::new(has_east, "sink").run(stack, &settings);
            let reports = log.transmissions.iter().filter(|(_, f)| f.traffic == Traffic::Report);
            let hops = reports.count() as f64;
            (outcome.summary.requests.issued, outcome.summary.byte_hops.unwrap(), hops)
        });
        assert_eq!(one.0, two.0, "{stack:?}");
        // The mean route shrinks from 3.5 hops to 2, or to 2.7 if RPL Lite splits the chain 1 to 5.
        assert!(two.1 < 0.85 * one.1 && two.2 < 0.85 * one.2, "{stack:?}: {one:?} {two:?}");
    }
}

#[test]
fn the_dashboards_requests_are_one_stream_that_outlives_either_sink() {
    let issued = |log: &Log| -> Vec<String> {
        let queries = log.records.iter().filter_map(|(_, _, record)| match record {
            Record::Issued(_, query) => Some(format!("{query:?}")),
            _ => None,
        });
        let mut queries: Vec<_> = queries.collect();
        queries.sort();
        queries
    };
    // Several requests fall into the second in which a death is unnoticed.
    let often = [
        "workload.kind=sink-query",
        "workload.interval_s=0.2",
        "workload.start_s=880",
        "workload.duration_s=60",
        "workload.requests_per_node=300",
    ];
    let alone = issued(&Chain::new(false, "sink").run(AODV, &often).1);
    assert_eq!(alone.len(), 300);
    for victim in ["west", "east"] {
        for duration_s in [None, Some(20)] {
            let fault = fault("kill", victim, duration_s);
            let (_, log) = Chain::of_sinks().run(AODV, &[&often[..], &[&fault]].concat());
            assert_eq!(issued(&log), alone, "{fault}");
            assert_eq!(failures_after(&log, 1.0), 0, "{fault}");
        }
    }
}

#[test]
fn a_gateway_caches_the_reports_that_another_has_received() {
    // The first sensor reaches only the sink that dies, and its last reading outlasts the run.
    let settings = [
        "protocol=gateway-cache",
        "workload.kind=sink-query",
        "workload.interval_s=1",
        "workload.duration_s=400",
        "workload.requests_per_node=400",
        "items.per_sensor=1",
        "items.update_interval_s=1e6",
        "faults=[{ kind = 'kill', at_s = 0, nodes = ['s2'] }, { kind = 'kill', at_s = 890, nodes = ['west'] }]",
    ];
    let (outcome, log) = Chain::of_sinks().run(AODV, &settings);
    assert!(!reporting_after(&log, -DEATH_S, EAST).contains(&0));
    let is_for_first =
        |record: &Record| matches!(record, Record::Issued(_, Query::Item(ItemId(0))));
    assert!(after(&log, 0.0).any(|(node, record)| node == EAST && is_for_first(record)));
    assert_eq!(outcome.nodes[0].unanswered, 0);
}

#[test]
fn the_backhaul_joins_dodags_that_no_radio_link_does() {
    let split = "faults=[{ kind = 'kill', at_s = 0, nodes = ['s3'] }]";
    for stack in [RPL_LITE, CONTIKIMAC] {
        let (outcome, log) = Chain::of_sinks().run(stack, &["workload.kind=peer-query", split]);
        assert_eq!(served_after(&log, 0.0, NodeId(5)), [0, 1, 3, 4], "{stack:?}");
        assert!(events(&outcome, "backhaul_packets") > 0);
        // Only the requests for the dead sensor's items fail.
        let causes = outcome.summary.failure_causes.ranked();
        assert_eq!(causes, [(FailureCause::DeadNodes, outcome.summary.requests.failed)]);
    }
}

#[test]
fn a_dissemination_completes_from_the_gateway_that_is_left() {
    let settings =
        ["workload.kind=dissemination", "dissemination.bytes=500", "workload.start_s=899"];
    for stack in [AODV, RPL_LITE, THREAD] {
        let fault = fault("kill", "west", None);
        let (outcome, _) = Chain::of_sinks().run(stack, &[&settings[..], &[&fault]].concat());
        assert_eq!(outcome.summary.dissemination.unwrap().complete_ratio, 1.0, "{stack:?}");
    }
}

#[test]
fn both_engines_agree_across_a_death_and_a_return() {
    let chain = Chain::of_sinks();
    let fault = fault("kill", "west", Some(60));
    let scenario = chain.scenario.replace("duration_s = 2400", "duration_s = 420");
    chain.dir.write("chain.toml", format!("{scenario}workload.kind = 'sink-query'\n{fault}"));
    for stack in [AODV, RPL_LITE, CONTIKIMAC, THREAD] {
        let run = format!("run chain.toml --set {}", stack.join(" --set "));
        let [a, b] = ["processes", "in-process"]
            .map(|engine| chain.dir.json(&format!("{run} --engine {engine}"))["digest"].clone());
        assert_eq!(a, b, "{stack:?}");
    }
}

#[test]
fn region_queries_refuse_a_second_sink() {
    let chain = Chain::of_sinks();
    let run = "run pcc --layout chain.csv --set radio.range_m=12";
    assert!(chain.dir.refusal(run).contains("takes one sink, not 2"));
}
