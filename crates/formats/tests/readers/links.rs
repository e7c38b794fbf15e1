use std::path::Path;

use motecache_formats::{Link, LinkTable, Strength, parse_links};

use crate::{assert_mentions, assert_refused};

const K7: &str = r#"{"location": "shed", "node_count": 3, "channels": [11, 12]}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2020-05-01T08:00:00.0,1,2,11,-70.5,0.9,100
2020-05-01T08:00:10.0,1,2,[12],None,0.0,100
2020-05-01T08:00:20.0,2,3,,-80,0.5
2020-05-01T08:01:00.0,1,2,11,-88,0.25,100
2020-05-01T08:01:10.0,3,2,12,-85,0.75,100
"#;

fn links(text: &str) -> LinkTable {
    parse_links(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn notice(text: &str) -> String {
    links(text).skipped.notice(Path::new("links")).unwrap_or_default()
}

#[test]
fn every_way_of_saving_links_reads_the_same() {
    let link = |from, to, delivery| Link { from, to, delivery: Some(delivery), ..Link::default() };
    for text in [
        "from,to,delivery\na,b,0.25\nb,a,1\n",
        " a b 0.25\n b a 1\n",
        "a;b;0,25\nb;a;1\n",
        "Night run\nPDR (%),Receiver,Sender\n25,b,a\n100,a,b\n",
        "src dst prr\na b 25%\nb a 100%\n",
        "time,channel,from,to,pdr\nnoon,2.4 GHz,a,b,0.25\nlater,2.4 GHz,b,a,1\n",
    ] {
        let table = parse_links(text.as_bytes()).unwrap();
        assert_eq!(table.links, [link(0, 1, 0.25), link(1, 0, 1.0)], "{text}");
        assert_eq!(table.ids, ["a", "b"]);
        assert_eq!(table.skipped.count, 0);
    }
}

#[test]
fn corrupt_links_are_counted_and_reported() {
    let table = parse_links(b"1 2 0.5\n1 3 \n2 1 0.5\n2 3 1.5\n3 1 x\n1 2 0.5\n#4 1 1\n").unwrap();
    assert_eq!((table.links.len(), table.skipped.count), (2, 5));
    assert_eq!(parse_links(b"a b ?\nb a 0.5\n").unwrap().skipped.count, 1);
    let notice = table.skipped.notice(Path::new("links.txt")).unwrap();
    assert_mentions(&notice, &["links.txt: skipped 5 corrupt rows", "line 2: ", "line 4: "]);
}

#[test]
fn links_that_could_mean_two_things_are_refused() {
    assert_refused(parse_links(b"a b 85\nb a 1\na c 90\n"), &["line 1: ", "percentages"]);
    assert_refused(parse_links(b"a b 0.5\na b 0.7\n"), &["line 2: ", "also in line 1"]);
    assert_refused(parse_links(b"from,to,lqi\na,b,70\n"), &["no delivery, rssi or gain column"]);
    assert_refused(parse_links(b"a b 11 0.5\n"), &["no header"]);
}

#[test]
fn a_k7_traces_first_round_holds_from_the_start() {
    let table = links(K7);
    let rows = table.links.iter().map(|link| (link.at_s, link.channel, link.delivery.unwrap()));
    let expected = [
        (0.0, Some(11), 0.9),
        (0.0, Some(12), 0.0),
        (0.0, None, 0.5),
        (60.0, Some(11), 0.25),
        (70.0, Some(12), 0.75),
    ];
    assert_eq!(Vec::from_iter(rows), expected);
    assert_eq!(table.links[0].strength, Some(Strength::RssiDbm(-70.5)));
    assert_eq!(table.links[1].strength, None);
    assert_eq!((table.format, &table.channels[..]), (Some("k7"), &[11, 12][..]));
    assert_eq!(notice(K7), "");

    let (preamble, rows) = K7.split_once('\n').unwrap();
    let in_cells = format!("\"{}\";;;\n", preamble.replace('"', "\"\""));
    let from_a_spreadsheet = rows.replace(',', ";").replace(".0;", ";").replace('.', ",");
    for text in [rows.to_owned(), K7.replace('T', " "), in_cells + &from_a_spreadsheet] {
        assert_eq!(links(&text), table, "{text}");
    }
}

#[test]
fn in_other_tables_a_link_begins_with_its_first_row() {
    let table = links("time (min),from,to,pdr\n12,a,b,0\n10,a,b,1\n11,b,a,1\n");
    let rows = table.links.iter().map(|link| (link.at_s, link.from, link.delivery.unwrap()));
    assert_eq!(Vec::from_iter(rows), [(0.0, 0, 1.0), (60.0, 1, 1.0), (120.0, 0, 0.0)]);
    assert!(table.channels.is_empty());
}

#[test]
fn tossim_gives_gains_and_noise_floors() {
    let text = "noise\t2\t-104.0\t4.0\ngain\t1\t2\t-62.5\ngain\t2\t1\t-64.0\n";
    let table = links(text);
    let gains = [-62.5, -64.0].map(|gain| Some(Strength::GainDb(gain)));
    assert_eq!(Vec::from_iter(table.links.iter().map(|link| link.strength)), gains);
    assert_eq!((table.ids[0].as_str(), table.noise_dbm[&0]), ("2", -104.0));
    assert_eq!(notice(text), "links: not modelled: how far the noise varies");
    assert_eq!(links(&text.replace('\t', ";").replace('.', ",")), table);

    let bare = "1 2 -62.5\n2 1 -64.0\n";
    assert_eq!(Vec::from_iter(links(bare).links.iter().map(|link| link.strength)), gains);
    assert_mentions(&notice(bare), &["read as from, to, gain"]);
    assert_refused(parse_links(b"noise 1 -104 4\n"), &["no gain"]);
}

#[test]
fn a_strength_that_makes_no_sense_is_named() {
    let beside_delivery = "from,to,pdr,rssi\na,b,1,45\nb,a,1,-45\n";
    assert_eq!(links(beside_delivery).links.len(), 2);
    assert_mentions(
        &notice(beside_delivery),
        &["strength of 1 row", "line 2: 45 is not the strength"],
    );
    assert_refused(parse_links(b"gain 1 2 62.5\n"), &["62.5 is not the strength"]);
}

#[test]
fn rows_may_differ_in_their_blanks() {
    let tabbed = links("gain\t1\t2\t-60\ngain\t2\t1\t-61\ngain\t2\t3\t-62\n");
    assert_eq!(links("gain    1  2  -60\ngain\t2\t1\t-61\ngain\t2\t3\t-62\n"), tabbed);
    assert_eq!(links("gain\t1\t2\t-60\ngain 2\t1\t-61\ngain\t2\t3\t-62\n"), tabbed);
    assert_eq!(links("oak 1\toak 2\t0.5\noak 2\toak 1\t0.5\n").ids, ["oak 1", "oak 2"]);
}

#[test]
fn a_graph_needs_no_positions_to_give_links() {
    let text = r#"<graphml><graph edgedefault="undirected">
        <node id="a"/><node id="alone"/><node id="b"/><edge source="b" target="a"/>
    </graph></graphml>"#;
    let table = links(text);
    assert_eq!(table.ids, ["a", "alone", "b"]);
    assert_eq!(Vec::from_iter(table.links.iter().map(|l| (l.from, l.to))), [(2, 0), (0, 2)]);
    assert_mentions(&notice(text), &["delivers every frame"]);
    assert_refused(super::parse(text.as_bytes()), &["no positions", "`radio.links`"]);
}

#[test]
fn rows_that_share_a_timestamp_give_their_mean() {
    let rows = "datetime,src,dst,channel,mean_rssi,pdr,tx_count\n\
        2020-05-01 08:00:00,1,2,,-70,1.0,100\n\
        2020-05-01 08:00:00,1,2,,,0.0,\n\
        2020-05-01 08:00:05,2,1,-1,-61,0.75,100\n\
        2020-05-01 08:01:00,1,2,,-58,1.0,80\n\
        2020-05-01 08:01:00,1,2,11,-90,0.125,80\n\
        2020-05-01 08:01:00,1,2,,-62,0.5,100\n";
    let read = links(rows).links.into_iter();
    let read = read.map(|link| (link.at_s, link.channel, link.delivery, link.strength));
    let expected = [
        (0.0, None, 0.5, -70.0),
        (0.0, None, 0.75, -61.0),
        (60.0, None, 0.75, -60.0),
        (60.0, Some(11), 0.125, -90.0),
    ];
    let expected = expected.map(|(at_s, channel, pdr, rssi)| {
        (at_s, channel, Some(pdr), Some(Strength::RssiDbm(rssi)))
    });
    assert_eq!(Vec::from_iter(read), expected);
    assert_mentions(&notice(rows), &["mean", "4 rows", "line 2"]);

    let per_packet = links("time,from,to,pdr\n0,a,b,1\n0,a,b,0\n0,a,b,1\n0,a,b,1\n");
    assert_eq!(Vec::from_iter(per_packet.links.iter().map(|link| link.delivery)), [Some(0.75)]);
}
