//! Reports, reads between nodes and dissemination, against calculations by hand where possible.

use motecache_mote::Traffic;
use motecache_mote::machine::{Query, Record};
use motecache_results::Summary;
use motecache_scenario::Registry;

use crate::support::{Log, TestDir, few_processes, small, watch};

const BITRATE_BPS: f64 = 250_000.0;
/// Long beside a frame, so that frames seldom queue.
const PROCESSING_S: f64 = 0.1;
/// The MAC's own header, by default.
const MAC_BYTES: f64 = 36.0;

/// A gateway and `hops` sensors in a row, on a radio without collisions, sleep or route discovery.
fn chain(dir: &TestDir, hops: u32) -> String {
    let sensors: String = (1..=hops).map(|hop| format!("s{hop},sensor,{},0\n", 40 * hop)).collect();
    let layout = dir.write("chain.csv", format!("id,role,x,y\ngw,datacenter,0,0\n{sensors}"));
    format!(
        "protocol = 'none'\ntopology.layout = '{layout}'\nrouting.kind = 'static'\n\
         run.processing_delay_us = {}\nradio = {{ range_m = 50, mac = 'ideal', bitrate_bps = {BITRATE_BPS} }}\n",
        PROCESSING_S * 1e6
    )
}

/// The mean time that a frame of one kind of traffic takes over one hop.
fn hop_time_s(log: &Log, traffic: Traffic) -> f64 {
    let frames = log.transmissions.iter().filter(|(_, frame)| frame.traffic == traffic);
    let bytes = Vec::from_iter(frames.map(|(_, frame)| f64::from(frame.size()) + MAC_BYTES));
    PROCESSING_S + 8.0 * bytes.iter().sum::<f64>() / bytes.len() as f64 / BITRATE_BPS
}

#[track_caller]
fn assert_near(measured: f64, expected: f64, tolerance: f64) {
    println!("{measured} against {expected}");
    assert!((measured / expected - 1.0).abs() <= tolerance, "{measured} against {expected}");
}

/// Reports every 10 s for 20,000 s, and hardly a request.
const REPORTING: &str = "reports = { period_s = 10, bytes = 100 }\n\
    workload = { interval_s = 1e7, duration_s = 20000, arrivals = 'poisson' }";

#[test]
fn a_reading_is_half_a_period_and_its_delay_old() {
    let dir = TestDir::new();
    let (outcome, log) = watch(&(chain(&dir, 5) + REPORTING), &[]);
    let reports = outcome.summary.reports.unwrap();
    assert_near(reports.generated as f64, 5.0 * 2000.0, 0.001);
    assert_eq!(reports.delivered, reports.generated);
    let hop_s = hop_time_s(&log, Traffic::Report);
    assert_near(reports.age_s.mean.unwrap(), 5.0 + 3.0 * hop_s, 0.002);
    // A sensor's age exceeds x for (10 + its delay - x) / 10 of the time. Together the five
    // must do so for a quarter of the time.
    assert_near(reports.age_s.p95.unwrap(), 10.0 + 3.0 * hop_s - 0.5, 0.002);
}

#[test]
fn lost_reports_raise_the_age_as_a_geometric_series() {
    let dir = TestDir::new();
    let lossy =
        ["radio.loss=0.3", "radio.attempts=1", "routing.link_retries=0", "routing.shortcuts=false"];
    let (outcome, log) = watch(&(chain(&dir, 2) + REPORTING), &lossy);
    let (reports, hop_s) = (outcome.summary.reports.unwrap(), hop_time_s(&log, Traffic::Report));
    assert_near(reports.delivery_ratio().unwrap(), (0.7 + 0.49) / 2.0, 0.04);
    let age = |hops: i32| 10.0 * (1.0 / 0.7f64.powi(hops) - 0.5) + f64::from(hops) * hop_s;
    assert_near(reports.age_s.mean.unwrap(), (age(1) + age(2)) / 2.0, 0.06);
}

#[test]
fn the_reading_of_a_dead_sensor_goes_on_ageing() {
    let dir = TestDir::new();
    let kill = "\nfaults = [{ kind = 'kill', at_s = 10015, nodes = ['s2'] }]";
    let reports = watch(&(chain(&dir, 2) + REPORTING + kill), &[]).0.summary.reports.unwrap();
    assert_near(reports.generated as f64, 3000.0, 0.001);
    // One of two sensors is 5,000 s old on average for half of the run.
    assert_near(reports.age_s.mean.unwrap(), 5000.0 / 4.0, 0.01);
}

