use motecache_mote::{NodeId, Span, Stream, Time};
use motecache_radio::RadioSettings;

use crate::network::{Network, Seen, ideal, us};

#[test]
fn an_exchange_is_the_frame_and_its_ack_and_the_next_follows_at_once() {
    let mut net = Network::with_radio(&[0.0, 50.0], ideal());
    net.run_to(us(1_000));
    [Some(1), None, None].into_iter().for_each(|to| net.send(0, to, 1000));
    net.finish();
    let (sent, got) =
        (Seen::Sent { from: 0, attempt: 1 }, Seen::Got { from: 0, to: 1, size: 1000 });
    let expected = [
        (us(1_000), sent),
        (us(5_336), got),
        (us(5_336), Seen::Acked { from: 1 }),
        (us(5_584), sent),
        (us(9_920), got),
        (us(9_920), sent),
        (us(14_256), got),
    ];
    assert_eq!(net.log, expected);
}

#[test]
fn an_unanswered_frame_is_repeated_when_its_ack_would_have_ended() {
    let mut net = Network::with_radio(&[0.0, 200.0], ideal());
    net.send(0, Some(1), 1000);
    net.finish();
    assert_eq!(net.starts(0), [0, 1, 2, 3, 4, 5, 6].map(|failures| failures * 4_584));
    assert_eq!(net.log.last(), Some(&(us(7 * 4_584), Seen::GaveUp { from: 0, size: 1000 })));
}

#[test]
fn senders_neither_defer_nor_collide_nor_miss_each_other() {
    for (xs, heard) in [
        ([0.0, 90.0, 180.0], &[(0, 1), (2, 1)][..]),
        ([0.0, 40.0, 80.0], &[(0, 1), (0, 2), (2, 0), (2, 1)]),
    ] {
        for delay_us in [0, 1_000] {
            let mut net = Network::with_radio(&xs, ideal());
            net.send(0, None, 1000);
            net.run_to(us(delay_us));
            net.send(2, None, 1000);
            net.finish();
            assert_eq!((net.starts(2), net.drops()), (vec![delay_us], vec![]));
            assert_eq!(net.deliveries(), heard);
        }
    }
}

#[test]
fn a_node_receives_from_all_its_neighbours_at_their_full_rate() {
    let mut net = Network::with_radio(&[0.0; 21], ideal());
    (0..100).for_each(|frame| net.send(1 + frame % 20, Some(0), 1000));
    net.finish();
    assert_eq!((net.deliveries().len(), net.drops(), net.now), (100, vec![], us(5 * 4_584)));
}

/// The last of n frames crosses h hops after h·D + (n − 1)·(D + A), where a frame lasts D = 4,336
/// µs and its acknowledgement A = 248 µs.
#[test]
fn a_chain_takes_the_time_and_energy_worked_out_by_hand() {
    let mut net = Network::with_radio(&[0.0, 60.0, 120.0, 180.0, 240.0], ideal());
    (0..3).for_each(|_| net.send(0, Some(1), 1000));
    let mut arrivals = Vec::new();
    while net.medium.next_time() < Time::NEVER {
        let logged = net.log.len();
        net.step();
        match net.log.get(logged) {
            Some(&(time, Seen::Got { to: 4, .. })) => arrivals.push(time),
            Some(&(_, Seen::Got { to, size, .. })) => net.send(to, Some(to + 1), size),
            _ => {}
        }
    }
    assert_eq!(arrivals, [us(17_344), us(21_928), us(26_512)]);
    // A bit costs 50 nJ to receive, and 50 nJ + 10 pJ × 60² to send.
    let (sender, receiver) = (8_288 * 86_000 + 112 * 50_000, 8_288 * 50_000 + 112 * 86_000);
    let relay = sender + receiver;
    let spent = [0, 1, 2, 3, 4].map(|node| net.spent_pj(node));
    assert_eq!(spent, [sender, relay, relay, relay, receiver].map(|frame| 3 * frame));
}

#[test]
fn a_sender_is_an_m_d_1_queue() {
    const FRAMES: usize = 100_000;
    let mut net = Network::with_radio(&[0.0, 50.0], ideal());
    let mut random = Stream::new(1, "arrivals", 0);
    let mut queued_us = 0.0;
    for _ in 0..FRAMES {
        net.run_to(net.now + random.exponential(Span::from_micros(2 * 4_584)));
        net.send(0, Some(1), 1000);
        queued_us += (net.now.as_nanos() / 1_000) as f64;
    }
    net.finish();
    // Pollaczek and Khinchine: at half load, the mean wait is half the time of service.
    let wait_us = (net.starts(0).iter().sum::<u64>() as f64 - queued_us) / FRAMES as f64;
    println!("{wait_us:.0}");
    assert!((wait_us / 2_292.0 - 1.0).abs() < 0.03);
}

#[test]
fn a_frame_that_has_waited_too_long_is_dropped() {
    let radio = RadioSettings { queue_wait_s: Some(0.01), ..ideal() };
    let mut net = Network::with_radio(&[0.0, 50.0], radio);
    (0..10).for_each(|_| net.send(0, Some(1), 1000));
    net.finish();
    assert_eq!((net.starts(0), net.drops()), (vec![0, 4_584, 9_168], vec![("queue_timeout", 7)]));
}

#[test]
fn a_killed_node_loses_its_frame_and_all_its_acks_at_once() {
    let radio = RadioSettings { attempts: 1, ..ideal() };
    let mut net = Network::with_radio(&[0.0; 3], radio);
    net.send(1, Some(0), 1000);
    net.send(2, Some(0), 1000);
    net.send(0, None, 1500);
    net.run_to(us(4_400));
    net.medium.switch_off(net.now, NodeId(0));
    net.finish();
    assert_eq!((net.deliveries(), net.now), (vec![(1, 0), (2, 0)], us(4_584)));
    assert_eq!(net.drops(), [("retry_limit", 2), ("node_off", 1)]);
}
