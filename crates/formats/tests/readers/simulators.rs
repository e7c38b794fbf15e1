use motecache_formats::Medium;

use crate::{assert_mentions, assert_refused, edges, layout, notice, parse, positions};

pub const OLD_COOJA: &str = "<?xml version='1.0'?>
<simconf><simulation>
  <radiomedium>se.sics.cooja.radiomediums.UDGM
    <transmitting_range>42.5</transmitting_range><interference_range>80</interference_range>
    <success_ratio_rx>0.5</success_ratio_rx></radiomedium>
  <mote>se.sics.cooja.mspmote.SkyMote
    <interface_config>se.sics.cooja.mspmote.interfaces.MspMoteID<id>9</id></interface_config>
    <interface_config>se.sics.cooja.interfaces.Position<x>-1.5</x><y>2E1</y><z>3</z></interface_config>
    <interface_config>example.Accelerometer<x>99</x></interface_config></mote>
  <mote><interface_config>se.sics.cooja.MspMoteID<id>4</id></interface_config></mote>
</simulation>
<plugin>se.sics.cooja.plugins.TimeLine<plugin_config><mote>0</mote></plugin_config></plugin>
<plugin>se.sics.cooja.plugins.ScriptRunner<plugin_config><script>a &lt; b&#xD;</script></plugin_config></plugin>
</simconf>";

pub const NEW_COOJA: &str = r#"<simconf version="2023090101"><simulation>
  <radiomedium>org.contikios.cooja.radiomediums.LogisticLoss
    <!-- <transmitting_range>1</transmitting_range> --><transmitting_range>20</transmitting_range>
  </radiomedium>
  <motetype>org.contikios.cooja.contikimote.ContikiMoteType
    <mote><interface_config>org.contikios.cooja.interfaces.Position<pos x="1" y="2"/></interface_config>
      <interface_config>org.contikios.cooja.ContikiMoteID<id>2</id></interface_config></mote>
    <mote><interface_config>org.contikios.cooja.interfaces.Position<pos z="5" x="3" y="4"/></interface_config>
      <interface_config>org.contikios.cooja.ContikiMoteID<id>1</id></interface_config></mote>
  </motetype></simulation><plugin>org.contikios.cooja.plugins.Mobility</plugin></simconf>"#;

pub const NS2: &str = r#"# two nodes
$node_(0) set X_ 10.5
$node_(0) set Y_ -2 ;# by the gate
$ns_ at 0.0 "$node_(0) setdest 50 50 1"
$node_(1) set X_ 3; $node_(1)	set  Y_ 4
$ns_ at 0.0 "$node_(1) set Z_ 5"
$god_ set-dist 0 1 1
$ns_ at 9.0 "$node_(1) set X_ 700"
"#;

pub const IOT_LAB: &str = r#"{"items": [
  {"network_address": "m3-1.lyon.iot-lab.info", "uid": "b1", "x": "1.5", "y": "2", "z": "0.5"},
  {"network_address": "m3-2.lyon.iot-lab.info", "uid": " ", "x": 3, "y": 4, "z": 1},
  {"network_address": "m3-3.lyon.iot-lab.info", "uid": " ", "x": " ", "y": " ", "z": null},
  {"network_address": "m3-1.lille.iot-lab.info", "uid": "c1", "x": "0", "y": "0", "z": "0"}]}"#;

pub const OTNS: &str = "network:
  pos-shift: [10, 20, 0]
  base-id: 100
  radio-range: 160
nodes:
- {id: 1, type: router, pos: [1, 2, 3]}
- id: 2.0 # by the door
  radio-range: 90
  pos:
  - 4
  - 5
";

pub const CASTALIA: &str = r#"[General]
include ../Parameters/Castalia.ini
SN.numNodes = 8
SN.field_x = 100	# meters
SN.deployment = "[0]->center;[1..5]->4x2"
SN.node[6].xCoor = 7
SN.node[*].xCoor = 9
SN.node[..6].yCoor = 2.5
SN.node[7].MobilityManagerName = "LineMobilityManager"
[Config wide]
SN.field_x = 500
"#;

