use motecache_mote::{Duty, Hit, NodeId, Span, Stream};

use super::super::{ebccoca, election, nicoca};
use super::*;

/// Nodes 2 and 3 both join node 4 to nodes 1 and 5.
const DIAMOND: &[(u32, u32)] = &[(0, 1), (1, 2), (1, 3), (2, 4), (3, 4), (2, 5), (3, 5)];

fn ebccoca(blueprint: Blueprint, a: f64) -> Net<Ebccoca> {
    start(blueprint, || ebccoca::Settings { a, ..Default::default() })
}

#[test]
fn the_hub_is_elected_and_notified() {
    let net: Net = Blueprint::linked(STAR).start();
    assert_eq!([0, 2, 3, 4].map(|node| mediators(&net, node)), [[1]; 4]);
    assert!(mediators(&net, 1).is_empty());
    assert_eq!((net.duty(1), net.duty(2)), (Duty::Mediator, Duty::None));
}

#[test]
fn the_more_important_neighbour_beats_the_lower_id() {
    let net: Net = Blueprint::linked(&[(0, 1), (0, 2), (1, 3), (2, 3), (2, 4)]).start();
    assert_eq!(mediators(&net, 0), [2]);
}

#[test]
fn a_settled_network_holds_no_elections_and_sends_only_beacons() {
    let mut net: Net = Blueprint::linked(DIAMOND).start();
    let before = net.events(4, "elections");
    net.flights.clear();
    net.set_battery(2, 0.1);
    net.run_for(200.0);
    assert_eq!(net.events(4, "elections"), before);
    assert!(net.story().is_empty());
}

#[test]
fn beacons_make_up_for_a_lost_announcement() {
    let mut net: Net = Blueprint::linked(STAR).boot(Default::default);
    net.lose(|flight| flight.name == "Mediators");
    net.settle();
    assert!(!net.flights_named("Mediators").is_empty());
    assert_eq!(net.duty(1), Duty::Mediator);
}

fn outlives_its_mediator<V: Variant>() {
    let mut net: Net<V> = Blueprint::linked(DIAMOND).start();
    assert_eq!(mediators(&net, 4), [2]);
    net.fetch(5, 7);
    net.kill(2);
    net.run_for(60.0);
    assert_eq!(mediators(&net, 4), [3]);
    assert_eq!(net.fetch(4, 7), Some((Hit::Proximity, 5)));
}

#[test]
fn when_a_mediator_dies_another_is_chosen_and_already_knows_the_caches() {
    outlives_its_mediator::<Nicoca>();
    outlives_its_mediator::<Ebccoca>();
}

#[test]
fn a_mediator_whose_clients_have_died_steps_down() {
    let mut net: Net = Blueprint::chain(3).start();
    assert_eq!(net.duty(1), Duty::Mediator);
    net.kill(0);
    net.kill(2);
    net.run_for(70.0);
    assert_eq!(net.duty(1), Duty::None);
}

#[test]
fn ebccoca_moves_the_mediator_role_as_batteries_drain() {
    let mut net = ebccoca(Blueprint::linked(DIAMOND), 0.75);
    assert_eq!(mediators(&net, 4), [2]);
    net.set_battery(2, 0.5);
    net.run_for(40.0);
    assert_eq!((mediators(&net, 4), net.duty(3)), (vec![3], Duty::Mediator));
    net.set_battery(3, 0.2);
    net.run_for(40.0);
    assert_eq!(mediators(&net, 4), [2]);
}

#[test]
fn ebccoca_weighs_batteries_two_hops_away() {
    // Listing all paths gives nodes 1 and 2 an EBC of 2.6 and 4.4, or 4.6 and 4.0 if node 5 is low.
    let links = [(0, 1), (0, 2), (1, 3), (1, 4), (2, 3), (2, 4), (2, 5)];
    let chosen_with = |level: f64| {
        let mut net: Net<Ebccoca> = Blueprint::linked(&links).boot(Default::default);
        net.set_battery(5, level);
        net.settle();
        mediators(&net, 0)
    };
    assert_eq!([1.0, 0.1].map(chosen_with), [vec![2], vec![1, 2]]);
}

