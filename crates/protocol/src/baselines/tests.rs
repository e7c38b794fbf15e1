mod placement;
mod proxy;
mod renewal;

use motecache_mote::testnet::{Blueprint, TestNet};
use motecache_mote::{Hit, ItemId, Lru, NoSettings, Span};

use super::Simple;
use super::en_route::EnRoute;
use super::replacement::Eviction;
use super::rules::{CacheData, CachePath, Decision, ForwardedItem, Hybrid, Rule, hops_saved};

/// The source is 0. Node 3 is three hops from it, and forwards for 4 and for 5, which forwards
/// for 6.
const FORK: &[(u32, u32)] = &[(0, 1), (1, 2), (2, 3), (3, 4), (3, 5), (5, 6)];

fn fork<R: Rule>(rule: R) -> TestNet<EnRoute<R>> {
    Blueprint::linked(FORK).boot(|| rule.clone())
}

/// Fills the cache of `node` with items 100 to 109.
fn flush<R: Rule>(net: &mut TestNet<EnRoute<R>>, node: u32) {
    for item in 100..110 {
        net.fetch(node, item);
    }
}

#[test]
fn cache_data_caches_only_where_requests_converge() {
    let mut net = fork(CacheData::default());
    assert_eq!(net.fetch(4, 7), Some((Hit::Global, 0)));
    assert!(net.cached(3).is_empty());
    assert_eq!(net.fetch(6, 7), Some((Hit::Global, 0)));
    let holders: Vec<u32> = (0..7).filter(|&node| net.cached(node) == ["7"]).collect();
    assert_eq!(holders, [3, 4, 6]);
    assert_eq!(net.fetch(5, 7), Some((Hit::Remote, 3)));
    assert_eq!(net.story(), ["5>3 Request", "3>5 Reply"]);
    assert_eq!(net.fetch(5, 7), Some((Hit::Local, 5)));
}

#[test]
fn cache_data_waits_for_the_configured_number_of_requests() {
    let mut net = fork(CacheData { popular_requests: 3, ..CacheData::default() });
    net.fetch(4, 7);
    net.fetch(5, 7);
    assert!(net.cached(3).is_empty());
}

#[test]
fn cache_path_redirects_to_an_earlier_requester() {
    let mut net = fork(CachePath::default());
    net.fetch(4, 7);
    assert!(net.cached(3).is_empty());
    assert_eq!(net.fetch(5, 7), Some((Hit::Remote, 4)));
    assert_eq!(net.story(), ["5>3 Request", "3>4 Request", "4>3 Reply", "3>5 Reply"]);
}

#[test]
fn a_path_is_cached_only_where_it_saves_enough_hops() {
    let mut net = fork(CachePath::default());
    net.fetch(4, 7);
    assert_eq!([1, 2, 3].map(|node| net.events(node, "paths_cached")), [0, 0, 1]);
    assert_eq!(net.fetch(3, 7), Some((Hit::Remote, 4)));

    let mut net = fork(CachePath { hop_threshold: 2, ..CachePath::default() });
    net.fetch(4, 7);
    assert_eq!(net.fetch(5, 7), Some((Hit::Global, 0)));
}

#[test]
fn the_nearer_of_two_holders_is_remembered() {
    let mut net = fork(CachePath::default());
    net.fetch(4, 7);
    net.fetch(6, 7);
    assert_eq!(net.fetch(3, 7), Some((Hit::Remote, 4)));
}

#[test]
fn a_stale_path_falls_back_to_the_source_and_is_forgotten() {
    let mut net = fork(CachePath::default());
    net.fetch(4, 7);
    flush(&mut net, 4);
    assert_eq!(net.fetch(6, 7), Some((Hit::Global, 0)));
    assert_eq!((net.events(4, "stale_paths"), net.events(6, "request_retries")), (1, 0));
    assert_eq!(net.fetch(3, 7), Some((Hit::Remote, 6)));
}

#[test]
fn a_retry_avoids_the_path_to_a_silent_holder() {
    let mut net = fork(CachePath::default());
    net.fetch(4, 7);
    net.lose(|flight| flight.from == 4);
    assert_eq!(net.fetch(5, 7), Some((Hit::Global, 0)));
    assert_eq!(net.events(5, "request_retries"), 1);
}

