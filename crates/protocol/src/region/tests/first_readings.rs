use super::*;

fn first_reading_senders<V: Variant>(net: &Net<V>) -> Vec<u32> {
    senders(net, |message| matches!(message, Message::FirstReadings(_)))
}

const MEMBERS: [u32; 8] = [1, 3, 4, 6, 7, 9, 10, 12];

#[test]
fn heads_read_every_member_in_the_first_slot() {
    let mut net = pcc();
    assert_eq!(first_reading_senders(&net), [0; 0]);
    net.run_for(31.0);
    assert_eq!(first_reading_senders(&net), MEMBERS);
    assert_eq!(net.cached(8), ["cell 2 attribute 0", "cell 2 attribute 1"]);
    assert_eq!(ask(&mut net, members_of(2)), [(7, 7.0, Hit::Remote), (9, 9.0, Hit::Remote)]);
    assert_eq!(senders(&net, |m| matches!(m, Message::Readings(_))), [0; 0]);
}

#[test]
fn the_first_query_reads_nobody_twice_and_leaves_the_unasked_inactive() {
    let mut net = pcc();
    assert_eq!(ask(&mut net, query(0.0, 56.0, &[1])).len(), 4);
    assert_eq!(first_reading_senders(&net), MEMBERS);
    set(&net, 4, 40.0);
    net.run_for(301.0);
    assert_eq!((net.events(4, "sync_flags"), net.events(4, "sync_values")), (1, 0));

    let mut net = pcc();
    assert_eq!(ask(&mut net, everything()).len(), 12);
    next_slot(&mut net);
    assert_eq!(first_reading_senders(&net), [0; 0]);
    assert_eq!(senders(&net, |m| matches!(m, Message::Readings(_))), MEMBERS);
}

#[test]
fn nobody_is_read_unasked_under_mqp_or_without_room_or_when_switched_off() {
    fn unasked<V: Variant>(mut net: Net<V>) -> Vec<u32> {
        next_slot(&mut net);
        first_reading_senders(&net)
    }
    let switched_off = PccSettings { first_readings: false, ..PccSettings::default() };
    let no_room = strip().each(|node| node.cache_bytes = 0);
    assert_eq!(unasked(mqp()), [0; 0]);
    assert_eq!(unasked(start(no_room, PccSettings::default())), [0; 0]);
    assert_eq!(unasked(start(strip(), switched_off)), [0; 0]);
}

#[test]
fn lost_first_readings_are_asked_for_again() {
    let mut net = pcc();
    lose(&mut net, 2, |from, message| from == 7 && matches!(message, Message::FirstReadings(_)));
    net.run_for(35.0);
    assert_eq!(ask(&mut net, members_of(2))[0], (7, 7.0, Hit::Remote));
}

#[test]
fn a_dead_member_does_not_hold_up_the_first_query() {
    let mut net = pcc();
    net.kill(4);
    assert_eq!(sensors_in(&ask(&mut net, query(0.0, 56.0, &[1]))), HEADS);
    assert_eq!(net.events(0, "cells_overdue"), 0);
}

#[test]
fn a_head_that_starts_with_an_empty_table_fills_it() {
    let mut net = pcc();
    next_slot(&mut net);
    net.kill(8);
    ask(&mut net, query(28.3, 41.3, &[1]));
    net.run_for(5.0);
    assert_eq!(ask(&mut net, members_of(2)), [(7, 7.0, Hit::Remote), (9, 9.0, Hit::Remote)]);
}
