use motecache_formats::{parse_links, parse_readings};

use crate::archives::{gzip, zip};
use crate::earth::{GEOJSON, KML};
use crate::{assert_refused, layout, parse, parse_requests};

fn assert_refused_by_every_reader(bytes: &[u8], parts: &[&str]) {
    assert_refused(parse(bytes), parts);
    assert_refused(parse_links(bytes), parts);
    assert_refused(parse_requests(bytes), parts);
    assert_refused(parse_readings(bytes), parts);
}

#[test]
fn binary_formats_are_refused_with_the_formats_that_are_read() {
    let tar = [&b"nodes.csv"[..], &[0; 248], b"ustar\x0000", &[0; 248], b"1,2,3\n"].concat();
    for bytes in [
        &b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0\0\0>"[..],
        b"PAR1\x15\x04",
        b"\x89PNG\r\n\x1a\n",
        &gzip(&tar),
        &zip(&[("mimetype", ""), ("META-INF/manifest.xml", "")]),
    ] {
        assert_refused_by_every_reader(bytes, &["xlsx"]);
    }
}

#[test]
fn text_in_other_formats_is_not_misread_as_a_table() {
    for (text, name) in [
        ("<!DOCTYPE html>\n<html><p>1 2 3<br></html>", "html"),
        ("<?xml version='1.0'?>\n<osm><node id='1' lat='2' lon='3'/></osm>", "osm"),
        ("{\"name\": \"x\",\n \"sizes\": [1, 2, 3]}", "JSON"),
        ("services:\n  web:\n    ports:\n      - 80\n", "YAML"),
        ("[General]\n*.host[0].mobility.initialX = 10m\n", "INET"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS"),
        ("digraph G {\n 1 -> 2;\n}\n", ""),
        ("graph [\n node [\n id 1\n ]\n]\n", ""),
        ("*Vertices 2\n1 \"a\" 0.1 0.2\n2 \"b\" 0.3 0.4\n", ""),
        ("NAME: a\nNODE_COORD_SECTION\n1 2 3\nEOF\n", ""),
        ("$GPGGA,120000,4715.0,N,00831.2,E,1,08\n", ""),
        ("s 1.5 _0_ AGT  --- 0 cbr 512\nr 1.6 _1_ AGT  --- 0 cbr 512\n", ""),
        ("$name=\"a\"\nmach create $name\nwireless SetPosition radio 0 0 0\n", ""),
    ] {
        assert_refused_by_every_reader(text.as_bytes(), &[name]);
    }
    assert_refused(parse(br#"{"type": "Topology", "arcs": []}"#), &["TopoJSON"]);
    assert_refused(parse(br#"{"spatialReference": {}, "features": []}"#), &["Esri JSON"]);
}

#[test]
fn an_input_given_in_the_wrong_place_is_named() {
    for (text, key) in [
        ("from,to,delivery\n1,2,0.5\n", "radio.links"),
        ("1 2 0.5\n1 3 0.25\n2 1 1\n2 3 \n", "radio.links"),
        ("gain\t1\t2\t-70\ngain\t2\t1\t-71\n", "radio.links"),
        ("{\"node_count\": 2}\ndatetime,src,dst,pdr\n2021-03-01,1,2,0.5\n", "radio.links"),
        ("2004-03-04 00:00:01.5 3 1 19.9 37.1 45.1 2.7\n", "sensing.trace"),
        ("time,node,item\n1,2,a\n", "workload.trace"),
        ("time,node,temperature\n1,2,20\n", "sensing.trace"),
    ] {
        assert_refused(parse(text.as_bytes()), &["no positions", key]);
    }
    assert_refused(parse_requests(KML.as_bytes()), &["kml"]);
    assert_refused(parse_links(GEOJSON.as_bytes()), &["is JSON"]);
}

#[test]
fn titles_that_look_like_another_format_leave_a_table_a_table() {
    for text in
        ["Site: north\nSurveyor: Ada\nUnit: metre\n1 2 3\n", "site=north\nunit=m\nid,x,y\n1,2,3\n"]
    {
        assert_eq!(layout(text).nodes.len(), 1, "{text}");
    }
    assert_eq!(parse_requests(b"/map?tile=3\n/map?tile=4\n").unwrap().requests.len(), 2);
}

#[test]
fn matrices_are_named() {
    let wide: String = (0..300).map(|_| "0 ".repeat(300) + "\n").collect();
    for text in [
        ",a,b,c\na,0,0.9,0.1\nb,0.8,0,0.7\nc,0.2,0.6,0\n",
        "from\\to;7;9\n7;;0,9\n9;0,8;\n",
        "a b\na 0 -60\nb -61 0\n",
        "0 0.9 0.1\n0.8 0 0.7\n0.2 0.6 0\n",
        "0,1,1\n1,0,1\n1,1,0\n",
        &wide,
    ] {
        assert_refused(parse_links(text.as_bytes()), &["is a matrix", "from,to,delivery"]);
    }
    assert_refused(parse(b",a,b\na,0,1\nb,1,0\n"), &["is a matrix", "`radio.links`"]);
    for square_table in ["1 2 0.5\n2 1 0.5\n1 3 1\n", "1,2,1\n2,1,0.5\n1,3,0.7\n"] {
        assert_eq!(parse_links(square_table.as_bytes()).unwrap().links.len(), 3);
    }
}

#[test]
fn aligned_columns_are_named_where_their_cells_hold_spaces() {
    let parts = &["aligned columns", "commas"];
    assert_refused(parse(b"name    x   y\n----    --  --\nOld oak  1   2\nElm     3   4\n"), parts);
    assert_refused(parse_links(b"from    to      pdr\nOld oak  Big elm  1\n"), parts);
    assert_refused(parse_requests(b"time  node     item\n1     Old oak  a\n"), parts);
    assert_refused(parse_readings(b"time  node     light\n1     Old oak  5\n"), parts);
    assert_refused(parse(b"name  x   y\noak   1   2\noak   3   4\n"), &["used twice"]);
}
