//! What `recommend` hands over: the firmware's file, the scenario, the risks and the added nodes.

use serde_json::Value;

use super::support::{TestDir, json, small_study};

/// Two sensors lie 150 m beyond the third, where a frame carries about 98 m.
const LAYOUT: &str = "id,latitude,longitude,role\ngate,47,8,gateway\nnear,47.0003,8,sensor\n\
                      =far,47.00165,8,sensor\n<b>end,47.0019,8,sensor\n";
const SITE: &str = "\
preset = \"mote\"\nprotocol = \"none\"\nfirmware = \"contiki-3\"\n\
[topology]\nlayout = \"gap.csv\"\ndatacenters = 2\n\
[radio.path_loss]\nshadowing_db = 0\n\
[reports]\nperiod_s = 60\n\
[workload]\nstart_s = 200\nduration_s = 300\ninterval_s = 60\n";
/// One candidate.
const SEARCH: &str = "recommend site.toml --protocols none --set firmware=contiki-3 \
    --set radio.mac=lpl --set radio.lpl.interval_s=0.25 --set transport.pacing_hops=3 \
    --set routing.rpl.dio_min_s=4.096 --set routing.rpl.dio_max_s=1048.576 \
    --set routing.rpl.probe_interval_s=120 --set routing.rpl.route_lifetime_s=1800 \
    --set routing.rpl.redundancy=10 --budget-s 1h --json";

fn site() -> TestDir {
    let dir = small_study();
    dir.write("site.toml", SITE);
    dir.write("gap.csv", LAYOUT);
    dir
}

fn answer(found: &Value) -> String {
    Vec::from_iter(found["answer"].as_array().unwrap().iter().filter_map(Value::as_str)).join("\n")
}

fn ids(nodes: &Value) -> Vec<&str> {
    let mut ids = Vec::from_iter(nodes.as_array().unwrap().iter().filter_map(|n| n["id"].as_str()));
    ids.sort_unstable();
    ids
}

#[test]
fn nodes_beyond_a_gap_are_named_and_nothing_is_recommended() {
    let dir = site();
    let found = json(&dir.run(0, &format!("{SEARCH} --out found")).0);
    let (text, risks) = (answer(&found), &found["at_risk"]);
    assert_eq!((&found["complete"], &found["meets_requirements"]), (&true.into(), &false.into()));
    assert!(["Use ", "Build ", "the choice"].iter().all(|order| !text.contains(order)), "{text}");
    for key in ["nodes", "nodes_with_more_path_loss"] {
        assert_eq!(ids(&risks[key]), ["<b>end", "=far"], "{risks}");
    }
    let link = &risks["links"][0];
    assert_eq!((&link["from"], &link["to"]), (&"=far".into(), &"near".into()));
    assert!(link["dependants"] == 2 && link["margin_db"].as_f64().unwrap() < 0.0, "{link}");
    let page = dir.read("found/report.html");
    assert!(page.contains("<h1>No candidate") && !page.contains("<b>end"));
    assert!(dir.read("found/plots/at-risk.svg").contains("weak link"));
}

#[test]
fn a_relay_closes_the_gap_and_the_saved_files_describe_that_network() {
    let dir = site();
    let found = json(&dir.run(0, &format!("{SEARCH} --add-relays 1 --out found")).0);
    let (text, relay) = (answer(&found), &found["added"][0]);
    assert_eq!((&found["meets_requirements"], &relay["role"]), (&true.into(), &"relay".into()));
    assert!((relay["latitude"].as_f64().unwrap() - 47.000_975).abs() < 5e-5, "{relay}");
    assert!(
        text.contains("Add a relay at") && text.contains("Build Contiki 3 on cc2650"),
        "{text}"
    );
    assert_eq!(ids(&found["at_risk"]["nodes"]), [""; 0]);
    assert!(ids(&found["at_risk"]["single_points_of_failure"]).contains(&"new-relay-1"));

    let scenario = dir.read("found/scenario.toml");
    assert!(scenario.lines().count() < 50 && !scenario.contains("datacenters"), "{scenario}");
    let compare =
        format!("compare found/scenario.toml --protocols none --seeds {}", found["seeds"]);
    let again = &json(&dir.run(0, &format!("{compare} --json")).0)["protocols"][0]["metrics"];
    for key in ["projected_lifetime_s", "latency_mean_s", "report_delivery_ratio"] {
        assert!(again[key]["mean"].is_f64() && again[key] == found["metrics"][key], "{key}");
    }

    let header = std::fs::read_to_string(found["firmware_config"].as_str().unwrap()).unwrap();
    assert!(header.contains("CHECK_RATE 4 ") && header.contains("reports.period_s = 60"));
    assert_eq!(dir.run(0, "firmware --config found/scenario.toml").0, header);
}

#[test]
fn nodes_are_added_only_where_their_links_can_be_predicted() {
    let dir = site();
    dir.write("links.csv", "from,to,prr\ngate,near,1\nnear,gate,1\n");
    for (arguments, expected) in [
        ("mote --add-relays 1", "--layout"),
        ("site.toml --add-gateways 1 --set radio.links=links.csv", "measured"),
        ("site.toml --add-relays 1000", "0..=20"),
    ] {
        dir.refuses(&format!("recommend {arguments} --out found"), expected);
    }
    dir.refuses("firmware --config nicoca", "no configuration file");
    assert!(!dir.path("found").exists());
}
