use std::collections::BTreeSet;

use motecache_mote::{NodeId, Span, Stream, Traffic};
use motecache_radio::{DcfSettings, DropReason, RadioSettings};

use crate::network::{Network, Seen, dcf, no_backoff, us};

#[test]
fn a_unicast_exchange_takes_difs_data_sifs_and_ack() {
    let mut net = Network::plain(&[0.0, 50.0]);
    net.run_to(us(1_000));
    net.send(0, Some(1), 1000);
    net.finish();
    let expected = [
        (us(1_050), Seen::Sent { from: 0, attempt: 1 }),
        (us(5_386), Seen::Got { from: 0, to: 1, size: 1000 }),
        (us(5_396), Seen::Acked { from: 1 }),
    ];
    assert_eq!(net.log, expected);
    assert_eq!(net.now, us(5_644));
    let counters = net.medium.counters();
    assert_eq!((counters.sent, counters.acks, counters.completed), (2, 1, 1));
    assert_eq!(counters.sent_by_traffic[Traffic::Data.index()], 1);
    assert_eq!((counters.sent_by(NodeId(0)), counters.sent_by(NodeId(1))), (1, 1));
}

#[test]
fn nodes_out_of_range_neither_hear_nor_delay_each_other() {
    let mut net = Network::plain(&[0.0, 100.0, -100.001]);
    net.send(0, None, 1000);
    net.run_to(us(1_000));
    net.send(2, None, 1000);
    net.finish();
    assert_eq!(net.deliveries(), [(0, 1)]);
    assert_eq!(net.starts(2), [1_050]);
    assert_eq!(net.spent_pj(1), 8_288 * 50_000);
}

/// The nodes at both ends broadcast, the second `delay_us` after the first.
fn two_senders(xs: [f64; 3], radio: RadioSettings, delay_us: u64) -> Network {
    let mut net = Network::with_radio(&xs, radio);
    net.send(0, None, 1000);
    net.run_to(us(delay_us));
    net.send(2, None, 1000);
    net.finish();
    net
}

const HIDDEN: [f64; 3] = [0.0, 90.0, 180.0];
const IN_RANGE: [f64; 3] = [0.0, 40.0, 80.0];

#[test]
fn hidden_senders_collide_on_the_least_overlap() {
    let overlapping = two_senders(HIDDEN, RadioSettings::default(), 4_335);
    assert_eq!((overlapping.deliveries(), overlapping.drops()), (vec![], vec![("collision", 2)]));
    let touching = two_senders(HIDDEN, RadioSettings::default(), 4_336);
    assert_eq!(touching.deliveries(), [(0, 1), (2, 1)]);
}

#[test]
fn senders_in_range_defer() {
    let net = two_senders(IN_RANGE, no_backoff(), 1_000);
    assert_eq!(net.starts(2), [50 + 4_336 + 50]);
    assert_eq!(net.deliveries(), [(0, 1), (0, 2), (2, 0), (2, 1)]);
}

#[test]
fn senders_that_start_together_collide_and_miss_each_other() {
    let net = two_senders(IN_RANGE, RadioSettings::default(), 0);
    assert_eq!(net.drops(), [("collision", 2), ("half_duplex", 2)]);
}

#[test]
fn with_collisions_off_overlaps_destroy_nothing() {
    let radio = dcf(DcfSettings { collisions: false, ..DcfSettings::default() });
    assert_eq!(two_senders(IN_RANGE, radio.clone(), 0).deliveries().len(), 4);
    assert_eq!(two_senders(HIDDEN, radio, 1_000).deliveries(), [(0, 1), (2, 1)]);
}

#[test]
fn a_node_that_overhears_a_unicast_waits_for_an_ack_it_cannot_hear() {
    let mut net = Network::with_radio(&HIDDEN, no_backoff());
    net.send(1, Some(0), 1000);
    net.run_to(us(1_000));
    net.send(2, None, 1000);
    net.finish();
    assert_eq!(net.starts(2), [50 + 4_336 + 10 + 248 + 50]);
    assert_eq!(net.drops(), []);
}

#[test]
fn a_corrupted_frame_is_followed_by_eifs() {
    let mut net = Network::with_radio(&HIDDEN, no_backoff());
    net.send(0, None, 1000);
    net.send(2, None, 1000);
    net.run_to(us(1_000));
    net.send(1, None, 1000);
    net.finish();
    assert_eq!(net.starts(1), [50 + 4_336 + 308]);
}

#[test]
fn a_backoff_is_frozen_while_the_channel_is_busy() {
    let slots = Stream::new(1, "radio backoff", 1).below(32);
    assert!(slots > 1, "this story needs a longer backoff than {slots}");
    let mut net = Network::plain(&HIDDEN);
    net.send(0, None, 1000);
    net.run_to(us(1_000));
    net.send(1, None, 1000);
    // Node 1 counts from 4,436 µs. Node 2 starts one and a half slots later.
    net.run_to(us(4_416));
    net.send(2, None, 1000);
    net.finish();
    assert_eq!(net.starts(1), [4_466 + 4_336 + 50 + (slots - 1) * 20]);
}

