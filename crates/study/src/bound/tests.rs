use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use motecache_mote::Time;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::capacity::{Problem, Requester};
use super::cuts::{CutPacker, Demand};
use super::graph::Graph;

const NODES: usize = 5;

/// Node 0 is the source. Each other node has a link to an earlier one, and there may be more.
fn graphs() -> impl Strategy<Value = Vec<(usize, usize)>> {
    let more = prop::collection::vec((0..NODES, 0..NODES), 0..3);
    (prop::array::uniform4(0..60_usize), more).prop_map(|(parents, more)| {
        let tree = (1..NODES).map(|node| (node, parents[node - 1] % node));
        tree.chain(more.into_iter().filter(|(a, b)| a != b)).collect()
    })
}

fn graph(links: &[(usize, usize)]) -> Graph {
    let mut senders = vec![BTreeSet::new(); NODES];
    for &(a, b) in links {
        senders[a].insert(b);
        senders[b].insert(a);
    }
    Graph(senders.into_iter().map(Vec::from_iter).collect())
}

fn by_cuts(graph: &Graph, requests: &[(u64, usize)], ttl: u64) -> f64 {
    let demand = |&(at, requester): &(u64, usize)| Demand {
        requester,
        from: Time::from_nanos(at.saturating_sub(ttl)),
        until: Time::from_nanos(at),
        bytes: 1,
    };
    CutPacker::new(graph).pack(0, requests.iter().map(demand).collect())
}

/// The fewest transfers of one item, by trying every one at every request. A state is the next
/// request, and when each node's copy expires.
fn optimum(graph: &Graph, requests: &[(u64, usize)], ttl: u64) -> u32 {
    let mut open = BinaryHeap::from([Reverse((0, 0, [0; NODES]))]);
    let mut seen = BTreeSet::new();
    loop {
        let Reverse((cost, next, mut expiries)) = open.pop().unwrap();
        let Some(&(at, requester)) = requests.get(next) else { return cost };
        expiries[0] = at + ttl;
        expiries = expiries.map(|expiry| if expiry > at { expiry } else { 0 });
        if !seen.insert((next, expiries)) {
            continue;
        }
        if expiries[requester] > at {
            open.push(Reverse((cost, next + 1, expiries)));
        }
        for (to, senders) in graph.0.iter().enumerate() {
            for &from in senders.iter().filter(|&&from| expiries[from] > expiries[to]) {
                let mut after = expiries;
                after[to] = expiries[from];
                open.push(Reverse((cost + 1, next, after)));
            }
        }
    }
}

const ITEM_BYTES: [f32; 3] = [1.0, 1.0, 2.0];

fn problem(graph: &Graph, weights: &[[u8; 3]; 4], capacity: u8) -> Problem {
    let requester = |(node, weights): (usize, &[u8; 3])| {
        let (hops, total) = (graph.hops_to(node), f32::from(weights.iter().sum::<u8>()));
        let probabilities = weights.iter().map(|&weight| f32::from(weight) / total).collect();
        Requester { probabilities, source_hops: vec![hops[0]; 3], hops }
    };
    Problem {
        requesters: (1..).zip(weights).map(requester).collect(),
        item_bytes: ITEM_BYTES.to_vec(),
        cache_bytes: (0..NODES).map(|node| if node == 0 { 0.0 } else { capacity.into() }).collect(),
        activity: 1.0,
    }
}

/// The least expected cost of one request of each requester, by trying every placement of every cache.
fn best_placement(problem: &Problem) -> f64 {
    let holds =
        |placement: u32, node: usize, item: usize| placement >> (3 * (node - 1) + item) & 1 == 1;
    let fits = |&placement: &u32| {
        (1..NODES).all(|node| {
            let held = (0..3).filter(|&item| holds(placement, node, item));
            f64::from(held.map(|item| ITEM_BYTES[item]).sum::<f32>()) <= problem.cache_bytes[node]
        })
    };
    let cost = |placement| {
        let of = |requester: &Requester, item| {
            let copies = (1..NODES).filter(|&node| holds(placement, node, item));
            let hops = copies.map(|node| requester.hops[node]).fold(requester.hops[0], f32::min);
            f64::from(requester.probabilities[item] * ITEM_BYTES[item] * hops)
        };
        problem
            .requesters
            .iter()
            .flat_map(|requester| (0..3).map(move |item| of(requester, item)))
            .sum()
    };
    (0..1 << 12).filter(fits).map(cost).fold(f64::INFINITY, f64::min)
}

const CHAIN: [(usize, usize); 4] = [(0, 1), (1, 2), (2, 3), (3, 4)];

#[test]
fn on_a_chain_the_cuts_find_the_optimum() {
    let (chain, requests) = (graph(&CHAIN), [(0, 4), (5, 2), (20, 3), (25, 4)]);
    assert_eq!((by_cuts(&chain, &requests, 10), optimum(&chain, &requests, 10)), (8.0, 8));
    assert_eq!((by_cuts(&chain, &requests, 99), optimum(&chain, &requests, 99)), (4.0, 4));
}

#[test]
fn prices_come_close_to_the_best_placement_and_equal_it_without_caches() {
    let weights = [[3, 2, 1]; 4];
    for (capacity, least_share) in [(0, 0.9999), (1, 0.8)] {
        let problem = problem(&graph(&CHAIN), &weights, capacity);
        assert!(
            problem.solve().expected > least_share * best_placement(&problem),
            "capacity {capacity}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn the_cuts_are_at_most_the_optimum(
        links in graphs(),
        mut requests in prop::collection::vec((0..30_u64, 1..NODES), 1..7),
        ttl in 1..20_u64,
    ) {
        requests.sort_unstable();
        let graph = graph(&links);
        let bound = by_cuts(&graph, &requests, ttl);
        prop_assert!(bound >= 1.0 && bound <= optimum(&graph, &requests, ttl).into());
    }

    #[test]
    fn the_prices_are_at_most_the_best_placement(
        links in graphs(),
        weights in prop::array::uniform4(prop::array::uniform3(1..9_u8)),
        capacity in 0..4_u8,
    ) {
        let problem = problem(&graph(&links), &weights, capacity);
        prop_assert!(problem.solve().expected <= best_placement(&problem) + 1e-4);
    }
}
