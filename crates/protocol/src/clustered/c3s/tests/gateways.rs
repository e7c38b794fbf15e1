use motecache_mote::testnet::TestNet;
use motecache_mote::{Duty, Hit};

use crate::clustered::c3s::C3s;
use crate::clustered::fixtures::{cells, sink_query};

/// Nodes 1 to 3 each link the sink to node 4, the source of item 3 and every fourth after it.
fn three_relays(layout: &[&[u32]], router: &str) -> TestNet<C3s> {
    let bridges = [(0, 1), (0, 2), (0, 3), (1, 4), (2, 4), (3, 4)];
    cells(layout, &bridges).each(sink_query).routing(router).start()
}

fn relay_of(net: &mut TestNet<C3s>, item: u32) -> u32 {
    assert_eq!(net.fetch(0, item), Some((Hit::Global, 4)));
    net.flights_named("Reply")[0].to.unwrap()
}

#[test]
fn replies_go_through_the_head_and_follow_its_rotation() {
    for router in ["aodv", "static", "geographic", "rpl"] {
        let mut net = three_relays(&[&[0], &[2, 1, 3], &[4]], router);
        assert_eq!(relay_of(&mut net, 3), 2, "{router}");
        [(1, 0.8), (2, 0.4)].into_iter().for_each(|(node, level)| net.set_battery(node, level));
        net.run_for(15.0);
        assert_eq!((net.duty(3), relay_of(&mut net, 7)), (Duty::Head, 3), "{router}");
        net.set_battery(3, 0.4);
        net.run_for(15.0);
        assert_eq!((net.duty(1), relay_of(&mut net, 11)), (Duty::Head, 1), "{router}");
    }
}

#[test]
fn a_head_that_hears_the_sink_is_used_without_a_route_discovery() {
    let mut net = three_relays(&[&[0], &[2, 1, 3], &[4]], "aodv");
    net.run_for(60.0);
    assert!(net.story().contains(&"4>2 Aggregate".to_owned()));
    assert_eq!(net.events(4, "route_discoveries"), 0);
}

#[test]
fn of_several_heads_the_one_with_most_energy_relays() {
    let mut net = three_relays(&[&[0], &[1], &[2], &[3], &[4]], "aodv");
    for (fullest, item) in [(1, 3), (3, 7), (2, 11)] {
        (1..4).for_each(|node| net.set_battery(node, if node == fullest { 0.9 } else { 0.7 }));
        net.run_for(15.0);
        assert_eq!(relay_of(&mut net, item), fullest);
    }
}

#[test]
fn a_draining_head_is_relieved_before_its_next_beacon() {
    let mut net = three_relays(&[&[0], &[1], &[2], &[3], &[4]], "aodv");
    net.lose(|flight| flight.name == "Beacon");
    let mut relays = [3, 7, 11].map(|item| {
        let relay = relay_of(&mut net, item);
        net.set_battery(relay, 0.7);
        relay_of(&mut net, item + 100);
        relay
    });
    relays.sort_unstable();
    assert_eq!(relays, [1, 2, 3]);
}

#[test]
fn a_node_that_missed_a_rotation_is_notified_by_the_former_head() {
    let mut net = three_relays(&[&[0], &[2, 1], &[3], &[4]], "static");
    net.set_battery(3, 0.7);
    net.run_for(15.0);
    assert_eq!(relay_of(&mut net, 3), 2);
    net.set_jammed(4, true);
    net.set_battery(2, 0.4);
    net.run_for(15.0);
    net.set_jammed(4, false);
    net.lose(|flight| flight.name == "Beacon" || (flight.name == "Gateway" && flight.to.is_none()));
    assert_eq!((net.duty(2), relay_of(&mut net, 7)), (Duty::None, 2));
    assert!(net.story().contains(&"2>* Gateway".to_owned()));
    assert_eq!(relay_of(&mut net, 11), 2);
    assert!(net.story().contains(&"2>4 Gateway".to_owned()));
    assert_eq!(relay_of(&mut net, 15), 3);
}
