use super::Rpl;
use super::etx::Estimates;
use super::messages::Dio;
use super::parents::{Choice, Parents};
use super::settings::Settings;
use super::trickle::Trickle;
use crate::no_cache::NoCache;
use crate::testnet::{Blueprint, TestNet};
use crate::{Hit, NodeId, Role, Sources, Span, Stream, Time, Traffic};

const FROM_ROOT: Option<(Hit, u32)> = Some((Hit::Global, 0));

fn rpl(links: &[(u32, u32)]) -> Blueprint {
    Blueprint::linked(links).routing("rpl")
}

/// The nodes that sent or forwarded the last message called `name`.
fn path(net: &TestNet<NoCache>, name: &str) -> Vec<u32> {
    net.flights_named(name).iter().map(|flight| flight.from).collect()
}

/// Node 4 reaches the root over 1 in two hops, or over 3 and 2 in three. Node 5 hangs on it.
const RING: [(u32, u32); 6] = [(0, 1), (1, 4), (0, 2), (2, 3), (3, 4), (4, 5)];

fn over_the_short_side(blueprint: Blueprint) -> TestNet<NoCache> {
    let settings = Settings { switch_etx: 0.5, ..Settings::default() };
    let mut net = blueprint.routed_by::<Rpl>(&settings).start::<NoCache>();
    assert_eq!(net.fetch(5, 1), FROM_ROOT);
    assert_eq!(path(&net, "Request"), [5, 4, 1]);
    net
}

#[test]
fn a_request_goes_up_the_dodag_and_its_reply_follows_the_stored_routes() {
    let net = over_the_short_side(rpl(&RING));
    assert_eq!(path(&net, "Reply"), [0, 1, 4]);
    assert!(net.flights.iter().all(|flight| flight.to.is_some()), "nothing is flooded");
}

#[test]
fn traffic_between_sensors_turns_at_their_common_ancestor() {
    let source = Sources { first: NodeId(5), count: 1 };
    let links = [(0, 1), (1, 2), (2, 3), (1, 4), (4, 5)];
    let mut net = rpl(&links).each(|node| node.sources = source).start::<NoCache>();
    assert_eq!(net.fetch(3, 1), Some((Hit::Global, 5)));
    assert_eq!(path(&net, "Request"), [3, 2, 1, 4]);
    assert_eq!(path(&net, "Reply"), [5, 4, 1, 2]);
}

#[test]
fn each_server_has_its_own_dodag() {
    // Through the tree of node 0 alone, node 3 would reach node 6 over 1, 0, 2 and 4.
    let links = [(0, 1), (1, 3), (0, 2), (2, 4), (4, 6), (3, 5), (5, 7), (7, 6)];
    let blueprint = rpl(&links).each(|node| {
        node.sources = Sources { first: NodeId(6), count: 1 };
        node.role = if node.id == NodeId(6) { Role::Datacenter } else { node.role };
    });
    let mut net = blueprint.start::<NoCache>();
    assert_eq!(net.fetch(3, 1), Some((Hit::Global, 6)));
    assert_eq!(path(&net, "Request"), [3, 5, 7]);
}

#[test]
fn unacknowledged_frames_move_a_node_and_its_descendants_to_another_parent() {
    let mut net = over_the_short_side(rpl(&RING));
    // Node 1 still sends its DIOs, so only missing acknowledgements reveal the failure.
    net.set_jammed(1, true);
    net.fetch(5, 2);
    assert_eq!(net.events(4, "link_breaks"), 0, "the parent was left before the link was given up");
    assert_eq!(net.fetch(5, 3), FROM_ROOT);
    assert_eq!((path(&net, "Request"), path(&net, "Reply")), (vec![5, 4, 3, 2], vec![0, 2, 3, 4]));
}

#[test]
fn a_rebooted_parent_relearns_its_routes() {
    let mut net = Blueprint::chain(4).routing("rpl").start::<NoCache>();
    net.run_for(100.1);
    net.kill(1);
    net.restart(1);
    net.run_for(5.0);
    assert_eq!(net.fetch(3, 1), FROM_ROOT);
    assert_eq!(net.events(3, "request_retries"), 0);
}

#[test]
fn a_lost_dao_is_sent_again() {
    let mut net = Blueprint::chain(3).routing("rpl").boot::<NoCache>(Default::default);
    let mut to_lose = 3;
    net.lose(move |flight| {
        let is_lost = flight.name == "Dao" && flight.from == 2 && to_lose > 0;
        to_lose -= u32::from(is_lost);
        is_lost
    });
    net.settle();
    assert_eq!(net.fetch(2, 1), FROM_ROOT);
}

#[test]
fn detached_nodes_send_a_dis_every_30_s_and_rejoin_when_the_root_returns() {
    let mut net = rpl(&[(0, 1), (1, 2), (2, 3), (3, 1), (3, 4), (4, 2)]).start::<NoCache>();
    net.kill(0);
    assert_eq!(net.fetch(4, 1), None);
    net.run_for(600.0);
    assert_eq!(net.fetch(4, 2), None);
    assert_eq!(path(&net, "Request"), [0u32; 0], "no packet circles");
    net.flights.clear();
    net.run_for(1000.0);
    let routing = net.flights.iter().filter(|flight| flight.frame.traffic == Traffic::Routing);
    let asked = net.flights_named("Dis").len();
    assert!((4 * 1000 / 35..4 * 1000 / 25).contains(&asked), "{asked}");
    assert!(routing.count() < asked + 12, "at most two DIOs from each, and some to spare");
    net.restart(0);
    net.run_for(5.0);
    assert_eq!(net.fetch(4, 3), FROM_ROOT);
}

