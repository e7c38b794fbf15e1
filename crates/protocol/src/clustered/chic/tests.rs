mod sink;

use std::cell::Cell;

use motecache_mote::testnet::{Blueprint, TestNet};
use motecache_mote::{Duty, Fifo, Hit, ItemId, Lru, NodeId, Policy, Span, Time};

use super::super::fixtures::{cells, sink_query};
use super::messages::{Advert, Message, Normalisation};
use super::{Chic, Settings};

/// The heads 1, 2 and 3 in a row from the sink, with the members 5, 6 and 7, and head 4 on the
/// sink's other side. Their CHSI is 2, 2, 0 and 0. Node 7 produces items 6, 13, 20 and so on.
fn row() -> Blueprint {
    cells(&[&[4], &[0], &[1, 5], &[2, 6], &[3, 7]], &[(4, 0), (0, 1), (1, 2), (2, 3)])
}

/// The same with two more members at head 2, whose CHSI becomes 4.
fn row_with_a_large_cluster() -> Blueprint {
    cells(&[&[4], &[0], &[1, 5], &[2, 6, 8, 9], &[3, 7]], &[(4, 0), (0, 1), (1, 2), (2, 3)])
}

/// Sensors have room for `slots` items and the sink for none. Each reading is a time and an item.
fn start(
    blueprint: Blueprint,
    settings: Settings,
    slots: u64,
    readings: &[(f64, u32)],
) -> TestNet<Chic> {
    start_with_sink(blueprint, settings, [0, slots], readings)
}

/// `slots` is how many items fit in the sink's cache and in each sensor's.
fn start_with_sink(
    blueprint: Blueprint,
    settings: Settings,
    slots: [u64; 2],
    readings: &[(f64, u32)],
) -> TestNet<Chic> {
    let nodes = Cell::new(0);
    let mut net = blueprint
        .each(sink_query)
        .each(|node| nodes.set(node.nodes))
        .each(|node| node.cache_bytes = 1000 * slots[usize::from(node.id.0 > 0)])
        .boot::<Chic>(|| settings.clone());
    net.world().productions =
        readings.iter().map(|&(at, item)| (Time::from_secs_f64(at), ItemId(item))).collect();
    // Sensors look for their first reading when they boot.
    (1..nodes.get()).for_each(|node| net.restart(node));
    net.settle();
    net.flights.clear();
    net.run_for(10.0);
    net
}

fn start_row(slots: u64, readings: &[(f64, u32)]) -> TestNet<Chic> {
    start(row(), Settings::default(), slots, readings)
}

/// The nodes of [`row`] that cache `item`.
fn holders(net: &TestNet<Chic>, item: u32) -> Vec<u32> {
    holders_among(net, 8, item)
}

fn holders_among(net: &TestNet<Chic>, nodes: u32, item: u32) -> Vec<u32> {
    (0..nodes).filter(|&node| net.cached(node).contains(&item.to_string())).collect()
}

#[test]
fn the_sink_collects_chsi_and_distributes_the_maximum() {
    let net = start(row_with_a_large_cluster(), Settings::default(), 5, &[]);
    let reports: Vec<_> = net.protocol(0).reports.iter().map(|(id, &chsi)| (id.0, chsi)).collect();
    assert_eq!(reports, [(1, 2), (2, 4), (3, 0), (4, 0)]);
    assert_eq!(net.protocol(3).norm.map(|norm| norm.max_chsi), Some(4));
}

#[test]
fn a_normalisation_from_the_future_is_ignored() {
    let mut net = start_row(5, &[]);
    let genuine = net.protocol(3).norm;
    let norm =
        Some(Normalisation { issued: Time::from_secs_f64(1e6), max_chsi: 99, threshold: 1.0 });
    net.forge(2, 3, &Message::Advert(Advert { norm, ..net.protocol(2).advert }));
    net.run_for(1.0);
    assert!(genuine.is_some() && net.protocol(3).norm == genuine);
}

