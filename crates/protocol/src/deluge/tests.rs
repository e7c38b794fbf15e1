use motecache_mote::testnet::{Blueprint, TestNet};
use motecache_mote::{Object, Time};

use super::{Deluge, Message};

const PAGES: u32 = 2;
/// Pages of 4,000 bytes take three of the test network's frames.
const PACKETS: usize = 3 * PAGES as usize;

fn start(blueprint: Blueprint) -> TestNet<Deluge> {
    let object = Object::new(4000 * PAGES, 4000, Time::NEVER);
    let net = blueprint.each(|node| node.object = Some(object)).boot(Default::default);
    net.world().item_bytes = 4000;
    net
}

/// The page counts that `node` has advertised.
fn advertised(net: &TestNet<Deluge>, node: u32) -> Vec<u32> {
    let flights = net.flights_named("Advertisement").into_iter();
    let own = flights.filter(|flight| flight.from == node);
    let pages = own.map(|flight| match flight.message() {
        Some(Message::Advertisement(pages)) => pages,
        other => panic!("{other:?}"),
    });
    pages.collect()
}

#[test]
fn one_broadcast_of_each_packet_serves_all_neighbours() {
    let mut net = start(Blueprint::linked(&[(0, 1), (0, 2), (0, 3)]));
    net.run_for(200.0);
    assert_eq!(net.flights_named("Data").len(), PACKETS);
    assert!((1..4).all(|node| advertised(&net, node).contains(&PAGES)));
}

#[test]
fn only_a_lost_packet_is_requested_again() {
    let mut net = start(Blueprint::chain(2));
    let mut is_first = true;
    net.lose(move |flight| {
        matches!(flight.message(), Some(Message::Data { index: 1, .. }))
            && std::mem::take(&mut is_first)
    });
    net.run_for(200.0);
    assert_eq!(net.flights_named("Data").len(), PACKETS + 1);
    assert_eq!(net.flights_named("Request").len(), PAGES as usize + 1);
}

#[test]
fn a_node_that_was_off_catches_up_and_the_network_falls_quiet() {
    let mut net = start(Blueprint::chain(4));
    net.kill(3);
    net.run_for(600.0);
    net.restart(3);
    net.run_for(600.0);
    assert_eq!(net.flights_named("Data").len(), 3 * PACKETS);
    let before = net.flights_named("Advertisement").len();
    net.run_for(655.0);
    // Ten of the longest intervals, in which a neighbour's advertisement suppresses a node's own.
    assert!((10..=30).contains(&(net.flights_named("Advertisement").len() - before)));
}
