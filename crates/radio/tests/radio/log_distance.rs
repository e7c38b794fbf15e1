//! The log-distance channel, under CSMA-CA that neither backs off nor, unless told to, senses.
//! So a frame starts 320 µs after it is queued.

use motecache_mote::{NodeId, Position, Span};
use motecache_radio::{ChannelKind, Links, MacKind, RadioSettings};

use crate::network::{Network, compare, line, mac, us};

const FRAMES: u32 = 4_000;
/// Over three deviations of a share of so many frames.
const SAMPLING_ERROR: f64 = 0.025;

fn radio() -> RadioSettings {
    let mut radio = RadioSettings { channel: ChannelKind::LogDistance, ..mac(MacKind::Csma) };
    radio.path_loss.shadowing_db = 0.0;
    radio.log_distance.carrier_sense_db = 100.0;
    radio.csma.min_exponent = 0;
    radio
}

/// 0 dBm, less 40.2 dB over the first metre, is 55.2 dB above a TelosB's noise.
fn distance_at(snr_db: f64) -> f64 {
    10f64.powf((55.2 - snr_db) / 30.0)
}

fn ratio(decibels: f64) -> f64 {
    10f64.powf(decibels / 10.0)
}

/// The chance that O-QPSK gets all of `bits` right.
fn survival(sinr: f64, bits: u32) -> f64 {
    let choices = |k| (1..=k).map(|i| f64::from(17 - i) / f64::from(i)).product::<f64>();
    let term = |k| (-1f64).powi(k) * choices(k) * (20.0 * sinr * (1.0 / f64::from(k) - 1.0)).exp();
    (1.0 - 8.0 / 15.0 / 16.0 * (2..=16).map(term).sum::<f64>()).powf(bits.into())
}

/// Node 0, and around it nodes that it hears at these signal-to-noise ratios.
fn heard_at(snrs_db: &[f64], radio: &RadioSettings) -> Network {
    let mut positions = vec![Position::flat(0.0, 0.0)];
    for (place, &snr_db) in snrs_db.iter().enumerate() {
        let (y, x) = (std::f64::consts::TAU * place as f64 / snrs_db.len() as f64).sin_cos();
        positions.push(Position::flat(x * distance_at(snr_db), y * distance_at(snr_db)));
    }
    Network::motes(Links::log_distance(&positions, radio, 1), positions.len(), radio)
}

/// Over and over, node 1 broadcasts and all after it do `lag_us` later. Returns the shares that
/// node 0 gets from nodes 1 and 2.
fn shares(snrs_db: &[f64], radio: &RadioSettings, size: u32, lag_us: u64) -> [f64; 2] {
    let mut net = heard_at(snrs_db, radio);
    for _ in 0..FRAMES {
        net.send(1, None, size);
        net.run_to(net.now + Span::from_micros(lag_us));
        (2..=snrs_db.len() as u32).for_each(|from| net.send(from, None, size));
        net.run_to(net.now + Span::from_millis(10));
    }
    let got = |from| net.deliveries().iter().filter(|&&ends| ends == (from, 0)).count();
    [1, 2].map(|from| got(from) as f64 / f64::from(FRAMES))
}

#[track_caller]
fn compare_share(what: &str, share: f64, model: f64) {
    println!("{what}: {share:.3} ({model:.3})");
    assert!((share - model).abs() < SAMPLING_ERROR, "{what}: {share} is not {model}");
}

#[test]
fn delivery_falls_with_distance_and_length_as_the_bit_errors_say() {
    for psdu in [20, 127] {
        for distance_m in [50.0_f64, 65.0, 70.0, 75.0, 80.0, 85.0, 110.0] {
            let snr_db = 55.2 - 30.0 * distance_m.log10();
            let [share, _] = shares(&[snr_db], &radio(), psdu - 11, 0);
            let model = survival(ratio(snr_db), 8 * (psdu + 6));
            compare_share(&format!("{psdu} bytes over {distance_m} m"), share, model);
        }
    }
}

