use motecache_mote::{NodeId, Span, Time};
use motecache_radio::{
    ChannelKind, Links, MacKind, Measurement, RadioSettings, Recording, Schedule,
};

use crate::network::{Network, compare, ideal, line, mac, tsch, us};

fn row(from: u32, to: u32, at_s: f64, channel: Option<u8>, delivery: f64) -> Measurement {
    let (from, to, at) = (NodeId(from), NodeId(to), Time::from_secs_f64(at_s));
    Measurement { from, to, at, channel, delivery: Some(delivery), snr_db: None }
}

fn recorded(rows: &[Measurement], channels: &[u8], radio: &RadioSettings) -> Links {
    Links::recorded(&line(&[0.0; 3]), 50.0, Recording::new(rows.to_vec(), channels, radio))
}

fn with_powers(mac: MacKind) -> RadioSettings {
    RadioSettings { channel: ChannelKind::LogDistance, mac, ..RadioSettings::default() }
}

/// The share of node 0's broadcasts of `size` that arrive, one after another.
fn share(net: &mut Network, frames: u32, size: u32) -> f64 {
    net.log.clear();
    for _ in 0..frames {
        net.send(0, None, size);
        net.finish();
    }
    net.deliveries().len() as f64 / f64::from(frames)
}

#[test]
fn a_measurement_holds_until_the_next() {
    let rows = [(10.0, 1.0), (20.0, 0.0), (40.0, 0.5)].map(|(at_s, p)| row(0, 1, at_s, None, p));
    let links = recorded(&rows, &[], &ideal());
    // Nothing for 10 s, all for 10 s, nothing for 20 s, and half for another 10 s.
    compare("mean", links.delivery(NodeId(0), NodeId(1)), 15.0 / 50.0, 1e-12);
    assert_eq!(links.next_change(us(10_000_000)), us(20_000_000));
    let mut net = Network::motes(links, 3, &ideal());
    for (at, expected) in
        [(9_999_000, 0.0), (10_000_000, 1.0), (19_999_000, 1.0), (20_000_000, 0.0)]
    {
        net.run_to(us(at));
        assert_eq!(share(&mut net, 1, 10), expected, "{at}");
    }
    net.run_to(us(40_000_000));
    compare("at the end", share(&mut net, 4000, 10), 0.5, 0.05);
}

#[test]
fn each_radio_gets_the_channels_that_it_uses() {
    let rows = [row(0, 1, 0.0, Some(26), 0.9), row(0, 1, 0.0, Some(11), 0.3)];
    let delivery = |rows: &[Measurement], measured: &[u8], radio| {
        recorded(rows, measured, &radio).delivery(NodeId(0), NodeId(1))
    };
    assert_eq!(delivery(&rows, &[], mac(MacKind::Csma)), 0.9);
    assert_eq!(delivery(&rows[1..], &[], mac(MacKind::Lpl)), 0.3);
    assert_eq!(delivery(&rows[1..], &[11, 26], mac(MacKind::Lpl)), 0.0);
    compare("Wi-Fi", delivery(&rows, &[], ideal()), 0.6, 1e-12);
    compare("Wi-Fi, with a silent channel", delivery(&rows, &[11, 12, 26], ideal()), 0.4, 1e-12);
}

#[test]
fn tsch_loses_the_frames_that_hop_onto_a_dead_channel() {
    let (radio, channels) = (tsch(Schedule::Minimal, Some(3)), Vec::from_iter(11..=26));
    let rows = Vec::from_iter((11..=14).map(|channel| row(0, 1, 0.0, Some(channel), 1.0)));
    let links = recorded(&rows, &channels, &radio);
    assert_eq!(links.delivery(NodeId(0), NodeId(1)), 0.25);
    let mut net = Network::motes(links, 3, &radio);
    for _ in 0..64 {
        let arrived = share(&mut net, 1, 10) == 1.0;
        assert_eq!(arrived, net.airings.last().unwrap().channel <= 14);
    }
    assert_eq!(net.medium.counters().delivered, 16);
}

#[test]
fn a_strength_alone_gives_the_delivery_of_the_error_curve() {
    // At 0 dB one bit in 6,192 is wrong, and a full frame has 1,064.
    let expected = (1.0f64 - 1.615e-4).powi(1064);
    let rows = [Measurement { delivery: None, snr_db: Some(0.0), ..row(0, 1, 0.0, None, 0.0) }];
    for radio in [with_powers(MacKind::Csma), mac(MacKind::Csma)] {
        let mut net = Network::motes(recorded(&rows, &[], &radio), 3, &radio);
        compare("full frames", share(&mut net, 4000, 116), expected, 0.02);
    }
}

#[test]
fn a_measured_delivery_holds_at_any_strength() {
    let mut radio = with_powers(MacKind::Csma);
    radio.log_distance.fading_db = 6.0;
    for snr_db in [-8.0, 30.0] {
        let rows = [Measurement { snr_db: Some(snr_db), ..row(0, 1, 0.0, None, 0.6) }];
        let mut net = Network::motes(recorded(&rows, &[], &radio), 3, &radio);
        compare("full frames", share(&mut net, 4000, 116), 0.6, 0.04);
    }
}

#[test]
fn measured_strengths_let_the_stronger_of_two_hidden_senders_through() {
    let heard = |radio: RadioSettings| {
        let rows = [(0, 30.0), (1, 10.0)].map(|(from, snr_db)| Measurement {
            snr_db: Some(snr_db),
            ..row(from, 2, 0.0, None, 1.0)
        });
        let mut net = Network::motes(recorded(&rows, &[], &radio), 3, &radio);
        for _ in 0..50 {
            // Backoffs differ by less than such a frame lasts.
            (0..2).for_each(|from| net.send(from, None, 116));
            net.run_to(net.now + Span::from_millis(50));
        }
        net.deliveries()
    };
    assert_eq!(heard(with_powers(MacKind::Csma)), [(0, 2); 50]);
    assert_eq!(heard(mac(MacKind::Csma)), []);
}
