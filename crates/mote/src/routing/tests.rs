//! Properties of every router, and static routes against routes worked out by hand.

use crate::no_cache::{Message, NoCache};
use crate::testnet::{Blueprint, TestNet};
use crate::true_graph::{Graph, TrueGraph};
use crate::{
    Beacons, Context, Hit, ItemId, NoSettings, NodeId, NodeInfo, Parcel, Protocol, Traffic,
};

const ROUTERS: [&str; 4] = ["aodv", "static", "geographic", "rpl"];

/// Fetches from the source, and prefers the neighbour whose id is the item's hundreds.
#[derive(Default)]
struct Chooser<const TWO_HOPS: bool> {
    unreachable: Vec<NodeId>,
}

impl<const TWO_HOPS: bool> Protocol for Chooser<TWO_HOPS> {
    const NAME: &'static str = "chooser";
    const SUMMARY: &'static str = "";
    const BEACONS: Beacons = if TWO_HOPS { Beacons::TwoHop } else { Beacons::Off };
    type Settings = NoSettings;
    type Message = Message;
    type Timer = ();

    fn new(_: &NoSettings, _: &NodeInfo) -> Self {
        Self::default()
    }

    fn on_request(&mut self, cx: &mut Context<'_, Self>, item: ItemId, _attempt: u32) {
        cx.prefer_next_hops((item.0 >= 100).then_some(NodeId(item.0 / 100)));
        cx.send(cx.source_of(item), &Message::Request(item));
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Message>) {
        crate::no_cache::serve_or_deliver(cx, parcel);
    }

    fn on_unreachable(&mut self, _: &mut Context<'_, Self>, node: NodeId) {
        self.unreachable.push(node);
    }
}

/// The nodes that sent or forwarded the last request, the requester first.
fn path<P: Protocol>(net: &TestNet<P>) -> Vec<u32> {
    net.flights_named("Request").iter().map(|flight| flight.from).collect()
}

/// Node 4 reaches the source through 2 or 3 and then 1. Node 5 lies behind it.
fn kite() -> Blueprint {
    Blueprint::placed(&[
        (0.0, 0.0),
        (8.0, 0.0),
        (15.0, 3.0),
        (16.0, -3.0),
        (23.0, 0.0),
        (31.0, 0.0),
    ])
}

fn follows_preferences<const TWO_HOPS: bool>(router: &str, requester: u32, blueprint: Blueprint) {
    let mut net = blueprint.routing(router).start::<Chooser<TWO_HOPS>>();
    for node in [2, 3, requester] {
        net.fetch(node, 1);
    }
    for preferred in [2, 3, 2] {
        assert_eq!(net.fetch(requester, 100 * preferred), Some((Hit::Global, 0)));
        assert_eq!(path(&net)[..2], [requester, preferred], "{router}");
    }
}

#[test]
fn every_router_takes_a_preferred_next_hop_that_is_as_near() {
    for router in ROUTERS {
        follows_preferences::<false>(router, 4, kite());
        let diamond = [(0.0, 0.0), (14.0, 0.0), (7.0, 3.0), (7.0, -3.0)];
        follows_preferences::<true>(router, 1, Blueprint::placed(&diamond));
    }
}

#[test]
fn no_router_takes_a_preferred_next_hop_that_leads_away_or_is_dead() {
    for router in ROUTERS {
        let mut net = kite().routing(router).start::<Chooser<true>>();
        for node in [2, 3, 4, 5] {
            net.fetch(node, 1);
        }
        net.fetch(4, 500);
        assert!(matches!(path(&net)[..], [4, 2 | 3, 1]), "{router}: {:?}", path(&net));
        net.kill(3);
        assert_eq!(net.fetch(4, 300), Some((Hit::Global, 0)), "{router}");
    }
}

#[test]
fn no_router_takes_a_preferred_next_hop_that_adds_a_hop() {
    // Node 3 is nearer to the source than node 4, but must go through node 1 or 2 as well.
    let points = [(0.0, 0.0), (8.0, 0.0), (16.0, 0.0), (22.0, 4.0), (24.0, 0.0)];
    for router in ROUTERS {
        let mut net = Blueprint::placed(&points).routing(router).start::<Chooser<true>>();
        net.fetch(3, 1);
        net.fetch(4, 300);
        net.fetch(4, 300);
        assert_eq!(path(&net), [4, 2, 1], "{router}");
    }
}

