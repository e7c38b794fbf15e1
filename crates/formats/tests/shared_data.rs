//! Published files, which are not part of this repository. `MOTECACHE_SHARED` names the folder that
//! holds `intel/` and `layouts/`, or the one above it.

use std::path::PathBuf;
use std::{env, fs};

use motecache_formats::{Layout, parse_readings, read_layout, read_links, read_readings};

const READINGS: &str = "intel/data_2004-03-04_00-14h.txt";

fn published(name: &str) -> PathBuf {
    let folder = PathBuf::from(env::var_os("MOTECACHE_SHARED").expect("set MOTECACHE_SHARED"));
    if folder.join("data").is_dir() { folder.join("data").join(name) } else { folder.join(name) }
}

fn layout(name: &str) -> Layout {
    read_layout(&published(name), None).unwrap()
}

fn links_within(layout: &Layout, range_m: f64) -> Vec<(usize, usize)> {
    let at = |node: usize| layout.nodes[node].position;
    let pairs = (0..layout.nodes.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    pairs.filter(|&(a, b)| at(a).distance(at(b)) <= range_m).collect()
}

fn is_connected(layout: &Layout, range_m: f64) -> bool {
    let mut groups: Vec<_> = (0..layout.nodes.len()).collect();
    for (a, b) in links_within(layout, range_m) {
        let (old, new) = (groups[a], groups[b]);
        groups.iter_mut().filter(|group| **group == old).for_each(|group| *group = new);
    }
    groups.iter().all(|group| *group == groups[0])
}

#[test]
#[ignore = "needs MOTECACHE_SHARED"]
fn layouts_have_their_nodes_and_ranges() {
    for (name, format, nodes, range_m) in [
        ("intel/mote_locs.txt", "table", 54, None),
        ("layouts/sics_collect-tree-sparse-lossy.csc", "cooja", 25, Some(70.0)),
        ("layouts/contikios_http-socket-50.csc", "cooja", 51, Some(50.0)),
        ("layouts/pos2022_multicast-31-hops.csc", "cooja", 32, Some(15.0)),
        ("layouts/grenoble.csv", "table", 250, None),
        ("layouts/scen-800x800-30-500-1.0-1", "ns-2", 30, None),
    ] {
        let read = layout(name);
        assert_eq!(
            (read.format, read.nodes.len(), read.range_m),
            (format, nodes, range_m),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs MOTECACHE_SHARED"]
fn the_first_ns2_node_waits_and_then_crosses_the_field() {
    // 597.487 m from (723.456, 731.462) to (307.842, 302.203), at 0.90331 m/s.
    let node = &layout("layouts/scen-800x800-30-500-1.0-1").nodes[0];
    let times: Vec<_> = node.waypoints.iter().map(|waypoint| waypoint.at_s.round()).collect();
    assert_eq!(times, [0.0, 500.0, 1161.0]);
}

#[test]
#[ignore = "needs MOTECACHE_SHARED"]
fn intel_positions_give_the_known_links() {
    let lab = layout("intel/mote_locs.txt");
    assert_eq!([6.0, 8.0].map(|range_m| links_within(&lab, range_m).len()), [91, 153]);
    assert_eq!([5.0, 6.0].map(|range_m| is_connected(&lab, range_m)), [false, true]);
}

#[test]
#[ignore = "needs MOTECACHE_SHARED"]
fn height_tells_two_grenoble_nodes_apart() {
    let mut site = layout("layouts/grenoble.csv");
    assert!(site.nodes.iter().all(|node| node.id.split('-').count() == 8));
    assert_eq!(links_within(&site, 0.0).len(), 0);
    site.nodes.iter_mut().for_each(|node| node.position.z = 0.0);
    assert_eq!(links_within(&site, 0.0).len(), 1);
}

#[test]
#[ignore = "needs MOTECACHE_SHARED"]
fn intel_links_lose_only_the_row_without_a_probability() {
    let table = read_links(&published("intel/connectivity.txt")).unwrap();
    assert_eq!((table.links.len(), table.skipped.count), (2970, 1));
    let id = |node: u32| table.ids[node as usize].as_str();
    assert!(table.links.iter().all(|link| id(link.from) != "5" || link.delivery == Some(0.0)));
    assert!(table.links.iter().any(|link| id(link.to) == "0"));
    assert!(table.links.iter().any(|link| link.from == link.to));
}

#[test]
#[ignore = "needs MOTECACHE_SHARED"]
fn intel_readings_keep_their_columns() {
    let trace = read_readings(&published(READINGS)).unwrap();
    let samples = |attribute: usize| trace.sensors.iter().flat_map(move |s| &s.series[attribute]);
    assert_eq!((trace.sensors.len(), trace.skipped.count), (52, 0));
    assert_eq!([0, 1, 2, 3].map(|a| samples(a).count()), [53_454, 53_454, 53_454 - 4_351, 53_454]);
    assert!(samples(3).all(|sample| (0.0..14.0 * 3600.0).contains(&sample.at_s)));
}

#[test]
#[ignore = "needs MOTECACHE_SHARED"]
fn the_corrupt_intel_row_is_counted_and_reported() {
    let files = [READINGS, "intel/data_bad_row.txt"].map(|name| fs::read(published(name)).unwrap());
    let trace = parse_readings(&files.concat()).unwrap();
    assert_eq!((trace.sensors.len(), trace.skipped.count), (52, 1));
    assert!(trace.skipped.examples[0].contains("line 53455: mote \"65407\""));
    assert!(parse_readings(&files[1]).unwrap_err().to_string().contains("mote \"65407\""));
}
