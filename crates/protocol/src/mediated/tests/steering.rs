use motecache_mote::Hit;

use super::super::{ebccoca, nicoca};
use super::*;

const ROUTERS: [&str; 4] = ["aodv", "static", "geographic", "rpl"];

/// Node 5 is four hops from the source. Between nodes 4 and 1, its route can use node 2 or 3.
const KITE: &[(f64, f64)] =
    &[(0.0, 0.0), (8.0, 0.0), (15.5, 3.0), (15.5, -3.0), (23.0, 0.0), (31.0, 0.0)];

/// Which of nodes 2 and 3 forward a request of node 5 and its reply, after each has drained in
/// turn.
fn relays<V: Variant>(mut net: Net<V>) -> [[u32; 2]; 2] {
    // AODV knows a neighbour as a next hop only after it has offered a route or carried a packet.
    for node in [5, 2, 3] {
        net.fetch(node, node);
    }
    [(2, 0.5), (3, 0.2)].map(|(drained, level)| {
        net.set_battery(drained, level);
        net.run_for(40.0);
        assert_eq!(net.fetch(5, 10 + drained), Some((Hit::Global, 0)));
        ["Request", "Reply"].map(|name| {
            let senders: Vec<u32> = net.flights_named(name).iter().map(|f| f.from).collect();
            assert_eq!(senders.len(), 4);
            senders.into_iter().find(|sender| [2, 3].contains(sender)).unwrap()
        })
    })
}

#[test]
fn requests_and_replies_leave_a_draining_relay_under_every_router() {
    for router in ROUTERS {
        let net: Net<Ebccoca> = Blueprint::placed(KITE).routing(router).start();
        assert_eq!(relays(net), [[3, 3], [2, 2]], "{router}");
    }
}

#[test]
fn steered_nicocas_traffic_stays_with_the_mediator_that_it_chose() {
    for router in ROUTERS {
        let settings = || nicoca::Settings { steer: true, ..Default::default() };
        let net: Net = start(Blueprint::placed(KITE).routing(router), settings);
        assert_eq!((mediators(&net, 1), mediators(&net, 4)), (vec![2], vec![2]));
        assert_eq!(relays(net), [[2, 2]; 2], "{router}");
    }
}

#[test]
fn without_steering_the_routes_ignore_the_mediators() {
    for router in ROUTERS {
        let settings = || ebccoca::Settings { steer: false, ..Default::default() };
        let [before, after] =
            relays::<Ebccoca>(start(Blueprint::placed(KITE).routing(router), settings));
        assert_eq!(before, after, "{router}");
    }
}
