//! Time-slotted channel hopping. A slot lasts 10 ms, and an idle receiver listens for 2.2 of them.

use std::collections::BTreeSet;

use motecache_mote::{NodeId, Span, Time};
use motecache_radio::Schedule::{Minimal, Orchestra};
use motecache_radio::{Links, RadioSettings, Schedule};

use crate::network::{Aired, Network, Seen, compare, line, tsch};

const SLOT: Span = Span::from_millis(10);
/// Each with the slots between a node's cells for unicast.
const SCHEDULES: [(Schedule, u32); 3] = [(Minimal, 7), (Minimal, 101), (Orchestra, 17)];

fn idle_percent(schedule: Schedule, slots: u32) -> f64 {
    match schedule {
        Minimal => 22.0 / f64::from(slots),
        _ => 22.0 * (1.0 - (396.0 / 397.0) * (30.0 / 31.0) * (16.0 / 17.0)),
    }
}

fn slot_of(time: Time) -> u64 {
    time.as_nanos() / SLOT.as_nanos()
}

#[test]
fn an_idle_radio_is_on_for_the_slots_in_which_it_really_takes_frames() {
    // Orchestra's three slotframes come round together after so many.
    const SLOTS: u64 = 397 * 31 * 17;
    for (schedule, slots) in SCHEDULES {
        let mut radio = tsch(schedule, Some(slots));
        (radio.tsch.attempts, radio.tsch.queue_frames) = (1, 1);
        // Node 1 is offered a frame in every cell but that for beacons. Node 4 hears nothing.
        let mut net = Network::chain(5, &radio);
        for slot in 1..=SLOTS {
            net.send(0, Some(1), 10);
            if schedule == Orchestra {
                net.send(2, None, 10);
            }
            net.run_to(Time::ZERO + SLOT * slot);
        }
        let taken = net.deliveries().iter().filter(|&&(_, to)| to == 1).count() as u64;
        let for_beacons = if schedule == Orchestra { SLOTS / 397 } else { 0 };
        let probed = 22.0 * (taken + for_beacons) as f64 / SLOTS as f64;
        let what = format!("{schedule:?} {slots} idle, per cent");
        compare(&format!("{what}, probed"), probed, idle_percent(schedule, slots), 0.001);
        compare(&format!("{what}, booked"), net.radio_on_percent(4), probed, 0.001);
    }
}

#[test]
fn beacons_come_every_14_s_on_average_and_add_their_airtime() {
    for (schedule, slots) in SCHEDULES {
        let mut radio = tsch(schedule, Some(slots));
        radio.tsch.beacon_s = 16.0;
        let mut net = Network::chain(2, &radio);
        net.run_to(Time::from_secs_f64(28_000.0));
        assert!(net.airings.iter().all(|transmission| transmission.what == Aired::Beacon));
        let (what, period_s) = (format!("{schedule:?} {slots}"), 56e3 / net.airings.len() as f64);
        compare(&format!("{what} beacon period, s"), period_s, 14.0, 0.01);

        // A beacon lasts 1.376 ms, and is awaited for 1.1. Either may replace idle listening.
        let sent_in_listening_slot = if schedule == Minimal { 1.0 } else { 1.0 - 480.0 / 527.0 };
        let added_ms = 1.376 - 2.2 * sent_in_listening_slot + (1.1 + 1.376 - 2.2);
        let (idle, added) = (idle_percent(schedule, slots), added_ms / 140.0);
        let percent = net.radio_on_percent(0);
        compare(&format!("{what} with beacons, per cent"), percent, idle + added, 0.005);
        compare(&format!("{what} of that for beacons"), percent - idle, added, 0.05);
    }
}

#[test]
fn a_hop_takes_half_a_slotframe() {
    for (schedule, slots) in SCHEDULES {
        let mut net = Network::chain(2, &tsch(schedule, Some(slots)));
        let mean_ms = net.mean_latency_ms(1, 10_000, SLOT * slots.into());
        let model_ms = 5.0 * f64::from(slots) + 2.12 + 2.144;
        compare(&format!("{schedule:?} {slots} one hop, ms"), mean_ms, model_ms, 0.025);
    }
}

#[test]
fn a_further_hop_takes_the_slots_until_its_cell() {
    // Under Orchestra the next node's cell is in the next slot.
    for (schedule, slots, each_ms) in [(Minimal, 7, 70.0), (Orchestra, 17, 10.0)] {
        let mut net = Network::chain(5, &tsch(schedule, None));
        let mean_ms = net.mean_latency_ms(4, 4_000, SLOT * slots);
        let model_ms = 5.0 * slots as f64 + 4.264 + 3.0 * each_ms;
        compare(&format!("{schedule:?} four hops, ms"), mean_ms, model_ms, 0.05);
    }
}

