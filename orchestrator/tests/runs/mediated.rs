//! Whole runs of NICoCa and EBCCoCa.

use motecache_results::Outcome;
use motecache_scenario::Preset;

use crate::support::{TestDir, events, plan, watch};

/// Three sensors reach the data center through either of two equal relays.
const TWO_RELAYS: &str = "id,role,x,y\ndc,datacenter,0,0\na,relay,70,30\nb,relay,70,-30\n\
    s1,sensor,140,10\ns2,sensor,140,-10\ns3,sensor,145,0\n";

fn preset(name: &str) -> &'static str {
    Preset::named(name).unwrap().text
}

fn first_death(battery_j: f64, settings: &[&str]) -> f64 {
    let dir = TestDir::new();
    let layout = format!("topology.layout={}", dir.write("relays.csv", TWO_RELAYS));
    let battery = format!("energy.initial_j={battery_j}");
    let field = [&layout, &battery, "radio.range_m=90", "cache.bytes=20000"];
    let load = ["workload.requests_per_node=2000", "items.size_only=true"];
    let outcome = watch(preset("ebccoca"), &[&field[..], &load, settings].concat()).0;
    assert!(outcome.summary.requests.failed <= 1, "{settings:?}");
    outcome.summary.lifetime_s.first_death.unwrap()
}

#[test]
fn with_two_equal_relays_ebccoca_outlives_nicoca() {
    let gain = first_death(5.0, &[]) / first_death(5.0, &["protocol=nicoca"]) - 1.0;
    assert!(gain >= 0.3, "{gain}");
}

#[test]
fn under_every_router_it_owes_that_to_its_regard_for_energy() {
    for router in ["aodv", "static", "geographic", "rpl"] {
        let router = format!("routing.kind={router}");
        let nicoca = first_death(0.6, &[&router, "protocol=nicoca", "protocols.nicoca.steer=true"]);
        let gain = |a: &str| first_death(0.6, &[&router, a]) / nicoca - 1.0;
        let (with, without) = (gain("protocols.ebccoca.a=0.75"), gain("protocols.ebccoca.a=0"));
        assert!(with >= 0.3 && without.abs() < 0.05, "{router}: {with}, and {without} at a = 0");
    }
}

#[test]
fn the_static_preset_differs_from_the_papers_only_in_how_long_copies_and_the_run_last() {
    let scenario = |name, settings| plan(preset(name), settings).scenario().to_toml();
    assert_eq!(
        scenario("nicoca-static", &["items.ttl_s=3600"]),
        scenario("nicoca", &["run.stop_when=steady"])
    );
}

/// The preset with a tenth of its items, cache, requests and TTL, on a fifth of its field.
fn tenth_of(name: &str, more: &[&str]) -> Outcome {
    let ttl_s = plan(preset(name), &[]).scenario().items.ttl_s;
    let ttl = format!("items.ttl_s={}", ttl_s / 10.0);
    let field = ["topology.nodes=20", "topology.side_m=220", "items.size_only=true"];
    let load = [&ttl, "items.count=100", "cache.bytes=80000", "workload.requests_per_node=25"];
    watch(preset(name), &[&field[..], &load, more].concat()).0
}

#[test]
fn copies_that_outlast_the_run_are_evicted_and_handed_over() {
    let (lasting, expiring) = (tenth_of("nicoca-static", &[]), tenth_of("nicoca", &[]));
    assert!(events(&lasting, "evictions") > 20.max(5 * events(&expiring, "evictions")));
    assert!(events(&lasting, "items_hosted") > 0);
    assert_eq!((lasting.summary.requests.failed, lasting.summary.requests.stale), (0, 0));
}

#[test]
fn without_mediators_nothing_is_sought_redirected_or_handed_over() {
    let outcome = tenth_of("nicoca-static", &["protocols.nicoca.mediators=false"]);
    for event in ["elections", "proximity_searches", "redirections", "handovers"] {
        assert_eq!(events(&outcome, event), 0, "{event}");
    }
    assert!(events(&outcome, "evictions") > 0);
    assert_eq!(outcome.summary.requests.failed, 0);
}
