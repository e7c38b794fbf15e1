use super::link_stats::Estimator;
use super::messages::{LOLLIPOP_INIT, lollipop_greater, lollipop_increment};
use super::{Contiki, Implementation, Release, Settings};
use crate::no_cache::NoCache;
use crate::testnet::{Blueprint, TestNet};
use crate::{Hit, NodeId, Role, Settings as _, Sources, Span, Time};

type Net = TestNet<NoCache>;

const FROM_ROOT: Option<(Hit, u32)> = Some((Hit::Global, 0));
/// With long addresses and the checksum, as Cooja's frame lengths have them.
const UNICAST_HEADER: u32 = 23;
const BROADCAST_HEADER: u32 = 17;
/// Node 4 reaches the root over 1 in two hops, or over 3 and 2 in three. Node 5 hangs on it.
const RING: [(u32, u32); 6] = [(0, 1), (1, 4), (0, 2), (2, 3), (3, 4), (4, 5)];

fn lite() -> Settings {
    Settings { implementation: Implementation::RplLite, redundancy: 0, ..Settings::default() }
}

fn classic(release: Release) -> Settings {
    let implementation = Implementation::RplClassic;
    Settings { implementation, release, switch_etx: 0.75, probe_interval_s: 60.0, ..lite() }
}

fn all() -> [Settings; 3] {
    [lite(), classic(Release::Ng48), classic(Release::Contiki3)]
}

fn formed(blueprint: Blueprint, settings: &Settings) -> Net {
    let stock = blueprint.each_setup(|setup| {
        let forwarding = &mut setup.stack.forwarding;
        (forwarding.ipv6, forwarding.shortcuts, forwarding.link_retries) = (true, false, 0);
    });
    let mut net = stock.routed_by::<Contiki>(settings).start::<NoCache>();
    net.world().item_bytes = 30;
    net.run_for(900.0);
    net
}

fn senders(net: &Net, name: &str) -> Vec<u32> {
    net.flights_named(name).iter().map(|flight| flight.from).collect()
}

fn sizes(net: &Net, name: &str) -> Vec<u32> {
    net.flights_named(name).iter().map(|flight| flight.frame.size()).collect()
}

fn reachable(net: &mut Net, nodes: u32) -> usize {
    (1..nodes).filter(|&node| net.fetch(node, node) == FROM_ROOT).count()
}

/// Node 3 asks node 5, in another branch below node 1. Node 0 is the sink.
fn request_between_sensors(settings: &Settings) -> Vec<u32> {
    let blueprint = Blueprint::linked(&[(0, 1), (1, 2), (2, 3), (1, 4), (4, 5)]).each(|node| {
        (node.sources, node.sink) = (Sources { first: NodeId(5), count: 1 }, Some(NodeId(0)));
    });
    let mut net = formed(blueprint, settings);
    assert_eq!(net.fetch(3, 1), Some((Hit::Global, 5)));
    senders(&net, "Request")
}

#[test]
fn traffic_between_sensors_passes_the_root_only_in_non_storing_mode() {
    assert_eq!(request_between_sensors(&lite()), [3, 2, 1, 0, 1, 4]);
    assert_eq!(request_between_sensors(&classic(Release::Ng48)), [3, 2, 1, 4]);
}

#[test]
fn a_data_center_that_is_no_gateway_joins_as_an_ordinary_node() {
    let blueprint = Blueprint::linked(&[(0, 1), (0, 2), (2, 3)]).each(|node| {
        node.sources = Sources { first: NodeId(0), count: 2 };
        node.role = if node.id == NodeId(1) { Role::Datacenter } else { node.role };
    });
    let mut net = formed(blueprint, &lite());
    assert_eq!(net.fetch(3, 1), Some((Hit::Global, 1)));
    assert_eq!(senders(&net, "Reply"), [1, 0, 2]);
}

#[test]
fn control_messages_have_the_lengths_that_cooja_shows() {
    let net = formed(Blueprint::chain(3), &classic(Release::Contiki3));
    for flight in &net.flights {
        let (header, expected) = match (flight.name.as_str(), flight.to) {
            ("Dio", Some(_)) => (UNICAST_HEADER, 102),
            ("Dio", None) => (BROADCAST_HEADER, 97),
            ("Dao", _) => (UNICAST_HEADER, 76),
            ("Dis", _) => (BROADCAST_HEADER, 27),
            other => panic!("{other:?}"),
        };
        assert_eq!(header + flight.frame.size(), expected, "{flight:?}");
    }
    assert!(!net.flights_named("Dao").is_empty());
}