#[test]
fn a_frame_soon_after_a_transmission_waits_for_the_backoff_drawn_then() {
    let mut net = Network::plain(&[0.0]);
    for _ in 0..1_000 {
        net.send(0, None, 1000);
        net.finish();
    }
    let gaps: BTreeSet<u64> = net.starts(0).windows(2).map(|two| two[1] - two[0]).collect();
    assert_eq!(gaps, (0..=31).map(|slots| 4_336 + 50 + slots * 20).collect());
}

#[test]
fn an_unanswered_frame_doubles_its_window_until_the_attempts_are_used_up() {
    let patient = RadioSettings { queue_wait_s: Some(1e6), ..RadioSettings::default() };
    let mut net = Network::with_radio(&[0.0, 200.0], patient);
    (0..250).for_each(|_| net.send(0, Some(1), 1000));
    net.finish();
    assert_eq!(net.drops(), [("out_of_range", 1_750), ("retry_limit", 250)]);
    assert_eq!(net.log[6].1, Seen::Sent { from: 0, attempt: 7 });
    assert_eq!(net.log[7].1, Seen::GaveUp { from: 0, size: 1000 });
    let starts = net.starts(0);
    let slots: Vec<u64> = starts.windows(2).map(|two| (two[1] - two[0] - 4_644) / 20).collect();
    for (failures, window) in [63, 127, 255, 511, 1023, 1023, 31].into_iter().enumerate() {
        let longest = *slots.iter().skip(failures).step_by(7).max().unwrap();
        assert!((window * 9 / 10..=window).contains(&longest), "{longest} of {window}");
    }
}

#[test]
fn a_frame_that_has_waited_too_long_for_its_turn_is_dropped() {
    // With no backoff an exchange of 1,000 bytes takes 4,644 µs. At 40 kbit/s it takes 210 ms,
    // and 64 full frames take 19,673 ms.
    let delivered = |radio: RadioSettings| {
        let mut net = Network::with_radio(&[0.0, 50.0], radio);
        (0..200).for_each(|_| net.send(0, Some(1), 1000));
        net.finish();
        let delivered = net.deliveries().len() as u64;
        assert_eq!(net.drops(), [("queue_timeout", 200 - delivered)]);
        delivered
    };
    assert_eq!(delivered(no_backoff()), 1 + 500_000 / 4_644);
    assert_eq!(delivered(RadioSettings { queue_wait_s: Some(0.01), ..no_backoff() }), 3);
    assert_eq!(delivered(RadioSettings { bitrate_bps: 40_000, ..no_backoff() }), 1 + 19_673 / 210);
}

#[test]
fn an_ack_can_collide() {
    // Node 0 starts together with node 1, so misses its reservation and is still on the air.
    let mut net = Network::plain(&HIDDEN);
    net.send(0, None, 1500);
    net.send(1, Some(2), 1000);
    net.finish();
    assert_eq!(net.drops(), [("collision", 1), ("half_duplex", 1), ("duplicate", 1)]);
    assert_eq!(net.deliveries(), [(1, 2)]);
}

/// Frames a second and the chance that an attempt collides, by Bianchi's saturation model with a
/// limit of seven attempts. A success and a collision both hold the channel for 4,644 µs.
fn bianchi(senders: i32) -> (f64, f64) {
    let attempt_rate = |collides: f64| {
        let stages = (0..7).map(|i| (collides.powi(i), f64::from((32 << i).min(1024) + 1) / 2.0));
        let (attempts, slots) = stages.fold((0.0, 0.0), |(a, s), (p, wait)| (a + p, s + p * wait));
        attempts / slots
    };
    let settle = |p: f64, _| 0.9 * p + 0.1 * (1.0 - (1.0 - attempt_rate(p)).powi(senders - 1));
    let collides = (0..1_000).fold(0.0, settle);
    let tau = attempt_rate(collides);
    let idle = (1.0 - tau).powi(senders);
    let success = f64::from(senders) * tau * (1.0 - collides);
    (success / (idle * 20e-6 + (1.0 - idle) * 4_644e-6), collides)
}

#[test]
fn saturation_throughput_agrees_with_bianchis_model() {
    const SECONDS: u64 = 100;
    for senders in [1, 2, 5, 10, 20, 50] {
        let radio = RadioSettings {
            queue_frames: 30_000,
            queue_wait_s: Some(1e6),
            ..RadioSettings::default()
        };
        let mut net = Network::with_radio(&vec![0.0; senders as usize + 1], radio);
        for from in 1..=senders {
            (0..(60_000 / senders).min(30_000)).for_each(|_| net.send(from, Some(0), 1000));
        }
        net.run_to(net.now + Span::from_secs(SECONDS));
        let counters = net.medium.counters();
        let rate = counters.delivered as f64 / SECONDS as f64;
        let attempts = counters.sent_by_traffic[Traffic::Data.index()];
        let collided = counters.dropped(DropReason::Collision) as f64 / attempts as f64;
        let (model_rate, model_collided) = bianchi(senders as i32);
        println!("{senders}: {rate:.1} ({model_rate:.1}) {collided:.3} ({model_collided:.3})");
        assert!((rate / model_rate - 1.0).abs() < 0.02);
        assert!((collided - model_collided).abs() < 0.02);
    }
}
