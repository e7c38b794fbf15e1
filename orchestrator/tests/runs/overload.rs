//! The notice of an overloaded channel: when it comes, when it does not, and whether its advice helps.

use motecache_results::{LoadCause, Overload, Summary};

use crate::support::{TestDir, watch};

/// Each medium access, a rate that it carries with ease, and one that it cannot.
pub const MACS: [(&str, f64, f64); 5] = [
    ("dcf", 30.0, 0.2),
    ("ideal", 30.0, 0.01),
    ("csma", 30.0, 0.3),
    ("lpl", 150.0, 1.5),
    ("tsch", 150.0, 3.0),
];

/// Two groups of five sensors, and one relay between them. The data center is in the first.
pub fn bridged(dir: &TestDir, mac: &str, interval_s: f64) -> String {
    let group = |name: &str, x: i32| -> String {
        (0..5).map(|place| format!("{name}{place},sensor,{x},{}\n", place - 2)).collect()
    };
    let rows =
        format!("hub,datacenter,-8,0\nbridge,relay,9,0\n{}{}", group("w", 0), group("e", 18));
    let layout = dir.write("bridged.csv", format!("id,role,x,y\n{rows}"));
    let (bytes, timeout_s) = match mac {
        "dcf" | "ideal" => (20_000, 4),
        "csma" => (1500, 4),
        _ => (200, 30),
    };
    format!(
        "protocol = 'none'\ntopology.layout = '{layout}'\nradio = {{ range_m = 10, mac = '{mac}' }}\n\
         routing.kind = 'static'\nitems = {{ min_bytes = {bytes}, max_bytes = {bytes}, size_only = true }}\n\
         workload = {{ arrivals = 'poisson', requests_per_node = 15, interval_s = {interval_s}, \
         timeout_s = {timeout_s} }}\n"
    )
}

fn run(scenario: &str, settings: &[&str]) -> Summary {
    watch(scenario, settings).0.summary
}

/// Follows each notice's advice, and gives the notices until a run has none. That run fails no more.
fn follow_advice(scenario: &str, settings: &[&str]) -> Vec<Overload> {
    let mut settings: Vec<String> = settings.iter().map(|&setting| setting.to_owned()).collect();
    let mut notices = Vec::new();
    loop {
        let summary = run(scenario, &settings.iter().map(String::as_str).collect::<Vec<_>>());
        let Some(overload) = summary.overload else {
            assert!(summary.requests.failed < 5, "{scenario}{settings:?}: {:?}", summary.requests);
            return notices;
        };
        settings.extend(overload.advice.iter().map(|(key, value)| format!("{key}={value}")));
        notices.push(overload);
        assert!(notices.len() <= 3, "{scenario}{notices:?}");
    }
}

#[test]
fn every_medium_access_reports_overload_and_its_advice_cures_it() {
    let dir = TestDir::new();
    for (mac, _, heavy) in MACS {
        let notices = follow_advice(&bridged(&dir, mac, heavy), &[]);
        let first = notices.first().unwrap_or_else(|| panic!("no notice under {mac}"));
        assert_eq!(first.cause, LoadCause::Requests, "{mac}");
        assert!(first.advice["workload.interval_s"].as_f64() > Some(heavy), "{mac}");
        let names_a_bottleneck =
            first.nodes.iter().any(|node| ["hub", "bridge"].contains(&&*node.id));
        assert!(names_a_bottleneck, "{mac}: {:?}", first.nodes);
    }
}

#[test]
fn failures_with_other_causes_raise_no_alarm() {
    let dir = TestDir::new();
    let fault = |kind| format!("faults=[{{ kind = '{kind}', at_s = 60, nodes = ['bridge'] }}]");
    for (mac, light, _) in MACS {
        let scenario = bridged(&dir, mac, light);
        let clean = run(&scenario, &[]);
        assert_eq!((clean.requests.failed, clean.overload), (0, None), "{mac}");
        let others = ["radio.loss=0.85", "workload.timeout_s=0.01"].map(str::to_owned);
        for trouble in ["partition", "kill", "jam", "drain"].map(fault).into_iter().chain(others) {
            let summary = run(&scenario, &[&trouble]);
            assert!(summary.requests.failed >= 10, "{mac}, {trouble}: {:?}", summary.requests);
            assert_eq!(summary.overload, None, "{mac}, {trouble}");
        }
    }
}

