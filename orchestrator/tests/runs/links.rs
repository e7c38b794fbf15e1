//! Links as others record them, from the file to the results.

use std::io::{Write, pipe};

use serde_json::Value;

use crate::support::{TestDir, plan, watch};

const LINE: &str = "id,x,y\n1,0,0\n2,10,0\n3,20,0\n4,30,0\n";
const GAINS: &str = "gain\t1\t2\t-62.5\ngain\t2\t1\t-64.0\ngain\t2\t3\t-71.5\ngain\t3\t2\t-70.0\n\
    gain\t3\t4\t-66.0\ngain\t4\t3\t-68.5\nnoise\t1\t-104.0\t4.0\n";

/// Both directions of a line of four, on channel 15 and ten seconds later on channel 20.
fn k7() -> String {
    let mut text = "{\"location\": \"made-up\", \"node_count\": 4, \"channels\": [15, 20]}\n\
        datetime,src,dst,channel,mean_rssi,pdr,tx_count\n"
        .to_owned();
    for (second, channel, shares) in [("00", 15, [0.9, 0.8, 1.0]), ("10", 20, [0.7, 0.6, 0.9])] {
        for (a, pdr) in (1..).zip(shares) {
            for (from, to) in [(a, a + 1), (a + 1, a)] {
                text +=
                    &format!("2021-03-01T08:00:{second}.0,{from},{to},{channel},-72.5,{pdr},100\n");
            }
        }
    }
    text
}

/// Each link as `from>to value`, with the value of `column` to three decimals.
pub fn listed(dir: &TestDir, arguments: &str, column: &str) -> String {
    let report = dir.json(&format!("layout {arguments} --links"));
    let link = |row: &Value| {
        let value = (row[column].as_f64().unwrap() * 1e3).round() / 1e3;
        format!("{}>{} {value}", row["from"].as_str().unwrap(), row["to"].as_str().unwrap())
    };
    Vec::from_iter(report["link_table"].as_array().unwrap().iter().map(link)).join(", ")
}

pub fn notices(dir: &TestDir, arguments: &str) -> String {
    let output = dir.motecache(arguments);
    let notices = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{arguments}: {notices}");
    notices
}

#[test]
fn a_k7_trace_shows_as_its_means_with_a_layout_or_without() {
    let dir = TestDir::new();
    dir.write("line.csv", LINE);
    dir.write("links.k7", k7());
    let means = "1>2 0.8, 2>1 0.8, 2>3 0.7, 3>2 0.7, 3>4 0.95, 4>3 0.95";
    for arguments in
        ["line.csv --set radio.links=links.k7", "links.k7", "links.k7 --set radio.mac=tsch"]
    {
        assert_eq!(listed(&dir, arguments, "delivery"), means, "{arguments}");
    }
    let alone = dir.json("layout links.k7 --links");
    assert!(alone["nodes"][0]["x"].is_null() && alone["link_table"][0]["distance_m"].is_null());
    assert!(notices(&dir, "layout links.k7").contains("mean of the file's channels"));
    assert!(notices(&dir, "layout links.k7").contains("signal strengths are left out"));
    let on_motes = "links.k7 --set radio.channel=log-distance --set radio.noise_dbm=-90";
    assert!(listed(&dir, on_motes, "snr_db").starts_with("1>2 17.5, "));
}

#[test]
fn gains_and_noise_floors_give_each_link_its_strength() {
    let dir = TestDir::new();
    dir.write("gains.txt", GAINS);
    let weak = "gains.txt --set radio.mac=csma --set radio.tx_dbm=-25 --set radio.noise_dbm=-95";
    assert_eq!(
        listed(&dir, &format!("{weak} --set radio.channel=log-distance"), "snr_db"),
        "1>2 7.5, 2>1 15, 2>3 -1.5, 3>2 0, 3>4 4, 4>3 1.5"
    );
    // The error curve of 802.15.4 at those ratios, for 1,064 bits.
    assert_eq!(
        listed(&dir, weak, "delivery"),
        "1>2 1, 2>1 1, 2>3 0.065, 3>2 0.842, 3>4 1, 4>3 0.997"
    );
    assert!(!notices(&dir, &format!("layout {weak}")).contains("no effect"));
}

#[test]
fn a_link_that_a_trace_cuts_carries_nothing_until_it_returns() {
    let dir = TestDir::new();
    let rows = [(0, 1), (30, 0), (60, 1)]
        .map(|(at, pdr)| format!("{at},s,datacenter-1,{pdr}\n{at},datacenter-1,s,{pdr}\n"));
    let links = dir.write("links.csv", format!("time,from,to,pdr\n{}", rows.concat()));
    for routing in ["aodv", "static"] {
        let scenario = format!(
            "protocol = 'none'\nradio.links = '{links}'\nrouting.kind = '{routing}'\n\
             workload = {{ arrivals = 'periodic', interval_s = 2, start_s = 0, requests_per_node = 60 }}"
        );
        let (outcome, log) = watch(&scenario, &[]);
        assert_eq!(
            Vec::from_iter(outcome.nodes.iter().map(|node| &node.id)),
            ["s", "datacenter-1"]
        );
        let during = |seconds: std::ops::Range<f64>| {
            log.deliveries.iter().filter(|(at, ..)| seconds.contains(&at.as_secs_f64())).count()
        };
        assert!(during(26.0..30.0) > 0 && during(60.0..90.0) > 0, "{routing}");
        assert_eq!(during(30.01..60.0), 0, "{routing}");
    }
}

