use super::perimeter::Planar;
use super::*;
use crate::machine::{Discard, Record};
use crate::no_cache::{self, NoCache};
use crate::testnet::{Blueprint, RANGE_M, TestNet};
use crate::{
    Context, Hit, ItemId, NoSettings, NodeId, Parcel, Passing, Protocol, Stream, Watch, codec,
};

fn network(points: &[(f64, f64)]) -> TestNet<NoCache> {
    Blueprint::placed(points).routing("geographic").start()
}

fn path<P: Protocol>(net: &TestNet<P>) -> Vec<u32> {
    net.flights_named("Request").iter().map(|flight| flight.from).collect()
}

/// A void lies between node 4 and the source, and the only path leads around it through 3, 2 and 1.
const HORSESHOE: [(f64, f64); 6] =
    [(0.0, 0.0), (3.0, 9.0), (10.0, 15.0), (16.0, 9.0), (14.0, 0.0), (22.0, -3.0)];

#[test]
fn each_hop_goes_to_the_neighbour_nearest_the_target() {
    let row: Vec<_> = (0..8).map(|at| (4.5 * f64::from(at), 0.0)).collect();
    let mut net = network(&row);
    assert_eq!(net.fetch(7, 1), Some((Hit::Global, 0)));
    assert_eq!(path(&net), [7, 5, 3, 1]);
}

#[test]
fn perimeter_mode_lasts_until_a_node_is_nearer_than_the_entry_point() {
    let mut net = network(&HORSESHOE);
    assert_eq!(net.fetch(4, 1), Some((Hit::Global, 0)));
    assert_eq!(path(&net), [4, 3, 2, 1]);
}

#[test]
fn a_traversal_that_strays_from_the_target_turns_back() {
    // From node 4 a blind alley starts out a little more toward the source, and then leads away.
    let alley = [(14.5, -9.0), (20.0, -16.0), (28.0, -21.0), (36.0, -26.0), (44.0, -31.0)];
    let mut net = network(&[&HORSESHOE[..5], &alley].concat());
    assert_eq!(net.fetch(4, 1), Some((Hit::Global, 0)));
    assert_eq!(path(&net), [4, 5, 4, 3, 2, 1]);
}

#[test]
fn probing_recovers_a_lost_neighbour_before_its_next_beacon() {
    let seldom = |setup: &mut crate::Setup| setup.stack.beacons.interval_s = 1e4;
    let mut net = Blueprint::chain(3).routing("geographic").each_setup(seldom).start::<NoCache>();
    net.fetch(2, 1);
    net.set_jammed(1, true);
    net.request(2, 2);
    net.run_for(0.5);
    assert_eq!(net.events(2, "link_breaks"), 1);
    net.set_jammed(1, false);
    net.run_for(2.0);
    assert_eq!(net.fetch(2, 3), Some((Hit::Global, 0)));
}

#[test]
fn a_position_is_searched_for_once_and_then_known_along_the_path() {
    let mut net = Blueprint::chain(6).routing("geographic").start::<NoCache>();
    net.fetch(4, 1);
    assert_eq!(net.events(4, "location_searches"), 1);
    assert_eq!(net.flights_named("LocationReply").len(), 3);
    net.run_for(5000.0);
    for node in [4, 3, 2] {
        assert_eq!(net.fetch(node, 2), Some((Hit::Global, 0)));
        assert!(net.flights_named("LocationRequest").is_empty());
    }
}

#[test]
fn a_packet_for_a_dead_node_is_dropped_after_one_face_traversal() {
    let mut net = network(&HORSESHOE);
    net.fetch(4, 1);
    net.kill(0);
    net.run_for(100.0);
    net.flights.clear();
    net.request(4, 2);
    net.run_for(1.0);
    // Perimeter mode restarts at 1, turns back at 4, and passes 4 only with a wider circle.
    assert_eq!(path(&net), [4, 3, 2, 1, 2, 3, 4, 3, 2, 1, 2, 3, 4, 5, 4, 3, 2]);
    let dropped = |(_, node, record): &(_, u32, _)| {
        (*node, record) == (1, &Record::Discarded(Discard::NoRoute))
    };
    assert!(net.records.iter().any(dropped));
}

