use std::collections::BTreeSet;

use motecache_formats::{parse_layout, parse_links, parse_readings};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::earth::{GEOJSON, GPX, KML};
use crate::simulators::{CASTALIA, GRAPHML, IOT_LAB, NEW_COOJA, NS2, OLD_COOJA, OTNS};
use crate::traces::LAB;
use crate::{parse_requests, positions, utf16};

const SAMPLES: &[&str] = &[
    OLD_COOJA,
    NEW_COOJA,
    NS2,
    IOT_LAB,
    OTNS,
    CASTALIA,
    GRAPHML,
    GEOJSON,
    KML,
    GPX,
    "0.0 1 2 5 3 4 5 6 7\n0.0 8 9\n",
    "0 0 1 2\n1 0 3 4\n0 5 6 7\n",
    "id,lat,lon\na,47°15'N,8.52\nb,47.3,8.5\n",
    LAB,
    "sep=;\nSite\nid;x (m);y;role\n\"a\";1,5;2;sink\nb;3;4\n",
    "1\t2\t0.5\n2\t\t1\t0.25\n",
    "# from to pdr\na b 50%\n",
    "date,time,node,item,value\n3/14/24,1:00:01.5 PM,a,b,1\n1 Jan 2025,10:00+01:00,a,c,2\n",
];
const PIECES: &[&str] = &[
    "",
    "\"",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "\r",
    "#",
    "-",
    ":",
    ".",
    "é",
    "\u{feff}",
    "\0",
    "<",
    "&",
    "[",
    "(",
    "$",
    "9999999999",
    "1e308",
    "nan",
    "x",
    "time",
];

/// Whatever a reader accepts keeps the promises of its type, and a refusal is safe to print.
fn check_all_readers(bytes: &[u8]) {
    let layout = parse_layout(bytes, None).map(|layout| {
        let ids: BTreeSet<_> = layout.nodes.iter().map(|node| &node.id).collect();
        assert!(!ids.is_empty() && ids.len() == layout.nodes.len());
        assert!(positions(&layout).iter().flat_map(|(_, axes)| axes).all(|axis| axis.is_finite()));
        for node in layout.nodes.iter().filter(|node| !node.waypoints.is_empty()) {
            assert_eq!((node.waypoints[0].at_s, node.waypoints[0].position), (0.0, node.position));
            assert!(node.waypoints.is_sorted_by_key(|waypoint| waypoint.at_s));
        }
    });
    let links = parse_links(bytes).map(|table| {
        assert!(
            table.links.iter().flat_map(|link| link.delivery).all(|p| (0.0..=1.0).contains(&p))
        );
        assert!(table.links.is_sorted_by_key(|link| link.at_s));
    });
    let readings = parse_readings(bytes).map(|trace| {
        assert!(trace.sensors.iter().all(|sensor| sensor.series.len() == trace.attributes.len()));
        for series in trace.sensors.iter().flat_map(|sensor| &sensor.series) {
            assert!(series.is_sorted_by_key(|sample| sample.at_s));
            assert!(series.iter().all(|sample| sample.at_s >= 0.0 && sample.value.is_finite()));
        }
    });
    let requests = parse_requests(bytes).map(|trace| {
        assert!(trace.requests[0].at_s >= 0.0 && trace.requests.is_sorted_by_key(|r| r.at_s));
    });
    for error in [layout, links, readings, requests].into_iter().filter_map(Result::err) {
        assert!(!error.to_string().contains(char::is_control), "{error:?}");
    }
}

/// One way of saving a table.
#[derive(Debug, Clone)]
struct Style {
    separator: &'static str,
    line_end: &'static str,
    order: Vec<usize>,
    flags: [bool; 8],
}

fn style() -> impl Strategy<Value = Style> {
    let separator = select(&[",", ", ", ";", "\t", " ", "   "][..]);
    let order = Just(vec![0, 1, 2]).prop_shuffle();
    (separator, select(&["\n", "\r\n", "\r"][..]), order, any::<[bool; 8]>())
        .prop_map(|(separator, line_end, order, flags)| Style { separator, line_end, order, flags })
}

impl Style {
    fn save(&self, header: [&str; 3], rows: &[[String; 3]]) -> Vec<u8> {
        let [has_header, title, upper, quotes, commas, blank_rows, marked, wide] = self.flags;
        let commas = commas && (quotes || !self.separator.contains(','));
        let line = |cells: &[String; 3]| {
            let order = if has_header { &self.order[..] } else { &[0, 1, 2] };
            let cell = |&column: &usize| {
                let cell =
                    if commas { cells[column].replace('.', ",") } else { cells[column].clone() };
                if quotes { format!("\"{cell}\"") } else { cell }
            };
            order.iter().map(cell).collect::<Vec<_>>().join(self.separator)
        };
        let header = header.map(|name| if upper { name.to_uppercase() } else { name.to_owned() });
        let mut lines = Vec::from_iter(title.then(|| "Survey of the east wing".to_owned()));
        lines.extend(has_header.then(|| line(&header)));
        lines.extend(rows.iter().map(line));
        let text = lines.join(&self.line_end.repeat(1 + usize::from(blank_rows)));
        let text = if marked || wide { format!("\u{feff}{text}") } else { text };
        if wide { utf16(&text, u16::to_le_bytes) } else { text.into_bytes() }
    }
}

fn hundredths(number: i32) -> f64 {
    f64::from(number) / 100.0
}

proptest! {
    #![proptest_config(Config {
        cases: 1000,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn random_bytes_break_no_reader(bytes in vec(any::<u8>(), 0..200)) {
        check_all_readers(&bytes);
    }

    #[test]
    fn damaged_samples_break_no_reader(
        sample in select(SAMPLES),
        edits in vec((any::<Index>(), 0..6usize, select(PIECES)), 1..5),
    ) {
        let mut bytes = sample.as_bytes().to_vec();
        for (at, length, piece) in edits {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..(at + length).min(bytes.len()), piece.bytes());
        }
        check_all_readers(&bytes);
    }

    #[test]
    fn a_layout_reads_the_same_however_it_is_saved(
        prefix in select(&["", "0", "n", "é-", "14-15-92-"][..]),
        points in vec([-500_000..500_000, -500_000..500_000], 1..8),
        style in style(),
    ) {
        let ids: Vec<_> = (0..points.len()).map(|index| format!("{prefix}{index}")).collect();
        let expected: Vec<_> =
            ids.iter().zip(points).map(|(id, [x, y])| (&**id, [x, y, 0].map(hundredths))).collect();
        let rows: Vec<_> =
            expected.iter().map(|(id, [x, y, _])| [id.to_string(), x.to_string(), y.to_string()]).collect();
        let layout = parse_layout(&style.save(["id", "x", "y"], &rows), None)?;
        prop_assert_eq!(positions(&layout), expected);
    }

    #[test]
    fn a_trace_reads_the_same_however_it_is_saved(
        requests in vec((0..500_000, "n?[0-9]{1,2}", "[a-c0-9]{1,3}"), 1..8),
        style in style(),
    ) {
        let rows: Vec<_> =
            requests.into_iter().map(|(at, node, item)| [hundredths(at).to_string(), node, item]).collect();
        let trace = parse_requests(&style.save(["time", "node", "item"], &rows))?;
        let mut read = trace.requests;
        read.sort_by_key(|request| request.line);
        let read: Vec<_> = read.into_iter().map(|r| [r.at_s.to_string(), r.node, r.item]).collect();
        prop_assert_eq!(read, rows);
    }
}
