use super::settings::Settings;
use super::{Aodv, Message};
use crate::machine::{Discard, Record};
use crate::no_cache::NoCache;
use crate::testnet::{Blueprint, Flight, TestNet};
use crate::{Hit, Time, wire};

fn route_requests_of(net: &TestNet<NoCache>, node: u32) -> Vec<(Time, u8)> {
    let ttl = |flight: &Flight| match wire::read_message(&flight.frame) {
        Ok(Message::RouteRequest(request)) if request.origin.0 == node => {
            Some((flight.at, request.ttl))
        }
        _ => None,
    };
    net.flights_named("RouteRequest")
        .into_iter()
        .filter(|flight| flight.from == node)
        .filter_map(ttl)
        .collect()
}

#[test]
fn the_ring_expands_until_it_reaches_the_target_and_the_request_waits_for_it() {
    let mut net = Blueprint::chain(10).start::<NoCache>();
    assert_eq!(net.fetch(9, 1), Some((Hit::Global, 0)));
    let ttls: Vec<u8> = route_requests_of(&net, 9).into_iter().map(|(_, ttl)| ttl).collect();
    assert_eq!(ttls, [1, 3, 5, 7, 35]);
    assert_eq!(net.events(9, "request_retries"), 0);
}

#[test]
fn a_known_route_is_reused_until_it_times_out() {
    let settings = Settings { route_timeout_s: 5.0, ..Settings::default() };
    let mut net = Blueprint::chain(3).routed_by::<Aodv>(&settings).start::<NoCache>();
    net.fetch(2, 1);
    net.fetch(2, 2);
    assert_eq!(net.flights.len(), 4);
    assert_eq!(net.story(), ["2>1 Request", "1>0 Request", "0>1 Reply", "1>2 Reply"]);
    net.run_for(20.0);
    net.fetch(2, 3);
    assert_eq!(route_requests_of(&net, 2).len(), 1);
}

#[test]
fn each_node_rebroadcasts_a_route_request_once() {
    let mut net =
        Blueprint::linked(&[(4, 3), (4, 2), (3, 2), (3, 1), (2, 1), (1, 0)]).start::<NoCache>();
    net.fetch(4, 1);
    let mut senders: Vec<u32> = net.flights_named("RouteRequest").iter().map(|f| f.from).collect();
    senders.sort_unstable();
    assert_eq!(senders, [1, 2, 3, 4, 4]);
}

#[test]
fn in_a_dense_field_few_nodes_rebroadcast_a_request() {
    let mut points = vec![(0.0, 0.0)];
    points.extend([(8.0, 0.0); 60]);
    points.push((16.0, 0.0));
    let repeats = |flood_echoes: u8| {
        let settings = Settings { flood_echoes, ..Settings::default() };
        let mut net = Blueprint::placed(&points).routed_by::<Aodv>(&settings).start::<NoCache>();
        assert_eq!(net.fetch(61, 1), Some((Hit::Global, 0)));
        net.flights_named("RouteRequest").iter().filter(|flight| flight.from != 61).count()
    };
    assert_eq!(repeats(0), 60);
    assert!((5..15).contains(&repeats(5)));
}

#[test]
fn a_node_with_a_fresh_route_answers_for_the_target() {
    let mut net = Blueprint::chain(5).start::<NoCache>();
    net.fetch(3, 1);
    net.fetch(4, 1);
    let replies: Vec<u32> = net.flights_named("RouteReply").iter().map(|f| f.from).collect();
    assert_eq!(replies, [3]);
}

#[test]
fn a_broken_link_is_reported_upstream_and_the_packet_is_rerouted() {
    let short = [(4, 3), (3, 2), (2, 1), (1, 0)];
    let long = [(2, 5), (5, 6), (6, 7), (7, 0)];
    let mut net = Blueprint::linked(&[short, long].concat()).start::<NoCache>();
    net.fetch(4, 1);
    assert!(net.story().contains(&"1>0 Request".to_owned()));
    net.kill(1);
    assert_eq!(net.fetch(4, 2), Some((Hit::Global, 0)));
    let errors: Vec<_> = net.flights_named("RouteError").iter().map(|f| (f.from, f.to)).collect();
    assert_eq!(errors, [(2, Some(3)), (3, Some(4))]);
    assert!(net.story().contains(&"7>0 Request".to_owned()));
    assert_eq!(net.events(4, "request_retries"), 0);
}

