//! Answers that are on their way for longer than they are valid, or than their request waits.

use motecache_mote::Hit;
use motecache_mote::machine::{Record, Response};

use crate::support::{TestDir, pairings, small, watch, watch_caches};

#[test]
fn every_protocol_delivers_an_answer_from_the_source_that_expired_on_the_way() {
    for (protocol, workload) in pairings().into_iter().filter(|(_, kind)| *kind != "region-query") {
        for renew in ["cache.renew=false", "cache.renew=true"] {
            // No item crosses a hop within 1 ms.
            let protocol = format!("protocol={protocol}");
            let settings = [&protocol, renew, "items.ttl_s=0.001", "items.update_interval_s=1000"];
            let (outcome, log) = watch_caches(&small(workload), &settings);
            let (requests, name) = (&outcome.summary.requests, format!("{settings:?}, {workload}"));
            assert!(requests.failed * 100 <= requests.issued * 3, "{name}: {requests:?}");
            assert_eq!(outcome.summary.hits.cached(), 0, "{name}");
            let has_expired = |(at, _, record): &_| match record {
                Record::Completed(_, Response::Item { expires, hit: Hit::Global, .. }) => {
                    expires < at
                }
                _ => false,
            };
            assert!(log.records.iter().any(has_expired), "{name}");
            // A sensor that produces items keeps its own.
            assert!(workload != "pull" || log.fullest_cache.unwrap() == 0, "{name}");
        }
    }
}

#[test]
fn without_caching_a_request_never_takes_the_answer_to_an_earlier_one() {
    // An answer takes seconds, in which the item changes and is asked for again.
    let dir = TestDir::new();
    let layout = dir.write("pair.csv", "id,role,x,y\nd,datacenter,0,0\na,sensor,8,0\n");
    let scenario = format!(
        "protocol = 'none'\ntopology.layout = '{layout}'\nrouting.kind = 'static'\n\
         radio = {{ range_m = 10, mac = 'tsch', tsch = {{ slotframe = 200 }} }}\n\
         items = {{ count = 1, min_bytes = 150, max_bytes = 150, update_interval_s = 1 }}\n\
         workload = {{ arrivals = 'poisson', interval_s = 10, requests_per_node = 100, timeout_s = 120 }}"
    );
    let requests = watch(&scenario, &[]).0.summary.requests;
    assert_eq!((requests.stale, requests.failed), (0, 0));
    assert!(requests.completed > 0);
}