#[test]
fn a_reading_passes_the_heads_and_is_cached_by_its_originator_and_the_best_head() {
    let net = start_row(5, &[(31.0, 6)]);
    assert_eq!(net.story(), ["7>3 Sensed", "3>2 Reading", "2>1 Reading", "1>0 Reading"]);
    // Head 2 is significant, but the reading's DPI is higher at head 1.
    assert_eq!(holders(&net, 6), [1, 7]);
}

#[test]
fn a_head_that_beats_the_next_one_caches() {
    let net = start(row_with_a_large_cluster(), Settings::default(), 5, &[(31.0, 6)]);
    assert_eq!(holders_among(&net, 10, 6), [1, 2, 7]);
}

#[test]
fn a_head_below_the_threshold_does_not_cache() {
    let settings = Settings { chsi_threshold: 0.6, ..Settings::default() };
    let mut net = start(row_with_a_large_cluster(), settings, 5, &[(31.0, 6)]);
    assert_eq!(holders_among(&net, 10, 6), [2, 7]);
    assert_eq!(net.fetch(0, 6), Some((Hit::Remote, 2)));
}

#[test]
fn a_reading_can_stop_where_it_is_cached() {
    let settings = Settings { stop_when_cached: true, ..Settings::default() };
    let net = start(row_with_a_large_cluster(), settings, 5, &[(31.0, 6)]);
    assert_eq!(net.story(), ["7>3 Sensed", "3>2 Reading"]);
    assert_eq!(holders_among(&net, 10, 6), [2, 7]);
}

#[test]
fn a_cluster_does_not_cache_its_own_readings() {
    let mut net = start_row(5, &[(31.0, 4)]);
    assert_eq!(holders(&net, 4), [5]);
    assert_eq!(net.fetch(0, 4), Some((Hit::Global, 5)));
    assert_eq!(holders(&net, 4), [5]);
}

#[test]
fn a_query_is_forwarded_only_where_the_relay_table_lists_its_cluster() {
    let mut net = start_row(5, &[]);
    assert_eq!(net.fetch(0, 6), Some((Hit::Global, 7)));
    assert_eq!(net.story()[..4], ["0>* Query", "1>* Query", "2>* Query", "3>7 Fetch"]);
    assert_eq!((net.events(4, "queries_pruned"), net.events(0, "direct_requests")), (1, 0));
    // The reply was cached on its path.
    assert_eq!(net.fetch(0, 6), Some((Hit::Proximity, 1)));
    assert_eq!(net.story(), ["0>* Query", "1>0 Reply"]);
}

#[test]
fn a_lost_broadcast_is_repeated_to_the_next_node_alone() {
    let mut net = start_row(5, &[]);
    net.lose(|flight| flight.name == "Query" && flight.to.is_none());
    assert_eq!(net.fetch(0, 6), Some((Hit::Global, 7)));
    assert_eq!(net.events(0, "request_retries"), 0);
}

#[test]
fn heads_out_of_range_talk_through_members() {
    let blueprint = cells(&[&[0], &[1, 2], &[3, 4]], &[(0, 1), (2, 4)]);
    let mut net = start(blueprint, Settings::default(), 5, &[]);
    assert_eq!(net.fetch(0, 2), Some((Hit::Global, 3)));
    let replies = net.flights_named("Reply");
    assert_eq!(replies.iter().map(|flight| flight.from).collect::<Vec<_>>(), [3, 4, 2, 1]);
}

#[test]
fn of_two_equal_paths_data_takes_the_one_through_a_head() {
    let blueprint = cells(&[&[0], &[2, 1], &[3]], &[(0, 1), (0, 2), (1, 3), (2, 3)]);
    let net = start(blueprint, Settings::default(), 5, &[]);
    assert_eq!(net.protocol(3).tree.parent(), Some(NodeId(2)));
}

#[test]
fn a_full_head_uses_its_members_caches() {
    let mut net = start_row(1, &[(31.0, 6), (32.0, 5)]);
    assert_eq!(holders(&net, 5), [5, 6]);
    assert_eq!(net.fetch(0, 5), Some((Hit::Proximity, 5)));
    assert_eq!(net.story(), ["0>* Query", "1>5 Fetch", "5>1 Fetched", "1>0 Reply"]);
}

