use crate::content::Content;
use crate::machine::Record;
use crate::no_cache::NoCache;
use crate::testnet::{Blueprint, Flight, TestNet};
use crate::wire::{Datagram, Kind, Part};
use crate::{Hit, ItemId, NodeId, NodeInfo, Span, Traffic, codec};

/// The packet in a flight under AODV, whose label is one number.
fn datagram(flight: &Flight) -> Option<Datagram> {
    let is_routed = matches!(Kind::of(&flight.frame), Ok(Kind::Routed));
    is_routed.then(|| Datagram::read::<u32>(&flight.frame).unwrap().0)
}

fn is_fragment(flight: &Flight, wanted: u32) -> bool {
    datagram(flight).is_some_and(|d| matches!(d.part, Part::Fragment(at) if at.index == wanted))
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
    let sizes = [1, 22, 23, 24, 30, 31, 32, 35, 36, 37, 9_000, 20_000];
    for (router, item_bytes) in
        ["aodv", "static", "geographic"].into_iter().flat_map(|r| sizes.map(|size| (r, size)))
    {
        let mut net = Blueprint::chain(3)
            .routing(router)
            .each_setup(|s| s.stack.link.frame_bytes = 64)
            .start::<NoCache>();
        net.world().item_bytes = item_bytes;
        assert_eq!(net.fetch(2, 1), Some((Hit::Global, 0)));
        assert!(net.flights.iter().all(|flight| flight.frame.size() <= 64));
    }
}

/// Node 1 asks its neighbour for so many items at once, and each takes it 0.1 s to send.
fn burst(items: u32, timeout_s: f64) -> TestNet<NoCache> {
    let set_timeout = |node: &mut NodeInfo| {
        (node.request_timeout, node.request_attempts) = (Span::from_secs_f64(timeout_s), 1);
    };
    let mut net = Blueprint::chain(2).each(set_timeout).start::<NoCache>();
    net.fetch(1, 0);
    net.world().item_bytes = 147_000;
    net.flights.clear();
    for item in 1..=items {
        net.request(1, item);
    }
    net
}

fn items_begun(net: &TestNet<NoCache>) -> Vec<u32> {
    let item = |flight: &Flight| datagram(flight)?.content.item_id();
    net.flights.iter().filter(|f| is_fragment(f, 0)).filter_map(item).map(|id| id.0).collect()
}

#[test]
fn two_transfers_take_turns_and_the_others_begin_in_the_order_of_their_requests() {
    let mut net = burst(5, 10.0);
    net.run_for(0.15);
    assert_eq!(items_begun(&net), [1, 2]);
    net.run_for(1.0);
    assert_eq!(items_begun(&net), [1, 2, 3, 4, 5]);
}

#[test]
fn an_item_of_one_frame_waits_its_turn_too() {
    let mut net = burst(4, 10.0);
    net.world().sizes.insert(ItemId(5), 100);
    net.request(1, 5);
    net.run_for(1.0);
    let sent = net.flights.iter().filter_map(datagram);
    let items: Vec<_> = sent.filter_map(|d| Some((d.content.item_id()?.0, d.part))).collect();
    assert_eq!(items.last(), Some(&(5, Part::Whole)));
    assert!(!net.records.iter().any(|(.., record)| matches!(record, Record::Failed(..))));
}

#[test]
fn a_transfer_that_has_waited_for_half_an_attempt_is_never_begun() {
    let mut net = burst(10, 0.6);
    net.run_for(5.0);
    assert_eq!((items_begun(&net), net.events(0, "transfers_shed")), (vec![1, 2, 3, 4], 6));
}

/// Injects a NACK from node 1 for the first fragment of the latest transfer.
fn nack_first_fragment(net: &mut TestNet<NoCache>, serial: u8) {
    let first = net.flights.iter().rfind(|flight| is_fragment(flight, 0)).unwrap();
    let sent = datagram(first).unwrap();
    let Part::Fragment(fragment) = sent.part else { panic!() };
    let (part, traffic) = (Part::Missing { transfer: fragment.transfer }, Traffic::Recovery);
    let content = Content::carrying(codec::encode(&vec![0u32]), 0);
    let nack =
        Datagram { origin: NodeId(1), target: NodeId(0), serial, hops: 0, part, traffic, content };
    net.inject(1, 0, nack.frame(&0u32, NodeId(0)));
}

#[test]
fn a_nack_that_may_have_crossed_the_fragments_is_ignored() {
    let mut net = burst(1, 10.0);
    let resent = [(0.05, 1), (0.3, 2), (0.5, 3)].map(|(wait_s, serial)| {
        net.run_for(wait_s);
        nack_first_fragment(&mut net, serial);
        net.events(0, "fragments_resent")
    });
    assert_eq!(resent, [0, 0, 1]);
}

#[test]
fn a_nack_slows_the_sender() {
    let fragments_in_60_ms = |is_nacked: bool| {
        let mut net = burst(1, 10.0);
        net.run_for(1.0);
        if is_nacked {
            nack_first_fragment(&mut net, 0);
        }
        net.run_for(0.01);
        net.flights.clear();
        net.request(1, 2);
        net.run_for(0.0605);
        net.flights.iter().filter(|flight| flight.from == 0).count()
    };
    assert_eq!([false, true].map(fragments_in_60_ms), [60, 40]);
}
