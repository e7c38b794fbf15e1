mod overload;

use motecache_units::{Frame, ItemId, NodeId, Span, Time, Traffic};
use proptest::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Header, Part};
use crate::machine::{Discard, Question, Record};
use crate::no_cache::NoCache;
use crate::testnet::{Blueprint, Flight, TestNet};
use crate::{Beacons, Context, Hit, NoSettings, NodeInfo, Parcel, Protocol};

fn route_requests_of(net: &TestNet<NoCache>, node: u32) -> Vec<(Time, u8)> {
    let ttl = |flight: &Flight| match Header::read(flight.frame.clone()) {
        Ok((Header::RouteRequest(request), _)) if request.origin.0 == node => {
            Some((flight.at, request.ttl))
        }
        _ => None,
    };
    net.flights.iter().filter(|flight| flight.from == node).filter_map(ttl).collect()
}

fn is_fragment(flight: &Flight, wanted: u32) -> bool {
    matches!(Header::read(flight.frame.clone()),
        Ok((Header::Routed(routed), _)) if matches!(routed.part, Part::Fragment(at) if at.index == wanted))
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
    let mut net =
        Blueprint::chain(3).each(|s| s.stack.routing.route_timeout_s = 5.0).start::<NoCache>();
    net.fetch(2, 1);
    net.fetch(2, 2);
    assert_eq!(net.flights.len(), 4);
    assert_eq!(net.story(), ["2>1 Request", "1>0 Request", "0>1 Reply", "1>2 Reply"]);
    net.run_for(20.0);
    net.fetch(2, 3);
    assert_eq!(route_requests_of(&net, 2).len(), 1);
}

#[test]
fn each_node_repeats_a_route_request_once() {
    let mut net =
        Blueprint::linked(&[(4, 3), (4, 2), (3, 2), (3, 1), (2, 1), (1, 0)]).start::<NoCache>();
    net.fetch(4, 1);
    let mut senders: Vec<u32> = net.flights_named("RouteRequest").iter().map(|f| f.from).collect();
    senders.sort_unstable();
    assert_eq!(senders, [1, 2, 3, 4, 4]);
}

