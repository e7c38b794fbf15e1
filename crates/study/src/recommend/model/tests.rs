//! The model against closed forms, and against runs.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use motecache_scenario::{Plan, Registry, ScenarioBuilder};
use motecache_sim::{Simulation, run_in_process};

use super::{Model, Prediction};
use crate::statistics::Metric;

/// Four motes in a row beside a data center, each within reach of its neighbours only.
fn chain(settings: &str) -> Plan {
    let folder = tempfile::tempdir().unwrap();
    let layout = folder.path().join("chain.csv");
    let rows = "id,x,y,role\ngate,0,0,datacenter\na,60,0,sensor\nb,120,0,sensor\nc,180,0,sensor\nd,240,0,sensor\n";
    std::fs::write(&layout, rows).unwrap();
    let mut builder = ScenarioBuilder::open(Path::new("mote")).unwrap();
    builder.set_value("topology.layout", layout.to_str().unwrap(), "--layout").unwrap();
    let common = "protocol=none radio.path_loss.shadowing_db=0 radio.log-distance.fading_db=0 \
                  items.min_bytes=20 items.max_bytes=20 workload.interval_s=60 \
                  workload.duration_s=5400 run.warmup_s=1800";
    for setting in common.split_whitespace().chain(settings.split_whitespace()) {
        builder.set(setting).unwrap();
    }
    Plan::new(builder.scenario(&Registry::default()).unwrap()).unwrap()
}

fn predict(plan: &Plan) -> Prediction {
    Model::new(plan).predict([].into_iter(), plan.scenario().protocol != "none")
}

#[test]
fn the_first_node_of_a_chain_relays_for_all_others() {
    let site = Model::new(&chain("")).site;
    assert_eq!((site.mean_hops, site.far_hops), (2.5, 4.0));
    assert_eq!((site.relayed.nodes, site.gateway.nodes, site.hops.nodes), (3.0, 4.0, 10.0));
    assert!((site.relayed.exchanges - 3.0 / 60.0).abs() < 1e-12);
    assert!((site.relayed.reports - 3.0 / 300.0).abs() < 1e-12);
}

#[test]
fn one_item_is_hit_and_stale_as_renewal_theory_says() {
    // The cache sees its own requests and half of those that it relays: one every 24 s.
    let plan = chain("protocol=simple items.count=1 items.ttl_s=72 items.update_interval_s=360");
    let Prediction { hit_ratio, stale_ratio, .. } = predict(&plan);
    assert!((hit_ratio - 3.0 / 4.0).abs() < 1e-9, "{hit_ratio}");
    assert!((stale_ratio - 0.75 * 36.0 / 360.0).abs() < 1e-9, "{stale_ratio}");
}

#[test]
fn lifetime_and_latency_are_near_those_of_runs_under_each_mac() {
    for settings in [
        "radio.tsch.slotframe=7",
        "radio.tsch.slotframe=47 radio.tsch.broadcast_slotframe=101",
        "radio.mac=lpl radio.lpl.interval_s=0.0625",
        "radio.mac=lpl radio.lpl.interval_s=0.25",
        "firmware=openthread radio.polling.period_s=10",
    ] {
        let plan = Arc::new(chain(settings));
        let (simulation, stop) = (Simulation::new(plan.clone()), AtomicBool::new(false));
        let run = run_in_process(simulation, &Registry::default(), &stop, &mut |_| {}).unwrap();
        for (metric, factor) in [(Metric::PROJECTED_LIFETIME, 1.3), (Metric::LATENCY, 1.6)] {
            let ratio = predict(&plan).of(metric).unwrap() / metric.of(&run.summary).unwrap();
            assert!((1.0 / factor..factor).contains(&ratio), "{settings}: {} {ratio}", metric.key);
        }
    }
}
