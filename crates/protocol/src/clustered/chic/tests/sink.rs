//! Tests in which the sink has a cache.

use motecache_mote::testnet::TestNet;
use motecache_mote::{Hit, ItemId, Span};

use super::{Chic, Settings, holders, row, row_with_a_large_cluster, start_with_sink};

fn start(sink_slots: u64, slots: u64, readings: &[(f64, u32)]) -> TestNet<Chic> {
    start_with_sink(row(), Settings::default(), [sink_slots, slots], readings)
}

#[test]
fn the_sink_caches_a_reading_and_answers_from_it_without_a_frame() {
    let mut net = start(5, 5, &[(31.0, 6)]);
    assert_eq!(holders(&net, 6), [0, 1, 7]);
    assert_eq!(net.fetch(0, 6), Some((Hit::Local, 0)));
    assert!(net.story().is_empty());
}

#[test]
fn the_sink_caches_a_reply_until_it_expires() {
    let mut net = start(5, 0, &[]);
    net.world().ttl = Span::from_secs(20);
    assert_eq!(net.fetch(0, 6), Some((Hit::Global, 7)));
    net.run_for(17.0);
    assert_eq!(net.fetch(0, 6), Some((Hit::Local, 0)));
    net.run_for(2.0);
    assert_eq!(net.fetch(0, 6), Some((Hit::Global, 7)));
}

#[test]
fn a_new_reading_renews_the_sinks_copy() {
    let mut net = start(5, 0, &[(41.0, 6), (55.0, 6)]);
    net.world().ttl = Span::from_secs(20);
    net.run_for(30.0);
    assert_eq!((net.fetch(0, 6), net.events(0, "refreshes")), (Some((Hit::Local, 0)), 1));
}

#[test]
fn a_full_sink_replaces_its_least_dpi_and_a_head_then_answers_for_it() {
    // At the sink, items 6 and 13 have come four hops, items 5 and 12 three.
    let mut net = start(2, 5, &[(31.0, 6), (32.0, 5), (33.0, 12), (45.0, 13)]);
    assert_eq!(net.cached(0), ["5", "6"]);
    net.run_for(10.0);
    assert_eq!(net.cached(0), ["6", "13"]);
    assert_eq!((net.events(0, "evictions"), net.events(0, "victims_passed_on")), (1, 0));
    assert_eq!(net.fetch(0, 5), Some((Hit::Proximity, 1)));
}

#[test]
fn a_local_hit_protects_the_sinks_copy_but_not_a_heads() {
    let mut net = start(2, 1, &[(31.0, 6), (32.0, 5), (45.0, 13)]);
    assert_eq!(net.fetch(0, 5), Some((Hit::Local, 0)));
    net.run_for(10.0);
    // Head 1 never saw the query, so item 13 outranks item 5 in its pool.
    assert_eq!([net.cached(0), net.cached(5)], [vec!["5", "6"], vec!["13"]]);
}

#[test]
fn heads_count_only_the_queries_that_the_sink_cannot_answer() {
    let seen_by_head = |sink_slots| {
        let mut net = start(sink_slots, 5, &[]);
        (0..3).for_each(|_| assert!(net.fetch(0, 6).is_some()));
        net.protocol(1).popularity.of(ItemId(6))
    };
    assert_eq!([0, 5].map(seen_by_head), [3, 1]);
}

#[test]
fn a_reading_that_stops_at_a_head_reaches_the_sinks_cache_only_when_asked_for() {
    let settings = Settings { stop_when_cached: true, ..Settings::default() };
    let mut net = start_with_sink(row_with_a_large_cluster(), settings, [5, 5], &[(31.0, 6)]);
    assert_eq!(net.fetch(0, 6), Some((Hit::Remote, 2)));
    assert_eq!(net.fetch(0, 6), Some((Hit::Local, 0)));
}
