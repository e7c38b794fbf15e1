//! Files as users have them give the right values, or a refusal that names the cause.

use motecache_mote::machine::Record;
use motecache_mote::{Attribute, Time};
use serde_json::{Value, json};

use crate::support::{TestDir, plan, watch};

const LINE: &str =
    "id,role,x,y\ndc,datacenter,0,0\nn1,sensor,40,0\nn2,sensor,80,0\nn3,sensor,120,0\n";
/// The same nodes in another order, and a relay.
const SHUFFLED: &str = "id,role,x,y\nidle,relay,40,10\nn3,sensor,120,0\nn1,sensor,40,0\ndc,datacenter,0,0\nn2,sensor,80,0\n";

fn layout(text: &str, options: &str) -> Value {
    let dir = TestDir::new();
    dir.write("file", text);
    dir.json(&format!("layout file --range 50 --links {options}"))
}

#[track_caller]
fn assert_refused(text: &str, options: &str, cause: &str) {
    let dir = TestDir::new();
    dir.write("file", text);
    let message = dir.refusal(&format!("layout file {options}"));
    assert!(message.contains(cause), "no {cause:?} in {message}");
}

fn values(rows: &Value, key: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[key].clone()).collect()
}

#[test]
fn a_k7_trace_may_measure_a_link_twice_in_one_second() {
    let trace = "{\"node_count\": 2}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n\
        2024-05-13 10:00:00,1,2,,-60,0.5,90\n2024-05-13 10:00:00,2,1,,-61,0.25,90\n\
        2024-05-13 10:15:00,1,2,,-58,1.0,80\n2024-05-13 10:15:00,1,2,,-63,0.5,100\n";
    let at = |time| values(&layout(trace, &format!("--at {time}"))["link_table"], "delivery");
    assert_eq!([at(899), at(900)], [json!([0.5, 0.25]), json!([0.75, 0.25])]);
}

#[test]
fn links_that_were_measured_in_one_direction_are_named() {
    let is_named = |rows: &str| {
        let dir = TestDir::new();
        let links = dir.write("links", format!("from,to,pdr\na,b,1\nb,a,1\n{rows}"));
        let plan = plan(&format!("radio.links = '{links}'"), &[]);
        plan.notices().iter().any(|notice| notice.contains("reverse direction"))
    };
    assert_eq!(["c,a,1\n", "c,a,1\nc,b,1\nd,c,1\n"].map(is_named), [false, true]);
}

#[test]
fn layout_gives_the_real_cause_for_bad_links() {
    for (text, cause) in [
        ("from,to,pdr\na,b,0.5\na,b,0.7\n", "also in line 2"),
        ("src_id,dst_id,pdr\na,b,85\nb,a,90\n", "percentages"),
        ("1 2 0.5\n2 1 0.5\n1 2 0.7\n", "also in line 1"),
        ("{\"node_count\": 2}\ndatetime,src,dst,lqi\n2024-05-13,1,2,70\n", "no delivery"),
        ("gain 1 2 62.5\ngain 2 1 61\n", "strength of a received"),
        (",a,b\na,0,0.9\nb,0.8,0\n", "is a matrix"),
        ("id,x,y\na,0,0\na,9,0\n", "used twice"),
    ] {
        assert_refused(text, "", cause);
    }
}

#[test]
fn following_the_advice_for_bare_degrees_gives_the_true_field() {
    let rows = "1,47.2500,8.5200\n2,47.2504,8.5200\n3,47.2500,8.5206\n4,47.2504,8.5206\n";
    let header = "id,latitude,longitude";
    assert_refused(rows, "", header);
    assert_refused(rows, "--set topology.coordinates=degrees", header);
    assert_eq!(layout(&format!("{header}\n{rows}"), "")["links"], 4);
}

#[test]
fn a_site_list_is_named_by_its_sites() {
    let sites = "site_name,address,latitude,longitude\nMill,\"1 Mill Lane, Exampleton\",47.25,8.52\n\
        Pond,,47.2504,8.52\n";
    let read = layout(sites, "");
    assert_eq!(
        (values(&read["nodes"], "id"), &read["links"]),
        (json!(["Mill", "Pond"]), &json!(1))
    );
}

