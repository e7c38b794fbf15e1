//! Choosing medium access and routing: whole runs, a chain by hand, and the keys that choose.

use crate::support::{TROUBLE, TestDir, few_processes, main_pairings, plan, small, watch};

fn stacks() -> impl Iterator<Item = String> {
    let with = |mac| {
        ["aodv", "static", "geographic"]
            .map(|kind| format!("radio.mac = '{mac}'\nrouting.kind = '{kind}'\n"))
    };
    // Other tests cover the first, which is the default.
    ["dcf", "ideal"].into_iter().flat_map(with).skip(1)
}

#[test]
fn every_protocol_answers_its_requests_on_every_stack() {
    for stack in stacks() {
        for (protocol, workload) in main_pairings() {
            let summary =
                watch(&(small(workload) + &stack), &[&format!("protocol={protocol}")]).0.summary;
            let name = format!("{protocol} on {workload} with {stack}");
            assert_eq!(summary.requests.completed, summary.requests.issued, "{name}");
            assert!(summary.region.is_none_or(|region| region.missing == 0), "{name}");
            assert!(stack.contains(&summary.stack.mac) && stack.contains(&summary.stack.routing));
            let is_free = summary.stack.routing == "static";
            assert_eq!(summary.stack.true_graph, is_free, "{name}");
            assert!(!is_free || summary.frames.sent_by_kind["routing"] == 0, "{name}");
        }
    }
}

#[test]
fn both_engines_agree_on_every_stack_when_things_go_wrong() {
    let dir = TestDir::new();
    let partition = "{ kind = 'partition', at_s = 40, count = 3, duration_s = 8 }, { kind = 'kill'";
    let trouble = TROUBLE.replace("{ kind = 'kill'", partition);
    for stack in stacks() {
        for (protocol, workload) in
            [("c3s", "pull"), ("chic", "sink-query"), ("pcc", "region-query")]
        {
            dir.write("scenario.toml", few_processes(workload) + &trouble + &stack);
            let run = |engine: &str| {
                let summary =
                    dir.json(&format!("run scenario.toml --protocol {protocol} --engine {engine}"));
                (summary["digest"].clone(), summary["events"].clone())
            };
            assert_eq!(run("processes"), run("in-process"), "{protocol} with {stack}");
        }
    }
}

/// A frame has 36 bytes of link header and 6 of routing header, and each node takes 100 µs to react.
#[test]
fn a_chain_on_ideal_access_and_static_routes_costs_what_a_calculation_by_hand_gives() {
    let dir = TestDir::new();
    let rows = "id,role,x,y\ns,sensor,0,0\na,relay,60,0\nb,relay,120,0\nc,relay,180,0\nd,datacenter,240,0\n";
    let scenario = format!(
        "protocol = 'none'\ntopology.layout = '{}'\nradio = {{ range_m = 70, mac = 'ideal' }}\n\
         routing.kind = 'static'\nitems = {{ count = 1, max_bytes = 1000 }}\nworkload.requests_per_node = 1",
        dir.write("chain.csv", rows)
    );
    let summary = watch(&scenario, &[]).0.summary;

    let (request_bytes, reply_bytes, ack_bytes) = (36 + 6 + 3, 36 + 6 + 13 + 1000, 14);
    let airtime_us = |bytes: u32| 192 + 4 * bytes;
    let latency_us = 4 * (100 + airtime_us(request_bytes)) + 4 * (100 + airtime_us(reply_bytes));
    assert_eq!(latency_us, 19_936);
    assert!((summary.latency_s.mean.unwrap() - f64::from(latency_us) / 1e6).abs() < 1e-12);

    // The run ends with the answer, before its last acknowledgement is received.
    let (send_nj, receive_nj) = (50 + 10 * 60 * 60 / 1000, 50);
    let bits = 8 * 4 * (request_bytes + reply_bytes + 2 * ack_bytes);
    let energy_nj = bits * (send_nj + receive_nj) - 8 * ack_bytes * receive_nj;
    assert_eq!(energy_nj, 4_903_456);
    assert!(
        (summary.energy_j.total - f64::from(energy_nj) / 1e9).abs() < 1e-13,
        "{:?}",
        summary.energy_j
    );
    assert_eq!((summary.frames.sent, summary.frames.sent_by_kind["routing"]), (16, 0));
}

