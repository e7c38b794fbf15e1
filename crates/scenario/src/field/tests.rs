use std::collections::BTreeSet;
use std::path::Path;

use super::*;
use crate::{Registry, ScenarioBuilder};

fn try_field(settings: &[&str]) -> Result<(Field, Vec<String>), ScenarioError> {
    let mut builder = ScenarioBuilder::open(Path::new("nicoca"))?;
    ["protocol=none"].iter().chain(settings).try_for_each(|setting| builder.set(setting))?;
    let mut notices = Vec::new();
    Ok((Field::new(&mut builder.scenario(&Registry::default())?, &mut notices)?, notices))
}

fn field(settings: &[&str]) -> Field {
    try_field(settings).unwrap().0
}

fn with_layout(text: &str, settings: &[&str]) -> (Field, Vec<String>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let layout = format!("topology.layout={}", file.path().display());
    try_field(&[&[layout.as_str()], settings].concat()).unwrap()
}

#[test]
fn random_fields_are_connected_at_their_stated_degree_with_servers_in_the_corners() {
    for (nodes, degree) in [(100, 4.0), (100, 7.0), (100, 10.0), (500, 4.0)] {
        for seed in 1..=10 {
            let settings = [
                format!("seed={seed}"),
                format!("topology.degree={degree}"),
                format!("topology.nodes={nodes}"),
            ];
            let field = field(&settings.each_ref().map(String::as_str));
            assert_eq!(field.links().component_count(), 1, "{settings:?}");
            assert!(
                (field.mean_degree() - degree).abs() < 0.25,
                "{settings:?}: {}",
                field.mean_degree()
            );
            assert!(field.nodes().iter().all(|node| field.bounds().contains(node.position)));
            let corners = [Position::flat(0.0, 0.0), Position::flat(500.0, 500.0)];
            assert_eq!(positions(&field.nodes()[nodes..]), corners);
        }
    }
}

#[test]
fn the_papers_literal_rule_gives_several_times_the_stated_degree() {
    let degree = field(&["topology.link_rule=adjacent-cells", "topology.degree=4"]).mean_degree();
    assert!((15.0..25.0).contains(&degree), "{degree}");
}

#[test]
fn a_range_that_cannot_connect_is_refused() {
    let error = try_field(&["radio.range_m=2"]).unwrap_err().to_string();
    assert!(error.contains("`radio.range_m` is too small"), "{error}");
}

#[test]
fn a_circle_has_its_sink_in_the_middle_and_skew_crowds_two_quarters() {
    let field = field(&[
        "workload.kind=sink-query",
        "topology.shape=circle",
        "topology.skew=0.6",
        "topology.nodes=2000",
    ]);
    let centre = Position::flat(250.0, 250.0);
    assert_eq!(field.nodes()[field.sink().unwrap().index()].position, centre);
    assert!(field.nodes().iter().all(|node| node.position.distance(centre) <= 250.001));
    let crowded = field.nodes().iter().filter(|n| (n.position.x < 250.0) == (n.position.y < 250.0));
    assert!((1550..1650).contains(&crowded.count()));
}

#[test]
fn missing_servers_are_added_within_reach_and_named() {
    let (field, notices) =
        with_layout("a 0 0\nb 8 0\ndatacenter-1 16 0\nfar 900 900\n", &["radio.range_m=10"]);
    let names: Vec<&str> = field.nodes().iter().map(|node| node.name.as_str()).collect();
    assert_eq!(names, ["a", "b", "datacenter-1", "far", "datacenter-1+", "datacenter-2"]);
    assert_eq!(field.links().components(), [0, 0, 0, 1, 0, 0]);
    assert!(
        notices[1].contains("beside node \"a\"") && notices[3].contains("2 parts"),
        "{notices:?}"
    );
}

#[test]
fn a_layouts_own_servers_are_kept_and_a_missing_range_connects_it() {
    let (field, _) = with_layout(
        "id,role,x,y\nhub,datacenter,0,0\nr,relay,30,0\ns,sensor,30,40\n",
        &["topology.degree=1"],
    );
    let roles: Vec<Role> = field.nodes().iter().map(|node| node.role).collect();
    assert_eq!(roles, [Role::Relay, Role::Sensor, Role::Datacenter]);
    assert!((field.range_m() - 40.0).abs() < 1e-6);
}

#[test]
fn measured_links_replace_the_disc_and_an_added_server_copies_its_neighbours_links() {
    let links = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&links, "from,to,delivery\na,c,0.5\nc,a,0.5\nb,c,1\nghost,a,1\n").unwrap();
    let setting = format!("radio.links={}", links.path().display());
    let (field, notices) =
        with_layout("a 0 0\nb 1 0\nc 2 0\n", &[&setting, "topology.datacenters=1"]);
    let heard_by =
        |node| field.links().neighbours(NodeId(node)).map(|n| n.0).collect::<BTreeSet<_>>();
    assert_eq!([heard_by(0), heard_by(1), heard_by(3)], [[2, 3].into(), [2].into(), [0, 2].into()]);
    assert!(notices.iter().any(|notice| notice.contains("ghost")), "{notices:?}");
}