const UPDATE: &str = "workload = { kind = 'dissemination', timeout_s = 600 }\n\
    dissemination = { bytes = 50000, block_bytes = 500 }";

#[test]
fn fetching_from_the_gateway_takes_a_round_trip_for_each_block() {
    let dir = TestDir::new();
    let (outcome, log) = watch(&(chain(&dir, 3) + UPDATE), &[]);
    let round_trip_s = hop_time_s(&log, Traffic::Request) + hop_time_s(&log, Traffic::Data);
    let update = outcome.summary.dissemination.unwrap();
    assert_eq!(update.complete_ratio, 1.0);
    // The farthest node also processes each block before it begins the next request.
    assert_near(update.completion_s.unwrap(), 100.0 * (3.0 * round_trip_s + PROCESSING_S), 0.015);
}

#[test]
fn deluge_takes_a_cycle_for_each_page_and_pipelines_the_hops() {
    let slow = [
        "protocol=deluge",
        "protocols.deluge.interval_packets=8",
        "radio.frame_bytes=110",
        "radio.bitrate_bps=2000",
        "run.processing_delay_us=1",
    ];
    let completion_s = |hops| {
        let dir = TestDir::new();
        let (outcome, log) = watch(&(chain(&dir, hops) + UPDATE), &slow);
        let packets = log.transmissions.iter().filter(|(_, frame)| frame.traffic == Traffic::Data);
        assert!(hops > 1 || packets.count() == 600);
        outcome.summary.dissemination.unwrap().completion_s.unwrap()
    };
    // A page is six packets, each given the time of a full frame and an acknowledgement. Its receiver
    // waits half a Trickle interval of eight such times for an advertisement, and a quarter before
    // its request, which has 5 bytes.
    let [packet_s, request_s] = [110.0, 5.0].map(|bytes| 8.0 * (bytes + MAC_BYTES + 14.0) / 2000.0);
    let one_hop_s = completion_s(1);
    assert_near(one_hop_s, 100.0 * ((6.0 + 0.75 * 8.0) * packet_s + request_s), 0.1);
    let four_hops_s = completion_s(4);
    assert!(one_hop_s < four_hops_s && four_hops_s < 3.0 * one_hop_s, "{four_hops_s}");
}

#[test]
fn an_update_costs_what_it_adds_to_an_idle_network_and_projects_no_lifetime() {
    let motes = "preset = 'mote'\ntopology = { nodes = 6, side_m = 130 }\ndissemination.bytes = 20000\n\
        radio.polling.period_s = 5\nworkload.start_s = 1800\n";
    for (stack, protocol) in
        [("radio.mac=tsch", "deluge"), ("radio.mac=tsch", "none"), ("firmware=openthread", "none")]
    {
        let run = |more: &[&str]| watch(motes, &[&[stack], more].concat()).0.summary;
        let updated = run(&["workload.kind=dissemination", &format!("protocol={protocol}")]);
        let length = format!("workload.duration_s={}", updated.virtual_s - 1800.0);
        let idle = run(&["protocol=none", "workload.interval_s=1e8", &length]);
        assert!(idle.lifetime_s.projected.is_some() && updated.lifetime_s.projected.is_none());
        let added_j = updated.energy_j.batteries - idle.energy_j.batteries;
        assert_near(updated.dissemination.unwrap().energy_j, added_j, 0.1);
    }
}

#[test]
fn an_update_resumes_after_a_reboot_and_an_unfinished_one_has_no_time() {
    let dir = TestDir::new();
    let reboot = "\nfaults = [{ kind = 'kill', at_s = 30, duration_s = 50, nodes = ['s2'] }]";
    let summary = watch(&(chain(&dir, 2) + UPDATE + reboot), &[]).0.summary;
    assert_eq!(
        (summary.dissemination.unwrap().complete_ratio, summary.requests.completed),
        (1.0, 200)
    );
    let cut_short = watch(&(chain(&dir, 2) + UPDATE), &["workload.duration_s=35"]).0.summary;
    let update = cut_short.dissemination.unwrap();
    assert_eq!((update.complete_ratio, update.completion_s), (0.5, None));
}