#[test]
fn nodes_wait_for_a_late_first_waypoint() {
    let movements = "5 10 10 15 60 10 25 60 60\n5 40 30 15 90 30 25 90 80\n";
    for (time, x, y) in [(2, [10.0, 40.0], [10.0, 30.0]), (20, [60.0, 90.0], [35.0, 55.0])] {
        let nodes = &layout(movements, &format!("--at {time}"))["nodes"];
        assert_eq!([values(nodes, "x"), values(nodes, "y")], [json!(x), json!(y)]);
    }
}

#[test]
fn links_follow_a_log_of_degrees() {
    let log = "time,id,lat,lon\n1715594400,1,47.25,8.52\n1715594400,2,47.2504,8.52\n\
        1715595300,1,47.25,8.52\n1715595300,2,47.2508,8.52\n";
    assert_eq!(
        [899, 901].map(|time| layout(log, &format!("--at {time}"))["links"].clone()),
        [1, 0]
    );
}

#[test]
fn queries_ask_for_what_was_measured_and_not_for_the_position() {
    let dir = TestDir::new();
    dir.write("field.csv", "id,x,y\n1,0,0\n2,10,0\n");
    dir.write(
        "air.csv",
        "sensor_id;location;lat;lon;timestamp;P1;P2\n1;501;48.1;9.2;0;11.5;4\n2;502;48.2;9.3;0;12.5;5\n",
    );
    let summary = dir.json(
        "run pcc --layout field.csv --engine in-process --set region.slots=1 \
         --set region.attributes=1 --set sensing.trace=air.csv",
    );
    assert_eq!(summary["region"]["mean_error_by_attribute"], json!({"p1": 0.0}));
}

/// The time of each request, and the name of its node.
fn requests(layout: &str, trace: &str) -> Vec<(Time, String)> {
    let dir = TestDir::new();
    let (layout, trace) = (dir.write("layout", layout), dir.write("trace", trace));
    let scenario = format!(
        "protocol = 'none'\ntopology.layout = '{layout}'\nradio.range_m = 50\n\
         workload.trace = '{trace}'\nitems.min_bytes = 50\nitems.max_bytes = 50\n"
    );
    let (plan, (_, log)) = (plan(&scenario, &[]), watch(&scenario, &[]));
    let issued = log.records.iter().filter(|(.., record)| matches!(record, Record::Issued(..)));
    issued.map(|(at, node, _)| (*at, plan.field().nodes()[node.index()].name.clone())).collect()
}

fn web_log(client_column: &str) -> String {
    let rows = (0..12).map(|row| format!("pc{}.example\t{}\t/page\n", row % 3, 10 * row));
    format!("{client_column}\ttime\turl\n{}", rows.collect::<String>())
}

#[test]
fn each_host_of_a_web_log_is_mapped_to_one_node() {
    let by_host = requests(LINE, &web_log("host"));
    assert_eq!(by_host.len(), 12);
    assert!(by_host.iter().zip(&by_host[3..]).all(|(one, next)| one.1 == next.1));
    assert_eq!(by_host, requests(LINE, &web_log("client")));
}

#[test]
fn a_relay_or_another_order_of_rows_moves_no_request_of_a_trace() {
    for trace in [web_log("client"), web_log("comment")] {
        assert_eq!(requests(LINE, &trace), requests(SHUFFLED, &trace));
    }
}

#[test]
fn a_relay_or_another_order_of_rows_changes_no_reading() {
    let readings = |layout: &str| {
        let dir = TestDir::new();
        let layout = dir.write("layout", layout.replace("datacenter", "sink"));
        let scenario = format!(
            "protocol = 'pcc'\nworkload.kind = 'region-query'\ntopology.layout = '{layout}'"
        );
        let plan = plan(&scenario, &[]);
        ["n1", "n2", "n3"].map(|name| {
            let (sensing, node) = (plan.sensing().unwrap(), plan.field().find(name).unwrap());
            let read = |kind| {
                Some((kind, sensing.read(node, Attribute(kind), Time::from_secs_f64(600.0))?))
            };
            (0..=u8::MAX).find_map(read).unwrap()
        })
    };
    assert_eq!(readings(LINE), readings(SHUFFLED));
}
