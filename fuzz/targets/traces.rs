//! Link tables, readings and requests.
#![no_main]

use motecache_formats::{RequestHints, parse_links, parse_readings, parse_requests};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(table) = parse_links(bytes) {
        assert!(
            table.links.iter().flat_map(|link| link.delivery).all(|p| (0.0..=1.0).contains(&p))
        );
        assert!(table.links.is_sorted_by_key(|link| link.at_s));
    }
    if let Ok(trace) = parse_readings(bytes) {
        for series in trace.sensors.iter().flat_map(|sensor| &sensor.series) {
            assert!(series.is_sorted_by(|a, b| a.at_s <= b.at_s));
            assert!(series.iter().all(|sample| sample.value.is_finite()));
        }
    }
    let hints = RequestHints { columns: None, is_requester: &|_| true };
    if let Ok(trace) = parse_requests(bytes, hints) {
        assert!(trace.requests.is_sorted_by(|a, b| a.at_s <= b.at_s));
    }
});
