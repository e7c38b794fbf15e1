//! Nodes that move, from the file to the results.

use crate::links::{listed, notices};
use crate::support::{TestDir, small, watch};

const PAIR: &str = "id,role,x,y\n0,sensor,9,9\n1,datacenter,9,19\n";
/// From 10 s on, node 1 goes north at 2 m/s. At 40 s it is 100 m from node 0: 80² + 60² = 100².
const PARTING: &str = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 80\n\
    $node_(1) set Y_ 0\n$ns_ at 10.0 \"$node_(1) setdest 80 500 2.0\"\n";

fn parting(dir: &TestDir) -> String {
    let (layout, movement) = (dir.write("pair.csv", PAIR), dir.write("parting.tcl", PARTING));
    format!(
        "protocol = 'none'\ntopology = {{ layout = '{layout}', movement = '{movement}' }}\n\
         radio.range_m = 100\nitems = {{ min_bytes = 10, max_bytes = 10 }}\n\
         workload = {{ arrivals = 'periodic', interval_s = 0.01, start_s = 39, requests_per_node = 200 }}"
    )
}

#[test]
fn a_link_breaks_at_the_calculated_time() {
    let dir = TestDir::new();
    let scenario = parting(&dir);
    let (outcome, log) = watch(&scenario, &[]);
    let last_s = log.deliveries.last().unwrap().0.as_secs_f64();
    assert!((39.99..40.001).contains(&last_s), "{last_s}");
    assert!((99..=100).contains(&outcome.summary.requests.completed));
    assert_eq!(watch(&scenario, &["topology.still=true"]).0.summary.requests.completed, 200);

    let at =
        |seconds| listed(&dir, &format!("parting.tcl --range 100 --at {seconds}"), "distance_m");
    assert_eq!([at("0"), at("39.9999"), at("40.0001")], ["0>1 80, 1>0 80", "0>1 100, 1>0 100", ""]);
}

#[test]
fn static_routes_follow_the_links_also_after_a_reboot() {
    let dir = TestDir::new();
    let layout = dir.write(
        "field.csv",
        "id,role,x,y\ns,sensor,0,0\na,relay,60,0\nb,relay,60,500\nd,datacenter,120,0\n",
    );
    // The relays swap places at 30 s.
    let movement =
        dir.write("swap.csv", "time,id,x,y\n0,a,60,0\n0,b,60,500\n30,a,60,500\n30,b,60,0\n");
    let scenario = format!(
        "protocol = 'none'\ntopology = {{ layout = '{layout}', movement = '{movement}' }}\n\
         radio.range_m = 70\nrouting.kind = 'static'\nitems.max_bytes = 1000\n\
         workload = {{ arrivals = 'periodic', interval_s = 10, start_s = 0, requests_per_node = 9 }}\n\
         faults = [{{ kind = 'kill', nodes = ['b'], at_s = 59.99, duration_s = 0.01 }}]"
    );
    let outcome = watch(&scenario, &[]).0;
    // A relay forwards a request and a reply, and acknowledges both.
    let frames: Vec<u64> = outcome.nodes[1..3].iter().map(|relay| relay.frames_sent).collect();
    assert_eq!((frames, outcome.summary.requests.failed), (vec![3 * 4, 6 * 4], 0));
}

#[test]
fn a_fault_affects_the_nodes_that_are_in_its_area_at_the_time() {
    let dir = TestDir::new();
    let scenario = parting(&dir).replace("pair.csv", "three.csv")
        + "\nfaults = [{ kind = 'kill', at_s = 35, area = [70, 40, 90, 60] }]";
    dir.write("three.csv", "id,role,x,y\n0,sensor,0,0\n1,sensor,0,0\nd,datacenter,5,5\n");
    let deaths = Vec::from_iter(watch(&scenario, &[]).0.nodes.iter().map(|node| node.died_s));
    assert_eq!(deaths, [None, Some(35.0), None]);
}

#[test]
fn both_engines_agree_while_nodes_roam() {
    let dir = TestDir::new();
    let waypoint = |node: u32, leg: u32| {
        format!(
            "{} {} {}",
            leg * 40,
            (node * 37 + leg * leg * 53) % 200,
            (node * 71 + leg * node * 29) % 200
        )
    };
    let lines = (0..12).map(|node| Vec::from_iter((0..4).map(|leg| waypoint(node, leg))).join(" "));
    dir.write("roam.movements", Vec::from_iter(lines).join("\n"));
    dir.write("scenario.toml", small("pull"));
    let run = "run scenario.toml --layout roam.movements";
    for stack in ["routing.kind=static", "radio.channel=log-distance --set radio.mac=csma"] {
        let digest =
            |more: &str| dir.json(&format!("{run} --set {stack} {more}"))["digest"].clone();
        let in_process = digest("--engine in-process");
        assert_eq!(digest("--engine processes"), in_process, "{stack}");
        assert_ne!(digest("--engine in-process --set topology.still=true"), in_process, "{stack}");
    }
}

#[test]
fn movement_that_is_used_or_left_out_is_named() {
    let dir = TestDir::new();
    parting(&dir);
    dir.write("links.csv", "from,to,delivery\n0,1,1\n1,0,1\n");
    dir.write("others.csv", "id,x,y\na,0,0\nb,5,5\n");
    let used = notices(&dir, "layout parting.tcl --links");
    assert!(used.contains("1 of 2 nodes") && used.contains("10.0 s and 260.0 s"), "{used}");
    let unused = notices(&dir, "layout parting.tcl --set radio.links=links.csv");
    assert!(unused.contains("movement is left out"), "{unused}");
    let refusal = dir.refusal("layout others.csv --set topology.movement=parting.tcl");
    assert!(refusal.contains("moves no node"), "{refusal}");
}

#[test]
fn coojas_positions_count_the_motes_of_the_layout_from_0() {
    let dir = TestDir::new();
    dir.write("motes.csv", "id,x,y\n5,0,0\n6,0,9\n7,0,18\n");
    dir.write(
        "positions.dat",
        "#node time(s) x y\n0 0.0 20 10\n1 0.0 60 15\n1 30.0 65 45\n1 40.0 0 0\n",
    );
    let xs = |at| {
        let report =
            dir.json(&format!("layout motes.csv --set topology.movement=positions.dat --at {at}"));
        Vec::from_iter(report["nodes"].as_array().unwrap().iter().map(|n| n["x"].as_f64().unwrap()))
    };
    assert_eq!([29, 30, 41].map(xs), [[20.0, 60.0, 0.0], [20.0, 65.0, 0.0], [20.0, 60.0, 0.0]]);
}