#[test]
fn links_alone_make_the_field_and_a_saved_scenario_reruns_it() {
    let dir = TestDir::new();
    dir.write("links.k7", k7());
    let run =
        "run --set radio.links=links.k7 --set workload.requests_per_node=5 --engine in-process";
    let first = dir.json(&format!("{run} --out first"));
    assert_eq!(dir.read("first/nodes.csv").lines().count(), 1 + 4 + 2);
    assert!(notices(&dir, run).contains("the nodes are the 4 ids"));
    assert_eq!(dir.json("run first/scenario.toml")["digest"], first["digest"]);
    let refusal = dir.refusal(&format!("{run} --set routing.kind=geographic"));
    assert!(refusal.contains("needs the positions"), "{refusal}");
}

#[test]
fn the_note_on_range_gives_the_degree_that_it_leads_to() {
    let dir = TestDir::new();
    dir.write("line.csv", LINE);
    let note = notices(&dir, "layout line.csv --links");
    assert!(note.contains("30.00 m") && note.contains("degree of 3.0"), "{note}");
}

fn case(dir: &TestDir, name: &str) {
    let path = format!("{}/../crates/formats/tests/cases/{name}", env!("CARGO_MANIFEST_DIR"));
    dir.write(name, std::fs::read(path).unwrap());
}

#[test]
fn coojas_listed_edges_are_the_links_unless_a_range_is_chosen() {
    let dir = TestDir::new();
    case(&dir, "cooja-dgrm.csc");
    let edges = "1>2 0.9, 2>1 0.8, 2>3 0.7, 3>2 0.7, 3>4 1, 4>3 0.6";
    dir.write("line.csv", LINE);
    for arguments in ["cooja-dgrm.csc", "line.csv --set radio.links=cooja-dgrm.csc"] {
        assert_eq!(listed(&dir, arguments, "delivery"), edges, "{arguments}");
    }
    assert_eq!(dir.json("layout cooja-dgrm.csc")["links"], 3);
    assert_eq!(dir.json("layout cooja-dgrm.csc --range 999")["links"], 6);
    assert!(notices(&dir, "layout cooja-dgrm.csc --range 999").contains("edges are left out"));

    let run = "run --layout cooja-dgrm.csc --set workload.requests_per_node=5 --out first";
    let first = dir.json(run);
    assert_eq!(first["stack"]["channel"], "measured");
    assert_eq!(dir.json("run first/scenario.toml --engine in-process")["digest"], first["digest"]);
}

#[test]
fn coojas_success_ratios_and_interference_range_reach_the_radio() {
    let dir = TestDir::new();
    case(&dir, "cooja-lossy.csc");
    let each = "1>2 0.544, 2>1 0.544, 2>3 0.544, 3>2 0.544, 3>4 0.544, 4>3 0.544";
    assert_eq!(listed(&dir, "cooja-lossy.csc", "delivery"), each);
    let unused = notices(&dir, "layout cooja-lossy.csc --set radio.channel=log-distance");
    assert!(unused.contains("success ratios are left out"), "{unused}");

    let wide =
        dir.read("cooja-lossy.csc").replace("<interference_range>50", "<interference_range>100");
    let layout = format!("topology.layout={}", dir.write("wide.csc", wide));
    let disturbed = |range: &str| {
        let plan = plan("", &[&layout, range]);
        let first = plan.field().find("1").unwrap();
        let links = plan.field().links().deliveries(first);
        links.filter(|&(to, share)| share == 0.0 && to.0 < 4).count()
    };
    assert_eq!(["seed=1", "radio.range_m=39", "radio.range_m=61"].map(disturbed), [1, 1, 2]);
}

#[test]
fn results_keep_the_degrees_of_a_layout() {
    let dir = TestDir::new();
    dir.write("site.csv", "id,lat,lon\na,-33.8568,151.2153\nb,-33.8569,151.2155\n");
    dir.json(
        "run --layout site.csv --set workload.requests_per_node=1 --engine in-process --out o",
    );
    let rows = dir.read("o/nodes.csv");
    let ends = [",latitude,longitude", ",-33.8568,151.2153", ",-33.8569,151.2155"];
    assert!(rows.lines().zip(ends).all(|(row, end)| row.contains(end)), "{rows}");
    assert_eq!(dir.json("layout site.csv")["nodes"][1]["longitude"], 151.2155);

    case(&dir, "lonlat-as-xy.csv");
    let command = "layout lonlat-as-xy.csv --range 50 --set topology.coordinates";
    assert_eq!(
        ["degrees", "metres"].map(|unit| dir.json(&format!("{command}={unit}"))["links"].clone()),
        [7, 15]
    );
}

#[test]
fn standard_input_gives_what_the_file_does() {
    let dir = TestDir::new();
    dir.write("links.k7", k7());
    let run = "run --set workload.requests_per_node=3 --set radio.links=";
    for (command, field) in [("layout --links ", "link_table"), (run, "digest")] {
        let (reader, mut writer) = pipe().unwrap();
        writer.write_all(k7().as_bytes()).unwrap();
        drop(writer);
        let piped = dir.command(&format!("{command}- --json")).stdin(reader).output().unwrap();
        let piped: Value = serde_json::from_slice(&piped.stdout).unwrap();
        assert!(!piped[field].is_null());
        assert_eq!(piped[field], dir.json(&format!("{command}links.k7"))[field]);
    }
}