#[test]
fn only_a_newcomer_above_the_highest_dpi_replaces_the_lowest() {
    // At head 1, items 6 and 13 have come three hops, items 5 and 12 two.
    let readings = [(31.0, 6), (32.0, 5), (33.0, 12), (45.0, 13)];
    let mut net = start_row(1, &readings);
    assert_eq!([net.cached(1), net.cached(5)], [["6"], ["5"]]);
    net.run_for(10.0);
    assert_eq!([net.cached(1), net.cached(5)], [["6"], ["13"]]);
}

#[test]
fn requested_items_outrank_new_readings() {
    let mut net = start_row(1, &[(31.0, 6), (32.0, 5), (45.0, 13)]);
    net.fetch(0, 5);
    net.run_for(10.0);
    assert_eq!(net.cached(5), ["5"]);
}

#[test]
fn a_victim_moves_to_the_next_head_with_room() {
    // Node 7's readings fill head 2's four caches, and stop there.
    let readings = [(31.0, 6), (32.0, 15), (33.0, 24), (34.0, 33), (45.0, 42)];
    let settings = Settings { stop_when_cached: true, ..Settings::default() };
    let mut net = start(row_with_a_large_cluster(), settings, 1, &readings);
    assert_eq!(holders_among(&net, 10, 6), [2]);
    net.run_for(10.0);
    assert_eq!(holders_among(&net, 10, 6), [1]);
    assert_eq!(net.fetch(0, 6), Some((Hit::Proximity, 1)));
}

#[test]
fn an_originators_reading_evicts_a_pooled_copy_and_is_never_a_victim() {
    let mut net = start_row(1, &[(31.0, 6), (32.0, 5), (33.0, 4), (34.0, 13)]);
    assert_eq!([net.cached(1), net.cached(5)], [["13"], ["4"]]);
    assert_eq!(net.fetch(0, 5), Some((Hit::Global, 6)));
    assert_eq!(net.events(1, "index_misses"), 0);
}

#[test]
fn a_reading_is_valid_from_when_it_was_sensed_and_a_new_one_replaces_it() {
    let mut net = start_row(5, &[(41.0, 6), (41.5, 5), (55.0, 5)]);
    net.world().ttl = Span::from_secs(20);
    net.run_for(22.0);
    assert_eq!(net.fetch(0, 6), Some((Hit::Global, 7)));
    assert_eq!(net.fetch(0, 5), Some((Hit::Proximity, 1)));
}

#[test]
fn the_next_head_inherits_the_pool() {
    let blueprint = cells(&[&[0], &[1, 3], &[2]], &[(0, 1), (0, 3), (1, 2), (3, 2)]);
    let mut net = start(blueprint, Settings::default(), 5, &[(31.0, 1)]);
    net.set_battery(1, 0.4);
    net.run_for(15.0);
    assert_eq!([net.duty(1), net.duty(3)], [Duty::None, Duty::Head]);
    assert_eq!(net.fetch(0, 1), Some((Hit::Proximity, 1)));
    assert!(net.story().contains(&"3>1 Fetch".to_owned()));
}

#[test]
fn queries_go_through_the_tree_again_after_a_head_dies() {
    let bridges = [(0, 1), (1, 2), (1, 4), (2, 3), (4, 3)];
    let blueprint = cells(&[&[0], &[1], &[2, 4, 5], &[3]], &bridges);
    let mut net = start(blueprint, Settings::default(), 0, &[]);
    net.kill(2);
    assert_eq!(net.fetch(0, 4), Some((Hit::Global, 5)));
    assert_eq!(net.fetch(0, 2), Some((Hit::Global, 3)));
    net.run_for(5.0);
    assert!([net.duty(4), net.duty(5)].contains(&Duty::Head));
    let direct = net.events(0, "direct_requests");
    assert_eq!(net.fetch(0, 4), Some((Hit::Global, 5)));
    assert_eq!(net.fetch(0, 2), Some((Hit::Global, 3)));
    assert_eq!(net.events(0, "direct_requests"), direct);
}