#[test]
fn a_cell_carries_one_frame_in_each_slotframe() {
    for (schedule, slots) in SCHEDULES {
        let mut net = Network::chain(2, &tsch(schedule, Some(slots)));
        for _ in 0..20_000 {
            net.send(0, Some(1), 116);
            net.run_to(net.now + SLOT * 5);
        }
        let rate = net.deliveries().len() as f64 / net.now.as_secs_f64();
        compare(&format!("{schedule:?} {slots} frames a second"), rate, 100.0 / slots as f64, 0.02);
    }
}

#[test]
fn a_retry_skips_a_growing_number_of_shared_cells() {
    const FRAMES: u32 = 20_000;
    for success in [0.9_f64, 0.7] {
        let mut radio = tsch(Minimal, None);
        radio.tsch.attempts = 255;
        let table = [(NodeId(0), NodeId(1), success), (NodeId(1), NodeId(0), 1.0)];
        let mut net = Network::motes(Links::measured(&line(&[0.0; 2]), 1.0, table), 2, &radio);
        let mean_ms = net.mean_latency_ms(1, FRAMES, SLOT * 7);
        let tries = net.starts(0).len() as f64 / f64::from(FRAMES);
        compare(&format!("attempts at {success}"), tries, 1.0 / success, 0.01);
        // The nth failure is followed by 1 to 2ⁿ⁺¹ slotframes, and at most 32.
        let wait = |n: i32| (1.0 - success).powi(n) * (2f64.powi((n + 1).min(5)) + 1.0) / 2.0;
        let model_ms = 39.264 + 70.0 * (1..100).map(wait).sum::<f64>();
        compare(&format!("one hop at {success}, ms"), mean_ms, model_ms, 0.05);
    }
}

#[test]
fn frames_and_their_acknowledgements_follow_the_hopping_sequence() {
    const SEQUENCE: [u8; 16] = [16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21];
    for (schedule, channels, offset) in [(Minimal, 16, 0), (Minimal, 4, 0), (Orchestra, 16, 3)] {
        let mut radio = tsch(schedule, None);
        radio.tsch.channels = channels;
        let mut net = Network::chain(2, &radio);
        (0..16).for_each(|_| net.send(0, Some(1), 50));
        net.finish();
        for transmission in &net.airings {
            let place = (slot_of(transmission.start) + offset) % u64::from(channels);
            assert_eq!(transmission.channel, SEQUENCE[place as usize]);
        }
        let used = BTreeSet::from_iter(net.airings.iter().map(|transmission| transmission.channel));
        assert_eq!((used.len(), net.deliveries().len()), (channels as usize, 16));
    }
}

#[test]
fn cells_in_one_slot_collide_only_on_one_channel() {
    // With two slots, nodes 1 and 3 listen in the same one.
    for (channels, collides) in [(16, false), (1, true)] {
        let mut radio = tsch(Orchestra, Some(2));
        (radio.tsch.channels, radio.tsch.attempts) = (channels, 1);
        let mut net = Network::motes(Links::disc(&line(&[0.0; 4]), 1.0), 4, &radio);
        net.run_to(Time::ZERO + SLOT * 5);
        net.send(0, Some(1), 50);
        net.send(2, Some(3), 50);
        net.finish();
        assert_eq!(net.starts(0), net.starts(2));
        assert_eq!(net.deliveries().len(), if collides { 0 } else { 2 });
    }
}

#[test]
fn a_frame_that_is_being_retried_does_not_time_out_behind_others() {
    let radio = RadioSettings { queue_wait_s: Some(0.5), ..tsch(Orchestra, None) };
    let mut net = Network::chain(4, &radio);
    net.send(0, Some(3), 77);
    for _ in 0..150 {
        net.send(0, Some(1), 50);
        net.run_to(net.now + SLOT * 20);
    }
    assert!(net.log.iter().any(|&(_, seen)| seen == Seen::GaveUp { from: 0, size: 77 }));
}

#[test]
fn every_node_takes_unicast_and_broadcasts_whatever_the_slotframe() {
    // Multiples of Orchestra's other slotframes and of the numbers of channels, and the extremes.
    for slots in [1, 2, 16, 31, 62, 397, 31 * 37, 31 * 397, 31 * 37 * 41, 65_535] {
        for (schedule, channels) in [(Orchestra, 16), (Orchestra, 2), (Minimal, 16)] {
            let mut radio = tsch(schedule, Some(slots));
            radio.tsch.channels = channels;
            // The two ends have their cells for unicast in the first slot of 31.
            let mut net = Network::chain(32, &radio);
            for (from, to) in [(1, 0), (30, 31)] {
                for address in [Some(to), None] {
                    net.log.clear();
                    for _ in 0..4 {
                        net.send(from, address, 50);
                        net.finish();
                    }
                    assert!(
                        net.deliveries().contains(&(from, to)),
                        "{schedule:?}, {slots} slots, {channels} channels: {from} to {address:?}"
                    );
                }
            }
        }
    }
}
