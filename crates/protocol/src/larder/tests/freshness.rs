use motecache_mote::Body::Size;
use motecache_mote::{Item, NodeInfo};

use super::super::freshness::ChangeRates;
use super::*;

/// How long the copy that `node` has of `item` is still valid, in seconds.
fn lifetime_s(net: &TestNet<Larder>, node: u32, item: u32) -> f64 {
    (net.protocol(node).copies.copy(ItemId(item)).unwrap().expires - net.now()).as_secs_f64()
}

/// All items change ten times, 500 s apart.
fn after_changes(max_stale: f64) -> TestNet<Larder> {
    let mut net = start(Blueprint::chain(3), Settings { max_stale, ..eager() });
    net.run_for(5000.0);
    net.world().version = 10;
    net
}

#[test]
fn a_source_cuts_the_lifetime_to_match_the_allowed_share_of_stale_answers() {
    // Item 99 is not among those that the source watches, and has never been requested.
    for (max_stale, expected_s) in [(0.05, 50.0), (0.2, 200.0), (1.0, 1000.0)] {
        let mut net = after_changes(max_stale);
        net.fetch(2, 99);
        let lifetime_s = lifetime_s(&net, 2, 99);
        assert!((expected_s - 2.0..expected_s).contains(&lifetime_s), "{lifetime_s}");
    }
}

#[test]
fn an_item_that_changes_more_often_than_the_others_gets_a_shorter_lifetime() {
    let mut rates = ChangeRates::new(&NodeInfo::default());
    let item = |id, version| Item { id: ItemId(id), version, expires: Time::NEVER, body: Size(1) };
    for (at_s, versions) in [(0.0, [40, 7]), (1000.0, [59, 8])] {
        let now = Time::from_secs_f64(at_s);
        (0..).zip(versions).for_each(|(id, version)| rates.observe(&item(id, version), now));
    }
    let intervals_s = [0, 1, 2].map(|id| rates.interval(ItemId(id)).as_secs_f64().round());
    assert_eq!(intervals_s, [55.0, 550.0, 100.0]);
}

#[test]
fn a_source_that_has_seen_no_change_grants_the_ttl_but_at_first_only_an_hour() {
    for (ttl_s, expected_s) in [(1000, 1000.0), (100_000, 3600.0)] {
        let mut net = start(Blueprint::chain(3), eager());
        net.world().ttl = Span::from_secs(ttl_s);
        net.fetch(2, 7);
        assert!((expected_s - 2.0..expected_s).contains(&lifetime_s(&net, 2, 7)));
    }
}

#[test]
fn a_reading_that_expires_when_it_changes_keeps_its_lifetime() {
    let blueprint = Blueprint::chain(3).each(|node| node.items_expire_on_change = true);
    let mut net = start(blueprint, eager());
    net.run_for(100.0);
    net.world().version = 10;
    net.fetch(2, 7);
    assert!(lifetime_s(&net, 2, 7) > 990.0);
}

#[test]
fn a_short_lifetime_is_not_mistaken_for_a_slow_source() {
    let mut net = start(Blueprint::chain(3), eager());
    net.fetch(2, 1);
    net.run_for(5000.0);
    net.world().version = 10;
    net.fetch(2, 2);
    net.run_for(20.0);
    net.lose(|flight| flight.from == 0);
    net.fetch(2, 3);
    assert_eq!(net.events(2, "searches"), 1);
}
