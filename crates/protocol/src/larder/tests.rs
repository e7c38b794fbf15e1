mod dissemination;
mod freshness;
mod readings;

use motecache_mote::testnet::{Blueprint, TestNet};
use motecache_mote::{Energy, Hit, ItemId, NodeId, Span, Time, codec};

use super::Larder;
use super::directory::{Directory, Pointer};
use super::messages::{Key, Lifetime, Message, Request, Target};
use super::settings::Settings;

/// The source is 0. Nodes 3 and 6 are neighbours at the ends of two arms, so neither forwards for
/// the other.
const ARMS: &[(u32, u32)] = &[(0, 1), (1, 2), (2, 3), (0, 4), (4, 5), (5, 6), (3, 6)];

/// Digests are sent at once, and only requesters cache, so that a test controls where each copy is.
fn eager() -> Settings {
    Settings { budget: false, forwarders_cache: false, ..Settings::default() }
}

fn start(blueprint: Blueprint, settings: Settings) -> TestNet<Larder> {
    blueprint.routing("static").boot(|| settings.clone())
}

fn arms(settings: Settings) -> TestNet<Larder> {
    start(Blueprint::linked(ARMS), settings)
}

/// The frames sent, without digests.
fn transfers(net: &TestNet<Larder>) -> Vec<String> {
    net.story().into_iter().filter(|flight| !flight.ends_with("Digest")).collect()
}

fn holds(net: &TestNet<Larder>, node: u32, item: u32) -> bool {
    net.cached(node).contains(&item.to_string())
}

#[test]
fn a_digest_leads_a_neighbour_to_a_copy_off_its_route() {
    let mut net = arms(eager());
    assert_eq!(net.fetch(3, 7), Some((Hit::Global, 0)));
    assert_eq!(net.fetch(6, 7), Some((Hit::Proximity, 3)));
    assert_eq!(transfers(&net), ["6>3 Request", "3>6 Reply"]);

    let mut mute = arms(Settings { reach_hops: 0, ..eager() });
    mute.fetch(3, 7);
    assert!(mute.flights_named("Digest").is_empty());
    assert_eq!(mute.fetch(6, 7), Some((Hit::Global, 0)));
}

#[test]
fn advertisements_travel_as_far_as_their_reach() {
    let links = [ARMS, &[(6, 7), (0, 8), (8, 9), (9, 7)]].concat();
    for (reach_hops, server) in [(1, 0), (2, 3)] {
        let mut net = start(Blueprint::linked(&links), Settings { reach_hops, ..eager() });
        net.fetch(3, 7);
        assert_eq!(net.fetch(7, 7).unwrap().1, server, "{reach_hops} hops");
    }
}

/// Node 3 has a new copy, and has not earned a digest of its own.
fn with_unadvertised_copy(router: &str, piggyback: bool) -> TestNet<Larder> {
    let settings = || Settings { piggyback, forwarders_cache: false, ..Settings::default() };
    let mut net = Blueprint::linked(ARMS).routing(router).boot(settings);
    net.settle();
    net.fetch(3, 7);
    assert_eq!(net.events(3, "digests"), 0);
    net
}

#[test]
fn digests_are_piggybacked_on_rpls_broadcasts() {
    for (piggyback, server) in [(true, 3), (false, 0)] {
        let mut net = with_unadvertised_copy("rpl", piggyback);
        net.run_for(200.0);
        assert_eq!(net.fetch(6, 7).unwrap().1, server);
    }
}

#[test]
fn no_digest_is_piggybacked_on_a_flood() {
    let mut net = with_unadvertised_copy("aodv", true);
    net.kill(2);
    net.kill(6);
    net.fetch(3, 8);
    assert!(net.flights_named("RouteRequest").iter().any(|flight| flight.from == 3));
    assert_eq!(net.events(3, "piggybacked_digests"), 0);
}