#[test]
fn discovery_skips_a_link_that_is_weak_in_either_direction() {
    for weak in [(2, 0), (0, 2)] {
        let mut net = Blueprint::linked(&[(0, 1), (1, 2), (0, 2)]).start::<NoCache>();
        net.fetch(1, 1);
        net.weak_links = vec![weak];
        net.fetch(2, 1);
        assert_eq!(net.story()[..2], ["2>1 Request", "1>0 Request"]);
    }
}

#[test]
fn a_stale_route_cannot_answer_a_request_for_a_fresher_one() {
    // Node 3's route runs through 2 and 1, and it is never told that 1 has died.
    let mut net = Blueprint::linked(&[(0, 1), (1, 2), (2, 3), (3, 4), (4, 1)]).start::<NoCache>();
    for node in [2, 3, 4] {
        net.fetch(node, 1);
    }
    net.kill(1);
    net.lose(|flight| flight.name == "RouteError");
    assert_eq!(net.fetch(2, 2), None);
    assert!(net.flights_named("RouteReply").is_empty());
}

#[test]
fn a_dead_routes_sequence_number_is_kept_while_others_may_still_route_through_it() {
    // Node 4's route runs through 3 and 2. If 2 took it, the three would form a loop.
    let mut links = vec![(0, 5), (5, 6), (6, 2), (2, 3), (3, 4), (4, 2)];
    let crowd = 7..80;
    links.extend(crowd.clone().map(|node| (node, 2)));
    let mut net = Blueprint::linked(&links).each(|node| node.sources.count = 3).start::<NoCache>();
    net.weak_links = vec![(2, 4), (4, 2)];
    assert_eq!(net.fetch(4, 0), Some((Hit::Global, 0)));
    assert_eq!(net.story()[..2], ["4>3 Request", "3>2 Request"]);
    net.weak_links.clear();
    net.kill(6);
    net.lose(|flight| flight.name == "RouteError");
    assert_eq!(net.fetch(2, 3), None);

    // So many new routes make node 2 sweep its table.
    net.run_for(400.0);
    for node in crowd {
        assert_eq!(net.fetch(node, 2), Some((Hit::Global, 2)));
    }
    assert_eq!(net.fetch(2, 6), None);
    assert!(net.flights_named("RouteReply").is_empty());
}

#[test]
fn discovery_of_an_unreachable_target_backs_off_and_then_fails() {
    let mut net = Blueprint::chain(3).each(|node| node.request_attempts = 1).start::<NoCache>();
    net.kill(0);
    assert_eq!(net.fetch(2, 1), None);
    net.run_for(60.0);
    let floods: Vec<f64> = route_requests_of(&net, 2)
        .iter()
        .filter(|(_, ttl)| *ttl == 35)
        .map(|(at, _)| at.as_secs_f64())
        .collect();
    assert_eq!(floods.len(), 3);
    assert!(
        (floods[1] - floods[0] - 2.8).abs() < 0.02 && (floods[2] - floods[1] - 5.6).abs() < 0.02
    );
    assert!(net.records.iter().any(|(_, _, r)| *r == Record::Discarded(Discard::NoRoute)));
}

#[test]
fn route_requests_keep_to_the_rate_limit() {
    let mut net = Blueprint::chain(2).each(|node| node.sources.count = 50).start::<NoCache>();
    for item in 2..50 {
        net.request(1, item);
    }
    net.run_for(2.9);
    assert_eq!(route_requests_of(&net, 1).len(), 30);
}

#[test]
fn the_requests_of_a_rebooted_node_are_not_taken_for_duplicates() {
    let mut net = Blueprint::chain(4).start::<NoCache>();
    net.fetch(3, 1);
    net.restart(3);
    assert_eq!(net.fetch(3, 1), Some((Hit::Global, 0)));
    assert_eq!(route_requests_of(&net, 3).len(), 1);
}
