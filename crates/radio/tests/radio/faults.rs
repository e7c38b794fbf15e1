use motecache_mote::{NodeId, Time};

use crate::network::{Network, Seen, every_mac, ideal, no_backoff, us};

#[test]
fn a_killed_sender_loses_its_frames_and_frees_the_channel() {
    for (radio, start_us) in [(no_backoff(), 1_000 + 308), (ideal(), 500)] {
        let mut net = Network::with_radio(&[0.0, 50.0], radio);
        (0..2).for_each(|_| net.send(0, Some(1), 1000));
        net.run_to(us(500));
        net.send(1, None, 1000);
        net.run_to(us(1_000));
        net.medium.switch_off(net.now, NodeId(0));
        let battery = net.medium.battery(net.now, NodeId(0));
        net.send(0, None, 1000);
        net.finish();
        assert_eq!(net.starts(1), [start_us]);
        assert_eq!(net.drops(), [("receiver_off", 1), ("node_off", 3)]);

        net.medium.switch_on(net.now, NodeId(0));
        assert_eq!(net.medium.battery(net.now, NodeId(0)), battery);
        net.send(0, Some(1), 1000);
        net.finish();
        assert_eq!(net.deliveries(), [(0, 1)]);
    }
}

#[test]
fn a_receiver_killed_before_or_during_its_ack_leaves_the_sender_unanswered() {
    for (radio, killed_at) in [(no_backoff(), 4_390), (no_backoff(), 4_500), (ideal(), 4_500)] {
        let mut net = Network::with_radio(&[0.0, 50.0], radio);
        net.send(0, Some(1), 1000);
        net.run_to(us(killed_at));
        net.medium.switch_off(net.now, NodeId(1));
        net.finish();
        assert_eq!(net.deliveries(), [(0, 1)]);
        assert_eq!(net.drops(), [("receiver_off", 6), ("retry_limit", 1)]);
    }
}

#[test]
fn a_node_switched_on_mid_frame_does_not_get_it_but_on_dcf_defers_to_it() {
    for (radio, start_us) in [(no_backoff(), 4_436), (ideal(), 1_000)] {
        let mut net = Network::with_radio(&[0.0, 50.0], radio);
        net.medium.switch_off(Time::ZERO, NodeId(1));
        net.send(0, None, 1000);
        net.run_to(us(1_000));
        net.medium.switch_on(net.now, NodeId(1));
        net.send(1, None, 1000);
        net.finish();
        assert_eq!((net.deliveries(), net.starts(1)), (vec![(1, 0)], vec![start_us]));
    }
}

#[test]
fn a_node_receives_nothing_until_every_jam_has_ended() {
    for radio in every_mac() {
        let mut net = Network::with_radio(&[0.0, 50.0], radio);
        for (jammed, deliveries) in [(false, 1), (true, 1), (true, 1), (false, 1), (false, 2)] {
            net.medium.set_jammed(net.now, NodeId(1), jammed);
            net.send(0, None, 1000);
            net.finish();
            assert_eq!(net.deliveries().len(), deliveries);
        }
        assert_eq!(net.drops(), [("jammed", 3)]);
    }
}

#[test]
fn a_short_jam_or_partition_in_mid_frame_destroys_that_frame_alone() {
    for radio in every_mac() {
        let mut net = Network::with_radio(&[0.0, 10.0, 20.0, 30.0], radio);
        (0..2).for_each(|_| net.send(0, None, 1000));
        for (micros, on) in [(1_000, true), (2_000, false)] {
            net.run_to(us(micros));
            net.medium.set_jammed(net.now, NodeId(1), on);
            net.medium.set_partition(net.now, on.then(|| vec![false, false, true, false]));
        }
        net.finish();
        assert_eq!(net.deliveries(), [(0, 3), (0, 1), (0, 2), (0, 3)]);
        assert_eq!(net.drops(), [("jammed", 1), ("partitioned", 1)]);
    }
}

#[test]
fn the_sides_of_a_partition_neither_hear_nor_disturb_each_other() {
    for (radio, start_us) in [(no_backoff(), 1_050), (ideal(), 1_000)] {
        let mut net = Network::with_radio(&[0.0, 10.0, 20.0, 30.0], radio);
        net.medium.set_partition(Time::ZERO, Some(vec![false, false, true, true]));
        net.send(0, None, 1000);
        net.run_to(us(1_000));
        net.send(2, Some(3), 1000);
        net.finish();
        assert_eq!(net.deliveries(), [(0, 1), (2, 3)]);
        assert!(net.log.contains(&(us(start_us), Seen::Sent { from: 2, attempt: 1 })));
        assert_eq!(net.drops(), [("partitioned", 2)]);
    }
}
