//! The clustering, run under C3S.

use motecache_mote::testnet::{Blueprint, TestNet};
use motecache_mote::{Duty, Hit};

use super::super::c3s::{C3s, Settings};
use super::super::fixtures::cells;

/// The data center 0, a relay 1, and a cell of four that reaches it through 3 or 4.
fn blueprint() -> Blueprint {
    cells(&[&[0], &[1], &[2, 3, 4, 5]], &[(0, 1), (1, 3), (1, 4)])
}

fn heads(net: &TestNet<C3s>) -> Vec<u32> {
    (0..6).filter(|&node| net.duty(node) == Duty::Head).collect()
}

#[test]
fn each_cell_elects_its_most_central_sensor() {
    assert_eq!(heads(&blueprint().start()), [1, 2]);
}

#[test]
fn neighbours_in_different_cells_have_different_heads() {
    let net: TestNet<C3s> = cells(&[&[0], &[1, 3, 5], &[2, 4]], &[(0, 1), (1, 2), (3, 2)]).start();
    assert_eq!(heads(&net), [1, 2]);
}

#[test]
fn energy_counts_for_more_than_nearness_to_the_centre() {
    let mut net = blueprint().boot::<C3s>(Settings::default);
    for node in [2, 3, 4] {
        net.set_battery(node, 0.5);
        net.restart(node);
    }
    net.settle();
    assert_eq!(heads(&net), [1, 5]);
}

#[test]
fn heads_that_missed_each_others_claims_merge() {
    let mut net = blueprint().boot::<C3s>(Settings::default);
    net.lose(|flight| flight.name == "Cluster" || flight.name == "Beacon");
    net.settle();
    assert_eq!(heads(&net), [1, 2, 3, 4, 5]);
    net.fetch(3, 7);
    net.lose(|_| false);
    net.run_for(30.0);
    assert_eq!(heads(&net), [1, 2]);
    assert_eq!(net.fetch(4, 7), Some((Hit::Proximity, 3)));
}

#[test]
fn a_cell_wider_than_the_range_splits_into_clusters() {
    let wide = || Settings { cell_m: Some(100.0), ..Settings::default() };
    let mut net = Blueprint::chain(6).boot::<C3s>(wide);
    net.settle();
    let heads = heads(&net);
    assert!((1..6).all(|node| heads.iter().any(|head| head.abs_diff(node) <= 1)), "{heads:?}");
    assert!(heads.windows(2).all(|pair| pair[1] - pair[0] > 1), "{heads:?}");
}

#[test]
fn a_low_head_passes_its_role_and_index_to_the_member_with_most_energy() {
    let mut net = blueprint().start::<C3s>();
    net.fetch(3, 7);
    [(2, 0.6), (3, 0.8), (4, 0.7), (5, 0.9)].into_iter().for_each(|(n, l)| net.set_battery(n, l));
    net.run_for(15.0);
    assert_eq!(heads(&net), [1, 2]);

    net.flights.clear();
    net.set_battery(2, 0.4);
    net.run_for(15.0);
    assert_eq!(heads(&net), [1, 5]);
    // No member had to say again what it caches.
    let story = net.story();
    assert_eq!(story[0], "2>* Cluster");
    assert!(story[1..4].iter().all(|offer| offer.ends_with(">2 Cluster")), "{story:?}");
    assert_eq!(story[4..], ["2>5 Cluster", "5>2 Receipt", "5>* Cluster"]);
    assert_eq!(net.fetch(4, 7), Some((Hit::Proximity, 3)));
}

#[test]
fn a_successor_is_chosen_by_its_current_battery_and_not_its_last_beacon() {
    let mut net = blueprint().start::<C3s>();
    [(3, 0.9), (4, 0.8), (5, 0.7)].into_iter().for_each(|(n, l)| net.set_battery(n, l));
    net.run_for(15.0);
    net.lose(|flight| flight.name == "Beacon");
    [(2, 0.4), (3, 0.1), (4, 0.5)].into_iter().for_each(|(n, l)| net.set_battery(n, l));
    net.fetch(3, 7);
    assert_eq!(heads(&net), [1, 5]);
}

#[test]
fn a_low_head_stays_while_its_members_have_less_energy() {
    let mut net = blueprint().start::<C3s>();
    (3..6).for_each(|node| net.set_battery(node, 0.2));
    net.run_for(15.0);
    net.set_battery(2, 0.4);
    net.run_for(15.0);
    assert_eq!(heads(&net), [1, 2]);
}

#[test]
fn a_dead_head_is_replaced_and_its_index_rebuilt() {
    let mut net = blueprint().start::<C3s>();
    net.fetch(3, 7);
    [3, 4].into_iter().for_each(|node| net.set_battery(node, 0.5));
    net.kill(2);
    assert_eq!(net.fetch(4, 8), Some((Hit::Global, 0)));
    assert_eq!(heads(&net), [1, 5]);
    assert_eq!(net.fetch(4, 7), Some((Hit::Proximity, 3)));
}

#[test]
fn a_dead_head_is_detected_even_without_traffic() {
    let mut net = blueprint().start::<C3s>();
    net.kill(2);
    net.run_for(60.0);
    assert_eq!(heads(&net).len(), 2);
}

#[test]
fn a_head_that_restarts_gets_its_index_back() {
    let mut net = blueprint().start::<C3s>();
    net.fetch(3, 7);
    net.kill(2);
    net.restart(2);
    net.run_for(5.0);
    assert_eq!(net.fetch(4, 7), Some((Hit::Proximity, 3)));
}