#[test]
fn a_path_ends_when_the_copy_expires() {
    let mut net = fork(CachePath::default());
    net.world().ttl = Span::from_secs(20);
    net.fetch(4, 7);
    net.run_for(20.0);
    assert_eq!(net.fetch(5, 7), Some((Hit::Global, 0)));
    assert_eq!(net.events(3, "redirections"), 0);
}

#[test]
fn hybrid_caches_small_items_and_paths_to_large_ones() {
    let mut net = fork(Hybrid::default());
    net.world().sizes.insert(ItemId(8), 4000);
    net.fetch(4, 7);
    net.fetch(4, 8);
    assert_eq!(net.cached(3), ["7"]);
    assert_eq!(net.fetch(5, 7), Some((Hit::Remote, 3)));
    assert_eq!(net.fetch(5, 8), Some((Hit::Remote, 4)));
}

#[test]
fn hybrid_weighs_size_then_ttl_and_hops_saved() {
    let rule = Hybrid { size_threshold_ratio: 0.5, hop_threshold: 2, ..Hybrid::default() };
    let decide = |bytes, ttl_s, to_holder| {
        rule.decide(&ForwardedItem {
            bytes,
            mean_bytes: 1000.0,
            ttl: Span::from_secs(ttl_s),
            hops_saved: Some(hops_saved(5, to_holder)),
            requests: 0,
            via_several: false,
        })
    };
    assert_eq!(decide(500, 1, 9), Decision::Data);
    assert_eq!(decide(501, 11, 2), Decision::Path);
    assert_eq!(decide(501, 10, 2), Decision::Nothing);
    assert_eq!(decide(501, 11, 3), Decision::Nothing);
}

#[test]
fn a_former_holder_is_not_redirected_to_itself() {
    let mut net = fork(CachePath::default());
    net.fetch(4, 7);
    flush(&mut net, 4);
    assert_eq!(net.fetch(4, 7), Some((Hit::Global, 0)));
    assert_eq!(net.events(3, "redirections"), 0);
}

#[test]
fn eviction_spares_what_is_small_or_popular_unless_it_is_lru() {
    for (eviction, kept) in
        [(Eviction::SizeFrequency, ["1", "2", "4"]), (Eviction::Lru, ["2", "3", "4"])]
    {
        let mut net = fork(Hybrid { eviction, ..Hybrid::default() });
        net.world().sizes.extend([(ItemId(1), 5000), (ItemId(3), 4000)]);
        for item in [1, 1, 2, 3, 4] {
            net.fetch(4, item);
        }
        assert_eq!(net.cached(4), kept);
    }
}

#[test]
fn a_forwarded_item_does_not_evict_a_more_popular_one() {
    let mut net = fork(Hybrid::default());
    net.world().item_bytes = 10_000;
    net.fetch(3, 1);
    net.fetch(3, 1);
    net.fetch(4, 2);
    assert_eq!(net.cached(3), ["1"]);
    net.fetch(5, 2);
    assert_eq!(net.cached(3), ["2"]);
}

#[test]
fn simple_serves_its_own_copy_until_it_expires() {
    let mut net = Blueprint::chain(3).start::<Simple>();
    net.world().ttl = Span::from_secs(50);
    net.fetch(1, 7);
    assert_eq!(net.fetch(1, 7), Some((Hit::Local, 1)));
    assert_eq!(net.fetch(2, 7), Some((Hit::Global, 0)));
    net.run_for(50.0);
    assert_eq!(net.fetch(1, 7), Some((Hit::Global, 0)));
}

#[test]
fn under_a_policy_a_passing_item_is_not_weighed_against_those_cached() {
    let lru = Blueprint::linked(FORK).evicting_by::<Lru>(&NoSettings {});
    let mut net = lru.boot::<EnRoute<Hybrid>>(Hybrid::default);
    net.world().item_bytes = 10_000;
    for (node, item) in [(3, 1), (3, 1), (4, 2)] {
        net.fetch(node, item);
    }
    assert_eq!(net.cached(3), ["2"]);
}