pub const GRAPHML: &str = "<graphml xmlns='http://graphml.graphdrawing.org/xmlns'>
  <key id='d0' for='node' attr.name='x'/><key id='d1' for='node' attr.name='y'/>
  <key id='d2' for='edge' attr.name='pdr'><default>0.75</default></key>
  <key id='d3' for='edge' attr.name='weight'/><key id='d4' for='node' attr.name='x' attr.type='long'/>
  <graph edgedefault='undirected'>
    <edge source='a&amp;b' target='2.0'><data key='d3'>4</data></edge>
    <node id='a&amp;b'><data key='d1'>2</data><data key='d0'>1</data></node>
    <node id='2.0'><data key='d4'>30</data><data key='d1'>9</data></node>
    <node id='lost'/><edge source='lost' target='2'/>
  </graph></graphml>";

#[test]
fn cooja_with_coordinates_as_elements() {
    let read = layout(OLD_COOJA);
    assert_eq!(positions(&read), [("9", [-1.5, 20.0, 3.0])]);
    assert_eq!((read.format, read.range_m), ("cooja", Some(42.5)));
    let parts = ["without a position (\"4\")", "scripts"];
    let disc = Medium::Disc { interference_range_m: Some(80.0), success_tx: 1.0, success_rx: 0.5 };
    assert_eq!(read.medium, Some(disc));
    assert_mentions(&read.notice.unwrap(), &parts);
}

#[test]
fn cooja_with_coordinates_as_attributes() {
    let read = layout(NEW_COOJA);
    assert_eq!(positions(&read), [("2", [1.0, 2.0, 0.0]), ("1", [3.0, 4.0, 5.0])]);
    assert_eq!(read.range_m, Some(20.0));
    assert_mentions(&read.notice.unwrap(), &["LogisticLoss", "movement"]);
}

/// Two motes, 1 and 2, in a medium of this class and with these settings.
fn in_medium(class: &str, settings: &str) -> String {
    let text = NEW_COOJA.replace("LogisticLoss", class);
    text.replace("<transmitting_range>20</transmitting_range>", settings)
}

#[test]
fn cooja_s_constant_loss_does_not_depend_on_distance() {
    let settings = "<transmitting_range>9</transmitting_range>\
        <success_ratio>0.5</success_ratio><success_ratio_rx>0.5</success_ratio_rx>";
    let disc = Medium::Disc { interference_range_m: None, success_tx: 0.25, success_rx: 1.0 };
    assert_eq!(layout(&in_medium("UDGMConstantLoss", settings)).medium, Some(disc));
    let wrong = in_medium("UDGM", &settings.replace("0.5", "50"));
    assert_refused(parse(wrong.as_bytes()), &["line 3: ", "50 is not a probability"]);
}

#[test]
fn cooja_s_edges_keep_signal_and_channel_and_the_unusable_are_named() {
    let edge = |from, to, more| {
        format!(
            "<edge><source>{from}</source><dest>x.DGRMDestinationRadio<radio>{to}</radio>{more}</dest></edge>"
        )
    };
    let listed = [
        edge(1, 2, "<ratio>0.5</ratio><signal>-80</signal><channel>15</channel>"),
        edge(1, 2, "<channel>15</channel>"),
        edge(1, 7, "<delay>5</delay>"),
        edge(1, 1, ""),
        "<edge><src>Sky 2</src><dest>Sky 1</dest><ratio>0.25</ratio></edge>".to_owned(),
    ];
    let read = layout(&in_medium("DirectedGraphMedium", &listed.concat()));
    assert_eq!(edges(&read), [("1", "2", 0.5), ("2", "1", 0.25)]);
    let Some(Medium::Edges(kept)) = &read.medium else { panic!("no edges") };
    assert_eq!((kept[0].rssi_dbm, kept[0].channel, kept[1].channel), (Some(-80.0), Some(15), None));
    assert_mentions(notice(&read), &["a second time", "\"1\" to \"7\"", "to itself", "delays"]);

    let read = layout(&in_medium("DirectedGraphMedium", ""));
    assert_eq!((read.range_m, &read.medium), (None, &None));
    assert_mentions(notice(&read), &["no usable edge"]);
}

