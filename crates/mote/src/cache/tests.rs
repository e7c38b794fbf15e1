use std::sync::Mutex;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde::{Deserialize, Serialize};

use crate::testnet::Blueprint;
use crate::{ItemId, NodeId, Stream, Time, *};

const NOW: Time = Time::ZERO;

fn item(id: u32, size: u32) -> Item {
    Item { id: ItemId(id), version: 0, expires: Time::NEVER, body: Body::Size(size) }
}

fn node<P: Policy>(capacity: u64, seed: u64, settings: &P::Settings) -> NodeInfo {
    let node = Mutex::new(NodeInfo::default());
    let _ = Blueprint::chain(1).seeded(seed).evicting_by::<P>(settings).each(|info| {
        *node.lock().unwrap() = NodeInfo { cache_bytes: capacity, ..info.clone() };
    });
    node.into_inner().unwrap()
}

fn cache<P: Policy, N>(capacity: u64) -> Cache<N> {
    Cache::new(&node::<P>(capacity, 1, &P::Settings::default()))
}

fn ids<N>(evicted: Vec<(Item, N)>) -> Vec<u32> {
    evicted.iter().map(|(item, _)| item.id.0).collect()
}

/// Asks for items of one byte, and caches each that is missing. Returns the victims.
fn victims(mut cache: Cache, requests: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut victims = Vec::new();
    for id in requests {
        if cache.lookup(ItemId(id), NOW).is_none() {
            victims.extend(ids(cache.insert(item(id, 1), (), NOW)));
        }
    }
    victims
}

/// The reference string with which Bélády's anomaly is usually shown.
const BELADY: [u32; 12] = [1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5];

#[test]
fn lru_evicts_what_was_used_longest_ago() {
    assert_eq!(victims(cache::<Lru, _>(3), BELADY), [1, 2, 3, 4, 5, 1, 2]);
    assert_eq!(victims(cache::<Lru, _>(4), BELADY), [3, 4, 5, 1]);
}

#[test]
fn fifo_ignores_hits_and_misses_more_in_the_larger_cache() {
    assert_eq!(victims(cache::<Fifo, _>(3), BELADY), [1, 2, 3, 4, 1, 2]);
    assert_eq!(victims(cache::<Fifo, _>(4), BELADY), [1, 2, 3, 4, 5, 1]);
}

#[test]
fn lfu_evicts_the_fewest_hits_and_of_those_the_least_recent() {
    assert_eq!(victims(cache::<Lfu, _>(2), [1, 1, 2, 3, 4]), [2, 3]);
    assert_eq!(victims(cache::<Lfu, _>(2), [1, 2, 2, 1, 3]), [2]);
}

#[test]
fn lfu_forgets_the_hits_of_an_item_that_left() {
    // Item 1 leaves with one hit. Back, it needs two new ones to match item 2.
    assert_eq!(victims(cache::<Lfu, _>(2), [1, 1, 2, 2, 2, 3, 1, 1, 4]), [1, 3, 1]);
}

#[test]
fn slru_keeps_what_was_hit_through_a_scan_that_empties_lru() {
    let requests = || [1, 2, 3, 4, 1, 1].into_iter().chain(10..16);
    assert!(victims(cache::<Lru, _>(4), requests()).contains(&1));
    assert_eq!(victims(cache::<Slru, _>(4), requests()), [2, 10, 11, 12, 13, 14]);
}

#[test]
fn gdsf_evicts_the_fewest_requests_per_byte_with_aging() {
    let mut sized = cache::<Gdsf, ()>(10);
    for (id, bytes) in [(1, 2), (2, 6), (3, 2)] {
        sized.insert(item(id, bytes), (), NOW);
    }
    assert_eq!(ids(sized.insert(item(4, 1), (), NOW)), [2]);
    // Each victim advances the clock by one, until new items match item 1's three requests.
    assert_eq!(victims(cache::<Gdsf, _>(2), [1, 1, 1, 2, 3, 4, 5]), [2, 3, 1]);
}

#[test]
fn sieve_spares_a_hit_item_once_and_leaves_its_hand_where_it_evicted() {
    assert_eq!(victims(cache::<Sieve, _>(3), [1, 2, 3, 1, 4, 5, 6]), [2, 3, 4]);
    assert_eq!(victims(cache::<Sieve, _>(3), [1, 2, 3, 1, 2, 4, 5]), [3, 1]);
}

