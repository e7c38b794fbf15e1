//! Scheduled faults, on a chain: data center, a, b.

use motecache_mote::machine::{Record, Response};
use motecache_mote::{Hit, NodeId, Time};
use motecache_results::Outcome;
use motecache_sim::Simulation;

use crate::support::{Log, TestDir, plan, small, watch};

const A: NodeId = NodeId(0);
const B: NodeId = NodeId(1);

fn chain(protocol: &str, fault: &str) -> (Outcome, Log) {
    let dir = TestDir::new();
    let layout =
        dir.write("chain.csv", "id,role,x,y\nd,datacenter,0,0\na,relay,8,0\nb,sensor,16,0\n");
    let scenario = format!(
        "protocol = '{protocol}'\ntopology.layout = '{layout}'\nradio.range_m = 10\nitems.count = 1\n\
         workload = {{ arrivals = 'periodic', interval_s = 2, requests_per_node = 60 }}\nfaults = [{fault}]"
    );
    watch(&scenario, &[])
}

fn during(at: Time) -> bool {
    (40.0..70.0).contains(&at.as_secs_f64())
}

#[test]
fn kills_jams_and_partitions_cut_the_chain_for_exactly_their_duration() {
    for kind in ["kill", "jam", "partition"] {
        let (outcome, log) = chain(
            "none",
            &format!("{{ kind = '{kind}', at_s = 40, duration_s = 30, nodes = ['a'] }}"),
        );
        assert!(!log.deliveries.iter().any(|&(at, _, to)| to == A && during(at)), "{kind}");
        let requests = &outcome.summary.requests;
        assert!((10..=21).contains(&requests.failed), "{kind}: {requests:?}");
        let is_late_failure = |(at, _, record): &_| {
            matches!(record, Record::Failed(..)) && *at > Time::from_secs_f64(92.0)
        };
        assert!(!log.records.iter().any(is_late_failure), "{kind}");
        assert_eq!(outcome.summary.lifetime_s.first_death, (kind == "kill").then_some(40.0));
    }
}

#[test]
fn an_overloaded_lossy_network_falls_quiet_when_the_load_stops() {
    let dir = TestDir::new();
    let burst: String = (0..60).map(|n| format!("0,{},{n}\n", n % 20)).collect();
    let trace = dir.write("trace.csv", format!("time,node,item\n{burst}200,0,0\n"));
    let settings = ["protocol=none", "radio.loss=0.7", &format!("workload.trace={trace}")];
    let timeline = watch(&small("pull"), &settings).0.timeline;
    let sent_by = |time_s| timeline.iter().find(|row| row.time_s == time_s).unwrap().frames_sent;
    assert!(sent_by(60.0) > 2000);
    assert_eq!(sent_by(160.0), sent_by(220.0));
}

#[test]
fn a_revived_node_has_an_empty_cache_and_the_battery_it_had() {
    let faults = "{ kind = 'drain', at_s = 30, energy_j = 400, nodes = ['b'] }, { kind = 'kill', at_s = 40, duration_s = 30, nodes = ['b'] }";
    let (outcome, log) = chain("simple", faults);
    let is_fetch = |record: &Record| {
        matches!(record, Record::Completed(_, Response::Item { hit: Hit::Global, .. }))
    };
    assert_eq!(
        log.records.iter().filter(|(_, node, record)| *node == B && is_fetch(record)).count(),
        2
    );
    assert_eq!(outcome.summary.requests.issued, 60 - 15);
    assert!((599.9..600.0).contains(&outcome.nodes[1].battery_j.unwrap()));
}

#[test]
fn a_drained_battery_is_a_death_that_can_end_the_run() {
    let scenario = small("pull")
        + "faults = [{ kind = 'drain', at_s = 40, count = 3 }, { kind = 'drain', at_s = 55, count = 7 }]";
    let outcome = watch(&scenario, &["protocol=none", "run.stop_when=half-dead"]).0;
    let lifetime = &outcome.summary.lifetime_s;
    assert_eq!((lifetime.first_death, lifetime.half_dead), (Some(40.0), Some(55.0)));
    assert_eq!(outcome.summary.virtual_s, 55.0);
    assert_eq!(
        outcome.timeline.iter().map(|row| row.alive).collect::<Vec<_>>(),
        [20, 20, 20, 20, 17, 17, 10]
    );
}

#[test]
fn sensors_that_have_yet_to_join_do_not_count_toward_half_dead() {
    let mut simulation = Simulation::new(plan(&small("pull"), &["run.stop_when=half-dead"]));
    (0..20).for_each(|node| simulation.await_process(NodeId(node)));
    let ends_with_death_of = |node| {
        simulation.restore_process(NodeId(node));
        simulation.lose_process(NodeId(node));
        simulation.is_finished()
    };
    assert_eq!((0..20).map(ends_with_death_of).position(|ends| ends), Some(9));
}

#[test]
fn victims_are_chosen_by_duty_and_by_area() {
    let (outcome, _) = chain("nicoca", "{ kind = 'kill', at_s = 40, among = 'mediators' }");
    assert_eq!(
        outcome.nodes.iter().map(|node| node.died_s).collect::<Vec<_>>(),
        [Some(40.0), None, None]
    );

    let scenario =
        small("pull") + "faults = [{ kind = 'kill', at_s = 40, area = [0, 0, 100, 200] }]";
    for node in watch(&scenario, &["protocol=none"]).0.nodes {
        assert_eq!(node.died_s.is_some(), node.role.is_mote() && node.x <= 100.0, "{}", node.id);
    }
}
