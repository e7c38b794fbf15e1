use motecache_mote::Span;
use motecache_radio::{DcfSettings, EnergySettings, RadioSettings};

use crate::network::{dcf, first_order, ideal};

#[test]
fn each_mac_reports_its_hop_time_and_interference() {
    // An empty frame lasts 192 + 144 µs. DCF adds DIFS, 31 slots and SIFS.
    let gentle = dcf(DcfSettings { collisions: false, ..DcfSettings::default() });
    for (radio, gaps_us, interference) in
        [(RadioSettings::default(), 680, true), (gentle, 680, true), (ideal(), 0, false)]
    {
        let mac = radio.capabilities();
        assert_eq!(mac.per_frame, Span::from_micros(gaps_us + 336 + 248));
        assert_eq!((mac.per_byte, mac.frame_bytes), (Span::from_micros(4), 1500));
        assert_eq!(mac.interference, interference);
    }
}

#[test]
fn an_unusable_setting_is_named() {
    let (radio, energy) = (RadioSettings::default, EnergySettings::default);
    assert_eq!(radio().validate().and(energy().validate()), Ok(()));
    let refusals = [
        ("range_m", RadioSettings { range_m: Some(0.0), ..radio() }.validate()),
        ("range_m", RadioSettings { range_m: Some(f64::INFINITY), ..radio() }.validate()),
        ("loss", RadioSettings { loss: f64::NAN, ..radio() }.validate()),
        ("bitrate_bps", RadioSettings { bitrate_bps: 0, ..radio() }.validate()),
        ("frame_bytes", RadioSettings { frame_bytes: 63, ..radio() }.validate()),
        ("dcf.slot_us", dcf(DcfSettings { slot_us: 0, ..radio().dcf }).validate()),
        ("dcf.cw_max", dcf(DcfSettings { cw_max: 15, ..radio().dcf }).validate()),
        ("attempts", RadioSettings { attempts: 0, ..radio() }.validate()),
        ("initial_j", EnergySettings { initial_j: 0.0, ..energy() }.validate()),
        ("initial_j", EnergySettings { initial_j: 2e6, ..energy() }.validate()),
        ("first-order.idle_mw", first_order(|model| model.idle_mw = -1.0).validate()),
    ];
    for (key, refusal) in refusals {
        assert_eq!(refusal.unwrap_err().key, key);
    }
}
