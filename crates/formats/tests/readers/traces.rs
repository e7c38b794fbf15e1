use motecache_formats::{ReadingTrace, Requesters, parse_readings};

use crate::{assert_mentions, assert_refused, parse_requests};

pub const LAB: &str = "2010-06-01 00:01:00.5 3 2 21 41  2.5
2010-06-01 00:00:00.25 1 2 20 40 100 2.75
2010-06-01 00:00:30.25 2 10 19 39 90 2.25
2010-06-01 00:02:00 4 40000 300   0.5
2010-06-01 00:03:00 5 2 22 42 2.5
";

fn readings(text: &str) -> ReadingTrace {
    parse_readings(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn series(trace: &ReadingTrace, sensor: usize, attribute: usize) -> Vec<(f64, f32)> {
    trace.sensors[sensor].series[attribute].iter().map(|s| (s.at_s, s.value)).collect()
}

fn request_times(times: &[&str]) -> Result<Vec<f64>, motecache_formats::FileError> {
    let rows: String = times.iter().map(|time| format!("{time};a;x\n")).collect();
    let trace = parse_requests(format!("time;node;item\n{rows}").as_bytes())?;
    Ok(trace.requests.iter().map(|request| request.at_s).collect())
}

#[test]
fn a_gap_in_the_intel_format_never_shifts_columns() {
    let headed = format!("date time epoch moteid temperature humidity light voltage\n{LAB}");
    for text in [LAB.to_owned(), LAB.replace('\n', "  \n"), LAB.replace(' ', ","), headed] {
        let trace = readings(&text);
        assert_eq!(trace.attributes, ["temperature", "humidity", "light", "voltage"]);
        assert_eq!(trace.sensors.iter().map(|s| &s.id).collect::<Vec<_>>(), ["2", "10"]);
        assert_eq!(series(&trace, 0, 2), [(0.0, 100.0)]);
        assert_eq!(series(&trace, 0, 3), [(0.0, 2.75), (60.25, 2.5)]);
        assert_eq!(trace.skipped.count, 2);
        assert_mentions(&trace.skipped.examples.join("\n"), &["mote \"40000\"", "7 cells, not 8"]);
    }
}

#[test]
fn intel_rows_that_all_have_a_gap_are_still_read() {
    let trace = readings(LAB.lines().next().unwrap());
    assert_eq!(trace.attributes, ["temperature", "humidity", "voltage"]);
    assert_eq!(series(&trace, 0, 2), [(0.0, 2.5)]);
}

#[test]
fn every_form_of_a_reading_table_reads_the_same() {
    let clean = readings("time,node,temperature,co2\n10,a,20.5,400\n40,a,21,\n");
    assert_eq!(clean.attributes, ["temperature", "co2"]);
    assert_eq!(series(&clean, 0, 0), [(0.0, 20.5), (30.0, 21.0)]);
    assert_eq!(series(&clean, 0, 1), [(0.0, 400.0)]);
    for text in [
        "Greenhouse\nCO2 (ppm);Mote;Temperature (°C);Time (ms)\nNA;a;21;40000\n400;a;20,5;10000\n",
        "date,time,node,room,temperature,co2\n2024-02-29,23:59:45,a,hall,20.5,400\n\
         2024-03-01,00:00:15,a,hall,21,NaN\n",
        "time,node,attribute,value\n10,a,co2,400\n10,a,Temperature,20.5\n40,a,temperature,21\n",
        "time,node,sensor,value\n10,a,co2,400\n10,a,temperature,20.5\n40,a,temperature,21\n",
    ] {
        let read = readings(text);
        assert_eq!(
            (&read.attributes, &read.sensors),
            (&clean.attributes, &clean.sensors),
            "{text}"
        );
    }
}

#[test]
fn unusable_reading_tables_are_refused() {
    let refused = |text: &str, parts| assert_refused(parse_readings(text.as_bytes()), parts);
    refused("10,a,20.5\n", &["no header"]);
    refused("2024-01-01,10:00,a,1,2\n", &["no header"]);
    refused("time,node,room\n1,a,hall\n", &["no column holds"]);
    refused("time,node,heat,damp\n1,a,20 °C,4\n", &["line 2: ", "\"20 °C\""]);
    refused("day,time,node,heat\n1,50,a,2\n2,10,a,3\n", &["start again"]);
    refused(LAB.lines().nth(3).unwrap(), &["40000", "skipped 1 corrupt row"]);
}

#[test]
fn requests_are_sorted_and_keep_their_numeric_times() {
    for text in
        ["Item,Time,Node\nb.jpg,9,n2\n7,2.5,n1\n8,soon,n1\n", "\n9 n2 b.jpg\n2.5 n1 7\n-1 n1 8\n"]
    {
        let trace = parse_requests(text.as_bytes()).unwrap();
        let read: Vec<_> =
            trace.requests.iter().map(|r| (r.at_s, &*r.node, &*r.item, r.line)).collect();
        assert_eq!(read, [(2.5, "n1", "7", 3), (9.0, "n2", "b.jpg", 2)]);
        assert_eq!(trace.skipped.count, 1);
    }
}

#[test]
fn calendar_times_count_from_the_earliest() {
    for times in [
        ["2024-03-14 13:00:01.5", "2024-03-13 12:00"],
        ["2024-03-14T14:00:01,5+01:00", "2024-03-13T12:00:00Z"],
        ["14/03/2024 13:00:01.5", "13/03/2024 12:00"],
        ["3/14/24 1:00:01.5 PM", "3/13/24 12:00 PM"],
        ["02.03.2024 13:00:01.5", "01.03.2024 12:00"],
        ["1 Jan 2025 13:00:01.5", "Dec 31, 2024 12:00"],
    ] {
        assert_eq!(request_times(&times), Ok(vec![0.0, 90_001.5]), "{times:?}");
    }
    assert_eq!(request_times(&["10:00:05", "10:01:00"]), Ok(vec![0.0, 55.0]));
    assert_eq!(request_times(&["01/02/2024 10:00", "01/02/2024 10:01"]), Ok(vec![0.0, 60.0]));
    assert_eq!(request_times(&["2023-02-28", "2023-02-29", "2023-03-01"]), Ok(vec![0.0, 86_400.0]));
    assert_eq!(request_times(&["2024-02-28", "2024-03-01"]), Ok(vec![0.0, 172_800.0]));
    let leap_second = ["2016-12-31 23:59:59Z", "2016-12-31 20:29:60.5-03:30"];
    assert_eq!(request_times(&leap_second), Ok(vec![0.0, 1.5]));
}

#[test]
fn times_that_could_mean_two_things_are_refused() {
    assert_refused(request_times(&["01/02/2024", "02/02/2024"]), &["line 3: ", "day or the month"]);
    assert_refused(request_times(&["09:00", "01/02/2024", "02/02/2024"]), &["day or the month"]);
    assert_refused(request_times(&["24-03-04 10:00"]), &["line 2: ", "not a time"]);
    assert_refused(request_times(&["45355.25", "45355.5"]), &["spreadsheet's dates"]);
    assert_refused(request_times(&["1710000000000"]), &["time (ms)"]);
    assert_refused(request_times(&["23:59:50", "00:00:10"]), &["line 3: ", "midnight"]);
}

#[test]
fn a_column_that_readings_leave_out_is_named() {
    let trace = parse_readings(b"time,node,type,light\n1,a,indoor,7\n").unwrap();
    assert_eq!(trace.skipped.remarks, ["left out the values of \"type\""]);
}

#[test]
fn positions_and_row_numbers_are_not_readings() {
    let attributes = |name: &str, [a, b, c, d]: [u32; 4]| {
        let rows = format!("0,a,{a},1.5\n0,b,{b},2.5\n9,a,{c},3.5\n9,b,{d},4.5\n");
        readings(&format!("time,node,{name},pm10\n{rows}")).attributes
    };
    let (fixed, by_row, by_sensor, varying) =
        ([4, 7, 4, 7], [1, 2, 3, 4], [1, 8, 2, 9], [3, 9, 14, 9]);
    for name in [
        "lat",
        "Longitude",
        "pos_x",
        "location",
        "reading_id",
        "RowID",
        "Unnamed: 0",
        "seq_no",
        "year",
    ] {
        assert_eq!(attributes(name, varying), ["pm10"], "{name}");
    }
    for (name, values) in
        [("x", fixed), ("altitude", fixed), ("no", by_row), ("counter", by_sensor)]
    {
        assert_eq!(attributes(name, values), ["pm10"], "{name}");
        assert_eq!(attributes(name, varying).len(), 2, "{name}");
    }
    for name in ["humid", "uv_index", "particle_number", "t"] {
        assert_eq!(attributes(name, by_row).len(), 2, "{name}");
    }
    let long = readings("time,node,attribute,value\n0,a,lat,47\n0,a,pm10,3\n");
    assert_eq!((series(&long, 0, 0), long.attributes), (vec![(0.0, 3.0)], vec!["pm10".to_owned()]));
}

#[test]
fn a_row_id_is_not_taken_for_the_sensor() {
    let trace = readings("id,time,sensor_name,light\n1,0,oak,5\n2,0,elm,6\n3,9,oak,7\n");
    assert_eq!(Vec::from_iter(trace.sensors.iter().map(|sensor| &*sensor.id)), ["elm", "oak"]);
    assert_eq!(readings("id,time,name,light\n1,0,a,5\n1,9,a,7\n").sensors[0].id, "1");
}

#[test]
fn a_web_log_names_its_clients_in_many_ways() {
    let clients = |columns: &str, [first, second]: [&str; 2]| {
        let text = format!("time,url,{columns}\n0,/a,{first}\n1,/b,{second}\n");
        let trace = parse_requests(text.as_bytes()).unwrap();
        (trace.requesters, Vec::from_iter(trace.requests.into_iter().map(|row| row.node)).join(" "))
    };
    let expected = (Requesters::Clients, "p q".to_owned());
    for name in ["host", "remote_addr", "Remote Host", "c-ip", "ip", "src_ip"] {
        assert_eq!(clients(name, ["p", "q"]), expected, "{name}");
    }
    assert_eq!(clients("host,remote_addr", ["one.example,p", "two.example,q"]), expected);
    assert_eq!(clients("user,host", ["-,p", "ada,q"]), expected);
    assert_eq!(clients("id,host", ["1,p", "2,q"]), expected);
    assert_eq!(clients("host,user", ["www.example,-", "www.example,-"]).0, Requesters::Unnamed);
}
