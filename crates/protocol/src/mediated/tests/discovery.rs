use motecache_mote::{Duty, Hit, ItemId, NodeId, Span, Time};

use super::super::nicoca::Settings;
use super::super::table::{ProximityTable, Resources};
use super::*;

/// The nodes of the example in section 1.3.3, linked as its text implies.
mod example {
    pub const DC: u32 = 0;
    pub const A: u32 = 1;
    pub const B: u32 = 2;
    pub const C: u32 = 3;
    pub const D: u32 = 4;
    pub const E: u32 = 5;
    pub const F: u32 = 6;
    pub const G: u32 = 7;
    pub const H: u32 = 8;
    pub const I: u32 = 9;
    pub const LINKS: &[(u32, u32)] =
        &[(I, A), (I, B), (A, C), (B, D), (D, E), (E, G), (E, H), (E, F), (F, DC)];
}
use example::*;

/// G and H hold item 7, and have these battery levels.
fn example(g: f64, h: f64) -> Net {
    let mut net: Net = Blueprint::linked(LINKS).start();
    net.set_battery(G, g);
    net.set_battery(H, h);
    net.fetch(G, 7);
    net.fetch(H, 7);
    net
}

/// Makes `node` evict item 7 without anyone hearing of it.
fn evict_unheard(net: &mut Net, node: u32) {
    net.lose(move |flight| flight.from == node && flight.name == "Index");
    net.world().sizes.insert(ItemId(99), 10_000);
    net.fetch(node, 99);
    net.lose(|_| false);
}

#[test]
fn the_example_of_section_1_3_3_frame_by_frame() {
    let mut net = example(0.9, 0.5);
    assert_eq!(mediators(&net, I), [A, B]);
    assert_eq!([D, E].map(|node| net.duty(node)), [Duty::Mediator; 2]);
    let discoveries = |net: &Net| [I, E, G].map(|node| net.events(node, "route_discoveries"));
    let [by_requester, by_mediator, by_holder] = discoveries(&net);
    assert_eq!(net.fetch(I, 7), Some((Hit::Remote, G)));
    let expected = [
        format!("{I}>* Search"),
        format!("{I}>{B} Request"),
        format!("{B}>{D} Request"),
        format!("{D}>{E} Request"),
        format!("{E}>{G} Request"),
        format!("{G}>{E} Reply"),
        format!("{E}>{D} Reply"),
        format!("{D}>{B} Reply"),
        format!("{B}>{I} Reply"),
        format!("{I}>* Index"),
    ];
    assert_eq!(net.story(), expected);
    // Only the route to the source is discovered. The redirection and the reply need no discovery.
    assert_eq!(discoveries(&net), [by_requester + 1, by_mediator, by_holder]);
}

#[test]
fn a_redirection_goes_to_the_holder_with_most_energy() {
    assert_eq!(example(0.5, 0.9).fetch(I, 7), Some((Hit::Remote, H)));
}

#[test]
fn all_four_kinds_of_hit() {
    let mut net: Net = Blueprint::linked(LINKS).start();
    assert_eq!(net.fetch(G, 7), Some((Hit::Global, DC)));
    assert_eq!(net.fetch(G, 7), Some((Hit::Local, G)));
    assert!(net.story().is_empty());
    assert_eq!(net.fetch(H, 7), Some((Hit::Proximity, G)));
    let expected = [
        "8>* Search",
        "5>8 Found",
        "8>5 Request",
        "5>7 Request",
        "7>5 Reply",
        "5>8 Reply",
        "8>* Index",
    ];
    assert_eq!(net.story(), expected);
    assert_eq!(net.fetch(C, 7), Some((Hit::Remote, G)));
}

#[test]
fn of_several_answers_the_holder_with_most_energy_is_asked() {
    for (c, d, stronger) in [(0.9, 0.5, C), (0.5, 0.9, D)] {
        let mut net: Net = Blueprint::linked(LINKS).start();
        net.set_battery(C, c);
        net.set_battery(D, d);
        net.fetch(C, 7);
        net.fetch(D, 7);
        assert_eq!(net.fetch(I, 7), Some((Hit::Proximity, stronger)));
        let answers = net.flights_named("Found");
        assert_ne!(answers[0].at, answers[1].at);
    }
}

#[test]
fn a_mediator_looks_in_its_own_table_first_and_offers_its_own_cache() {
    let mut net: Net = Blueprint::linked(LINKS).start();
    net.fetch(G, 7);
    assert_eq!(net.fetch(E, 7), Some((Hit::Proximity, G)));
    assert_eq!(net.story(), ["5>7 Request", "7>5 Reply", "5>* Index"]);
    net.fetch(E, 8);
    assert_eq!(net.fetch(H, 8), Some((Hit::Proximity, E)));
}

#[test]
fn a_node_on_the_route_answers_from_its_cache() {
    let mut net: Net = Blueprint::linked(LINKS).start();
    net.lose(|flight| flight.name == "Index");
    assert_eq!(net.fetch(D, 8), Some((Hit::Global, DC)));
    assert_eq!(net.fetch(C, 8), Some((Hit::Remote, D)));
}

