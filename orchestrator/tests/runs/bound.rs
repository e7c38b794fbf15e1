//! `byte_hops`, and the bound on it.

use serde_json::Value;

use crate::support::{TestDir, pairings, plan, small, watch};

/// A sensor four hops from its source, which asks ten times for one item of 3,000 bytes.
fn chain(dir: &TestDir) -> String {
    let rows = "id,role,x,y\ns,sensor,0,0\na,relay,60,0\nb,relay,120,0\nc,relay,180,0\nd,datacenter,240,0\n";
    format!(
        "topology.layout = '{}'\nradio.range_m = 70\n\
         items = {{ count = 1, min_bytes = 3000, max_bytes = 3000 }}\n\
         workload = {{ requests_per_node = 10, interval_s = 10 }}\n",
        dir.write("chain.csv", rows)
    )
}

#[test]
fn byte_hops_on_a_chain_are_size_times_hops_and_the_bound_is_one_fetch() {
    let dir = TestDir::new();
    dir.write("chain.toml", chain(&dir));
    let byte_hops = |arguments: &str| dir.json(arguments)["byte_hops"].as_f64().unwrap();
    let run = |more: &str| byte_hops(&format!("run chain.toml --engine in-process {more}"));
    assert_eq!(run("--protocol none"), 12_000.0);
    assert_eq!(run("--protocol simple"), 1200.0);
    let bound = dir.json("bound chain.toml");
    assert_eq!([&bound["byte_hops"], &bound["without_caches"]], [1200.0, 12_000.0]);

    let text = String::from_utf8(dir.motecache("bound chain.toml").stdout).unwrap();
    assert!(text.contains("fewer than 1200.0 byte-hops") && text.contains("cache.renew"), "{text}");
}

#[test]
fn renewal_sends_an_item_that_never_changes_once_on_both_engines() {
    let dir = TestDir::new();
    dir.write("chain.toml", chain(&dir));
    for protocol in ["simple", "hybrid", "lcd", "nicoca", "c3s", "larder"] {
        let run = |more: &str| {
            dir.json(&format!("run chain.toml --protocol {protocol} --set items.ttl_s=0.5 {more}"))
        };
        let plain = run("--engine in-process");
        let [apart, together] = ["processes", "in-process"]
            .map(|engine| run(&format!("--engine {engine} --set cache.renew=true")));
        assert_eq!(apart["digest"], together["digest"], "{protocol}");
        let byte_hops = |summary: &Value| summary["byte_hops"].as_f64().unwrap();
        assert!(byte_hops(&plain) > 9000.0, "{protocol}: {}", byte_hops(&plain));
        // Under lcd the copy is one hop from the source, and goes down by one with each request.
        let expected = if protocol == "lcd" { 3000.0 } else { 1200.0 };
        assert!(byte_hops(&together) <= expected, "{protocol}: {}", byte_hops(&together));
    }
}

#[test]
fn renewal_serves_no_version_that_has_been_replaced() {
    let changing = ["cache.renew=true", "items.ttl_s=0.2", "items.update_interval_s=100"];
    let scenario = small("pull").replace("count = 30", "count = 3");
    let summary = watch(&scenario, &[&changing[..], &["protocol=simple"]].concat()).0.summary;
    assert!(summary.events["renewals"] > 20);
    assert_eq!((summary.requests.stale, summary.frames.dropped.get("corrupt")), (0, None));
}

#[test]
fn no_protocol_beats_the_bound() {
    for (protocol, workload) in pairings().into_iter().filter(|pair| pair.1 != "region-query") {
        let settings = [&*format!("protocol={protocol}"), "cache.renew=true"];
        let bound = motecache_study::Bound::of(&plan(&small(workload), &settings)).unwrap();
        let byte_hops = watch(&small(workload), &settings).0.summary.byte_hops.unwrap();
        assert!(0.0 < bound.byte_hops && bound.byte_hops <= byte_hops, "{protocol} on {workload}");
    }
}

#[test]
fn scenarios_without_a_bound_and_unused_settings_are_refused() {
    let dir = TestDir::new();
    for (arguments, expected) in [
        ("bound pcc", "region queries ask for none"),
        ("bound --set workload.requests_per_node=1000000", "at most 5000000 requests"),
        ("run pcc --set cache.renew=true", "pcc cannot renew its copies"),
        ("run pcc --set workload.drift_interval_s=5", "no use with a trace or with region"),
        ("run --set workload.burst_share=0.5", "no use without `workload.burst_interval_s`"),
        ("run --set workload.burst_interval_s=5 --set workload.burst_length_s=6", "burst_length_s"),
    ] {
        let message = dir.refusal(arguments);
        assert!(message.contains(expected), "{message}");
    }
}