#[test]
fn static_routes_avoid_a_relay_while_it_is_out_of_reach() {
    let dir = TestDir::new();
    let rows = "id,role,x,y\ns,sensor,0,0\nnear,relay,50,5\nfar,relay,50,-30\nd,datacenter,100,0\n";
    let layout = dir.write("diamond.csv", rows);
    for kind in ["kill", "jam", "partition"] {
        let scenario = format!(
            "protocol = 'none'\ntopology.layout = '{layout}'\nradio.range_m = 70\nrouting.kind = 'static'\n\
             items.max_bytes = 1000\n\
             workload = {{ arrivals = 'periodic', interval_s = 10, start_s = 0, requests_per_node = 9 }}\n\
             faults = [{{ kind = '{kind}', nodes = ['near'], at_s = 30, duration_s = 30 }}]"
        );
        let outcome = watch(&scenario, &[]).0;
        // A relay passes on a request and a reply, and acknowledges both.
        let frames: Vec<u64> = outcome.nodes[1..3].iter().map(|relay| relay.frames_sent).collect();
        assert_eq!(frames, [6 * 4, 3 * 4], "{kind}");
        assert_eq!(outcome.summary.frames.dropped.values().sum::<u64>(), 0, "{kind}");
    }
}

#[test]
fn a_notice_names_each_key_of_an_implementation_not_in_use() {
    let unused = |text: &str, settings: &[&str]| -> Vec<String> {
        let plan = plan(text, settings);
        let notices = plan.notices().iter().inspect(|text| assert!(text.contains("no effect")));
        notices.map(|text| text.split('`').nth(1).unwrap().to_owned()).collect()
    };
    let others = ["routing.kind=static", "radio.mac=ideal"];
    assert!(unused(&plan("", &[]).scenario().to_toml(), &others).is_empty());
    assert_eq!(
        unused("radio.dcf.cw_min = 15\nrouting.aodv.flood_echoes = 2", &others),
        ["radio.dcf.cw_min", "routing.aodv.flood_echoes"]
    );
    // A flag is deliberate, even if it gives the default.
    assert_eq!(unused("", &["routing.rpl.redundancy=10"]), ["routing.rpl.redundancy"]);
}

#[test]
fn a_router_or_a_key_that_cannot_be_used_is_refused_with_the_cause() {
    let dir = TestDir::new();
    dir.write("both.toml", "routing.flood_echoes = 1\nrouting.aodv.flood_echoes = 2");
    for (arguments, complaint) in [
        ("--set routing.kind=geografic", "Did you mean `geographic`?"),
        ("--set routing.route_timeout=5", "Did you mean `routing.aodv.route_timeout_s`?"),
        ("--set routing.aodv.route_timeout_s=0", "`routing.aodv.route_timeout_s` is 0"),
        (
            "--set routing.static.buffer_packets=5",
            "`routing.static.buffer_packets` is not a setting",
        ),
        ("--set routing.aodv=5", "must be a table"),
        ("--set routing.kind=static --set topology.nodes=10000", "nodes times links"),
        ("both.toml", "former name"),
    ] {
        let message = dir.refusal(&format!("run {arguments}"));
        assert!(message.contains(complaint), "{arguments}: {message}");
    }
}

#[test]
fn measured_links_are_named_in_results_and_geographic_routing_warns_of_them() {
    let dir = TestDir::new();
    dir.write("pair.csv", "id,role,x,y\ns,sensor,0,0\nd,datacenter,50,0\n");
    dir.write("links.csv", "from,to,delivery\ns,d,0.9\nd,s,0.9\n");
    let output = dir.motecache(
        "run --layout pair.csv --set radio.links=links.csv --set routing.kind=geographic \
         --set workload.requests_per_node=1 --engine in-process --out run",
    );
    assert!(String::from_utf8_lossy(&output.stderr).contains("here the links are measured"));
    assert!(String::from_utf8_lossy(&output.stdout).contains("measured channel"));

    // Format 1 results do not name their stack.
    let mut summary: serde_json::Value =
        serde_json::from_str(&dir.read("run/summary.json")).unwrap();
    summary.as_object_mut().unwrap().remove("stack");
    dir.write("run/summary.json", summary.to_string());
    let loaded = motecache_results::Outcome::load(&dir.0.path().join("run")).unwrap();
    assert_eq!(loaded.summary.stack.channel, "measured");
}
