use motecache_formats::limits::MAX_NODES;
use motecache_mote::Role;

use crate::{assert_mentions, assert_refused, layout, notice, parse, positions};

const CLEAN: [(&str, [f64; 3]); 2] = [("7", [1.5, -2.0, 0.0]), ("08", [30.0, 4.25, 0.0])];

#[test]
fn every_way_of_saving_a_table_reads_the_same() {
    for (kind, text) in [
        ("clean", "id,x,y\n7,1.5,-2\n08,30,4.25\n"),
        ("semicolons", "id;x;y\n7;1,5;-2\n08;30;4,25"),
        ("tabs", "id\tx\ty\n7\t1.5\t-2\n08\t30\t4,25\n"),
        ("runs of tabs", "id\t\tx\ty\n7\t\t\t1.5\t-2\n08\t30\t\t4.25\n"),
        ("runs of spaces", "  id    x     y\n   7  1.5    -2\n  08   30  4.25\n"),
        ("bars", "| id | x | y |\n|---|---|---|\n| 7 | 1.5 | -2 |\n| 08 | 30 | 4.25 |\n"),
        ("padding", "id , x , y\n 7 , 1.5 ,\t-2 \n08,\u{a0}30,4.25\n"),
        ("quotes", "\"id\",\"x\",\"y\"\n\"7\",\"1,5\",\"-2\"\n\"08\", \"30\" ,\"4,25\"\n"),
        ("declared separator", "sep=:\nid:x:y\n7:1.5:-2\n08:30:4.25\n"),
        (
            "titles",
            "Orchard, north side\nExported,2024-05-01,10:00\n\nid,x,y\n7,1.5,-2\n08,30,4.25",
        ),
        ("title naming columns", "Motes, x, y\nby Ada\nid;y;x\n7;-2;1,5\n08;4,25;30\n"),
        ("comments", "# survey\nid,x,y\n7,1.5,-2\n// moved\n08,30,4.25\n"),
        ("remarks", "id x y\n7 1.5 -2 # by the door\n08 30 4.25\n"),
        ("blank rows", "\n\nid,x,y\n,,\n7,1.5,-2\n \n08,30,4.25\n,,\n"),
        ("empty columns", "id,x,y,,\n7,1.5,-2,,\n08,30,4.25,\n"),
        ("case and order", "Y,Node ID,X\n-2,7,1.5\n4.25,08,30\n"),
        ("names with spaces", "Node ID Y (m) X (m)\n7 -2 1.5\n08 4.25 30\n"),
        ("units", "id,x (cm),y_m\n7,150,-2\n08,3000,4.25\n"),
        ("row of units", "id,x,y\n,cm,m\n7,150,-2\n08,3000,4.25\n"),
        ("commented header", "# columns: y x id\n-2 1.5 7\n4.25 30 08\n"),
        ("repeated header", "id,x,y\n7,1.5,-2\n\u{feff}id,x,y\n08,30,4.25\n"),
        ("unnamed index", ",x,y\n7,1.5,-2\n08,30,4.25\n"),
        ("note over lines", "id,x,y,note\n7,1.5,-2,\"a\n9,9,9,b\"\n08,30,4.25\n"),
        ("total", "id,x,y\n7,1.5,-2\n08,30,4.25\nTotal,31.5,2.25\n"),
        ("total beside the table", ",id,x,y\n,7,1.5,-2\n,08,30,4.25\nTotal,,31.5,2.25\n"),
        ("number forms", "id,x,y\n7,+1.5E0,\u{2212}2\n08,3e1,4.250\n"),
        ("no header", "7 1.5 -2\n08 30 4.25\n"),
        ("no header, semicolons", "7;1,5;-2\n08;30;4,25\n"),
        ("no header, decimal commas", "7 1,5 -2\n08 30 4,25\n"),
        ("no header, mixed blanks", "7 1.5\t-2\n08 30\t4.25\n"),
        ("no header, title", "Orchard survey 2024\n7 1.5 -2\n08 30 4.25\n"),
        ("no header, title with a comma", "Orchard survey, 2024\n7,1.5,-2\n08,30,4.25\n"),
        ("no header, title after a year", "2024 survey of the orchard\n7 1.5 -2\n08 30 4.25\n"),
        ("header inside a title", "Positions (id, y, x)\n7,-2,1.5\n08,4.25,30\n"),
        ("spaces and decimal commas", "x id y\n1,5 7 -2\n30 08 4,25\n"),
        ("no header, title naming axes", "x y coordinates\n7 1.5 -2\n08 30 4.25\n"),
    ] {
        assert_eq!(positions(&layout(text)), CLEAN, "{kind}");
    }
}