#[test]
fn a_reply_goes_directly_to_a_requester_that_is_a_neighbour() {
    // Nodes 3 and 4 share the parent 2, which has pointers to the items that it has forwarded.
    let links = [(0, 1), (1, 2), (2, 3), (2, 4), (3, 4)];
    for (shortcuts, path) in [(true, &["3>4 Reply"][..]), (false, &["3>2 Reply", "2>4 Reply"])] {
        let mut net =
            start(Blueprint::linked(&links), Settings { shortcuts, reach_hops: 0, ..eager() });
        net.fetch(3, 7);
        assert_eq!(net.fetch(4, 7), Some((Hit::Remote, 3)));
        assert_eq!(transfers(&net), [&["4>2 Request", "2>3 Proxy"], path].concat());
    }
}

#[test]
fn a_request_survives_its_packing_and_mostly_takes_two_bytes() {
    let plain = Request {
        item: ItemId(7),
        target: Target::Source,
        renews: false,
        penalties: 0,
        cacher: None,
    };
    let pointer =
        |limit, is_first| Request { target: Target::Pointer { limit, is_first }, ..plain };
    for (request, bytes) in [
        (plain, 2),
        (Request { renews: true, penalties: 12, cacher: Some(1), ..plain }, 2),
        (Request { target: Target::Direct, penalties: 255, cacher: Some(0), ..plain }, 4),
        (Request { target: Target::Direct, renews: true, ..plain }, 2),
        (pointer(8, true), 2),
        (pointer(255, false), 4),
    ] {
        let packed = codec::encode(&request);
        assert_eq!((codec::decode(&packed), packed.len()), (Ok(request), bytes));
    }
}

#[test]
fn the_directory_charges_for_what_each_entry_holds() {
    let (mut directory, second) = (Directory::default(), Time::from_secs_f64(1.0));
    let [counted, held] = [1, 2].map(ItemId);
    let pointer = Pointer { via: NodeId(1), cost: 8, holder: 1, expires: second };
    directory.count_request(Key::of(counted));
    directory.hold(held);
    assert_eq!(directory.bytes(), 4 + 2);
    [counted, held].into_iter().for_each(|id| directory.learn(Key::of(id), pointer, Time::ZERO));
    assert_eq!(directory.bytes(), 9 + 7);
    directory.release(held);
    directory.forget(Key::of(counted), NodeId(1));
    assert_eq!(directory.bytes(), 4 + 9);
    directory.trim(10, 10, second);
    assert_eq!(directory.bytes(), 4 + 4);
    directory.trim(10, 1, second);
    assert_eq!(directory.bytes(), 4);
}

#[test]
fn a_copy_that_is_further_than_the_source_is_left_alone() {
    let mut net = arms(eager());
    net.fetch(3, 7);
    assert_eq!(net.fetch(1, 7), Some((Hit::Global, 0)));
}

#[test]
fn a_pointer_to_a_lost_copy_costs_a_detour_but_no_timeout() {
    for is_back in [false, true] {
        let mut net = arms(eager());
        net.fetch(3, 7);
        net.kill(3);
        if is_back {
            net.restart(3);
        }
        let asked = net.now();
        assert_eq!(net.fetch(6, 7), Some((Hit::Global, 0)));
        assert_eq!(transfers(&net)[0], "6>3 Request");
        assert_eq!(net.events(3, "stale_pointers"), u64::from(is_back));
        assert!(net.now() - asked < Span::from_secs(2));
    }
}

#[test]
fn no_request_is_sent_to_the_copy_of_a_sleepy_node() {
    // Nodes 3 and 4 are on batteries, and share the parent 2.
    for (poll_s, server) in [(0, 3), (1, 0)] {
        let blueprint = Blueprint::linked(&[(0, 1), (1, 2), (2, 3), (2, 4)]).each(|node| {
            node.full_battery = if node.id.0 < 3 { Energy::MAINS } else { node.full_battery };
        });
        let settings = Settings { relief: false, ..eager() };
        let mut net = start(blueprint.polling(Span::from_secs(poll_s)), settings);
        net.fetch(3, 7);
        assert_eq!(net.fetch(4, 7).unwrap().1, server);
    }
}

