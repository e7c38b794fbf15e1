use std::path::Path;

use motecache_formats::{Link, parse_links};

use crate::{assert_mentions, assert_refused};

#[test]
fn every_way_of_saving_links_reads_the_same() {
    let link = |from: &str, to: &str, delivery| Link { from: from.into(), to: to.into(), delivery };
    for text in [
        "from,to,delivery\na,b,0.25\nb,a,1\n",
        " a b 0.25\n b a 1\n",
        "a;b;0,25\nb;a;1\n",
        "Night run\nPDR (%),Receiver,Sender\n25,b,a\n100,a,b\n",
        "src dst prr\na b 25%\nb a 100%\n",
    ] {
        let table = parse_links(text.as_bytes()).unwrap();
        assert_eq!(table.links, [link("a", "b", 0.25), link("b", "a", 1.0)], "{text}");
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
    assert_refused(parse_links(b"from,to,rssi\na,b,-70\n"), &["no delivery column"]);
    assert_refused(parse_links(b"a b 11 0.5\n"), &["no header"]);
}
