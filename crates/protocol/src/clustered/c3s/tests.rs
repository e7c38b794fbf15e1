mod gateways;
mod rounds;

use motecache_mote::testnet::{Blueprint, TestNet};
use motecache_mote::{Hit, Lru, NoSettings, Span};

use super::super::fixtures::{cells, sink_query};
use super::{C3s, Settings};

/// The path 0-1-2-3-4 from the data center. Head 6 leads 2 and 7; head 8 leads 4 and 5.
fn blueprint(cache_bytes: u64) -> Blueprint {
    cells(&[&[0], &[1], &[6, 2, 7], &[3], &[8, 4, 5]], &[(0, 1), (1, 2), (2, 3), (3, 4)])
        .each(|node| node.cache_bytes = cache_bytes)
}

fn network(cache_bytes: u64) -> TestNet<C3s> {
    blueprint(cache_bytes).start()
}

#[test]
fn the_source_answers_first_and_the_own_cache_next() {
    let mut net = network(10_000);
    assert_eq!(net.fetch(4, 1), Some((Hit::Global, 0)));
    assert_eq!(net.fetch(4, 1), Some((Hit::Local, 4)));
    assert!(net.story().is_empty());
}

#[test]
fn a_cluster_hit_takes_lookup_ack_confirm_and_reply() {
    let mut net = network(10_000);
    net.fetch(4, 1);
    assert_eq!(net.fetch(5, 1), Some((Hit::Proximity, 4)));
    assert_eq!(net.story(), ["5>8 Lookup", "8>5 Ack", "5>4 Confirm", "4>5 Reply"]);
}

#[test]
fn a_cluster_on_the_route_answers_from_a_member_off_the_route() {
    let mut net = network(10_000);
    net.fetch(7, 1);
    assert_eq!(net.fetch(4, 1), Some((Hit::Remote, 7)));
    let asking = ["4>8 Lookup", "8>4 Miss", "4>3 Request", "3>2 Request", "2>6 Lookup"];
    assert_eq!(net.story()[..5], asking);
    assert_eq!(net.story()[5], "6>7 Confirm");
}

#[test]
fn without_cooperation_no_head_is_asked_or_updated() {
    let mut net =
        blueprint(10_000).boot::<C3s>(|| Settings { cooperate: false, ..Settings::default() });
    net.settle();
    assert_eq!(net.fetch(7, 1), Some((Hit::Global, 0)));
    assert_eq!(
        net.story(),
        ["7>2 Request", "2>1 Request", "1>0 Request", "0>1 Reply", "1>2 Reply", "2>7 Reply"]
    );
    assert_eq!(net.fetch(7, 1), Some((Hit::Local, 7)));
    assert_eq!(net.fetch(4, 1), Some((Hit::Global, 0)));
    // Nor does a new head learn of the copy when its members join it.
    net.set_battery(7, 0.5);
    net.kill(6);
    net.run_for(60.0);
    let index = &net.protocol(2).cluster.index;
    assert_eq!((index.members().len(), index.entries().count()), (2, 0));
}

#[test]
fn the_reply_needs_no_route_discovery_after_a_detour() {
    let mut net = network(10_000);
    net.fetch(3, 1);
    assert_eq!(net.fetch(4, 2), Some((Hit::Global, 0)));
    assert_eq!(net.events(0, "route_discoveries"), 0);
}

#[test]
fn a_node_on_the_route_answers_from_its_own_cache() {
    let mut net = network(10_000);
    net.fetch(2, 1);
    assert_eq!(net.fetch(4, 1), Some((Hit::Remote, 2)));
    assert!(!net.story().contains(&"2>6 Lookup".to_owned()));
}

#[test]
fn nothing_is_cached_within_delta_hops_of_its_origin() {
    let mut net = network(10_000);
    net.fetch(1, 1);
    net.fetch(2, 1);
    net.fetch(7, 1);
    assert_eq!([1, 2, 7].map(|node| net.cached(node).len()), [0, 1, 0]);
}

