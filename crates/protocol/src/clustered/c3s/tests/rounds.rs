use motecache_mote::testnet::{Blueprint, TestNet};
use motecache_mote::{Duty, NodeId, Role, Settings as _};

use crate::clustered::c3s::{C3s, Message, Settings};
use crate::clustered::fixtures::{cells, sink_query};

/// Head 2 leads node 1, and both hear the sink. Head 3 leads 4 and 5, and hears 1 and 2.
fn field() -> Blueprint {
    cells(&[&[0], &[2, 1], &[3, 4, 5]], &[(0, 1), (0, 2), (1, 3), (2, 3)])
}

fn start(blueprint: Blueprint, round_s: f64) -> TestNet<C3s> {
    let mut net = blueprint.boot(|| Settings { round_s: Some(round_s), ..Settings::default() });
    net.settle();
    net.flights.clear();
    net
}

fn sorted_story(net: &TestNet<C3s>) -> Vec<String> {
    let mut story = net.story();
    story.sort();
    story
}

#[test]
fn in_a_round_members_send_to_their_head_and_heads_to_the_sink() {
    let mut net = start(field().each(sink_query), 20.0);
    net.run_for(11.0);
    assert_eq!(sorted_story(&net), ["1>2 Reading", "4>3 Reading", "5>3 Reading"]);
    net.flights.clear();
    net.run_for(8.0);
    assert_eq!(sorted_story(&net), ["2>0 Aggregate", "2>0 Aggregate", "3>2 Aggregate"]);
    assert_eq!(net.events(0, "readings_collected"), 5);
}

#[test]
fn heads_pay_for_each_reading_that_they_aggregate() {
    let mut net = start(field().each(sink_query), 20.0);
    net.run_for(60.0);
    assert_eq!((net.events(0, "readings_collected"), net.aggregated_bytes), (15, 15 * 64));
}

#[test]
fn there_are_no_rounds_when_they_are_off_or_sensors_produce_nothing() {
    let pull_with_a_sink = field().each(|node| {
        node.sink = Some(NodeId(1));
        node.role = if node.id == NodeId(1) { Role::Sink } else { node.role };
    });
    for mut net in [start(field().each(sink_query), 0.0), start(pull_with_a_sink, 20.0)] {
        net.run_for(100.0);
        assert_eq!((net.story(), net.aggregated_bytes), (vec![], 0));
    }
}

#[test]
fn a_head_that_steps_down_still_sends_what_it_has_gathered() {
    let mut net = start(field().each(sink_query), 200.0);
    net.run_for(100.0);
    net.set_battery(3, 0.4);
    net.run_for(19.0);
    assert_eq!((net.duty(3), net.events(3, "aggregates_sent")), (Duty::None, 0));
    net.run_for(81.0);
    assert_eq!(net.events(0, "readings_collected"), 5);
    net.run_for(200.0);
    assert_eq!((net.events(0, "readings_collected"), net.events(3, "aggregates_sent")), (10, 1));
}

#[test]
fn a_sensor_that_restarts_joins_the_next_round() {
    let mut net = start(field().each(sink_query), 20.0);
    net.kill(5);
    net.run_for(25.0);
    net.restart(5);
    net.run_for(35.0);
    assert_eq!((net.events(5, "readings_taken"), net.events(0, "readings_collected")), (1, 13));
}

#[test]
fn an_aggregate_that_arrives_twice_counts_once() {
    let mut net = start(field().each(sink_query), 20.0);
    let aggregate = Message::Aggregate { round: 0, readings: 2, data: Vec::new() };
    (0..2).for_each(|_| net.forge(2, 0, &aggregate));
    assert_eq!(net.events(0, "readings_collected"), 2);
}

#[test]
fn a_round_length_must_be_zero_or_in_range() {
    let is_valid = |s| Settings { round_s: Some(s), ..Settings::default() }.validate().is_ok();
    assert_eq!([0.0, 20.0, 1e-9, -1.0, f64::NAN].map(is_valid), [true, true, false, false, false]);
}