#[test]
fn a_pointer_ends_with_its_copy() {
    let mut net = arms(eager());
    net.world().ttl = Span::from_secs(20);
    net.fetch(3, 7);
    net.run_for(20.0);
    net.fetch(6, 7);
    assert_eq!(transfers(&net)[0], "6>5 Request");
}

#[test]
fn an_adverts_lifetime_is_never_overstated() {
    for seconds in [1, 20, 3600, 50_000] {
        let advertised = Lifetime::of(Span::from_secs(seconds)).span().as_secs_f64();
        assert!(
            (0.95 * seconds as f64 - 0.1..=seconds as f64).contains(&advertised),
            "{advertised}"
        );
    }
}

#[test]
fn forwarders_cache_unless_that_is_disabled() {
    for forwarders_cache in [false, true] {
        let mut net = arms(Settings { forwarders_cache, ..eager() });
        net.fetch(3, 7);
        assert_eq!(
            [1, 2, 3].map(|n| holds(&net, n, 7)),
            [forwarders_cache, forwarders_cache, true]
        );
    }
}

#[test]
fn only_a_newly_popular_item_evicts_a_popular_one() {
    let mut net = start(Blueprint::chain(3).each(|node| node.cache_bytes = 3000), eager());
    for item in [1, 2].into_iter().chain((100..110).flat_map(|once| [1, 2, once])) {
        net.fetch(2, item);
    }
    assert_eq!(net.cached(2), ["1", "2"]);
    for _ in 0..10 {
        net.fetch(2, 3);
    }
    assert!(holds(&net, 2, 3));
}

#[test]
fn of_two_equally_popular_items_the_one_that_a_neighbour_has_is_evicted() {
    for shared in [1, 2] {
        let blueprint = Blueprint::linked(ARMS).each(|node| node.cache_bytes = 3000);
        let mut net = start(blueprint, eager());
        // On a tie the first to expire would be evicted, and that is not the shared one.
        net.world().ttl = Span::from_secs(2000);
        net.fetch(3, shared);
        net.world().ttl = Span::from_secs(1000);
        for item in [1, 2, 3, 3, 3] {
            net.fetch(6, item);
        }
        assert_eq!(net.cached(6), [(3 - shared).to_string(), "3".to_owned()]);
    }
}

#[test]
fn tables_stay_within_their_limit_and_take_their_room_from_the_items() {
    let mut net = arms(Settings { state_bytes: 600, budget: false, ..Settings::default() });
    net.world().item_bytes = 500;
    let mut largest = 0;
    for item in 0..300 {
        net.fetch(1 + item % 6, item);
        for node in 1..7 {
            let state = net.protocol(node).state_bytes();
            assert!(state <= 600 && state + 500 * net.cached(node).len() as u64 <= 10_000);
            largest = largest.max(state);
        }
    }
    assert!(largest > 500);
    assert_eq!(net.cached(3).len(), 19);
}

#[test]
fn no_digest_is_sent_until_the_traffic_has_paid_for_it() {
    let digests = |budget: bool| {
        let mut net = arms(Settings { budget, ..Settings::default() });
        for item in 0..40 {
            net.fetch(3, item);
        }
        (0..7).map(|node| net.events(node, "digests")).sum::<u64>()
    };
    let (limited, unlimited) = (digests(true), digests(false));
    assert!(0 < limited && limited * 2 < unlimited, "{limited} and {unlimited}");
}

#[test]
fn a_node_with_a_low_battery_is_avoided_unless_relief_is_disabled() {
    for (relief, server) in [(true, 0), (false, 3)] {
        let mut net = arms(Settings { relief, ..eager() });
        net.set_battery(3, 0.3);
        net.fetch(3, 7);
        assert_eq!(net.fetch(6, 7).unwrap().1, server);
    }
}