#[test]
fn headers_differ_by_hop_and_by_release() {
    let request_sizes = |settings: &Settings| {
        let mut net = formed(Blueprint::chain(4), settings);
        net.fetch(1, 1);
        let direct = sizes(&net, "Request");
        net.fetch(3, 1);
        [direct, sizes(&net, "Request")].concat()
    };
    let (ng, contiki_3) =
        (request_sizes(&classic(Release::Ng48)), request_sizes(&classic(Release::Contiki3)));
    assert_eq!(ng.iter().map(|size| size + 49 - ng[0]).collect::<Vec<_>>(), [49, 57, 66, 58]);
    assert_eq!(ng.iter().map(|size| size + 2).collect::<Vec<_>>(), contiki_3);
}

#[test]
fn a_source_route_grows_with_the_path_and_keeps_its_length_along_it() {
    let mut net = formed(Blueprint::chain(5), &lite());
    assert_eq!(net.fetch(1, 1), FROM_ROOT);
    let direct = sizes(&net, "Reply")[0];
    assert_eq!(net.fetch(4, 1), FROM_ROOT);
    // Three addresses are padded to 16 bytes. Relays add the source and the hop limit.
    assert_eq!(sizes(&net, "Reply"), [16, 25, 25, 25].map(|more| direct + more));
}

#[test]
fn rpl_lite_advertises_only_after_probing_its_parent_and_a_dao_ack() {
    let net = formed(Blueprint::chain(2), &lite());
    let story = net.flights.iter().filter(|flight| flight.from == 1 || flight.name == "DaoAck");
    let story = story.filter(|flight| flight.name != "Dis").take(7);
    let story: Vec<_> = story.map(|flight| (flight.name.as_str(), flight.to)).collect();
    assert_eq!(story[..4], [("Dio", Some(0)); 4]);
    assert_eq!(story[4..], [("DaoToRoot", Some(0)), ("DaoAck", Some(1)), ("Dio", None)]);
}

#[test]
fn rpl_classic_probes_all_the_time_and_rpl_lite_only_stale_links() {
    let probes_in_an_hour = |settings: &Settings| {
        let mut net = formed(Blueprint::chain(2), settings);
        net.flights.clear();
        net.run_for(3600.0);
        net.flights_named("Dio").iter().filter(|flight| flight.to == Some(0)).count()
    };
    assert!((54..=66).contains(&probes_in_an_hour(&classic(Release::Ng48))));
    assert!((5..=20).contains(&probes_in_an_hour(&lite())));
}

#[test]
fn routes_are_renewed_and_those_of_a_dead_node_expire() {
    for settings in all() {
        let mut net = formed(Blueprint::chain(4), &Settings { root_routes: Some(4), ..settings });
        net.run_for(7200.0);
        assert_eq!(reachable(&mut net, 4), 3, "{settings:?}");
    }
    let fork = Blueprint::linked(&[(0, 1), (1, 2), (1, 3)]);
    let mut net = formed(fork, &Settings { routes: Some(3), ..lite() });
    let (admitted, refused) = if net.fetch(2, 1) == FROM_ROOT { (2, 3) } else { (3, 2) };
    assert_eq!(net.fetch(refused, 1), None);
    net.kill(admitted);
    net.run_for(2000.0);
    assert_eq!(net.fetch(refused, 1), FROM_ROOT);
}

#[test]
fn a_node_and_its_child_move_to_another_parent_when_theirs_dies() {
    for settings in all() {
        let mut net = formed(Blueprint::linked(&RING), &settings);
        net.run_for(1200.0);
        assert_eq!(net.fetch(5, 1), FROM_ROOT);
        assert_eq!(senders(&net, "Request"), [5, 4, 1]);
        net.kill(1);
        net.run_for(900.0);
        assert_eq!(net.fetch(5, 3), FROM_ROOT, "{settings:?}");
        assert_eq!(senders(&net, "Reply"), [0, 2, 3, 4]);
    }
}