#[test]
fn aodv_skips_a_preferred_neighbour_whose_route_has_expired() {
    let mut net = kite().start::<Chooser<false>>();
    for node in [2, 3, 4, 4] {
        net.fetch(node, 1);
    }
    // Replies keep the route of the relay that carries them alive, wherever requests go.
    let used = net.flights_named("Reply").last().unwrap().from;
    let idle = if used == 2 { 3 } else { 2 };
    net.fetch(4, 100 * idle);
    assert_eq!(path(&net), [4, idle, 1]);
    for _ in 0..8 {
        net.fetch(4, 100 * used);
        net.run_for(100.0);
    }
    net.fetch(4, 100 * idle);
    assert_eq!((path(&net), net.flights_named("RouteError").len()), (vec![4, used, 1], 0));
}

#[test]
fn batteries_do_not_decide_the_relay_to_a_node_two_hops_away() {
    let diamond = [(0.0, 0.0), (14.0, 0.0), (7.0, 3.0), (7.0, -3.0)];
    for router in ROUTERS {
        let [one, other] = [2, 3].map(|drained| {
            let blueprint = Blueprint::placed(&diamond).routing(router);
            let mut net = blueprint.boot::<Chooser<true>>(NoSettings::default);
            net.set_battery(drained, 0.1);
            net.settle();
            assert_eq!(net.fetch(1, 1), Some((Hit::Global, 0)));
            net.story()
        });
        assert_eq!(one, other, "{router}");
    }
}

#[test]
fn every_router_routes_around_a_dead_relay() {
    for router in ROUTERS {
        let mut net = kite().routing(router).start::<NoCache>();
        net.fetch(5, 1);
        let (used, other) = if path(&net).contains(&2) { (2, 3) } else { (3, 2) };
        net.kill(used);
        assert_eq!(net.fetch(5, 2), Some((Hit::Global, 0)), "{router}");
        assert!(path(&net).contains(&other), "{router}");
    }
}

#[test]
fn static_routes_cost_no_frame_to_find_or_to_repair() {
    let short = [(4, 3), (3, 2), (2, 1), (1, 0)];
    let long = [(3, 5), (5, 6), (6, 7), (7, 0)];
    let mut net = Blueprint::linked(&[short, long].concat()).routing("static").start::<NoCache>();
    assert!(net.flights.is_empty());
    let route = |net: &mut TestNet<NoCache>| {
        assert_eq!(net.fetch(4, 1), Some((Hit::Global, 0)));
        assert!(net.flights.iter().all(|flight| flight.frame.traffic != Traffic::Routing));
        path(net)
    };
    assert_eq!(route(&mut net), [4, 3, 2, 1]);
    net.kill(1);
    assert_eq!(route(&mut net), [4, 3, 5, 6, 7]);
    net.restart(1);
    assert_eq!(route(&mut net), [4, 3, 2, 1]);
}

#[test]
fn static_routing_reports_a_dead_target_as_unreachable() {
    let mut net = Blueprint::chain(2).routing("static").start::<Chooser<true>>();
    net.kill(0);
    net.request(1, 1);
    net.run_for(1.0);
    assert_eq!(net.protocol(1).unreachable, [NodeId(0)]);
    assert_eq!((path(&net), net.events(1, "link_breaks")), (vec![], 1));
}

#[test]
fn the_least_cost_route_has_fewest_expected_transmissions_and_then_is_shortest() {
    let first_hop = |direct_acknowledged: f64| {
        let mut graph = Graph::new(4);
        graph.link(NodeId(0), NodeId(3), direct_acknowledged, 1.0);
        for (relay, ranges) in [(1, 0.9), (2, 0.6)] {
            graph.link(NodeId(0), NodeId(relay), 1.0, ranges);
            graph.link(NodeId(relay), NodeId(3), 1.0, ranges);
        }
        let path = TrueGraph::new(graph.into(), NodeId(0)).path(NodeId(0), NodeId(3)).unwrap();
        (path.first_hop.0, path.hops)
    };
    // The direct link takes 1.8 and then 2.2 transmissions, against 2 over a relay.
    assert_eq!([0.55, 0.45].map(first_hop), [(3, 1), (2, 2)]);
}