#[test]
fn omega_grows_as_the_caches_near_the_requester_fill() {
    let mut net = network(2_000);
    let counts = [1, 2, 3, 4, 5].map(|item| {
        net.fetch(4, item);
        [4, 3, 2].map(|node| net.cached(node).len())
    });
    assert_eq!(counts, [[1, 0, 0], [2, 0, 0], [2, 1, 0], [2, 2, 0], [2, 2, 1]]);
}

#[test]
fn a_passing_copy_renews_the_cached_one_and_its_index_entry() {
    let mut net = network(10_000);
    net.world().ttl = Span::from_secs(100);
    net.fetch(2, 1);
    net.run_for(60.0);
    // The second attempt goes to the source, past node 2.
    net.lose(|flight| flight.name == "Lookup");
    assert_eq!(net.fetch(4, 1), Some((Hit::Global, 0)));
    net.lose(|_| false);
    net.run_for(60.0);
    assert_eq!(net.fetch(7, 1), Some((Hit::Proximity, 2)));
}

#[test]
fn an_expired_copy_is_neither_listed_nor_served() {
    let mut net = network(10_000);
    net.world().ttl = Span::from_secs(10);
    net.fetch(4, 1);
    net.run_for(10.0);
    assert_eq!(net.fetch(5, 1), Some((Hit::Global, 0)));
    assert!(net.flights_named("Confirm").is_empty());
}

#[test]
fn the_least_requested_item_is_evicted_and_leaves_the_index() {
    let mut net = network(2_000);
    for item in [1, 1, 2, 3] {
        net.fetch(4, item);
    }
    assert_eq!(net.cached(4), ["1", "3"]);
    net.fetch(5, 2);
    assert!(net.flights_named("Ack").is_empty());
}

#[test]
fn of_equally_popular_items_the_one_that_expires_first_is_evicted() {
    let mut net = network(2_000);
    net.fetch(4, 1);
    net.world().ttl = Span::from_secs(100);
    net.fetch(4, 2);
    net.fetch(4, 3);
    assert_eq!(net.cached(4), ["1", "3"]);
}

#[test]
fn of_equally_popular_items_the_one_from_nearest_is_evicted() {
    let mut net = network(2_000);
    for (node, item) in [(4, 1), (2, 2), (4, 2), (4, 3)] {
        net.fetch(node, item);
    }
    assert_eq!(net.cached(4), ["1", "3"]);
}

#[test]
fn an_outdated_index_entry_costs_a_detour_and_is_dropped() {
    let mut net = network(1_000);
    net.fetch(4, 1);
    net.lose(|flight| flight.name == "Cluster");
    net.fetch(4, 2);
    net.lose(|_| false);
    assert_eq!(net.fetch(5, 1), Some((Hit::Global, 0)));
    assert_eq!((net.events(4, "index_misses"), net.events(5, "request_retries")), (1, 0));
}

#[test]
fn a_dead_holder_does_not_fail_the_request() {
    let mut net = network(10_000);
    net.fetch(5, 1);
    net.kill(5);
    assert_eq!(net.fetch(4, 1), Some((Hit::Global, 0)));
}

#[test]
fn the_sink_caches_even_what_its_neighbour_produces() {
    let mut net =
        Blueprint::chain(3).each(sink_query).each(|node| node.cache_bytes = 10_000).start::<C3s>();
    assert_eq!(net.fetch(0, 0), Some((Hit::Global, 1)));
    assert_eq!(net.fetch(0, 0), Some((Hit::Local, 0)));
}

#[test]
fn to_a_policy_a_local_hit_and_a_cluster_hit_are_both_uses() {
    for user in [4, 5] {
        let lru = blueprint(2000).evicting_by::<Lru>(&NoSettings {});
        let mut net = lru.start::<C3s>();
        for (node, item) in [(4, 1), (4, 2), (user, 1), (4, 3)] {
            net.fetch(node, item);
        }
        assert_eq!(net.cached(4), ["1", "3"]);
        assert_eq!(net.events(4, "index_misses"), 0);
    }
}