#[test]
fn what_is_corrupt_or_ambiguous_names_its_line_and_cause() {
    for (text, line, cause) in [
        ("id,x,y\na,1,2\nb,one,2\n", 3, "x of node \"b\": \"one\""),
        ("id,x,y\na,inf,2\n", 2, "not a finite number"),
        ("id,x,y\na,1e300,2\n", 2, "m away"),
        ("id,x,y\na,,2\n", 2, "missing"),
        ("id,x,y,z\na,1,2,3\nb,1,2\n", 3, "3 cells, not 4"),
        ("id,x,y\na,1,5,2,5\n", 2, "decimal points"),
        ("id,x,y\na,1,2\na,3,4\n", 3, "used twice"),
        ("id,x,y\n\"a,1,2\nb,3,4\n", 2, "quote"),
        ("id,x,y\n\u{1b}[2Jroom,1,2\n", 2, "\\u{1b}[2Jroom"),
        ("id\tx\ty\na\t1,234\t2\n", 2, "may mean 1234 or 1.234"),
        ("id;x;y\na;1.234;2,5\n", 2, "may mean 1.234 or 1234"),
        ("id,x,x,y\na,1,2,3\n", 1, "two columns"),
        ("id,x (yd),y\na,1,2\n", 1, "unknown unit"),
        ("wo,hoch,breit\na,1,2\n", 1, "no x column"),
        ("a,1,2\nid,x,y\nb,3,4\n", 1, "the header is in line 2"),
        ("1 2 oops\n2 3 4\n3 4 5\n", 1, "not a finite number"),
        ("n1 2.5\nn2 3 4\nn3 4 5\n", 1, "2 cells, not 3"),
        ("1.5 2.5 0\n3.5 4.5 0\n", 1, "no header"),
        ("id,role,x,y\na,snik,1,2\n", 2, "did you mean sink?"),
        ("id,role,x,y\na,base,1,2\n", 2, "did you mean sink?"),
    ] {
        assert_refused(parse(text.as_bytes()), &[&format!("line {line}: "), cause]);
    }
    assert_refused(parse(&[b'7'; 70_000]), &["line 1: ", "limit of 65536 bytes"]);
    assert_refused(parse(b""), &["no rows"]);
    assert_refused(parse(b"id,x,y\n"), &["no node"]);
}

#[test]
fn the_rest_of_the_table_decides_between_thousands_and_decimals() {
    for (text, x) in [
        ("id,x,y\na,\"1,234\",2.5\n", 1234.0),
        ("id;x;y\na;1,234;2\n", 1.234),
        ("id\tx\ty\na\t1,234\t2,5\n", 1.234),
        ("id;x;y\na;1.234,5;2\n", 1234.5),
        ("id;x;y\na;1\u{202f}234,5;2\n", 1234.5),
        ("id,x,y\na,1.234,2\n", 1.234),
    ] {
        assert_eq!(layout(text).nodes[0].position.x, x, "{text}");
    }
}

#[test]
fn ids_stay_as_written_and_roles_and_heights_are_read() {
    let read =
        layout("id,x,y,z,role\n\"Süd, \"\"1\"\"\",1,2,3,Data Centre\n1e3,1,2,4,RELAY\nc,0,0,0\n");
    let expected = [("Süd, \"1\"", [1.0, 2.0, 3.0]), ("1e3", [1.0, 2.0, 4.0]), ("c", [0.0; 3])];
    assert_eq!(positions(&read), expected);
    let roles: Vec<_> = read.nodes.iter().map(|node| node.role).collect();
    assert_eq!(roles, [Some(Role::Datacenter), Some(Role::Relay), None]);
    assert_eq!((read.format, read.range_m, read.notice), ("table", None, None));
}