#[test]
fn otns_shifts_positions_and_ids_and_has_a_range() {
    let read = layout(OTNS);
    assert_eq!(positions(&read), [("101", [11.0, 22.0, 3.0]), ("102", [14.0, 25.0, 0.0])]);
    assert_eq!((read.format, read.range_m), ("otns", Some(160.0)));
    assert_mentions(notice(&read), &["0.1 m", "ranges of single nodes", "\"type\""]);
    assert_refused(parse(OTNS.replace("[1, 2, 3]", "[1, 2").as_bytes()), &["invalid YAML"]);
    assert_refused(parse(OTNS.replace("[1, 2, 3]", "[1]").as_bytes()), &["node \"101\"", "2 or 3"]);
    assert_refused(parse(b"a: &a [1, 2]\nnodes:\n- pos: *a\n"), &["line 3: ", "aliases"]);
    let deep = format!("nodes:\n- pos: {}{}", "[".repeat(100), "]".repeat(100));
    assert_refused(parse(deep.as_bytes()), &["nested deeper"]);
}

#[test]
fn castalia_deploys_first_and_then_takes_the_first_line_that_fits() {
    let read = layout(CASTALIA);
    let xy: Vec<_> = positions(&read).iter().map(|(_, [x, y, _])| (*x, *y)).collect();
    // 100 m in three steps are 33 m each, as Castalia divides whole numbers.
    let grid = [(0.0, 0.0), (33.0, 0.0), (66.0, 0.0), (99.0, 0.0), (0.0, 30.0)];
    assert_eq!(xy, [&[(50.0, 15.0)][..], &grid, &[(7.0, 2.5), (9.0, 0.0)]].concat());
    let parts = ["not \"wide\"", "yCoor is 0 for 1 node", "mobility", "included files"];
    assert_mentions(notice(&read), &parts);
}

#[test]
fn castalia_that_places_nodes_only_in_a_configuration_is_read_from_that() {
    let read = layout("[General]\nSN.numNodes = 1\n[Config a]\n**.xCoor = 4\n**.yCoor = 5\n");
    assert_eq!(positions(&read), [("0", [4.0, 5.0, 0.0])]);
    assert_mentions(notice(&read), &["configuration \"a\""]);
}

#[test]
fn castalia_that_would_have_to_be_run_is_refused() {
    let refused =
        |from, to, parts| assert_refused(parse(CASTALIA.replace(from, to).as_bytes()), parts);
    refused("4x2", "uniform", &["line 5: ", "random numbers"]);
    refused("= 7", "= ${x=1,2}", &["line 6: ", "never run"]);
    refused("= 8", "= 100001", &["limit of 100000"]);
    assert_refused(parse(b"[General]\nSN.numNodes = 3\n"), &["Castalia", "places no node"]);
}

#[test]
fn graphml_gives_its_edges_both_ways_unless_they_are_directed() {
    let read = layout(GRAPHML);
    assert_eq!(positions(&read), [("a&b", [1.0, 2.0, 0.0]), ("2", [30.0, 9.0, 0.0])]);
    assert_eq!(edges(&read), [("a&b", "2", 0.75), ("2", "a&b", 0.75)]);
    assert_mentions(
        notice(&read),
        &["\"weight\"", "without a position (\"lost\")", "end that has no position"],
    );
    assert_eq!(edges(&layout(&GRAPHML.replace("undirected", "directed"))), [("a&b", "2", 0.75)]);
    let one_way = GRAPHML.replace("<edge ", "<edge directed='true' ").replace("pdr", "colour");
    assert_eq!(edges(&layout(&one_way)), [("a&b", "2", 1.0)]);
    assert_mentions(notice(&layout(&one_way)), &["delivers every frame", "\"colour\""]);
}