#[test]
fn s3_fifo_promotes_an_item_that_is_hit_twice_or_is_a_ghost() {
    let stays = |requested: &[u32]| {
        let requests = (100..110).chain(requested.iter().copied()).chain(200..220);
        let victims = victims(cache::<S3Fifo, _>(10), requests);
        victims.iter().filter(|&&id| id == 1).count()
    };
    assert_eq!([stays(&[1, 1]), stays(&[1, 1, 1])], [1, 0]);
    // It is evicted once, and then returns from the ghost queue to stay.
    assert_eq!([stays(&[1, 2, 1]), stays(&[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 1])], [1, 2]);
}

#[test]
fn tinylfu_admits_only_items_more_popular_than_the_victim() {
    assert!(victims(cache::<TinyLfu, _>(2), [1, 2, 3, 4, 5]).is_empty());
    assert_eq!(victims(cache::<TinyLfu, _>(2), [1, 2, 2, 3, 3]), [1]);
}

#[test]
fn tinylfu_halves_its_counts_so_that_an_old_favourite_can_leave() {
    let requests = || [1; 40].into_iter().chain([2; 30]);
    let with =
        |sample_per_item| Cache::new(&node::<TinyLfu>(1, 1, &TinyLfuSettings { sample_per_item }));
    assert_eq!((victims(with(1), requests()), victims(with(100), requests())), (vec![1], vec![]));
}

#[test]
fn for_renewal_an_expired_copy_stays_only_while_its_room_is_free() {
    let (later, id) = (Time::from_secs_f64(1.0), ItemId(1));
    for renews in [false, true] {
        let mut cache = Cache::new(&NodeInfo { renews, ..node::<Lru>(10, 1, &NoSettings {}) });
        cache.insert(Item { expires: later, ..item(1, 4) }, (), NOW);
        cache.insert(item(2, 6), (), later);
        assert_eq!((cache.copy(id).is_some(), cache.lookup(id, later).is_some()), (renews, false));
        assert!(cache.insert(item(3, 1), (), later).is_empty());
        assert_eq!(cache.copy(id), None);
    }
}

#[test]
fn a_cache_that_shrinks_evicts_by_its_policy() {
    let mut cache = cache::<Fifo, _>(9);
    (1..=3).for_each(|id| drop(cache.insert(item(id, 3), (), NOW)));
    assert_eq!(ids(cache.resize(5, NOW, |_| None)), [1, 2]);
    assert_eq!((cache.capacity(), cache.free()), (5, 2));
}

#[test]
fn random_draws_evenly_among_the_eligible() {
    let mut policy = Random::new(&NoSettings {}, 0, Stream::new(1, "test", 0));
    (0..6).for_each(|id| policy.on_insert(ItemId(id), 1 + id));
    policy.on_remove(ItemId(1));
    let mut drawn = [0_u32; 6];
    for _ in 0..40_000 {
        drawn[policy.victim(&|id| id != ItemId(3)).unwrap().0 as usize] += 1;
    }
    // A standard deviation is 87.
    let expected = [10_000, 0, 10_000, 0, 10_000, 10_000];
    assert!(drawn.iter().zip(expected).all(|(n, mean)| n.abs_diff(mean) < 350), "{drawn:?}");
}

#[test]
fn random_eviction_depends_on_the_seed_and_the_node() {
    let evicted = |seed, id| {
        let mut node = node::<Random>(8, seed, &NoSettings {});
        node.id = NodeId(id);
        victims(Cache::new(&node), 0..50)
    };
    assert_eq!(evicted(1, 1), evicted(1, 1));
    assert_ne!(evicted(1, 1), evicted(2, 1));
    assert_ne!(evicted(1, 1), evicted(1, 2));
}

#[test]
fn a_protocols_ranking_counts_only_under_native() {
    let newest = |store: &Store<()>| store.iter().last().map(|(item, _)| item.id);
    let evicted = |mut cache: Cache| {
        (1..=3)
            .flat_map(|id| ids(cache.insert_by(item(id, 1), (), NOW, newest)))
            .collect::<Vec<_>>()
    };
    assert_eq!(evicted(Cache::with(2, None)), [2]);
    assert_eq!(evicted(cache::<Fifo, _>(2)), [1]);
}

#[test]
fn protected_items_are_evicted_last() {
    let mut cache = cache::<Fifo, bool>(3).sparing(|&is_own| is_own);
    for (id, is_own) in [(1, true), (2, false), (3, true)] {
        cache.insert(item(id, 1), is_own, NOW);
    }
    assert_eq!(ids(cache.insert(item(4, 2), true, NOW)), [2, 1]);
}

#[test]
fn a_renewed_copy_keeps_its_place() {
    let mut cache = cache::<Fifo, _>(2);
    for id in [1, 2, 1] {
        cache.insert(item(id, 1), (), NOW);
    }
    assert_eq!(ids(cache.insert(item(3, 1), (), NOW)), [1]);
}

