use motecache_mote::testnet::{Blueprint, TestNet};
use motecache_mote::{Hit, Protocol, Span};

use super::super::hash_routing::{self, HashRouting};
use super::super::on_path::OnPath;
use super::super::placement::*;

fn holders<P: Protocol>(net: &TestNet<P>, nodes: u32, item: u32) -> Vec<u32> {
    (0..nodes).filter(|&node| net.cached(node).contains(&item.to_string())).collect()
}

#[test]
fn lcd_moves_a_copy_one_cache_down_with_each_request() {
    let cacheless =
        |node: &mut motecache_mote::NodeInfo| node.cache_bytes *= u64::from(node.id.0 != 2);
    let mut net = Blueprint::chain(5).each(cacheless).start::<OnPath<Lcd>>();
    let answers = [0; 4].map(|_| net.fetch(4, 7).unwrap());
    assert_eq!(answers, [(Hit::Global, 0), (Hit::Remote, 1), (Hit::Remote, 3), (Hit::Local, 4)]);
}

#[test]
fn bernoulli_caches_with_the_configured_probability() {
    let roomy = Blueprint::chain(3).each(|node| node.cache_bytes *= 100);
    let mut net = roomy.boot::<OnPath<Bernoulli>>(|| Bernoulli { probability: 0.3 });
    (0..300).for_each(|item| _ = net.fetch(2, item));
    // A standard deviation is 8.
    assert!([1, 2].iter().all(|&node| net.cached(node).len().abs_diff(90) < 28));
}

fn reply<N>(header: N, hit: Hit, hops: u8) -> ReplyInfo<N> {
    let lifetime = Span::from_secs(100);
    ReplyInfo {
        header,
        hit,
        request_hops: 4,
        hops,
        lifetime,
        battery_level: 0.5,
        free_fraction: 0.2,
    }
}

#[test]
fn prob_cache_follows_its_formula() {
    let probability = |hit, hops| ProbCache::default().probability(&reply(4, hit, hops));
    let expected = [
        (Hit::Global, 1, 0.4 / 256.0),
        (Hit::Global, 2, 0.4 / 16.0),
        (Hit::Global, 4, 0.2),
        (Hit::Remote, 1, 0.5 / 3125.0),
        (Hit::Remote, 4, 0.2 * 1024.0 / 3125.0),
    ];
    for (hit, hops, expected) in expected {
        assert!((probability(hit, hops) - expected).abs() < 1e-12, "{hit:?}, {hops}");
    }
}

#[test]
fn betweenness_caches_where_most_paths_cross() {
    // Node 3 forwards for four leaves, and nodes 1 and 2 only lead to it.
    let broom = [(0, 1), (1, 2), (2, 3), (3, 4), (3, 5), (3, 6), (3, 7)];
    let mut net = Blueprint::linked(&broom).start::<OnPath<Betweenness>>();
    (4..8).for_each(|leaf| _ = net.fetch(leaf, leaf));
    net.fetch(4, 9);
    assert_eq!(holders(&net, 8, 9), [3]);
    assert_eq!((net.fetch(5, 9), holders(&net, 8, 9)), (Some((Hit::Remote, 3)), vec![3, 5]));
}

#[test]
fn pcasting_weighs_battery_room_and_freshness() {
    let mut rule = Pcasting::new(&PcastingSettings { weights: [1.0, 1.0, 2.0], exponent: 2.0 });
    assert!(
        (rule.probability(&reply((), Hit::Global, 1)) - (0.25 + 0.04 + 2.0) / 4.0).abs() < 1e-12
    );
    let half_spent = ReplyInfo { lifetime: Span::from_secs(50), ..reply((), Hit::Remote, 1) };
    assert!((rule.probability(&half_spent) - (0.25 + 0.04 + 0.5) / 4.0).abs() < 1e-12);
}

#[test]
fn hash_routing_gives_each_item_one_home_that_all_requesters_use() {
    let no_cache_at_requesters =
        |node: &mut motecache_mote::NodeInfo| node.cache_bytes *= u64::from(node.id.0 < 4);
    let blueprint =
        Blueprint::linked(&[(0, 1), (1, 2), (2, 3), (2, 4), (2, 5)]).each(no_cache_at_requesters);
    let mut net = blueprint.boot::<HashRouting>(hash_routing::Settings::default);
    net.settle();
    let homes: Vec<u32> = (0..9)
        .map(|item| {
            assert_eq!(net.fetch(4, item), Some((Hit::Global, 0)));
            let [home] = holders(&net, 6, item)[..] else { panic!("item {item}") };
            assert_eq!(net.fetch(5, item), Some((Hit::Proximity, home)));
            home
        })
        .collect();
    assert!([1, 2, 3].iter().all(|node| homes.contains(node)), "{homes:?}");
}