#[test]
fn ebccoca_ignores_a_drain_below_its_step() {
    let mut net = ebccoca(Blueprint::linked(DIAMOND), 0.75);
    let before = net.events(4, "elections");
    net.set_battery(2, 0.99);
    net.run_for(40.0);
    assert_eq!(net.events(4, "elections"), before);
}

#[test]
fn with_a_at_zero_the_mediators_are_those_of_nicoca() {
    let mut random = Stream::new(3, "field", 0);
    let points: Vec<_> =
        (0..20).map(|_| (random.between(0.0, 22.0), random.between(0.0, 22.0))).collect();
    let levels: Vec<f64> = points.iter().map(|_| random.between(0.1, 1.0)).collect();
    let chosen_with = |a: f64| {
        let settings = || ebccoca::Settings { a, ..Default::default() };
        let mut net: Net<Ebccoca> = Blueprint::placed(&points).boot(settings);
        (0..).zip(&levels).for_each(|(node, &level)| net.set_battery(node, level));
        net.settle();
        (0..20).map(|node| mediators(&net, node)).collect::<Vec<_>>()
    };
    let nicoca: Net = Blueprint::placed(&points).start();
    let expected: Vec<_> = (0..20).map(|node| mediators(&nicoca, node)).collect();
    assert_eq!(chosen_with(0.0), expected);
    assert!(expected.iter().all(|chosen| !chosen.is_empty()));
    // At a = 1 the same battery levels do matter, and fuller ones are preferred.
    let mean_level = |chosen: Vec<Vec<u32>>| {
        let chosen = chosen.concat();
        chosen.iter().map(|&node| levels[node as usize]).sum::<f64>() / chosen.len() as f64
    };
    let (by_energy, by_centrality) = (mean_level(chosen_with(1.0)), mean_level(expected));
    assert!(by_energy > by_centrality + 0.05, "{by_energy} against {by_centrality}");
}

#[test]
fn a_mediator_that_stops_acknowledging_is_replaced_at_once() {
    // Steered, the request is sure to be sent to the mediator.
    let settings = || nicoca::Settings { steer: true, ..Default::default() };
    let mut net: Net =
        start(Blueprint::linked(DIAMOND).each(|node| node.sources.first = NodeId(1)), settings);
    net.kill(2);
    net.request(4, 8);
    net.run_for(2.0);
    assert_eq!((mediators(&net, 4), net.events(4, "link_breaks")), (vec![3], 1));
}

#[test]
fn a_mediator_that_loses_its_clients_steps_down() {
    let mut net = ebccoca(Blueprint::linked(&[(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]), 0.75);
    assert_eq!([net.duty(1), net.duty(2)], [Duty::Mediator, Duty::None]);
    net.set_battery(1, 0.5);
    net.run_for(40.0);
    assert_eq!([net.duty(1), net.duty(2)], [Duty::None, Duty::Mediator]);
}

#[test]
fn with_mediators_off_a_node_only_caches_what_it_requested() {
    let settings = || ebccoca::Settings { mediators: false, ..Default::default() };
    let room_for_one = Blueprint::linked(STAR).each(|node| node.cache_bytes = 1000);
    let mut net: Net<Ebccoca> = start(room_for_one, settings);
    net.set_battery(1, 0.5);
    net.run_for(40.0);
    net.fetch(2, 7);
    for item in [7, 8] {
        assert_eq!(net.fetch(3, item), Some((Hit::Global, 0)));
        assert_eq!(net.story(), ["3>1 Request", "1>0 Request", "0>1 Reply", "1>3 Reply"]);
    }
    assert_eq!(net.fetch(3, 8), Some((Hit::Local, 3)));
    assert!((0..5).all(|node| net.duty(node) == Duty::None && net.events(node, "elections") == 0));
}

#[test]
fn the_hold_off_between_elections_grows_to_a_limit_set_by_density() {
    let hold_off = |last_s, degree| {
        election::next_hold_off(Span::from_secs(last_s), Span::from_secs(5), degree)
    };
    assert_eq!(
        [hold_off(0, 64), hold_off(20, 64), hold_off(80, 64)],
        [20, 80, 80].map(Span::from_secs)
    );
    assert_eq!(hold_off(80, 16), Span::from_secs(5));
}