/// FIFO that logs its calls, and admits no large items.
#[derive(Debug, Clone)]
struct Logging(Fifo, Limit);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Limit {
    bytes: u32,
}

impl Settings for Limit {}

static LOG: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn write(event: &str, id: ItemId) {
    LOG.lock().unwrap().push(format!("{event} {id}"));
}

impl Policy for Logging {
    const NAME: &'static str = "logging";
    const SUMMARY: &'static str = "";
    type Settings = Limit;

    fn new(limit: &Limit, _: u64, _: Stream) -> Self {
        Self(Fifo::default(), limit.clone())
    }

    fn on_insert(&mut self, id: ItemId, bytes: u32) {
        write(&format!("insert {bytes} B of"), id);
        self.0.on_insert(id, bytes);
    }

    fn on_remove(&mut self, id: ItemId) {
        write("remove", id);
        self.0.on_remove(id);
    }

    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        self.0.victim(eligible)
    }

    fn on_evict(&mut self, id: ItemId) {
        write("evict", id);
        self.0.on_remove(id);
    }

    fn on_hit(&mut self, id: ItemId) {
        write("hit", id);
    }

    fn on_miss(&mut self, id: ItemId) {
        write("miss", id);
    }

    fn admits(&mut self, id: ItemId, bytes: u32) -> bool {
        write("admit?", id);
        bytes <= self.1.bytes
    }
}

#[test]
fn a_policy_sees_every_event_and_may_reject_a_new_item() {
    let mut cache = Cache::new(&node::<Logging>(10, 1, &Limit { bytes: 5 }));
    let later = Time::from_secs_f64(1.0);
    cache.insert(Item { expires: later, ..item(1, 2) }, (), NOW);
    cache.insert(item(2, 8), (), NOW);
    cache.lookup(ItemId(1), NOW);
    cache.get(ItemId(2), NOW);
    cache.lookup(ItemId(1), later);
    assert!(cache.insert(item(3, 6), (), later).is_empty());
    assert_eq!(ids(cache.insert(item(4, 5), (), later)), [2]);
    assert_eq!(
        LOG.lock().unwrap().join(", "),
        "insert 2 B of 1, insert 8 B of 2, hit 1, miss 1, remove 1, admit? 3, admit? 4, evict 2, \
         insert 5 B of 4"
    );
}

#[test]
#[should_panic(expected = "policy stubborn named item 99")]
fn a_victim_that_is_not_cached_is_a_bug_that_names_the_policy() {
    #[derive(Debug, Clone)]
    struct Stubborn;

    impl Policy for Stubborn {
        const NAME: &'static str = "stubborn";
        const SUMMARY: &'static str = "";
        type Settings = NoSettings;

        fn new(_: &NoSettings, _: u64, _: Stream) -> Self {
            Self
        }
        fn on_insert(&mut self, _: ItemId, _: u32) {}
        fn on_remove(&mut self, _: ItemId) {}
        fn victim(&mut self, _: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
            Some(ItemId(99))
        }
    }

    victims(cache::<Stubborn, _>(1), [1, 2]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_policy_makes_room_and_no_more_than_it_must(
        steps in prop::collection::vec((0..4_u8, 0..12_u32, 1..=10_u32, 1..30_u32), 0..200),
    ) {
        let caches = [cache::<Lru, bool>, cache::<Fifo, _>, cache::<Lfu, _>, cache::<Random, _>, cache::<Slru, _>, cache::<Gdsf, _>, cache::<S3Fifo, _>, cache::<Sieve, _>];
        for mut cache in caches.map(|new| new(25).sparing(|&is_own| is_own)) {
            for (second, &(step, id, size, ttl)) in (0_u32..).zip(&steps) {
                let [now, expires] = [second, second + ttl].map(|s| Time::from_secs_f64(s.into()));
                let (item, is_own) = (Item { expires, ..item(id, size) }, id % 3 == 0);
                match step {
                    0 => drop(cache.lookup(item.id, now)),
                    1 => drop(cache.remove(item.id)),
                    2 => drop(cache.insert_if_room(item, is_own, now)),
                    _ => {
                        let evicted = cache.insert(item.clone(), is_own, now);
                        prop_assert_eq!(cache.get(item.id, now), Some((&item, &is_own)));
                        let last = evicted.last().map(|(victim, _)| u64::from(victim.size()));
                        prop_assert!(last.is_none_or(|bytes| cache.free() < bytes));
                    }
                }
                prop_assert!(cache.iter().map(|(item, _)| item.size()).sum::<u32>() <= 25);
            }
        }
    }
}