#[test]
fn overload_is_reported_on_poor_links_too() {
    let scenario = "topology.nodes = 40\nradio.loss = 0.6\nworkload.requests_per_node = 3\n";
    let at = |interval_s: u32| run(scenario, &[&format!("workload.interval_s={interval_s}")]);
    let (busy, calm) = (at(5), at(1000));
    assert!(busy.requests.failed > 5 * calm.requests.failed, "{busy:?}\n{calm:?}");
    assert!(busy.overload.is_some() && calm.overload.is_none(), "{busy:?}\n{calm:?}");
}

#[test]
fn the_advice_names_the_key_that_makes_the_load() {
    let dir = TestDir::new();
    let rows: String = (0..150).map(|row| format!("{},{row},20000\n", row / 50)).collect();
    let trace = format!("workload.trace={}", dir.write("t.csv", format!("time,item,size\n{rows}")));
    let chatty = [
        "protocol=nicoca",
        "beacons.interval_s=0.1",
        "radio.bitrate_bps=20000",
        "items={ min_bytes = 200, max_bytes = 200 }",
        "workload={ requests_per_node = 5, timeout_s = 30 }",
    ];
    let large = ["items.min_bytes=9000", "items.max_bytes=9000"];
    for (mac, settings, cause, key) in [
        ("dcf", &[&*trace][..], LoadCause::Requests, "workload.trace_speed"),
        ("tsch", &large, LoadCause::ItemSize, "items.max_bytes"),
        ("tsch", &[&*trace], LoadCause::ItemSize, "workload.trace_size_factor"),
        ("dcf", &chatty, LoadCause::Beacons, "beacons.interval_s"),
    ] {
        let notices = follow_advice(&bridged(&dir, mac, 30.0), settings);
        assert_eq!(notices.first().map(|first| first.cause), Some(cause), "{key}");
        assert!(notices[0].advice.contains_key(key), "{notices:?}");
    }
}

#[test]
fn failures_in_the_warm_up_raise_no_alarm() {
    let dir = TestDir::new();
    let rows: String = (0..150).map(|row| format!("{},{row}\n", row / 50)).collect();
    let trace =
        format!("workload.trace={}", dir.write("t.csv", format!("time,item\n{rows}90,1\n")));
    let scenario = bridged(&dir, "dcf", 30.0);
    assert!(run(&scenario, &[&trace]).overload.is_some());
    assert_eq!(run(&scenario, &[&trace, "run.warmup_s=60"]).overload, None);
}

#[test]
fn the_notice_reaches_runs_and_sweeps() {
    let dir = TestDir::new();
    dir.write("s.toml", bridged(&dir, "dcf", 0.2));
    let text = |line| String::from_utf8(dir.motecache(line).stdout).unwrap();
    let summary = dir.json("run s.toml");
    assert_eq!(summary["overload"], dir.json("run s.toml --engine in-process")["overload"]);
    let (failed, node) = (&summary["overload"]["failed"], &summary["overload"]["nodes"][0]["id"]);
    let said = [
        format!("{failed} requests"),
        format!("most of all node {}", node.as_str().unwrap()),
        "try --set workload.interval_s=2".to_owned(),
    ];
    let sweep = text("sweep s.toml --vary workload.interval_s=0.2,30 --seeds 1 --out sweep");
    assert!(sweep.contains("1 of 2 runs overloaded the channel"), "{sweep}");
    assert!(dir.read("sweep/runs.csv").contains("overload_failed"));
    for output in [text("run s.toml --engine in-process"), sweep, dir.read("sweep/report.html")] {
        let output = output.split_whitespace().collect::<Vec<_>>().join(" ");
        said.iter().for_each(|part| assert!(output.contains(part), "no {part:?} in {output}"));
    }
}
