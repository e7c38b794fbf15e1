//! Lists of sites, as a field team keeps them.

use motecache_formats::{Coordinates, parse_layout};

use crate::{assert_mentions, assert_refused, layout, notice, parse};

#[test]
fn a_site_column_names_the_nodes_only_if_it_is_unique() {
    for (text, ids) in [
        ("site_name,address,x,y\nMill,1 Mill Lane,0,0\nPond,,9,0\n", ["Mill", "Pond"]),
        ("address,site,x,y\n1 Mill Lane,Mill,0,0\n2 Mill Lane,Pond,9,0\n", ["Mill", "Pond"]),
        ("no,address,x,y\n4,1 Mill Lane,0,0\n7,,9,0\n", ["4", "7"]),
        ("address,x,y\n1 Mill Lane,0,0\n1 Mill Lane,9,0\n", ["0", "1"]),
        ("site_name,x,y\nMill,0,0\nMill,9,0\n", ["0", "1"]),
        ("site,address,x,y\nMill,fe80::1,0,0\nPond,fe80::2,9,0\n", ["fe80::1", "fe80::2"]),
        ("site,time,x,y\nMill,0,0,0\nPond,0,9,0\nMill,60,0,0\n", ["Mill", "Pond"]),
        (
            r#"[{"site_name":"Mill","address":null,"x":0,"y":0},{"site_name":"Pond","x":9,"y":0}]"#,
            ["Mill", "Pond"],
        ),
    ] {
        assert_eq!(Vec::from_iter(layout(text).nodes.iter().map(|node| &*node.id)), ids, "{text}");
    }
}

#[test]
fn the_order_of_degrees_without_a_header_is_never_guessed() {
    let as_degrees = |text: &str| parse_layout(text.as_bytes(), Some(Coordinates::Degrees));
    let (ambiguous, parts) =
        ("1,47.25,8.52\n2,47.2504,8.52\n", &["order", "id,latitude,longitude"]);
    assert_refused(parse(ambiguous.as_bytes()), parts);
    assert_refused(as_degrees(ambiguous), parts);
    assert_mentions(notice(&layout("1,47.251,8.521\n2,49.251,9.521\n")), parts);
    for text in ["1,37.5,-122.25\n2,37.501,-122.25\n", "1,-122.25,37.5\n2,-122.25,37.501\n"] {
        let earth = as_degrees(text).unwrap().nodes[0].earth.unwrap();
        assert_eq!((earth.latitude, earth.longitude), (37.5, -122.25));
    }
}