#[test]
fn a_stale_entry_nearby_falls_back_toward_the_source() {
    let mut net: Net = Blueprint::linked(LINKS).start();
    net.fetch(G, 7);
    evict_unheard(&mut net, G);
    assert_eq!(net.fetch(H, 7), Some((Hit::Global, DC)));
    assert_eq!((net.events(G, "stale_index_entries"), net.events(H, "request_retries")), (1, 0));
}

#[test]
fn a_stale_entry_on_the_route_falls_back_and_is_corrected() {
    let mut net = example(0.9, 0.5);
    evict_unheard(&mut net, G);
    assert_eq!(net.fetch(C, 7), Some((Hit::Global, DC)));
    assert_eq!(net.events(C, "request_retries"), 0);
    assert_eq!(net.fetch(F, 7), Some((Hit::Proximity, H)));
    assert_eq!(net.events(G, "stale_index_entries"), 1);
}

#[test]
fn a_retry_avoids_a_holder_that_has_gone_silent() {
    for requester in [H, I] {
        let mut net: Net = Blueprint::linked(LINKS).start();
        net.fetch(G, 7);
        net.lose(|flight| flight.from == G);
        assert_eq!(net.fetch(requester, 7), Some((Hit::Global, DC)));
        assert_eq!(net.events(requester, "request_retries"), 1);
    }
}

#[test]
fn a_second_retry_searches_again_when_holder_and_source_are_both_dead() {
    let mut net: Net = Blueprint::linked(STAR).start();
    net.fetch(2, 7);
    net.set_battery(4, 0.5);
    net.fetch(4, 7);
    net.kill(0);
    net.kill(2);
    assert_eq!(net.fetch(3, 7), Some((Hit::Proximity, 4)));
    assert_eq!(net.events(3, "request_retries"), 2);
}

#[test]
fn an_expired_copy_is_neither_served_nor_offered() {
    let mut net: Net = Blueprint::linked(STAR).start();
    net.world().ttl = Span::from_secs(5);
    net.fetch(2, 7);
    net.run_for(5.0);
    assert_eq!(net.fetch(3, 7), Some((Hit::Global, 0)));
    assert!(net.flights_named("Found").is_empty() && net.flights_named("Miss").is_empty());
    assert_eq!(net.fetch(2, 7), Some((Hit::Proximity, 3)));
}

#[test]
fn a_node_without_mediators_does_not_search() {
    let mut net: Net = Blueprint::linked(&[(0, 1), (0, 2), (1, 2)]).start();
    assert_eq!(net.fetch(1, 7), Some((Hit::Global, 0)));
    assert_eq!(net.story().first().unwrap(), "1>0 Request");
}

#[test]
fn local_hits_can_be_announced_as_in_the_appendix() {
    let settings = || Settings { announce_local_hits: true, ..Settings::default() };
    let mut net: Net = start(Blueprint::linked(STAR), settings);
    net.fetch(2, 7);
    net.fetch(2, 7);
    assert_eq!(net.story(), ["2>* Index"]);
}

#[test]
fn a_full_table_forgets_what_expires_first() {
    let mut table = ProximityTable::<4>::default();
    table.resources.insert(NodeId(1), Resources { battery_level: 1.0, free_bytes: 0 });
    for (item, expires_s) in (0..).zip([50.0, 10.0, 40.0, 20.0, 60.0, 30.0]) {
        table.add(ItemId(item), NodeId(1), Time::from_secs_f64(expires_s), Time::ZERO);
    }
    let is_listed = |item: &u32| table.holders(ItemId(*item), Time::ZERO).next().is_some();
    assert_eq!((0..6).filter(is_listed).collect::<Vec<_>>(), [0, 2, 4, 5]);
}

#[test]
fn a_search_ends_as_soon_as_every_mediator_has_answered() {
    let mut net: Net = Blueprint::linked(STAR).start();
    net.fetch(2, 7);
    net.fetch(3, 7);
    let [found, request] = ["Found", "Request"].map(|name| net.flights_named(name)[0].at);
    assert_eq!(request - found, Span::from_millis(1));
}

#[test]
fn only_the_mediators_that_a_node_chose_answer_it() {
    // Node 1 hears node 3 and holds the item, but node 2 alone covers all that 3 cannot hear.
    let mut net: Net = Blueprint::linked(&[(0, 2), (1, 2), (1, 3), (2, 3)]).start();
    net.fetch(1, 7);
    assert_eq!(net.fetch(3, 7), Some((Hit::Proximity, 1)));
    assert_eq!(net.story(), ["3>* Search", "2>3 Found", "3>1 Request", "1>3 Reply", "3>* Index"]);
}

#[test]
fn a_retry_skips_the_failed_holder_even_if_a_mediator_names_it() {
    let mut net: Net = Blueprint::linked(STAR).start();
    net.fetch(2, 7);
    net.lose(|flight| flight.from == 2 || flight.from == 0);
    assert_eq!(net.fetch(3, 7), None);
    assert_eq!(net.flights_named("Found").len(), 2);
    assert_eq!(net.story().iter().filter(|line| *line == "1>2 Request").count(), 1);
}

#[test]
fn a_node_that_is_no_mediator_does_not_consult_its_table() {
    let mut net: Net = Blueprint::linked(STAR).start();
    net.fetch(1, 7);
    net.fetch(2, 7);
    assert_eq!(net.story()[..2], ["2>* Search", "1>2 Found"]);
}
