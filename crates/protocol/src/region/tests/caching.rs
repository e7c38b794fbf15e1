use super::super::messages::Sensed;
use super::*;

fn updates(net: &Net<PccSettings>) -> Vec<(u32, Sensed)> {
    let update = |(from, message)| match message {
        Message::Update(report) => Some((from, report.values[0].1)),
        _ => None,
    };
    net.flights.iter().filter_map(opened).filter_map(update).collect()
}

fn with_sink_room(readings: u64) -> Net<PccSettings> {
    let shrink = |node: &mut NodeInfo| {
        if node.role == Role::Sink {
            node.cache_bytes = readings * 10;
        }
    };
    start(strip().each(shrink), PccSettings::default())
}

#[test]
fn unchanged_readings_come_from_the_sinks_cache() {
    let mut net = pcc();
    assert!(ask(&mut net, everything()).iter().all(|&(.., hit)| hit == Hit::Global));
    next_slot(&mut net);
    let aggregated = net.aggregated_bytes;
    let cached: Vec<_> = (1..=12).map(|id| (id, id as f32, Hit::Local)).collect();
    assert_eq!(ask(&mut net, everything()), cached);
    assert_eq!(senders(&net, |m| matches!(m, Message::Poll { .. })), [0; 0]);
    assert_eq!(net.aggregated_bytes, aggregated);
}

#[test]
fn an_active_sensor_sends_only_a_change_beyond_the_threshold() {
    let mut net = pcc();
    ask(&mut net, members_of(1));
    set(&net, 4, 4.4);
    set(&net, 6, 6.6);
    next_slot(&mut net);
    assert_eq!(updates(&net), [(6, Sensed::Value(6.6))]);
    assert_eq!(ask(&mut net, members_of(1)), [(4, 4.0, Hit::Local), (6, 6.6, Hit::Remote)]);
    // Small steps add up against the value that the head holds.
    set(&net, 4, 4.8);
    next_slot(&mut net);
    assert_eq!(ask(&mut net, members_of(1)), [(4, 4.8, Hit::Remote), (6, 6.6, Hit::Local)]);
}

#[test]
fn each_attribute_may_have_its_own_threshold() {
    let mut net = start(strip(), PccSettings { thresholds: vec![3.0], ..PccSettings::default() });
    ask(&mut net, everything());
    set(&net, 1, 3.0);
    set(&net, 2, 4.0);
    next_slot(&mut net);
    assert_eq!(ask(&mut net, everything())[..2], [(1, 1.0, Hit::Local), (2, 4.0, Hit::Remote)]);
}

#[test]
fn an_unqueried_sensor_sends_one_flag_until_a_query_activates_it() {
    let settings = PccSettings { max_silence_s: 1e6, rotation_s: 1e6, ..PccSettings::default() };
    let mut net = start(strip(), settings);
    ask(&mut net, members_of(1));
    net.run_for(600.0);
    for value in [20.0, 30.0, 40.0] {
        set(&net, 4, value);
        net.run_for(310.0);
    }
    // The confirmation of the first change tells it that it is inactive.
    assert_eq!(updates(&net), [(4, Sensed::Value(20.0)), (4, Sensed::Changed)]);
    assert_eq!(ask(&mut net, members_of(1)), [(4, 40.0, Hit::Global), (6, 6.0, Hit::Local)]);
    set(&net, 4, 50.0);
    net.run_for(120.0);
    assert_eq!(updates(&net), [(4, Sensed::Value(50.0))]);
}

#[test]
fn the_head_serves_what_the_sink_has_no_room_for() {
    let mut net = with_sink_room(0);
    ask(&mut net, members_of(2));
    next_slot(&mut net);
    assert_eq!(ask(&mut net, members_of(2)), [(7, 7.0, Hit::Remote), (9, 9.0, Hit::Remote)]);
    assert_eq!(senders(&net, |m| matches!(m, Message::Poll { .. })), [0; 0]);
    assert_eq!(net.cached(8), ["cell 2 attribute 0", "cell 2 attribute 1"]);
}

#[test]
fn a_head_keeps_to_its_cache_size() {
    let mut net = start(strip().each(|node| node.cache_bytes = 10), PccSettings::default());
    ask(&mut net, members_of(2));
    assert_eq!(ask(&mut net, members_of(2)), [(7, 7.0, Hit::Remote), (9, 9.0, Hit::Global)]);
}

#[test]
fn the_sink_keeps_what_was_queried_most_and_latest() {
    let mut net = with_sink_room(2);
    for _ in 0..3 {
        ask(&mut net, members_of(2));
        next_slot(&mut net);
    }
    // 0.6 for this slot against 0.36 + 0.216 + 0.1296 for the three before.
    ask(&mut net, members_of(1));
    assert_eq!(net.cached(0), ["cell 2 attribute 0"]);
    next_slot(&mut net);
    // The new unit was not admitted, so its head has to send all of it again.
    assert_eq!(ask(&mut net, members_of(1)), [(4, 4.0, Hit::Remote), (6, 6.0, Hit::Remote)]);
    assert_eq!(net.cached(0), ["cell 1 attribute 0"]);
}

#[test]
fn of_equally_popular_units_the_sink_keeps_the_small_ones() {
    let mut net = with_sink_room(2);
    ask(&mut net, query(0.0, 28.0, &[0, 1]));
    assert_eq!(net.cached(0), ["cell 0 attribute 1", "cell 1 attribute 1"]);
}