#[test]
fn an_idle_node_drops_a_parent_that_acknowledges_no_dao() {
    let mut net = Blueprint::chain(2).routing("rpl").start::<NoCache>();
    net.kill(0);
    net.flights.clear();
    // Long enough for a refresh of the routes.
    net.run_for(1000.0);
    assert_eq!(net.events(1, "parent_changes"), 1);
    assert!(!net.flights_named("Dis").is_empty());
}

#[test]
fn a_lost_child_is_asked_for_its_routes_when_it_next_sends() {
    let settings = Settings { probe_interval_s: 0.0, ..Settings::default() };
    let mut net = Blueprint::chain(2).routed_by::<Rpl>(&settings).start::<NoCache>();
    net.set_jammed(1, true);
    net.request(1, 1);
    net.run_for(100.0);
    assert!(net.events(0, "link_breaks") > 0);
    net.set_jammed(1, false);
    net.lose(|flight| flight.to.is_none());
    assert_eq!(net.fetch(1, 2), FROM_ROOT);
}

#[test]
fn routes_are_refreshed_before_they_expire() {
    let mut net = Blueprint::chain(4).routing("rpl").start::<NoCache>();
    net.run_for(7200.0);
    assert_eq!(net.fetch(3, 1), FROM_ROOT);
    assert_eq!(net.events(3, "request_retries"), 0);
}

/// The seconds at which a timer of 1 to 8 s sends, if it hears so many others in each interval.
fn trickle_times(heard: u32) -> Vec<f64> {
    let (mut now, mut random) = (Time::ZERO, Stream::new(1, "test", 0));
    let mut trickle = Trickle::new(Span::from_secs(1), Span::from_secs(8), 2);
    let mut wait = trickle.reset(now, &mut random).unwrap();
    assert_eq!(trickle.reset(now, &mut random), None, "the shortest interval is not begun again");
    let mut times = Vec::new();
    for _ in 0..12 {
        (0..heard).for_each(|_| trickle.hear_consistent());
        now += wait;
        let sends;
        (sends, wait) = trickle.fire(now, &mut random);
        times.extend(sends.then_some(now.as_secs_f64()));
    }
    times
}

#[test]
fn trickle_sends_in_the_second_half_of_intervals_that_double_unless_it_has_heard_enough() {
    let halves = [0.5..1.0, 2.0..3.0, 5.0..7.0, 11.0..15.0, 19.0..23.0, 27.0..31.0];
    let times = trickle_times(1);
    assert_eq!(times.len(), halves.len());
    assert!(halves.iter().zip(&times).all(|(half, time)| half.contains(time)), "{times:?}");
    assert_eq!(trickle_times(2), [0.0; 0]);
}

/// The parent that a node selects of two that advertise `ranks` over links of these `qualities`.
fn chosen(
    parents: &mut Parents,
    current: Option<Choice>,
    ranks: [u16; 2],
    qualities: [u8; 2],
) -> Choice {
    let mut links = Estimates::default();
    for (id, (rank, quality)) in
        [NodeId(1), NodeId(2)].into_iter().zip(ranks.into_iter().zip(qualities))
    {
        links.hear(id, quality);
        (0..20).for_each(|_| links.sample(id, 1, true, Time::ZERO));
        parents.dios.insert(id, Dio { root: NodeId(0), rank, depth: 1, dtsn: 0 });
    }
    parents.choose(Time::ZERO, current, 192, &links, |_| false, std::iter::empty()).unwrap()
}

#[test]
fn link_quality_decides_between_links_of_equal_etx() {
    assert_eq!(chosen(&mut Parents::default(), None, [256, 300], [50, 100]).parent, NodeId(2));
}

#[test]
fn a_preferred_neighbour_becomes_the_parent_only_if_it_is_about_as_good() {
    let parent = |rank, percent| {
        let (mut parents, mut links) = (Parents::default(), Estimates::default());
        for (id, rank, percent) in [(NodeId(1), 512, 100), (NodeId(2), rank, percent)] {
            links.hear(id, percent);
            (0..20).for_each(|_| links.sample(id, 1, true, Time::ZERO));
            parents.dios.insert(id, Dio { root: NodeId(0), rank, depth: 1, dtsn: 0 });
        }
        let preferred = [NodeId(2)].into_iter();
        parents.choose(Time::ZERO, None, 192, &links, |_| false, preferred).unwrap().parent.0
    };
    assert_eq!([parent(560, 100), parent(600, 100), parent(128, 35)], [2, 1, 1]);
}

#[test]
fn a_node_that_keeps_changing_its_parent_needs_ever_more_gain_to_change_again() {
    let mut parents = Parents::default();
    let mut current = chosen(&mut parents, None, [256, 512], [100; 2]);
    let mut changes = 0;
    for _ in 0..10 {
        let ranks = if current.parent == NodeId(1) { [512, 256] } else { [256, 512] };
        let next = chosen(&mut parents, Some(current), ranks, [100; 2]);
        changes += u32::from(next.parent != current.parent);
        current = next;
    }
    assert_eq!(changes, 3);
}

#[test]
fn a_poor_link_is_left_for_a_sibling_but_not_for_what_may_be_a_descendant() {
    let current = Some(Choice { parent: NodeId(1), rank: 512, depth: 2 });
    let parent = |rank| chosen(&mut Parents::default(), current, [128, rank], [20, 100]).parent.0;
    assert_eq!([512, 640].map(parent), [2, 1]);
}