#[test]
fn each_pair_keeps_one_normal_draw_of_shadowing_for_both_directions() {
    const PAIRS: u32 = 5_000;
    let links = |shadowing_db, median_db, seed| {
        let mut radio = radio();
        radio.path_loss.shadowing_db = shadowing_db;
        let x = |node| f64::from(node / 2) * 2e3 + f64::from(node % 2) * distance_at(median_db);
        Links::log_distance(&line(&Vec::from_iter((0..2 * PAIRS).map(x))), &radio, seed)
    };
    let pairs = || (0..PAIRS).map(|pair| (NodeId(2 * pair), NodeId(2 * pair + 1)));
    // The quality is linear from −2 to 8 dB, which holds every draw of this narrow spread.
    let shadows =
        |links: &Links| Vec::from_iter(pairs().map(|(a, b)| links.quality(a, b) * 10.0 - 5.0));
    let narrow = links(1.5, 3.0, 1);
    assert!(pairs().all(|(a, b)| narrow.quality(a, b) == narrow.quality(b, a)));
    let draws = shadows(&narrow);
    let moment = |power| draws.iter().map(|x| x.powi(power)).sum::<f64>() / f64::from(PAIRS);
    assert!(moment(1).abs() < 0.07, "{}", moment(1));
    compare("deviation of shadowing, dB", moment(2).sqrt(), 1.5, 0.03);
    assert!(draws == shadows(&links(1.5, 3.0, 1)) && draws != shadows(&links(1.5, 3.0, 2)));

    for (margin_db, model) in [(-4.0, 0.1587), (0.0, 0.5), (4.0, 0.8413), (8.0, 0.9772)] {
        let share = links(4.0, 0.4 + margin_db, 1).pair_count() as f64 / f64::from(PAIRS);
        compare_share(&format!("neighbours at {margin_db} dB over sensitivity"), share, model);
    }
}

#[test]
fn fading_averages_delivery_over_a_normal_draw() {
    let mut radio = radio();
    radio.log_distance.fading_db = 4.0;
    for snr_db in [-4.0, 0.0, 4.0, 8.0] {
        let part = |step| {
            let z = f64::from(step) / 100.0;
            let density = (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt();
            density / 100.0 * survival(ratio(snr_db + 4.0 * z), 8 * 133)
        };
        let model: f64 = (-500..=500).map(part).sum();
        let [share, _] = shares(&[snr_db], &radio, 116, 0);
        compare_share(&format!("faded around {snr_db} dB"), share, model);
        let stated = heard_at(&[snr_db], &radio).medium.links().delivery(NodeId(1), NodeId(0));
        assert!((stated - model).abs() < 0.005, "{stated}");
    }
}

/// A frame that starts 1 ms into another of 50 bytes overlaps so many of its bits.
const OVERLAP_BITS: u32 = 286;

#[test]
fn interference_adds_up() {
    for others in [1, 4, 5, 6, 8] {
        let snrs_db = [vec![20.0], vec![14.0; others]].concat();
        let [share, _] = shares(&snrs_db, &radio(), 50, 1_000);
        let model = survival(100.0 / (1.0 + others as f64 * ratio(14.0)), OVERLAP_BITS);
        compare_share(&format!("{others} others, each 6 dB weaker"), share, model);
    }
}

#[test]
fn a_later_frame_captures_the_receiver_only_by_the_margin() {
    for lead_db in [-10.0, -1.0, 0.0, 1.0, 2.9, 3.1, 10.0] {
        let [first, second] = shares(&[30.0, 30.0 + lead_db], &radio(), 50, 1_000);
        let model = survival(1e3 / (1.0 + ratio(30.0 + lead_db)), OVERLAP_BITS);
        let captures = lead_db > 3.0;
        let what = format!("the first, when the second has {lead_db} dB more");
        compare_share(&what, first, if captures { 0.0 } else { model });
        assert_eq!(second.round(), f64::from(captures));
    }
}

#[test]
fn of_frames_that_start_together_only_one_with_the_margin_is_received() {
    for (lead_db, expected) in
        [(-4.0, [1.0, 0.0]), (-2.0, [0.0; 2]), (2.0, [0.0; 2]), (4.0, [0.0, 1.0])]
    {
        assert_eq!(shares(&[30.0, 30.0 + lead_db], &radio(), 50, 0), expected);
    }
}

#[test]
fn the_channel_is_busy_when_all_power_together_reaches_the_threshold() {
    let cases: [(f64, &[f64], bool); 6] = [
        (0.0, &[0.1], true),
        (0.0, &[-0.1], false),
        (0.0, &[-2.9, -2.9], true),
        (0.0, &[-3.1, -3.1], false),
        (10.0, &[10.1], true),
        (10.0, &[9.9], false),
    ];
    for (threshold_db, snrs_db, is_busy) in cases {
        let mut radio = radio();
        (radio.log_distance.carrier_sense_db, radio.csma.backoffs) = (threshold_db, 0);
        let mut net = heard_at(snrs_db, &radio);
        (1..=snrs_db.len() as u32).for_each(|from| net.send(from, None, 116));
        net.run_to(us(1_000));
        net.send(0, None, 10);
        net.finish();
        assert_eq!(net.starts(0).is_empty(), is_busy, "{snrs_db:?} against {threshold_db}");
    }
}

#[test]
fn a_node_that_sends_abandons_the_frame_it_was_receiving() {
    // The acknowledgement is only 2 dB above the long frame, too little to capture a receiver.
    let mut net = heard_at(&[20.0, 18.0], &radio());
    net.send(2, None, 116);
    net.run_to(us(100));
    net.send(0, Some(1), 0);
    net.finish();
    assert_eq!(net.starts(0), [420]);
}