#[test]
fn in_a_crowd_few_nodes_repeat_a_request() {
    let mut places = vec![(0.0, 0.0)];
    places.extend([(8.0, 0.0); 60]);
    places.push((16.0, 0.0));
    let repeats = |echoes: u8| {
        let blueprint = Blueprint::placed(&places).each(|s| s.stack.routing.flood_echoes = echoes);
        let mut net = blueprint.start::<NoCache>();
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
fn a_broken_link_is_reported_upstream_and_the_packet_takes_the_long_way() {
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
fn a_frame_that_arrives_twice_is_forwarded_once() {
    let mut net = Blueprint::chain(3).start::<NoCache>();
    net.fetch(2, 1);
    net.flights.clear();
    net.begin(2, Question::Item(ItemId(2)));
    let request = net.flights[0].frame.clone();
    net.inject(2, 1, request);
    net.run_for(1.0);
    assert_eq!(net.story(), ["2>1 Request", "1>0 Request", "0>1 Reply", "1>2 Reply"]);
}

#[test]
fn a_few_failures_of_different_frames_break_no_link() {
    let mut net = Blueprint::chain(2).start::<NoCache>();
    net.fetch(1, 1);
    net.kill(0);
    for item in 2..8 {
        net.begin(1, Question::Item(ItemId(item)));
    }
    net.run_for(0.0015);
    net.restart(0);
    net.run_for(1.0);
    assert_eq!(net.flights_named("Reply").len(), 1 + 6);
    assert_eq!(net.events(1, "link_breaks"), 0);
}

#[test]
fn discovery_passes_over_a_shortcut_that_is_weak_in_either_direction() {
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
fn an_unreachable_target_is_sought_with_growing_pauses_and_then_given_up() {
    let mut net = Blueprint::chain(3).each(|s| s.node.request_attempts = 1).start::<NoCache>();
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
    let mut net = Blueprint::chain(2).each(|s| s.node.sources.count = 50).start::<NoCache>();
    for item in 2..50 {
        net.begin(1, Question::Item(ItemId(item)));
    }
    net.run_for(2.9);
    assert_eq!(route_requests_of(&net, 1).len(), 30);
}

#[test]
fn a_restarted_node_is_not_taken_for_a_duplicate_of_its_past() {
    let mut net = Blueprint::chain(4).start::<NoCache>();
    net.fetch(3, 1);
    net.restart(3);
    assert_eq!(net.fetch(3, 1), Some((Hit::Global, 0)));
    assert_eq!(route_requests_of(&net, 3).len(), 1);
}

#[test]
fn only_the_lost_fragment_is_sent_again() {
    let mut net = Blueprint::chain(3).start::<NoCache>();
    net.world().item_bytes = 7000;
    let mut lost = false;
    net.lose(move |flight| is_fragment(flight, 2) && !std::mem::replace(&mut lost, true));
    assert_eq!(net.fetch(2, 1), Some((Hit::Global, 0)));
    let from_source =
        net.flights.iter().filter(|f| f.from == 0 && f.frame.traffic == Traffic::Data);
    assert_eq!(from_source.count(), 5 + 1);
    assert_eq!(net.flights_named("Missing").len(), 2);
    assert_eq!(net.events(2, "request_retries"), 0);
}

#[test]
fn no_frame_exceeds_the_radios_limit() {
    for item_bytes in [1, 30, 31, 32, 9_000, 20_000] {
        let mut net =
            Blueprint::chain(3).each(|s| s.stack.link.frame_bytes = 64).start::<NoCache>();
        net.world().item_bytes = item_bytes;
        assert_eq!(net.fetch(2, 1), Some((Hit::Global, 0)));
        assert!(net.flights.iter().all(|flight| flight.frame.size() <= 64));
    }
}

#[test]
fn a_lost_request_is_retried_and_a_hopeless_one_fails_at_its_deadline() {
    let mut net = Blueprint::chain(2).start::<NoCache>();
    let mut lost = false;
    net.lose(move |flight| flight.name == "Request" && !std::mem::replace(&mut lost, true));
    assert_eq!(net.fetch(1, 1), Some((Hit::Global, 0)));
    assert_eq!(net.events(1, "request_retries"), 1);

    net.lose(|flight| flight.name == "Request");
    let asked = net.now();
    assert_eq!(net.fetch(1, 2), None);
    assert_eq!(net.flights_named("Request").len(), 3);
    assert_eq!(net.records.last().unwrap().0 - asked, Span::from_secs(12));
}

/// Reports what the stack shows it, and sends a confirmed note to the node it is asked for.
#[derive(Default)]
struct Probe {
    view: Vec<(u32, Vec<u32>)>,
    notes: u32,
    unreachable: Vec<NodeId>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Note;

impl crate::Message for Note {
    fn traffic(&self) -> Traffic {
        Traffic::Index
    }
}

impl Protocol for Probe {
    const NAME: &'static str = "probe";
    const SUMMARY: &'static str = "";
    const BEACONS: Beacons = Beacons::TwoHop;
    type Settings = NoSettings;
    type Message = Note;
    type Timer = ();

    fn new(_: &NoSettings, _: &NodeInfo) -> Self {
        Self::default()
    }

    fn on_request(&mut self, cx: &mut Context<'_, Self>, item: ItemId, attempt: u32) {
        if attempt == 0 {
            cx.send_confirmed(NodeId(item.0), &Note, None);
        }
    }

    fn on_message(&mut self, _: &mut Context<'_, Self>, _: Parcel<Note>) {
        self.notes += 1;
    }

    fn on_neighbours_changed(&mut self, cx: &mut Context<'_, Self>) {
        self.view = cx
            .neighbours()
            .map(|n| (n.id.0, n.neighbours.iter().map(|id| id.0).collect()))
            .collect();
    }

    fn on_unreachable(&mut self, _: &mut Context<'_, Self>, node: NodeId) {
        self.unreachable.push(node);
    }
}

#[test]
fn beacons_teach_two_hops_and_silence_unteaches_them() {
    let mut net = Blueprint::chain(5).start::<Probe>();
    assert_eq!(net.protocol(2).view, [(1, vec![0, 2]), (3, vec![2, 4])]);
    net.kill(4);
    net.kill(1);
    net.run_for(80.0);
    assert_eq!(net.protocol(2).view, [(3, vec![2])]);
    net.restart(1);
    net.run_for(15.0);
    assert_eq!(net.protocol(1).view, [(0, vec![1]), (2, vec![1, 3])]);
}

#[test]
fn a_dead_neighbour_is_not_tried_through_everyone_who_still_lists_it() {
    let mut net = Blueprint::placed(&[(0.0, 0.0); 8]).start::<Probe>();
    net.kill(0);
    net.fetch(1, 0);
    net.run_for(20.0);
    assert!(
        net.flights_named("Note").iter().all(|flight| (flight.from, flight.to) == (1, Some(0)))
    );
    assert!(net.protocol(1).unreachable.contains(&NodeId(0)));
}

#[test]
fn a_node_that_cannot_hear_back_is_no_neighbour() {
    let mut net = Blueprint::chain(2).boot::<Probe>(NoSettings::default);
    net.lose(|flight| flight.from == 1);
    net.run_for(60.0);
    assert_eq!(net.protocol(1).view, []);
}

#[test]
fn a_confirmed_message_arrives_once_however_often_it_is_repeated() {
    let mut net = Blueprint::chain(3).start::<Probe>();
    let mut receipts = 0;
    net.lose(move |flight| {
        receipts += u32::from(flight.name == "Receipt");
        flight.name == "Receipt" && receipts <= 2
    });
    net.fetch(2, 0);
    assert_eq!(net.flights_named("Note").len(), 3 * 2);
    assert!(net.flights_named("RouteRequest").is_empty());
    assert_eq!((net.protocol(0).notes, net.protocol(2).unreachable.len()), (1, 0));

    net.lose(|flight| flight.name == "Note");
    net.fetch(2, 0);
    net.run_for(30.0);
    assert_eq!(net.protocol(2).unreachable, [NodeId(0)]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn garbage_frames_do_not_stop_a_node_from_working(
        frames in prop::collection::vec(prop::collection::vec(prop_oneof![0..6u8, any::<u8>()], 0..24), 1..40),
    ) {
        let mut net = Blueprint::chain(3).start::<NoCache>();
        for payload in frames {
            net.inject(2, 1, Frame { to: None, traffic: Traffic::Data, payload: payload.into(), padding: 0 });
        }
        net.run_for(700.0);
        prop_assert_eq!(net.fetch(1, 1), Some((Hit::Global, 0)));
    }
}
