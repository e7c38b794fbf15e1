//! Routes and schedules recover from dead and returning nodes.

mod expiry;

use motecache_mote::machine::Record;

use crate::support::{Log, TestDir, events, watch};

const MACS: [&str; 5] = ["dcf", "ideal", "csma", "lpl", "tsch"];
const ROUTERS: [&str; 4] = ["aodv", "static", "geographic", "rpl"];
/// Sensor c reaches the data center over either relay.
const DIAMOND: &str = "dc,datacenter,0,0\na,relay,35,20\nb,relay,35,-20\nc,sensor,70,0\n";
const LINE: &str = "dc,datacenter,0,0\na,sensor,40,0\nb,sensor,80,0\nc,sensor,120,0\n";

/// A run without caching on the layout `rows`, in which each requester sends a request every 30 s
/// from 300 s on.
fn run(dir: &TestDir, rows: &str, settings: &[&str]) -> (u64, Log) {
    let layout = dir.write("layout.csv", format!("id,role,x,y\n{rows}"));
    let scenario = format!(
        "protocol = 'none'\ntopology.layout = '{layout}'\nradio.range_m = 50\nrun.warmup_s = 0\n\
         items = {{ count = 200, min_bytes = 32, max_bytes = 64 }}\n\
         [workload]\narrivals = 'periodic'\ninterval_s = 30\nstart_s = 300\ntimeout_s = 120\n\
         duration_s = 1500\nrequests_per_node = 100000\n"
    );
    let (outcome, log) = watch(&scenario, settings);
    assert!(outcome.summary.requests.completed > 0, "{settings:?}");
    (events(&outcome, "link_breaks"), log)
}

/// When each failed request failed, in seconds.
fn failures(log: &Log) -> Vec<f64> {
    let failed = log.records.iter().filter(|(.., record)| matches!(record, Record::Failed(..)));
    failed.map(|(at, ..)| at.as_secs_f64()).collect()
}

/// Kills each relay in turn, as either may carry the route.
fn assert_goes_round_a_dead_relay(settings: &[&str], recovered_s: f64) {
    for relay in ["a", "b"] {
        let fault = format!("faults=[{{ kind = 'kill', at_s = 600, nodes = ['{relay}'] }}]");
        let failed = failures(&run(&TestDir::new(), DIAMOND, &[settings, &[&fault]].concat()).1);
        assert!(failed.iter().all(|&at| at < recovered_s), "{settings:?}, {relay}: {failed:?}");
    }
}

#[test]
fn every_router_on_every_mac_goes_round_a_dead_next_hop() {
    for (mac, router) in MACS.into_iter().flat_map(|mac| ROUTERS.map(|router| (mac, router))) {
        let settings = [&format!("radio.mac={mac}"), &format!("routing.kind={router}")];
        assert_goes_round_a_dead_relay(&settings.map(String::as_str), 900.0);
    }
}

#[test]
fn a_dead_next_hop_is_noticed_however_long_the_radio_tries_each_frame() {
    let slow_radios: [&[&str]; 6] = [
        &["radio.mac=tsch", "workload.interval_s=2"],
        &["radio.mac=tsch", "radio.tsch.attempts=16"],
        &["radio.mac=tsch", "radio.tsch.schedule=minimal"],
        &["radio.mac=lpl", "radio.lpl.attempts=30"],
        &["radio.mac=dcf", "radio.attempts=30", "radio.dcf.slot_us=200"],
        &["radio.mac=csma", "routing.link_retries=30"],
    ];
    for settings in slow_radios {
        assert_goes_round_a_dead_relay(&[settings, &["routing.kind=aodv"]].concat(), 1000.0);
    }
}

#[test]
fn a_live_next_hop_keeps_its_link_on_a_lossy_channel() {
    for router in ["aodv", "rpl"] {
        let router = format!("routing.kind={router}");
        let settings = ["radio.mac=tsch", "radio.loss=0.2", "workload.interval_s=10", &router];
        assert_eq!(run(&TestDir::new(), LINE, &settings).0, 0, "{router}");
    }
}

#[test]
fn a_slotframe_that_shares_a_factor_cuts_nobody_off() {
    for slots in [1, 16, 31, 62] {
        let slotframe = format!("radio.tsch.slotframe={slots}");
        let settings = ["radio.mac=tsch", "routing.kind=rpl", &slotframe];
        // The first sensor is node 0, whose cell is in the first slot of any slotframe.
        assert_eq!(failures(&run(&TestDir::new(), LINE, &settings).1), [0.0; 0], "{slots}");
    }
}

/// Checks that under RPL requests fail in an outage that ends at 2,100 s, and not for long after.
fn assert_rpl_recovers(dir: &TestDir, rows: &str, outage: &[&str], recovered_s: f64) {
    for (mac, seed) in ["csma", "lpl", "tsch"].into_iter().flat_map(|mac| [(mac, 1), (mac, 2)]) {
        let (mac, seed) = (format!("radio.mac={mac}"), format!("seed={seed}"));
        let settings =
            [&mac, &seed, "routing.kind=rpl", "workload.timeout_s=20", "workload.duration_s=2700"];
        let failed = failures(&run(dir, rows, &[&settings, outage].concat()).1);
        assert!(!failed.is_empty(), "requests fail during the outage");
        // A link that broke unnoticed may cost a request or two when it is next used.
        let late = Vec::from_iter(failed.into_iter().filter(|&at| at > recovered_s));
        assert!(late.len() <= 2, "{outage:?}, {mac}, {seed}: {late:?}");
    }
}

#[test]
fn rpl_soon_uses_a_path_that_has_come_back() {
    // Sensor a leaves the data center's range, and later b takes its place.
    let dir = TestDir::new();
    let moves = "node,time,x,y\na,0,40,0\nb,0,80,0\na,1500,85,0\nb,2100,40,0\n";
    let movement = format!("topology.movement={}", dir.write("moves.csv", moves));
    let rows = "dc,datacenter,0,0\na,sensor,40,0\nb,sensor,80,0\n";
    assert_rpl_recovers(&dir, rows, &[&movement], 2200.0);
}

#[test]
fn rpl_soon_rejoins_one_tree_of_two() {
    let rows = format!("{LINE}r,relay,160,0\ndc2,datacenter,200,0\n");
    // In the last case every node keeps one tree.
    for (kind, nodes) in [("kill", "'r'"), ("jam", "'r'"), ("partition", "'r', 'dc2'")] {
        let fault = format!(
            "faults=[{{ kind = '{kind}', at_s = 900, duration_s = 1200, nodes = [{nodes}] }}]"
        );
        assert_rpl_recovers(&TestDir::new(), &rows, &[&fault], 2250.0);
    }
}

#[test]
fn rpl_soon_reaches_a_silent_child_that_has_come_back() {
    // The sensor only answers, and so does not notice the outage itself.
    let fault = "faults=[{ kind = 'partition', at_s = 1800, duration_s = 300, nodes = ['a'] }]";
    let settings = [
        fault,
        "workload.interval_s=10",
        "workload.kind=sink-query",
        "routing.rpl.route_lifetime_s=20000",
    ];
    assert_rpl_recovers(&TestDir::new(), "s,sink,0,0\na,sensor,40,0\n", &settings, 2260.0);
}
