use motecache_mote::Stream;

use super::*;

#[test]
fn a_lost_update_is_sent_again() {
    let mut net = pcc();
    ask(&mut net, members_of(1));
    lose(&mut net, 1, |_, message| matches!(message, Message::Update(_)));
    set(&net, 6, 60.0);
    next_slot(&mut net);
    assert_eq!(ask(&mut net, members_of(1))[1], (6, 60.0, Hit::Remote));
}

#[test]
fn a_change_in_a_lost_reply_still_reaches_the_sink() {
    let mut net = pcc();
    ask(&mut net, members_of(1));
    set(&net, 6, 60.0);
    next_slot(&mut net);
    lose(&mut net, 1, |_, message| matches!(message, Message::Reply { .. }));
    assert_eq!(ask(&mut net, members_of(1)), [(4, 4.0, Hit::Remote), (6, 60.0, Hit::Remote)]);
}

#[test]
fn a_node_that_missed_its_relays_seeks_one_without_a_flood() {
    let mut net = boot(placed(&[(7.0, 7.0), (15.0, 7.0), (21.0, 7.0)]), MqpSettings::default());
    // Sensor 1 is the only route east, and the sink does not hear its announcement.
    net.weak_links.push((1, 0));
    net.run_for(0.7);
    net.weak_links.clear();
    net.settle();
    assert_eq!(net.events(0, "relays_sought"), 1);
    assert!(net.flights_named("RouteRequest").is_empty());
    assert_eq!(sensors_in(&ask(&mut net, everything())), [1, 2, 3]);
}

#[test]
fn a_lost_poll_is_sent_again() {
    let mut net = mqp();
    lose(&mut net, 2, |_, message| matches!(message, Message::Poll { .. }));
    assert_eq!(sensors_in(&ask(&mut net, members_of(1))), [4, 6]);
}

#[test]
fn a_cell_that_does_not_answer_is_missing_and_not_served_from_the_cache() {
    let mut net = pcc();
    ask(&mut net, everything());
    (10..=12).for_each(|node| net.kill(node));
    assert_eq!(sensors_in(&ask(&mut net, everything())), all_but(&[10, 11, 12]));
    let request = net.query(0, members_of(3));
    assert_eq!(net.readings(request), None);
}

#[test]
fn a_dead_sensors_reading_is_withdrawn_after_the_longest_silence() {
    let mut net = start(strip(), PccSettings { max_silence_s: 200.0, ..PccSettings::default() });
    ask(&mut net, members_of(3));
    net.kill(12);
    net.run_for(240.0);
    assert_eq!(ask(&mut net, members_of(3)), [(10, 10.0, Hit::Local)]);
}

#[test]
fn once_losses_stop_no_answer_is_off_by_more_than_the_threshold() {
    for seed in 0..8 {
        let settings =
            PccSettings { rotation_s: 360.0, max_silence_s: 1e6, ..PccSettings::default() };
        let mut net = boot(strip().seeded(seed), settings);
        let (mut losses, mut changes) =
            (Stream::new(seed, "loss", 0), Stream::new(seed, "change", 0));
        net.lose(move |_| losses.chance(0.15));
        net.settle();
        for _ in 0..10 {
            let request = net.query(0, everything());
            net.readings(request);
            (0..4).for_each(|_| set(&net, 1 + changes.below(12) as u32, changes.below(100) as f32));
            next_slot(&mut net);
        }
        net.lose(|_| false);
        net.run_for(900.0);
        let answer = ask(&mut net, everything());
        assert_eq!(sensors_in(&answer), all_but(&[]), "seed {seed}");
        for (sensor, value, _) in answer {
            let truth = net.world().readings[&(NodeId(sensor), attribute_of(sensor))];
            assert_eq!(value, truth, "sensor {sensor} with seed {seed}");
        }
    }
}

#[test]
fn the_sink_registers_no_cell_outside_the_field() {
    for (cell, replies) in [(0, vec![0]), (4, vec![]), (u32::MAX, vec![])] {
        let mut net = pcc();
        let claim = Claim { cell: Cell(cell), ..net.protocol(2).claim.unwrap() };
        net.flights.clear();
        net.forge(2, 0, &Message::Roster { claim, sensors: Vec::new() });
        net.run_for(1.0);
        assert_eq!(senders(&net, |message| matches!(message, Message::Registered { .. })), replies);
    }
}
