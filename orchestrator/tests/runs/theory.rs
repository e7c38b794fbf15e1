//! Results against values worked out without the emulator.

use motecache_mote::machine::{Record, Response};

use crate::support::{TestDir, small, watch};

/// A sensor `distance_m` from its data center.
pub fn pair(dir: &TestDir, distance_m: f64) -> String {
    let layout =
        dir.write("pair.csv", format!("id,role,x,y\ns,sensor,0,0\nd,datacenter,{distance_m},0\n"));
    format!("topology.layout = '{layout}'\nradio.range_m = 120\n")
}

#[test]
fn one_request_costs_what_the_first_order_model_says() {
    let transmit = |bits: f64, d: f64| {
        bits * (50e-9 + if d < 87.7 { 10e-12 * d * d } else { 0.0013e-12 * d.powi(4) })
    };
    let receive = |bits: f64| bits * 50e-9;
    for distance_m in [40.0, 110.0] {
        let dir = TestDir::new();
        let settings = ["protocol=none", "workload.requests_per_node=1", "items.max_bytes=1000"];
        let (outcome, log) = watch(&pair(&dir, distance_m), &settings);
        // Route request, route reply, request, reply.
        assert_eq!(log.transmissions.len(), 4);
        assert!(log.transmissions[3].1.size() > 1000);
        let mut expected = [0.0; 2];
        for (from, frame) in &log.transmissions {
            let (sender, receiver) = (from.index(), 1 - from.index());
            let bits = f64::from(frame.size() + 36) * 8.0;
            expected[sender] += transmit(bits, if frame.to.is_some() { distance_m } else { 120.0 });
            expected[receiver] += receive(bits);
            if frame.to.is_some() {
                expected[receiver] += transmit(14.0 * 8.0, distance_m);
                expected[sender] += receive(14.0 * 8.0);
            }
        }
        // The run ends with the answer, while its acknowledgement is still in the air.
        expected[1] -= receive(14.0 * 8.0);
        for (node, expected) in outcome.nodes.iter().zip(expected) {
            assert!(
                (node.energy_j - expected).abs() < 1e-11,
                "{}: {} against {expected}",
                node.id,
                node.energy_j
            );
        }
        assert_eq!(outcome.summary.frames.sent, 4 + 3);
    }
}

#[test]
fn a_copy_is_stale_as_often_as_its_age_makes_likely() {
    // Copies live 10 s and the source changes every 37 s, so a copy of age a is stale with
    // probability a/37, and 5/37 of local hits are.
    let dir = TestDir::new();
    let scenario = pair(&dir, 10.0)
        + "protocol = 'simple'\nworkload = { requests_per_node = 20000, interval_s = 1 }\n\
           items = { count = 1, min_bytes = 10, max_bytes = 10, ttl_s = 10, update_interval_s = 37 }";
    let summary = watch(&scenario, &[]).0.summary;
    let stale = summary.requests.stale as f64 / summary.hits.local as f64;
    assert!((stale - 5.0 / 37.0).abs() < 0.012, "{stale}");
    assert_eq!(
        watch(&scenario, &["protocol=none", "workload.requests_per_node=500"])
            .0
            .summary
            .requests
            .stale,
        0
    );
}

#[test]
fn the_sink_alone_asks_and_its_favourite_reading_has_zipfs_share() {
    let settings =
        ["protocol=none", "items.per_sensor=1", "items.max_bytes=1000", "workload.zipf=1"];
    let scenario = small("sink-query").replace("node = 80", "node = 1000");
    let (outcome, log) = watch(&scenario, &settings);
    let mut served = [0u32; 20];
    for (_, asker, record) in &log.records {
        if let Record::Completed(_, Response::Item { served_by, .. }) = record {
            assert_eq!(asker.0, 20);
            served[served_by.index()] += 1;
        }
    }
    assert_eq!(outcome.summary.requests.completed, 1000);
    // One over the 20th harmonic number is 0.278, and three standard errors are 0.043.
    assert!(served.iter().max().unwrap().abs_diff(278) < 43, "{served:?}");
}