#[test]
fn a_long_link_costs_more_where_distance_costs_energy() {
    for (weigh_links, server) in [(true, 0), (false, 3)] {
        let blueprint = Blueprint::linked(ARMS).each(|node| {
            node.amplifier_j_per_bit_m2 = 1e-8;
            node.position.x = if node.id.0 == 3 { 20.0 } else { 0.0 };
        });
        let mut net = start(blueprint, Settings { weigh_links, ..eager() });
        net.fetch(3, 7);
        assert_eq!(net.fetch(6, 7).unwrap().1, server);
    }
}

#[test]
fn a_node_that_is_cut_off_floods_for_an_unadvertised_copy() {
    for search in [false, true] {
        let mut net = start(Blueprint::chain(8), Settings { search, reach_hops: 1, ..eager() });
        net.fetch(7, 7);
        net.kill(1);
        net.run_for(20.0);
        assert_eq!(net.fetch(2, 7).map(|(_, server)| server), search.then_some(7));
    }
}

#[test]
fn a_lost_request_starts_no_flood() {
    let (mut net, mut is_first) = (arms(eager()), true);
    net.lose(move |_| std::mem::take(&mut is_first));
    assert_eq!(net.fetch(3, 7), Some((Hit::Global, 0)));
    let is_search = |message| matches!(message, Message::Search { .. });
    assert!(!net.flights.iter().filter_map(|flight| flight.message()).any(is_search));
}

#[test]
fn the_silence_of_a_source_that_has_been_slow_starts_no_flood() {
    for was_slow in [false, true] {
        let mut net = arms(eager());
        net.world().item_bytes = 4000;
        net.fetch(3, 0);
        // The fragments are requested again until they get through.
        let until = net.now() + Span::from_secs(u64::from(was_slow));
        net.lose(move |flight| flight.name == "Fragment" && flight.at < until);
        assert!(net.fetch(3, 1).is_some());
        net.run_for(20.0);
        net.lose(|flight| flight.from == 0);
        assert_eq!(net.fetch(3, 2), None);
        assert_eq!(net.events(3, "searches"), u64::from(!was_slow));
    }
}

#[test]
fn a_neighbours_expired_copy_is_renewed_and_then_served() {
    let mut net = start(Blueprint::linked(ARMS).each(|node| node.renews = true), eager());
    (net.world().ttl, net.world().item_bytes) = (Span::from_secs(20), 8000);
    net.fetch(3, 7);
    net.run_for(30.0);
    assert!(net.fetch(6, 7).is_some());
    assert_eq!(net.events(3, "renewals"), 1);
    let fragments = net.flights_named("Fragment");
    assert!(!fragments.is_empty() && fragments.iter().all(|f| (f.from, f.to) == (3, Some(6))));
}

#[test]
fn expired_copies_stay_advertised_only_while_items_seldom_change() {
    for (version, is_kept) in [(0, true), (1, false)] {
        let blueprint = Blueprint::chain(2).each(|node| node.renews = true);
        let mut net = start(blueprint, Settings { max_stale: 1.0, ..eager() });
        (net.world().ttl, net.world().item_bytes) = (Span::from_secs(20), 8000);
        net.fetch(1, 7);
        net.run_for(30.0);
        net.world().version = version;
        net.fetch(1, 7);
        net.run_for(30.0);
        assert_eq!(net.protocol(1).copies.available_until(ItemId(7), net.now()).is_some(), is_kept);
    }
}

#[test]
fn a_small_item_is_renewed_end_to_end_and_not_hop_by_hop() {
    let mut net = start(Blueprint::chain(4).each(|node| node.renews = true), eager());
    net.world().ttl = Span::from_secs(20);
    net.fetch(3, 7);
    net.run_for(30.0);
    assert_eq!(net.fetch(3, 7), Some((Hit::Global, 0)));
    let carriers = [1, 2].map(|node| net.protocol(node).copies.items_seen);
    assert_eq!((net.events(3, "renewals"), carriers), (1, [1, 1]));
}
