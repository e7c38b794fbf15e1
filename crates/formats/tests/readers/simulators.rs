use crate::{assert_mentions, assert_refused, layout, parse, places};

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

#[test]
fn cooja_with_coordinates_as_elements() {
    let read = layout(OLD_COOJA);
    assert_eq!(places(&read), [("9", [-1.5, 20.0, 3.0])]);
    assert_eq!((read.format, read.range_m), ("cooja", Some(42.5)));
    let parts = ["without a position (\"4\")", "interference", "success ratios", "scripts"];
    assert_mentions(&read.notice.unwrap(), &parts);
}

#[test]
fn cooja_with_coordinates_as_attributes() {
    let read = layout(NEW_COOJA);
    assert_eq!(places(&read), [("2", [1.0, 2.0, 0.0]), ("1", [3.0, 4.0, 5.0])]);
    assert_eq!(read.range_m, Some(20.0));
    assert_mentions(&read.notice.unwrap(), &["LogisticLoss", "movement"]);
}

#[test]
fn a_cooja_medium_without_a_range_gives_none() {
    let text = NEW_COOJA.replace("LogisticLoss", "DirectedGraphMedium");
    let read = layout(&text.replace("transmitting_range", "edge"));
    assert_eq!(read.range_m, None);
    assert_mentions(&read.notice.unwrap(), &["DirectedGraphMedium", "edges"]);
}

#[test]
fn broken_and_foreign_xml_is_refused() {
    let refused = |text: &str, parts| assert_refused(parse(text.as_bytes()), parts);
    refused(&OLD_COOJA[..OLD_COOJA.find("</simulation>").unwrap()], &["ends inside"]);
    refused(&OLD_COOJA.replace("</y>", "</x>"), &["line 8: ", "invalid XML"]);
    refused(&NEW_COOJA.replace("<id>1<", "<id>2<"), &["line 9: ", "used twice"]);
    refused("<svg></svg>", &["not a Cooja simulation"]);
    refused(&format!("<simconf>{}", "<a>".repeat(100)), &["nested deeper"]);
    let entity = OLD_COOJA.replace("<simconf>", "<!DOCTYPE s [<!ENTITY e '1'>]><simconf>");
    refused(&entity.replace("-1.5", "&e;"), &["\"&e;\" is not a finite number"]);
}

#[test]
fn ns2_gives_the_start_positions() {
    let read = layout(NS2);
    assert_eq!(places(&read), [("0", [10.5, -2.0, 0.0]), ("1", [3.0, 4.0, 5.0])]);
    assert_eq!(read.format, "ns-2");
    assert_mentions(&read.notice.unwrap(), &["movement (2 commands", "hop counts"]);
}

#[test]
fn ns2_nodes_of_two_arrays_keep_their_full_names() {
    let read = layout("$a(0) set X_ 1\n$a(0) set Y_ 1\n$b(0) set X_ 2\n$b(0) set Y_ 2\n");
    assert_eq!(places(&read), [("a(0)", [1.0, 1.0, 0.0]), ("b(0)", [2.0, 2.0, 0.0])]);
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
    assert_eq!(places(&read), expected);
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
        assert_eq!(places(&layout(text)), [("5", [1.0, 2.0, 0.0])], "{text}");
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