#[test]
fn graphml_may_place_nodes_by_degrees_or_by_yed_s_drawing() {
    let read = layout(&GRAPHML.replace("'x'", "'Longitude'").replace("'y'", "'Latitude'"));
    assert_eq!(read.nodes[1].earth.map(|at| (at.latitude, at.longitude)), Some((9.0, 30.0)));
    let drawn = "<graphml><key id='g' for='node' yfiles.type='nodegraphics'/><graph><node id='n0'>\
        <data key='g'><y:ShapeNode><y:Geometry x='10' y='20' width='30' height='4'/></y:ShapeNode></data>\
        </node></graph></graphml>";
    assert_eq!(positions(&layout(drawn)), [("n0", [25.0, 22.0, 0.0])]);
    assert_refused(
        parse(b"<graphml><graph><node id='a'/></graph></graphml>"),
        &["no node with a position"],
    );
}

#[test]
fn broken_and_unknown_xml_is_refused() {
    let refused = |text: &str, parts| assert_refused(parse(text.as_bytes()), parts);
    refused(&OLD_COOJA[..OLD_COOJA.find("</simulation>").unwrap()], &["ends inside"]);
    refused(&OLD_COOJA.replace("</y>", "</x>"), &["line 8: ", "invalid XML"]);
    refused(&NEW_COOJA.replace("<id>1<", "<id>2<"), &["line 9: ", "used twice"]);
    refused("<svg></svg>", &["svg"]);
    refused(&format!("<simconf>{}", "<a>".repeat(100)), &["nested deeper"]);
    let entity = OLD_COOJA.replace("<simconf>", "<!DOCTYPE s [<!ENTITY e '1'>]><simconf>");
    refused(&entity.replace("-1.5", "&e;"), &["\"&e;\" is not a finite number"]);
}

#[test]
fn ns2_gives_the_start_positions() {
    let read = layout(NS2);
    assert_eq!(positions(&read), [("0", [10.5, -2.0, 0.0]), ("1", [3.0, 4.0, 5.0])]);
    assert_eq!(read.format, "ns-2");
    assert_mentions(&read.notice.unwrap(), &["hop counts"]);
}

#[test]
fn ns2_nodes_of_two_arrays_keep_their_full_names() {
    let read = layout("$a(0) set X_ 1\n$a(0) set Y_ 1\n$b(0) set X_ 2\n$b(0) set Y_ 2\n");
    assert_eq!(positions(&read), [("a(0)", [1.0, 1.0, 0.0]), ("b(0)", [2.0, 2.0, 0.0])]);
}

#[test]
fn ns2_that_would_have_to_be_run_is_refused() {
    assert_refused(parse(b"$n(0) set X_ [expr 2*3]\n"), &["line 1: ", "never run"]);
    assert_refused(parse(b"$n($i) set X_ 1\n$n($i) set Y_ 1\n"), &["variable"]);
    assert_refused(parse(b"\n$n(0) set X_ 1\n"), &["line 2: ", "lacks X_ or Y_"]);
}

#[test]
fn an_iot_lab_list_gives_the_placed_nodes_of_one_site() {
    let read = layout(IOT_LAB);
    let expected =
        [("m3-1.lyon.iot-lab.info", [1.5, 2.0, 0.5]), ("m3-2.lyon.iot-lab.info", [3.0, 4.0, 1.0])];
    assert_eq!(positions(&read), expected);
    assert_mentions(&read.notice.unwrap(), &["1 node at \"lille\"", "m3-3.lyon", "\"uid\""]);
}

#[test]
fn other_shapes_of_json_read_the_same() {
    for text in [
        r#"[{"id": 5, "x": 1, "y": 2}]"#,
        r#"{"ID": "5", "X": 1, "Y": 2}"#,
        r#"{"area": {"x": 90, "y": 90}, "nodes": [{"id": 5, "position": [1, 2]}]}"#,
        r#"[{"location": "lab", "nodes": [{"mac": "5", "pos": {"x": 1, "y": 2}}]}]"#,
        r#"{"5": {"x": 1, "y": 2}}"#,
    ] {
        assert_eq!(positions(&layout(text)), [("5", [1.0, 2.0, 0.0])], "{text}");
    }
}

#[test]
fn broken_and_deep_json_is_refused() {
    assert_refused(parse(b"[\n{\"x\": }]"), &["line 2: ", "invalid JSON"]);
    for depth in [100, 100_000] {
        let text = "[".repeat(depth) + &"]".repeat(depth);
        assert_refused(parse(text.as_bytes()), &["nested deeper"]);
    }
}
