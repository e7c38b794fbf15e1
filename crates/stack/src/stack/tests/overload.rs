//! What keeps a crowded channel from collapsing.

use super::super::Content;
use super::super::discovery::routing_frame;
use super::super::packet::Routed;
use super::*;
use crate::codec;

/// Node 1 asks its neighbour for so many items at once, and each takes it 0.1 s to send.
fn burst(items: u32, timeout_s: f64) -> TestNet<NoCache> {
    let patience = |setup: &mut crate::Setup| {
        (setup.node.request_timeout, setup.node.request_attempts) =
            (Span::from_secs_f64(timeout_s), 1);
    };
    let mut net = Blueprint::chain(2).each(patience).start::<NoCache>();
    net.fetch(1, 0);
    net.world().item_bytes = 147_000;
    net.flights.clear();
    for item in 1..=items {
        net.begin(1, Question::Item(ItemId(item)));
    }
    net
}

fn items_begun(net: &TestNet<NoCache>) -> Vec<u32> {
    let item = |flight: &Flight| Header::read(flight.frame.clone()).ok()?.1.item_id();
    net.flights.iter().filter(|f| is_fragment(f, 0)).filter_map(item).map(|id| id.0).collect()
}

#[test]
fn two_transfers_take_turns_and_of_the_others_the_newest_begins_first() {
    let mut net = burst(5, 10.0);
    net.run_for(0.15);
    assert_eq!(items_begun(&net), [1, 5]);
    net.run_for(1.0);
    assert_eq!(items_begun(&net), [1, 5, 4, 3, 2]);
}

#[test]
fn a_transfer_that_nobody_waits_for_any_more_is_never_begun() {
    let mut net = burst(10, 0.3);
    net.run_for(5.0);
    assert_eq!((items_begun(&net), net.events(0, "transfers_shed")), (vec![1, 10, 9, 8], 6));
}

/// Has node 1 call for the first fragment of the transfer that was last begun.
fn call_for_first_fragment(net: &mut TestNet<NoCache>, serial: u8) {
    let first = net.flights.iter().rfind(|flight| is_fragment(flight, 0)).unwrap();
    let Ok((Header::Routed(sent), _)) = Header::read(first.frame.clone()) else { panic!() };
    let Part::Fragment(fragment) = sent.part else { panic!() };
    let part = Part::Missing { transfer: fragment.transfer };
    let call = Routed { origin: NodeId(1), target: NodeId(0), serial, part, ..sent };
    let list = Content::carrying(codec::encode(&vec![0u32]), 0);
    net.inject(1, 0, Header::Routed(call).frame(Some(NodeId(0)), Traffic::Recovery, &list));
}

#[test]
fn a_call_that_may_have_crossed_the_fragments_is_ignored() {
    let mut net = burst(1, 10.0);
    let resent = [(0.05, 1), (0.3, 2), (0.5, 3)].map(|(wait_s, serial)| {
        net.run_for(wait_s);
        call_for_first_fragment(&mut net, serial);
        net.events(0, "fragments_resent")
    });
    assert_eq!(resent, [0, 0, 1]);
}

#[test]
fn a_call_for_missing_fragments_slows_their_sender() {
    let fragments_in_60_ms = |is_called: bool| {
        let mut net = burst(1, 10.0);
        net.run_for(1.0);
        if is_called {
            call_for_first_fragment(&mut net, 0);
        }
        net.run_for(0.01);
        net.flights.clear();
        net.begin(1, Question::Item(ItemId(2)));
        net.run_for(0.0605);
        net.flights.iter().filter(|flight| flight.from == 0).count()
    };
    assert_eq!([false, true].map(fragments_in_60_ms), [60, 40]);
}

#[test]
fn a_link_to_a_neighbour_that_is_heard_outlasts_failures_but_not_for_ever() {
    let requests_until_break = |is_heard: bool| {
        let mut net = Blueprint::chain(2).each(|s| s.node.request_attempts = 1).start::<NoCache>();
        net.fetch(1, 0);
        net.kill(0);
        (1..100).find(|&item| {
            net.begin(1, Question::Item(ItemId(item)));
            net.run_for(0.01);
            if is_heard {
                net.inject(0, 1, routing_frame(None, &Header::RouteError(Vec::new())));
            }
            net.run_for(10.0);
            net.events(1, "link_breaks") > 0
        })
    };
    assert_eq!([false, true].map(requests_until_break), [Some(1), Some(9)]);
}
