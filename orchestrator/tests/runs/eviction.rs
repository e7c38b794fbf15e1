//! `cache.policy`: against theory, under every protocol, and from an outside crate.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use motecache::{ItemId, Policy, Registry, Stream};
use motecache_mote::{NodeId, codec};
use motecache_scenario::{NodePlan, Plan, ScenarioBuilder};
use serde::{Deserialize, Serialize};

use crate::support::{TestDir, main_pairings, plan, small, watch, watch_caches};
use crate::theory::pair;

/// Che, Tung and Wang (2002): an item is cached if it was asked for within the time T that it
/// takes to ask for `capacity` different ones.
fn che_hit_ratio(items: u32, theta: f64, capacity: f64) -> f64 {
    let weights: Vec<f64> = (1..=items).map(|rank| f64::from(rank).powf(-theta)).collect();
    let total: f64 = weights.iter().sum();
    let cached = |weight: f64, t: f64| 1.0 - (-weight / total * t).exp();
    let (mut low, mut high) = (0.0, 1e6);
    for _ in 0..60 {
        let t = (low + high) / 2.0;
        let occupancy: f64 = weights.iter().map(|&weight| cached(weight, t)).sum();
        *(if occupancy < capacity { &mut low } else { &mut high }) = t;
    }
    weights.iter().map(|&weight| weight / total * cached(weight, low)).sum()
}

/// Gelenbe (1973): under FIFO and under random eviction, a set of items is cached with a
/// probability proportional to the product of their popularities. With G(c) the sum of those
/// products over all sets of c items, the miss ratio is (c + 1) · G(c + 1) / G(c).
fn gelenbe_hit_ratio(items: u32, theta: f64, capacity: usize) -> f64 {
    let weights: Vec<f64> = (1..=items).map(|rank| f64::from(rank).powf(-theta)).collect();
    let total: f64 = weights.iter().sum();
    let mut g = vec![0.0; capacity + 2];
    g[0] = 1.0;
    for weight in weights {
        for size in (1..g.len()).rev() {
            g[size] += g[size - 1] * weight / total;
        }
    }
    1.0 - (capacity + 1) as f64 * g[capacity + 1] / g[capacity]
}

#[test]
fn the_hit_ratio_of_simple_matches_theory_under_each_policy() {
    let dir = TestDir::new();
    let scenario = pair(&dir, 10.0)
        + "protocol = 'simple'\nitems = { count = 200, min_bytes = 10, max_bytes = 10, ttl_s = 1e7 }\n\
           workload = { requests_per_node = 30000, interval_s = 0.01 }";
    for (theta, capacity) in [(0.8, 20_u32), (1.2, 8)] {
        let che = che_hit_ratio(200, theta, capacity.into());
        let gelenbe = gelenbe_hit_ratio(200, theta, capacity as usize);
        assert!(che - gelenbe > 0.03, "the cases must tell the policies apart");
        let measure = |policy: &str| {
            let settings = [
                format!("workload.zipf={theta}"),
                format!("cache.bytes={}", capacity * 10),
                format!("cache.policy={policy}"),
            ];
            let summary = watch(&scenario, &settings.each_ref().map(String::as_str)).0.summary;
            let ratio = summary.hits.local as f64 / summary.requests.completed as f64;
            assert!((summary.byte_hit_ratio - ratio).abs() < 1e-12);
            ratio
        };
        for (policy, expected) in [("lru", che), ("fifo", gelenbe), ("random", gelenbe)] {
            let measured = measure(policy);
            println!("θ {theta}, {policy}: {measured:.4} against {expected:.4}");
            assert!((measured - expected).abs() < 0.01);
        }
        // No policy beats keeping the most popular items for good.
        let popularity = |items| (1..=items).map(|r: u32| f64::from(r).powf(-theta)).sum::<f64>();
        let (lfu, best) = (measure("lfu"), popularity(capacity) / popularity(200));
        println!("θ {theta}, lfu: {lfu:.4} against at most {best:.4}");
        assert!(che + 0.03 < lfu && lfu < best);
    }
}

/// Caches of a few items, which stay valid and are asked for again.
fn tight(protocol: &str, workload: &str) -> String {
    let requests = if workload == "pull" { "node = 25" } else { "node = 150" };
    let scenario = small(workload).replace("node = 80", "node = 8").replace("node = 8", requests);
    format!("protocol = '{protocol}'\n{}", scenario.replace("ttl_s = 40", "ttl_s = 400"))
}

/// Each protocol that caches items, on the first workload that it serves.
fn item_pairings() -> impl Iterator<Item = (&'static str, &'static str)> {
    let mut seen = BTreeSet::new();
    main_pairings()
        .into_iter()
        .filter(move |&(protocol, workload)| workload != "region-query" && seen.insert(protocol))
}