#[test]
fn perimeter_mode_uses_only_links_of_the_gabriel_graph() {
    let at = |id, east, north| (NodeId(id), Point::new(east, north));
    let (here, from) = (Point::new(10, 10), Point::new(20, 9));
    // Node 2 is inside the circle over the link to node 1.
    let first = |neighbours: &[_]| Planar::new(here, neighbours).turn(from, false).unwrap().0;
    assert_eq!(first(&[at(1, 20, 11)]), NodeId(1));
    assert_eq!(first(&[at(1, 20, 11), at(2, 15, 13)]), NodeId(2));
}

#[test]
fn no_label_exceeds_label_bytes() {
    let far = Point::new(u16::MAX, u16::MAX);
    let label = Label {
        origin: far,
        mode: Mode::Perimeter {
            target: far,
            entry: far,
            progress: codec::decode(&[u8::MAX]).unwrap(),
        },
    };
    assert_eq!(codec::encode(&label).len() as u32, Geographic::LABEL_BYTES);
}

/// The nodes that some path joins to node 0.
fn connected(points: &[(f64, f64)]) -> Vec<u32> {
    let mut found = vec![0];
    for next in 0.. {
        let Some(&(x, y)) = found.get(next).map(|&node: &u32| &points[node as usize]) else {
            break;
        };
        for (node, (other_x, other_y)) in (0..).zip(points) {
            if (x - other_x).hypot(y - other_y) <= RANGE_M && !found.contains(&node) {
                found.push(node);
            }
        }
    }
    found
}

/// The guarantee of Bose, Morin, Stojmenovic and Urrutia (2001), also on lattices, whose nodes
/// share lines, circles and places.
#[test]
fn on_a_disc_graph_every_connected_node_is_reached_at_the_first_attempt() {
    let (mut requests, mut detours) = (0, 0);
    for seed in 0..30 {
        let mut random = Stream::new(seed, "test", 0);
        let mut coordinate = || match seed % 2 {
            0 => random.between(0.0, 50.0),
            _ => 6.5 * random.below(8) as f64,
        };
        let points: Vec<_> = (0..48).map(|_| (coordinate(), coordinate())).collect();
        let mut net = network(&points);
        for node in connected(&points).into_iter().skip(1) {
            assert_eq!(net.fetch(node, 1), Some((Hit::Global, 0)), "seed {seed}, node {node}");
            assert_eq!(net.events(node, "request_retries"), 0, "seed {seed}, node {node}");
            requests += 1;
        }
        detours += (0..48).map(|node| net.events(node, "perimeter_hops")).sum::<u64>();
    }
    assert!(requests > 500 && detours > 500, "{requests} requests, {detours} detours");
}

/// Stops every request that passes, and relays it on the requester's behalf.
struct Inspector;

impl Protocol for Inspector {
    const NAME: &'static str = "inspector";
    const SUMMARY: &'static str = "";
    const WATCH: Watch = Watch::Messages;
    type Settings = NoSettings;
    type Message = no_cache::Message;
    type Timer = ();

    fn new(_: &NoSettings, _: &NodeInfo) -> Self {
        Self
    }

    fn on_request(&mut self, cx: &mut Context<'_, Self>, item: ItemId, _attempt: u32) {
        cx.locate(NodeId(0), Position::flat(0.0, 0.0));
        cx.send(NodeId(0), &no_cache::Message::Request(item));
    }

    fn on_passing(
        &mut self,
        cx: &mut Context<'_, Self>,
        parcel: &Parcel<Self::Message>,
    ) -> Passing<Self::Message> {
        cx.relay(parcel.from, NodeId(0), &parcel.message);
        Passing::Stop
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Self::Message>) {
        no_cache::serve_or_deliver(cx, parcel);
    }
}

#[test]
fn a_relayed_packet_keeps_its_perimeter_state() {
    let mut net = Blueprint::placed(&HORSESHOE).routing("geographic").start::<Inspector>();
    assert_eq!(net.fetch(4, 1), Some((Hit::Global, 0)));
    assert_eq!(path(&net), [4, 3, 2, 1]);
}

#[test]
fn a_given_position_avoids_the_search_and_a_packet_waits_for_the_first_beacons() {
    let mut net = Blueprint::chain(4).routing("geographic").boot::<Inspector>(NoSettings::default);
    assert_eq!(net.fetch(3, 1), Some((Hit::Global, 0)));
    assert!(net.flights_named("LocationRequest").is_empty());
    assert!(!net.records.iter().any(|(_, _, record)| matches!(record, Record::Discarded(_))));
}
