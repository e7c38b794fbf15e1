use motecache_mote::{Hit, ItemId, Lru, NoSettings, NodeId, Span};

use super::super::replacement::Usage;
use super::super::{ebccoca, nicoca};
use super::*;

/// A star in which nodes 1 to 4 have room for the given numbers of items.
fn star_with_room(items: [u64; 4]) -> Blueprint {
    Blueprint::linked(STAR).each(|node| {
        if let Some(index) = node.id.index().checked_sub(1) {
            node.cache_bytes = 1000 * items[index];
        }
    })
}

fn fetch_all<V: Variant>(net: &mut Net<V>, node: u32, items: &[u32]) {
    for &item in items {
        assert!(net.fetch(node, item).is_some());
    }
}

const USAGE: Usage =
    Usage { bytes: 6000.0, ttl_s: 300.0, accesses: 2.0, history_s: 50.0, latency_s: 0.25 };

#[test]
fn the_costs_by_hand() {
    // 6000 / 300 · 50 / 2
    assert_eq!(Nicoca::cost(&USAGE), 500.0);
    // (0.25 · 6000) / (300 · 0.04)
    assert_eq!(Ebccoca::cost(&USAGE), 125.0);
}

#[test]
fn latency_is_smoothed_by_hand() {
    let (mut variant, _) =
        Ebccoca::new(&ebccoca::Settings { latency_smoothing: 0.25, ..Default::default() });
    assert_eq!(variant.latency_s(ItemId(1), Some(Span::from_secs(4))), 4.0);
    assert_eq!(variant.latency_s(ItemId(1), Some(Span::from_secs(8))), 5.0);
    assert_eq!(variant.latency_s(ItemId(2), Some(Span::from_secs(1))), 1.0);
    assert_eq!(variant.latency_s(ItemId(3), None), 4.0);
}

#[test]
fn step_1_hosted_items_go_first_and_move_no_further() {
    let mut net: Net = star_with_room([0, 1, 2, 1]).start();
    net.fetch(3, 5);
    net.run_for(100.0);
    fetch_all(&mut net, 2, &[1, 2]);
    assert_eq!(net.cached(3), ["1", "5"]);
    net.fetch(3, 6);
    assert_eq!(net.cached(3), ["5", "6"]);
    assert!(net.flights_named("Advice").is_empty());
    assert_eq!(net.fetch(4, 1), Some((Hit::Global, 0)));
    assert!(net.flights_named("Miss").is_empty());
}

#[test]
fn a_local_hit_makes_a_hosted_item_its_hosts_own() {
    let mut net: Net = star_with_room([0, 1, 2, 0]).start();
    net.fetch(3, 5);
    net.run_for(100.0);
    fetch_all(&mut net, 2, &[1, 2]);
    assert_eq!(net.fetch(3, 1), Some((Hit::Local, 3)));
    net.fetch(3, 6);
    assert_eq!(net.cached(3), ["1", "6"]);
}

#[test]
fn step_2_the_larger_item_goes_though_it_is_newer() {
    let mut net: Net = star_with_room([0, 4, 0, 0]).start();
    net.world().sizes.insert(ItemId(2), 3000);
    fetch_all(&mut net, 2, &[1, 2]);
    net.run_for(10.0);
    net.fetch(2, 3);
    assert_eq!(net.cached(2), ["1", "3"]);
}

#[test]
fn step_2_the_item_closer_to_expiry_goes_though_it_is_newer() {
    let mut net: Net = star_with_room([0, 2, 0, 0]).start();
    net.fetch(2, 1);
    net.world().ttl = Span::from_secs(20);
    fetch_all(&mut net, 2, &[2, 3]);
    assert_eq!(net.cached(2), ["1", "3"]);
}

#[test]
fn step_2_looks_back_k_accesses() {
    // Item 1 is used at 0 s and 100 s, and item 2 at 80 s and 90 s.
    for (k, survivor) in [(1, "1"), (2, "2")] {
        let settings = || nicoca::Settings { k, ..Default::default() };
        let mut net: Net = start(star_with_room([0, 2, 0, 0]), settings);
        for (item, pause) in [(1, 79.0), (2, 9.0), (2, 9.0), (1, 0.0), (3, 0.0)] {
            net.fetch(2, item);
            net.run_for(pause);
        }
        assert_eq!(net.cached(2), [survivor, "3"]);
    }
}

/// Item 1 came quickly and item 2, a little later, only after a retry.
fn survivor_of_a_quick_and_a_slow_item<V: Variant>() -> String {
    let mut net: Net<V> = star_with_room([0, 2, 0, 0]).start();
    net.fetch(2, 1);
    let mut is_first = true;
    net.lose(move |flight| flight.name == "Request" && std::mem::take(&mut is_first));
    fetch_all(&mut net, 2, &[2, 3]);
    net.cached(2).remove(0)
}

#[test]
fn only_ebccoca_evicts_by_latency() {
    assert_eq!(survivor_of_a_quick_and_a_slow_item::<Nicoca>(), "2");
    assert_eq!(survivor_of_a_quick_and_a_slow_item::<Ebccoca>(), "1");
}

