use motecache_formats::Operation::{Delete, Read, Write};
use motecache_formats::{
    FileError, Operation, RequestHints, RequestTrace, Requesters, parse_requests,
};

use crate::{assert_mentions, assert_refused};

const WEBCACHESIM: &str = "1 7 12\n2 3 54\n3 7 12\n5 12 54\n8 3 54\n9 7 12\n";

/// For a layout whose nodes are 1 to 4.
fn parse(text: impl AsRef<[u8]>, columns: Option<&str>) -> Result<RequestTrace, FileError> {
    let is_requester = &|name: &str| ["1", "2", "3", "4"].contains(&name);
    parse_requests(text.as_ref(), RequestHints { columns, is_requester })
}

fn trace(text: &str) -> RequestTrace {
    parse(text, None).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn rows(trace: &RequestTrace) -> Vec<(f64, Operation, &str, u64)> {
    trace.requests.iter().map(|row| (row.at_s, row.operation, &*row.item, row.bytes)).collect()
}

fn notice(trace: &RequestTrace) -> String {
    trace.skipped.notice("t".as_ref()).unwrap_or_default()
}

#[test]
fn sizes_are_read_with_or_without_nodes() {
    let with = trace("time,node,item,size\n1,3,a,200\n2,4,b,50000\n3,2,a,200\n");
    assert_eq!(
        rows(&with),
        [(1.0, Read, "a", 200), (2.0, Read, "b", 50_000), (3.0, Read, "a", 200)]
    );
    assert_eq!(
        (with.requesters, &*with.requests[1].node, &*notice(&with)),
        (Requesters::Nodes, "4", "")
    );
    for header in ["time,object,size", "# time, object, size", "timestamp,id,obj_size"] {
        let without = trace(&format!("{header}\n1,a,200\n2,b,5000\n"));
        assert_eq!(rows(&without), [(1.0, Read, "a", 200), (2.0, Read, "b", 5000)], "{header}");
        assert_eq!(without.requesters, Requesters::Unnamed);
    }
}

#[test]
fn sizes_follow_their_unit_and_are_whole_bytes() {
    for (name, sizes, bytes) in [
        ("size (kB)", ["0.2", "50"], [200, 50_000]),
        ("size_kib", ["1", "2"], [1024, 2048]),
        ("size_bytes", ["200", "50.000"], [200, 50_000]),
        ("size", ["200", "50,000"], [200, 50_000]),
        ("size", ["200.000", "50.000"], [200, 50]),
        ("size", ["200", ""], [200, 0]),
    ] {
        let trace = trace(&format!("time;item;{name}\n1;a;{}\n2;b;{}\n", sizes[0], sizes[1]));
        assert_eq!(rows(&trace).iter().map(|row| row.3).collect::<Vec<_>>(), bytes, "{name}");
    }
    let broken = trace("time,item,size\n1,a,200\n2,b,-5\n3,c,1.5\n");
    assert_mentions(
        &notice(&broken),
        &["2 corrupt rows", "\"-5\" is not a size", "\"1.5\" is not a size"],
    );
    assert_refused(parse("time,item,size (pages)\n1,a,2\n", None), &["unknown unit \"pages\""]);
}

#[test]
fn a_column_that_holds_something_else_is_left_out_and_named() {
    let trace = trace("time,node,item,size,type\n1,3,a,large,jpeg\n2,4,b,small,png\n");
    assert_eq!(rows(&trace), [(1.0, Read, "a", 0), (2.0, Read, "b", 0)]);
    assert_mentions(
        &notice(&trace),
        &["\"large\" in column \"size\"", "every row is taken for a read"],
    );
}

#[test]
fn three_bare_columns_are_nodes_if_the_layout_has_them_and_sizes_if_not() {
    let sized = trace(WEBCACHESIM);
    assert_eq!(rows(&sized)[2..4], [(3.0, Read, "7", 12), (5.0, Read, "12", 54)]);
    assert_mentions(&notice(&sized), &["read as time, item, size", "`workload.trace_columns`"]);

    let nodes = trace("1 2 12\n2 3 54\n3 2 12\n");
    assert_eq!((nodes.requesters, rows(&nodes)[1]), (Requesters::Nodes, (2.0, Read, "54", 0)));
    assert_mentions(&notice(&nodes), &["read as time, node, item", "may well be time,item,size"]);
    assert!(!notice(&trace("1 2 12\n2 3 54\n3 2 13\n")).contains("may well be"));

    // A misspelt node is for the replay to refuse, and items may be called as columns are.
    for text in ["1 2 5\n2 3 6\n3 99 7\n", "1 2 5\n2 2 6\n3 99 7\n", "1,5 2 key\n2,5 3 size\n"] {
        assert_eq!(trace(text).requesters, Requesters::Nodes, "{text}");
    }
    assert_eq!(rows(&trace("My trace file\n1 2 a\n")), [(1.0, Read, "a", 0)]);
}

#[test]
fn other_bare_columns_are_read_only_where_the_rows_show_what_they_are() {
    for (text, second) in [
        ("42932745\n42932746\n", (0.0, Read, "42932746", 0)),
        ("/a.html\n/b.html\n", (0.0, Read, "/b.html", 0)),
        ("obj_id\nfe12\n1234\n", (0.0, Read, "1234", 0)),
        ("1,a\n2,b\n", (2.0, Read, "b", 0)),
        ("R 5\nW 6\n", (0.0, Write, "6", 0)),
        ("1 get 5\n2 set 6\n", (2.0, Write, "6", 0)),
        ("1 a 10 get\n2 a 10 delete\n", (2.0, Delete, "a", 10)),
        ("1 70 10 0 3\n2 70 10 1 3\n", (2.0, Read, "70", 10)),
    ] {
        assert_eq!(rows(&trace(text))[1], second, "{text}");
    }
    assert_mentions(&notice(&trace("1 70 10 0\n2 70 10 1\n")), &["values of \"column 4\""]);
    for text in
        ["90 100\n7 200\n3 50\n", "230027 8 0 0\n110 8 0 1\n230027 4 0 2\n", "1 2 5 9\n2 2 5 9\n"]
    {
        assert_refused(parse(text, None), &["no header says", "`workload.trace_columns`"]);
    }
    assert_refused(parse("id,x,y\n1,0,0\n", None), &["no item column"]);
    assert_refused(parse("a 1 5\nb 2 6\n", None), &["not a time", "read as time, node, item"]);
}

#[test]
fn the_users_names_come_before_any_guess_or_header() {
    for (text, columns) in [
        ("1500 2 12 x\n", "time (ms), item, size, -"),
        ("when,what,much\n1.5,2,12\n", "time,item,size"),
        ("time,node,item\n1.5,2,12\n", "time,item,size"),
    ] {
        assert_eq!(rows(&parse(text, Some(columns)).unwrap()), [(1.5, Read, "2", 12)], "{text}");
    }
    assert_eq!(rows(&parse("get a\nset b\n", Some("op,item")).unwrap())[1], (0.0, Write, "b", 0));
    assert_refused(parse(WEBCACHESIM, Some("time,item")), &["names 2 columns", "have 3"]);
    assert_refused(parse(WEBCACHESIM, Some("time,item,sise")), &["unknown name \"sise\""]);
    assert_refused(parse(WEBCACHESIM, Some("time,-,size")), &["names no item"]);
}

#[test]
fn published_traces_are_read_in_their_own_units() {
    for (text, expected) in [
        ("5,k:1,3,512,77,get,0\n7,k:1,3,64,78,set,3600\n", "Twitter"),
        ("5000 REST.GET.OBJECT ab 512 0 511\n7000 REST.PUT.OBJECT ab 64\n", "IBM"),
        (
            "128166372000000000,hm,0,Read,4096,512,90\n128166372020000000,hm,0,Write,4096,64,80\n",
            "MSR Cambridge",
        ),
        ("3,R,4096,512,1577808000000000\n3,W,4096,64,1577808002000000\n", "Alibaba"),
        ("0,4096,512,r,0.500000\n0,4096,64,w,2.500000\n", "SPC"),
        ("version,time,op,size,lbn\n1,0,28,512,4096\n1,2,2a,64,4096\n", "first block"),
        (
            "op_time,key,key_size,op,op_count,size,cache_hits,ttl\n0,k,9,GET,1,512,1,0\n\
             2,k,9,SET,1,64,0,60\n",
            "\"key_size\", \"cache_hits\", \"ttl\"",
        ),
    ] {
        let trace = trace(text);
        let item = &*trace.requests[0].item;
        assert_eq!(rows(&trace), [(0.0, Read, item, 512), (2.0, Write, item, 64)], "{text}");
        assert_mentions(&notice(&trace), &[expected]);
    }
    let meta = trace(
        "timestamp,cacheKey,OpType,objectSize,TTL\n1678863509425,a,1,9,5\n1678863510925,b,1,8,5\n",
    );
    assert_eq!(rows(&meta), [(0.0, Read, "a", 9), (1.5, Read, "b", 8)]);
    let wikimedia = trace(
        "relative_unix\thashed_path_query\timage_type\tresponse_size\ttime_firstbyte\n\
         86400\t-1843\tjpeg\t9000\t1.6E-4\n",
    );
    assert_eq!(rows(&wikimedia), [(86_400.0, Read, "-1843", 9000)]);
    let untimed = trace("key,op,size,op_count,key_size\n17,GET,82,3,40\n");
    assert_eq!((untimed.has_times, untimed.requests[0].repeats), (false, 3));
    let disks = trace("3,R,0,512,1577808000000000\n4,R,0,512,1577808002000000\n");
    assert_ne!(disks.requests[0].item, disks.requests[1].item);
}

#[test]
fn rows_that_are_left_out_are_counted() {
    let ibm = trace("1 REST.HEAD.OBJECT a 5\n2 REST.DELETE.OBJECT a\n3 REST.GET.OBJECT a 5 0 4\n");
    assert_eq!(rows(&ibm), [(0.0, Delete, "a", 0), (0.001, Read, "a", 5)]);
    assert_mentions(&notice(&ibm), &["left out 1 row such as HEAD"]);
    let odd = trace("time,node,item,op\n1,2,a,get\n2,,a,put\n3,2,a,frob\n4,2,1.23457E+11,get\n");
    assert_mentions(
        &notice(&odd),
        &["1 corrupt row", "\"frob\" is not a known", "rounded the item"],
    );
    assert_refused(parse("time,item,op\n1,a,HEAD\n", None), &["no row that reads"]);
    assert_refused(
        parse("time,item,op\n1,a,set\nx,a,get\n", None),
        &["line 3", "no row that reads"],
    );
    assert_refused(parse("item,op_count\na,1e12\n", None), &["cannot count"]);
}

#[test]
fn logs_that_are_not_tables_are_refused() {
    let record =
        |id: u64| [&7u32.to_le_bytes()[..], &id.to_le_bytes(), &[9, 0, 0, 0], &[0xff; 8]].concat();
    assert_refused(parse([record(1), record(2)].concat(), None), &["binary"]);
    for text in [
        "a.example - - [01/Jul/1995:00:00:01 -0400] \"GET /a HTTP/1.0\" 200 62\n",
        "1157689312.049 5006 192.0.2.1 TCP_MISS/200 19763 GET /a - DIRECT/- -\n",
        "{\"timestamp\": 1, \"key\": \"a\"}\n",
    ] {
        assert_refused(parse(text.repeat(3), None), &["time,node,item"]);
    }
}