#[test]
fn a_part_cut_off_from_the_sink_falls_silent() {
    // Behind node 1 lies a ring, in which routes to the sink could be advertised for ever.
    let bridges = [(0, 1), (1, 2), (2, 5), (5, 6), (6, 7), (7, 2)];
    let blueprint = cells(&[&[0], &[1], &[2, 3, 4], &[5], &[6], &[7]], &bridges);
    let mut net = start(blueprint, Settings::default(), 5, &[(450.0, 2), (451.0, 5)]);
    let with_parents =
        |net: &TestNet<Chic>| (2..8).filter(|&n| net.protocol(n).tree.parent().is_some()).count();
    assert_eq!(with_parents(&net), 6);
    net.kill(1);
    net.run_for(70.0);
    assert_eq!(with_parents(&net), 0);

    let all_but_beacons =
        |net: &TestNet<Chic>| net.flights.len() - net.flights_named("Beacon").len();
    net.flights.clear();
    net.run_for(300.0);
    assert_eq!(all_but_beacons(&net), 0, "{:?}", net.story());
    // New readings get no further than their heads.
    net.run_for(100.0);
    assert_eq!((net.story(), all_but_beacons(&net)), (vec!["3>2 Sensed".to_owned()], 1));

    net.restart(1);
    net.run_for(30.0);
    assert_eq!(net.fetch(0, 5), Some((Hit::Global, 6)));
    assert_eq!((with_parents(&net), net.events(0, "direct_requests")), (6, 0));
}

fn row_under<P: Policy>() -> Blueprint {
    row().evicting_by::<P>(&Default::default())
}

#[test]
fn a_policy_chooses_the_victim_in_the_whole_pool_and_a_query_is_a_use() {
    let pool = |blueprint| {
        let readings = [(31.0, 6), (32.0, 5), (45.0, 12)];
        let mut net = start(blueprint, Settings::default(), 1, &readings);
        assert_eq!(net.fetch(0, 6), Some((Hit::Proximity, 1)));
        net.run_for(10.0);
        [net.cached(1), net.cached(5)]
    };
    assert_eq!(pool(row()), [["6"], ["5"]]);
    assert_eq!(pool(row_under::<Fifo>()), [["12"], ["5"]]);
    assert_eq!(pool(row_under::<Lru>()), [["6"], ["12"]]);
}

#[test]
fn a_policys_further_victims_come_from_the_same_member() {
    // Head 1 holds items 6 and 13, and its member 5 and 12. Item 6 is the last to be used.
    let readings = [(31.0, 6), (32.0, 13), (33.0, 5), (34.0, 12), (45.0, 20)];
    let mut net = start(row_under::<Lru>(), Settings::default(), 2, &readings);
    net.world().sizes.insert(ItemId(20), 2000);
    net.fetch(0, 6);
    net.run_for(10.0);
    assert_eq!(net.cached(1), ["20"]);
    assert_eq!(net.cached(5), ["5", "12"]);
}

#[test]
fn a_policy_chooses_the_sinks_victim() {
    let kept = |blueprint: Blueprint| {
        let roomy_sink = blueprint.each(sink_query).each(|node| node.cache_bytes = 2000);
        let mut net = roomy_sink.start::<Chic>();
        for item in [4, 5, 4, 6] {
            net.fetch(0, item);
        }
        net.cached(0)
    };
    assert_eq!(kept(row_under::<Fifo>()), ["5", "6"]);
    assert_eq!(kept(row_under::<Lru>()), ["4", "6"]);
}

#[test]
fn under_a_policy_an_originators_reading_evicts_a_pooled_copy_first() {
    // Node 5 has its own item 4, and then caches item 5 for its head.
    let readings = [(30.5, 4), (31.0, 6), (32.0, 13), (33.0, 5), (34.0, 11)];
    let net = start(row_under::<Fifo>(), Settings::default(), 2, &readings);
    assert_eq!(net.cached(5), ["4", "11"]);
    assert_eq!(net.events(5, "evictions"), 1);
}