#[test]
fn a_table_without_a_header_is_read_by_its_width() {
    assert_eq!(
        positions(&layout("1.5,2\n3,4\n")),
        [("0", [1.5, 2.0, 0.0]), ("1", [3.0, 4.0, 0.0])]
    );
    assert_eq!(positions(&layout("hall 1\t2\t3\t4\n")), [("hall 1", [2.0, 3.0, 4.0])]);
    let read = layout("a 1 2 sink\nb 3 4 sensor\n");
    assert_eq!(read.nodes[0].role, Some(Role::Sink));
    assert_mentions(&read.notice.unwrap(), &["id, x, y, role"]);
}

#[test]
fn one_notice_names_all_that_was_left_out() {
    let read = layout("id,x,y,battery\na,1,2,9\nlost,,,9\n#b,3,4,9\n");
    assert_eq!(read.nodes.len(), 1);
    let parts = ["1 node without a position (\"lost\")", "\"battery\"", "row, from line 4"];
    assert_mentions(&read.notice.unwrap(), &parts);
}

#[test]
fn the_node_limit_is_exact() {
    let text: String = (0..=MAX_NODES).map(|id| format!("{id},0,0\n")).collect();
    // The line shows that all earlier rows were accepted.
    assert_refused(parse(text.as_bytes()), &["line 100001: ", "limit of 100000"]);
}

#[test]
fn whatever_is_assumed_or_makes_no_sense_is_in_the_notice() {
    for (text, remark) in [
        ("Survey\nid,x,y\na,1,2\n", "1 line above the table"),
        ("id,,x,y\na,9,1,2\n", "column 2"),
        (",x,y\n0,1,2\n", "first column has no name"),
        ("x,y\n1,2\n", "numbered by their order"),
        ("id,x,y\na,5,5\nb,5,5\n", "at one point"),
        ("id,x,y\na,5,5\nb,5,5\nc,9,9\n", "1 node repeats another's"),
        ("id,x,y\na,0.12,0.93\nb,0.87,0.05\n", "within 0.880 m"),
        ("id,x,y\na,6.1432,46.2044\nb,8.5417,47.3769\n", "may be degrees"),
        ("id,x,y\na,948442,5982997\nb,948509,5983063\n", "Web Mercator"),
        ("id,x,y\na,0,0\nb,10,0\nc,0,10\nd,-9999,-9999\n", "coordinates of \"d\""),
        ("0.0,1.0\n5.5,7.0\n", "line 1 was read as a node"),
        ("0,1\n5,7\n9,3\n", "line 1 was read as a node"),
    ] {
        assert_mentions(notice(&layout(text)), &[remark]);
    }
}

#[test]
fn the_column_numbers_of_pandas_are_no_node() {
    for (text, ids) in [
        ("0,1\n5.0,7.5\n9.0,3.0\n", ["0", "1"]),
        (",0,1\n3,5,7.5\n4,9,3\n", ["3", "4"]),
        ("0,1,2\n0,5,7.5\n1,9,3\n", ["0", "1"]),
        ("0;1;2\n1,0;5,0;7,5\n2,0;9,0;3,0\n", ["1", "2"]),
    ] {
        let read = layout(text);
        assert_eq!(
            positions(&read),
            [(ids[0], [5.0, 7.5, 0.0]), (ids[1], [9.0, 3.0, 0.0])],
            "{text}"
        );
        assert_mentions(notice(&read), &["skipped line 1", "pandas"]);
    }
}

#[test]
fn an_id_with_a_spreadsheet_s_decimals_is_the_whole_number() {
    for text in ["id,x,y\n1.0,5,7\n", "1.000e+00 5 7\n", r#"[{"id": 1.0, "x": 5, "y": 7}]"#] {
        assert_eq!(positions(&layout(text)), [("1", [5.0, 7.0, 0.0])], "{text}");
    }
    assert_refused(parse(b"id,x,y\n1,0,0\n1.0,5,7\n"), &["line 3: ", "used twice"]);
}