#[test]
fn a_no_path_dao_withdraws_the_route_through_the_former_parent() {
    let mut net = formed(Blueprint::linked(&RING), &classic(Release::Ng48));
    net.kill(1);
    net.run_for(900.0);
    net.flights.clear();
    net.restart(1);
    // Only probes bring the link's ETX down again.
    net.run_for(7200.0);
    assert_eq!(senders(&net, "NoPath")[..3], [4, 3, 2]);
    assert_eq!(net.fetch(5, 1), FROM_ROOT);
    assert_eq!(senders(&net, "Reply"), [0, 1, 4]);
}

#[test]
fn a_full_route_table_leaves_later_nodes_without_replies() {
    let settings = Settings { routes: Some(2), root_routes: Some(9), ..classic(Release::Ng48) };
    let mut net = formed(Blueprint::chain(6), &settings);
    assert_eq!(reachable(&mut net, 6), 3, "node 1 and two of its descendants");
    assert!(net.events(1, "route_table_full") > 0);

    let mut net = formed(Blueprint::chain(6), &Settings { root_routes: Some(3), ..lite() });
    assert_eq!(reachable(&mut net, 6), 2, "the root takes an entry itself");
    assert!(net.events(0, "route_table_full") > 0);
    assert!(net.events(3, "local_repairs") > 0, "its DAOs are never acknowledged");
}

#[test]
fn a_full_neighbour_table_refuses_children_only_in_storing_mode() {
    let reachable_in_star = |settings: &Settings| {
        let star = Blueprint::linked(&[(0, 1), (1, 2), (1, 3), (1, 4), (1, 5), (1, 6)]);
        let star = star.each_setup(|setup| setup.stack.forwarding.neighbours = Some(4));
        let mut net = formed(star, settings);
        assert!(net.events(1, "neighbour_table_full") > 0);
        reachable(&mut net, 7)
    };
    assert_eq!(reachable_in_star(&lite()), 6);
    assert_eq!(reachable_in_star(&classic(Release::Ng48)), 4, "node 1 and three children");
}

#[test]
fn a_node_that_has_lost_every_parent_solicits_dios_except_in_contiki_3() {
    for settings in all() {
        let mut net = formed(Blueprint::chain(2), &settings);
        net.kill(0);
        net.run_for(3000.0);
        net.flights.clear();
        net.run_for(600.0);
        let solicits = !net.flights_named("Dis").is_empty();
        assert_eq!(solicits, settings.release != Release::Contiki3, "{settings:?}");
        net.restart(0);
        net.run_for(1800.0);
        assert_eq!(net.fetch(1, 1), FROM_ROOT, "{settings:?}");
    }
}

#[test]
fn link_statistics_follow_each_release() {
    let estimator = |release| Estimator { release, boot: Time::ZERO };
    let guess = |release| estimator(release).first_heard(Some(-75.0)).etx;
    assert_eq!([Release::Contiki3, Release::Ng48, Release::Ng50].map(guess), [256, 256, 320]);

    let after_a_failure = |release| {
        let mut stats = estimator(release).first_heard(None);
        estimator(release).update(&mut stats, 8, false, Time::ZERO);
        stats.etx
    };
    assert_eq!(after_a_failure(Release::Ng50), ((256 * 90 + 20 * 128 * 10) / 100u32) as u16);
    assert_eq!(after_a_failure(Release::Contiki3), ((256 * 85 + 10 * 128 * 15) / 100u32) as u16);

    let (ng, at) = (estimator(Release::Ng50), |secs| Time::ZERO + Span::from_secs(secs));
    let mut stats = ng.first_heard(None);
    ng.update(&mut stats, 4, true, at(100));
    assert_eq!([699, 700].map(|secs| ng.is_fresh(&stats, at(secs))), [true, false]);
    ng.update(&mut stats, 1, true, at(800));
    assert_eq!([899, 900].map(|secs| ng.is_fresh(&stats, at(secs))), [true, false]);
}

#[test]
fn a_lollipop_counter_grows_through_both_wraps() {
    let mut counter = LOLLIPOP_INIT;
    for _ in 0..300 {
        let before = counter;
        lollipop_increment(&mut counter);
        assert!(lollipop_greater(counter, before), "{before}");
        assert!(!lollipop_greater(counter, counter));
    }
}

#[test]
fn contiki_3_has_no_rpl_lite() {
    let error = Settings { release: Release::Contiki3, ..lite() }.validate().unwrap_err();
    assert_eq!(error.key, "release");
}