fn hands_over_to_the_node_with_most_energy<V: Variant>() {
    for (levels, host) in [([0.9, 0.5], 3), ([0.5, 0.9], 4)] {
        let mut net: Net<V> = star_with_room([0, 1, 1, 1]).start();
        net.set_battery(3, levels[0]);
        net.set_battery(4, levels[1]);
        net.run_for(15.0);
        fetch_all(&mut net, 2, &[1, 2]);
        let (moved, announced) = (format!("1>{host} Handover"), format!("{host}>* Index"));
        assert_eq!(
            net.story()[5..],
            ["2>* Index", "1>2 Advice", "2>1 Handover", &moved, &announced]
        );
        assert_eq!((net.cached(2), net.cached(host)), (vec!["2".into()], vec!["1".into()]));
        assert_eq!(net.fetch(2, 1), Some((Hit::Proximity, host)));
    }
}

#[test]
fn steps_3_and_4_a_victim_moves_to_the_neighbour_with_most_energy_that_has_room() {
    hands_over_to_the_node_with_most_energy::<Nicoca>();
    hands_over_to_the_node_with_most_energy::<Ebccoca>();
}

#[test]
fn step_3_a_victim_with_another_copy_nearby_is_deleted() {
    let mut net: Net = star_with_room([0, 1, 1, 1]).start();
    net.fetch(3, 1);
    fetch_all(&mut net, 2, &[1, 2]);
    assert_eq!(net.story()[5..], ["2>* Index", "1>2 Advice"]);
    assert!(net.cached(4).is_empty());
}

#[test]
fn advice_to_delete_overrides_advice_to_move() {
    let blueprint = Blueprint::chain(6).each(|node| node.cache_bytes = 1000);
    let mut net: Net = blueprint.start();
    net.fetch(5, 1);
    fetch_all(&mut net, 3, &[1, 2]);
    assert_eq!(net.flights_named("Advice").len(), 2);
    assert!(net.flights_named("Handover").is_empty());
}

#[test]
fn a_mediator_hands_over_its_own_victims_without_advice() {
    let mut net: Net = star_with_room([1, 0, 1, 0]).start();
    fetch_all(&mut net, 1, &[1, 2]);
    assert_eq!(net.story()[2..], ["1>* Index", "1>3 Handover", "3>* Index"]);
}

#[test]
fn several_victims_are_not_promised_the_same_room() {
    let mut net: Net = star_with_room([0, 2, 1, 1]).start();
    net.world().sizes.insert(ItemId(3), 2000);
    fetch_all(&mut net, 2, &[1, 2, 3]);
    assert_eq!([net.cached(3), net.cached(4)], [["1"], ["2"]]);
}

#[test]
fn a_host_that_has_filled_up_meanwhile_refuses() {
    let mut net: Net = star_with_room([0, 1, 1, 0]).start();
    net.lose(|flight| flight.from == 3 && ["Index", "Beacon"].contains(&flight.name.as_str()));
    net.fetch(3, 5);
    fetch_all(&mut net, 2, &[1, 2]);
    assert_eq!((net.cached(3), net.events(3, "handovers_refused")), (vec!["5".into()], 1));
}

#[test]
fn an_item_larger_than_the_cache_evicts_nothing() {
    let mut net: Net = star_with_room([0, 1, 0, 0]).start();
    net.world().sizes.insert(ItemId(2), 1001);
    fetch_all(&mut net, 2, &[1, 2]);
    assert_eq!(net.cached(2), ["1"]);
}

#[test]
fn an_expired_item_makes_room_first() {
    let mut net: Net = star_with_room([0, 2, 0, 0]).start();
    net.fetch(2, 1);
    net.world().ttl = Span::from_millis(500);
    fetch_all(&mut net, 2, &[2, 3]);
    assert_eq!((net.cached(2), net.events(2, "evictions")), (vec!["1".into(), "3".into()], 0));
}

#[test]
fn a_victim_is_not_handed_to_the_sensor_that_produces_it() {
    let mut net: Net =
        star_with_room([0, 1, 1, 1]).each(|node| node.sources.first = NodeId(3)).start();
    fetch_all(&mut net, 2, &[1, 2]);
    assert_eq!(net.cached(4), ["1"]);
}

fn lru_star(items: [u64; 4]) -> Net {
    star_with_room(items).evicting_by::<Lru>(&NoSettings {}).start()
}

#[test]
fn to_a_policy_serving_a_neighbour_is_a_use() {
    let mut net = lru_star([0, 2, 0, 0]);
    fetch_all(&mut net, 2, &[1, 2]);
    assert_eq!(net.fetch(3, 1).map(|(_, holder)| holder), Some(2));
    net.fetch(2, 3);
    assert_eq!(net.cached(2), ["1", "3"]);
}

#[test]
fn under_a_policy_victims_are_still_handed_over_and_hosted_items_go_first() {
    let mut net = lru_star([0, 1, 2, 0]);
    net.fetch(3, 5);
    fetch_all(&mut net, 2, &[1, 2]);
    assert_eq!(net.cached(3), ["1", "5"]);
    net.fetch(3, 6);
    assert_eq!(net.cached(3), ["5", "6"]);
}