#[test]
fn each_policy_gives_each_protocol_another_run_within_the_cache_bound() {
    let registry = Registry::default();
    let policies: Vec<&str> = registry.policies().map(|policy| policy.name()).collect();
    for (protocol, workload) in item_pairings() {
        let mut digests = BTreeSet::new();
        for policy in ["native"].iter().chain(&policies) {
            let (outcome, log) =
                watch_caches(&tight(protocol, workload), &[&format!("cache.policy={policy}")]);
            let (summary, case) = (outcome.summary, format!("{protocol}, {workload}, {policy}"));
            assert!(log.fullest_cache.unwrap() <= 9000, "{case}");
            assert!(summary.requests.completed * 100 >= summary.requests.issued * 99, "{case}");
            digests.insert(summary.digest);
        }
        let expected = match protocol {
            "none" => 1,
            // Their own is LRU.
            "simple" | "bernoulli" | "hash-routing" | "gateway-cache" | "parent-cache" => {
                policies.len()
            }
            _ => policies.len() + 1,
        };
        assert_eq!(digests.len(), expected, "{protocol} on {workload}");
    }
}

#[test]
fn node_processes_evict_as_the_in_process_engine_does() {
    let (dir, registry) = (TestDir::new(), Registry::default());
    let run = "run s.toml --set topology.nodes=6 --set topology.degree=2.5 --set cache.bytes=6000";
    let mut policies =
        registry.policies().map(|policy| policy.name()).collect::<Vec<_>>().into_iter().cycle();
    for (protocol, workload) in item_pairings().filter(|&(protocol, _)| protocol != "none") {
        let scenario = format!("protocol = '{protocol}'\n{}", small(workload));
        dir.write("s.toml", scenario.replace("node = 80", "node = 20"));
        for policy in policies.by_ref().take(2) {
            let [apart, together] = ["processes", "in-process"].map(|engine| {
                dir.json(&format!("{run} --engine {engine} --set cache.policy={policy}"))
            });
            assert!(apart["events"]["evictions"].as_u64() > Some(0), "{protocol}, {policy}");
            assert_eq!(apart["digest"], together["digest"], "{protocol}, {policy}");
        }
    }
}

#[test]
fn a_policy_that_is_unknown_or_would_be_ignored_is_refused() {
    let dir = TestDir::new();
    for (arguments, complaint) in [
        ("--set cache.policy=fifi", "Did you mean `fifo`? There are: native, lru"),
        ("pcc --set cache.policy=lru", "pcc evicts only"),
        ("pcc --protocol mqp --set cache.policy=lru", "mqp evicts only"),
        ("--set cache.polcy=lru", "is not a setting. Did you mean `cache.policy`?"),
        ("--set cache.lru=1", "`cache.lru` must be a table"),
        ("--set cache.lru.depth=1", "`cache.lru.depth` is not a setting"),
    ] {
        let message = dir.refusal(&format!("run {arguments}"));
        assert!(message.contains(complaint), "{message}");
    }
}

#[test]
fn a_notice_names_a_protocols_setting_that_the_policy_overrides() {
    let notices = |file: &str, policy: &str| {
        let file = format!("protocol = 'hybrid'\nprotocols.hybrid.eviction = '{file}'");
        plan(&file, &[&format!("cache.policy={policy}")]).notices().to_vec()
    };
    let told = "`protocols.hybrid.eviction` has no effect, as `cache.policy` is fifo";
    assert_eq!(notices("lru", "fifo"), [told]);
    assert!(notices("lru", "native").is_empty());
    assert!(notices("size-frequency", "fifo").is_empty());
}

/// Notes the setting that it was started with.
#[derive(Debug, Clone)]
struct Outside;

static DEPTH: AtomicU32 = AtomicU32::new(0);

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct OutsideSettings {
    depth: u32,
}

impl motecache::Settings for OutsideSettings {}

impl Policy for Outside {
    const NAME: &'static str = "outside";
    const SUMMARY: &'static str = "";
    type Settings = OutsideSettings;

    fn new(settings: &OutsideSettings, _: u64, _: Stream) -> Self {
        DEPTH.store(settings.depth, Ordering::Relaxed);
        Self
    }
    fn on_insert(&mut self, _: ItemId, _: u32) {}
    fn on_remove(&mut self, _: ItemId) {}
    fn victim(&mut self, _: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        None
    }
}

#[test]
fn an_outside_policy_and_its_settings_reach_a_node_in_what_a_process_is_sent() {
    let registry = Registry::default().with_policy::<Outside>();
    let plan = |text: &str| {
        let builder = ScenarioBuilder::parse(text, "test.toml", Path::new("")).unwrap();
        Plan::new(builder.scenario(&registry).unwrap()).unwrap()
    };
    let saved = plan("cache = { policy = 'outside', outside.depth = 7 }").scenario().to_toml();
    let sent = codec::encode(&plan(&saved).node(NodeId(0)));
    let received = || codec::decode::<NodePlan>(&sent).unwrap();
    assert!(motecache_sim::machine(received(), &registry).is_ok());
    assert_eq!(DEPTH.load(Ordering::Relaxed), 7);

    let lacking = motecache_sim::machine(received(), &Registry::default()).err().unwrap();
    assert!(lacking.to_string().contains("\"outside\", which this program lacks"));
    let told = "`cache.outside.depth` has no effect, as `cache.policy` is native";
    assert_eq!(plan("cache.outside.depth = 7").notices(), [told]);
    assert!(plan("cache.outside.depth = 0").notices().is_empty());
}