#[test]
fn every_protocol_delivers_reports_beside_each_of_its_workloads() {
    for protocol in Registry::default().iter() {
        for workload in protocol.workloads().iter().map(|kind| kind.name()) {
            let name = format!("protocol={}", protocol.name());
            let Summary { reports, requests, dissemination, frames, .. } =
                watch(&small(workload), &[&name, "reports.period_s=5"]).0.summary;
            let context =
                format!("{name} on {workload}: {reports:?} {requests:?} {dissemination:?}");
            assert!(reports.unwrap().delivery_ratio().unwrap() > 0.9, "{context}");
            assert_eq!(frames.dropped.get("malformed"), None, "{context}");
            match dissemination {
                Some(update) => assert_eq!(update.complete_ratio, 1.0, "{context}"),
                None => assert!(requests.completed * 10 > requests.issued * 9, "{context}"),
            }
            // A reading expires when the next is taken.
            assert!(workload == "region-query" || requests.stale == 0, "{context}");
        }
    }
}

#[test]
fn both_engines_agree_on_reports_and_updates() {
    let dir = TestDir::new();
    for (protocol, workload) in
        [("deluge", "dissemination"), ("larder", "dissemination"), ("gateway-cache", "sink-query")]
    {
        dir.write(
            "scenario.toml",
            few_processes(workload) + "reports.period_s = 2\nradio.loss = 0.1",
        );
        let run = |engine: &str| {
            let summary =
                dir.json(&format!("run scenario.toml --protocol {protocol} --engine {engine}"));
            ["digest", "reports", "dissemination"].map(|field| summary[field].clone())
        };
        assert_eq!(run("processes"), run("in-process"), "{protocol}");
    }
}

#[test]
fn actuators_read_the_sensors_near_them_and_no_sensor_reads_itself() {
    let dir = TestDir::new();
    let reads = |rows: &str, settings: &[&str]| {
        let layout = dir.write("room.csv", format!("id,role,x,y\ngw,gateway,0,0\n{rows}"));
        let scenario = format!(
            "topology.layout = '{layout}'\nradio.range_m = 100\nitems.per_sensor = 1\n\
             workload = {{ kind = 'peer-query', requests_per_node = 30 }}"
        );
        let (outcome, log) = watch(&scenario, settings);
        assert_eq!(outcome.nodes.len(), rows.lines().count() + 1, "no server is added");
        let name = |index: usize| &outcome.nodes[index].id;
        let pairs = log.records.iter().filter_map(|(_, node, record)| match record {
            Record::Issued(_, Query::Item(item)) => {
                Some(format!("{}>{}", name(node.index()), name(item.0 as usize)))
            }
            _ => None,
        });
        Vec::from_iter(pairs.collect::<std::collections::BTreeSet<_>>()).join(" ")
    };
    let sensors = "r,relay,5,5\na,sensor,10,0\nb,sensor,20,0\nc,sensor,60,0\n";
    assert_eq!(reads(sensors, &[]), "a>b a>c b>a b>c c>a c>b");
    let with_valve = format!("v,actuator,15,0\n{sensors}");
    assert_eq!(reads(&with_valve, &[]), "v>a v>b v>c");
    assert_eq!(reads(&with_valve, &["workload.peer_radius_m=10"]), "v>a v>b");
    dir.refuses(
        "run --layout room.csv --set workload.kind=peer-query --set workload.peer_radius_m=1",
        "\"v\"",
    );
}

#[test]
fn a_real_firmware_uses_the_layouts_own_gateway_for_any_workload() {
    let dir = TestDir::new();
    for (role, workload) in [("gateway", "pull"), ("datacenter", "sink-query")] {
        let layout = dir.write("site.csv", format!("id,role,x,y\ngw,{role},0,0\ns,sensor,30,0\n"));
        let scenario = format!(
            "preset = 'mote'\ntopology.layout = '{layout}'\nworkload = {{ kind = '{workload}', duration_s = 2000 }}"
        );
        let outcome = watch(&scenario, &[]).0;
        assert_eq!(outcome.nodes.len(), 2);
        assert!(
            outcome.summary.requests.completed > 0
                && outcome.summary.reports.unwrap().delivered > 0
        );
    }
}

#[test]
fn a_reading_that_changes_on_its_own_is_stale_for_part_of_a_period() {
    // It changes once in each period, at a random phase, so half of the reads come after the change.
    let settings = [
        "protocol=gateway-cache",
        "protocols.gateway-cache.push=false",
        "reports.period_s=10",
        "items.update_interval_s=10",
        "items.per_sensor=1",
        "workload.zipf=0",
        "workload.requests_per_node=600",
        "cache.sink_bytes=100000",
    ];
    let requests = watch(&small("sink-query"), &settings).0.summary.requests;
    assert_near(requests.stale as f64 / requests.completed as f64, 0.5, 0.4);
}
