use std::path::Path;

use super::FirmwareConfig;
use crate::{Plan, Profile, Registry, ScenarioBuilder};

fn config(settings: &[&str]) -> Option<FirmwareConfig> {
    let mut builder = ScenarioBuilder::open(Path::new("mote")).unwrap();
    ["topology.nodes=9"].iter().chain(settings).for_each(|setting| builder.set(setting).unwrap());
    Plan::new(builder.scenario(&Registry::default()).unwrap()).unwrap().firmware_config()
}

/// The first file must have each of `lines`. Returns the gaps.
#[track_caller]
fn gaps_with(settings: &[&str], lines: &[&str]) -> Vec<String> {
    let FirmwareConfig { files, gaps, .. } = config(settings).unwrap();
    lines.iter().for_each(|line| assert!(files[0].1.contains(line), "{line}: {}", files[0].1));
    gaps
}

#[test]
fn every_built_in_platform_is_built_without_a_gap() {
    for profile in Profile::built_in() {
        for (platform, mac) in
            profile.platforms.iter().flat_map(|own| own.macs.iter().map(move |mac| (own, mac)))
        {
            let settings = [
                format!("firmware={}", profile.firmware),
                format!("hardware={}", platform.name),
                format!("radio.mac={mac}"),
            ];
            let gaps = gaps_with(&settings.each_ref().map(String::as_str), &[]);
            assert!(gaps.is_empty(), "{settings:?}: {gaps:?}");
        }
    }
    assert_eq!(config(&["firmware=ideal"]), None);
}

#[test]
fn contiki_ng_gets_each_setting_in_its_own_unit() {
    let settings = [
        "hardware=cc2538",
        "radio.tsch.slotframe=62",
        "radio.tsch.channels=16",
        "radio.tsch.attempts=5",
        "routing.rpl.dio_max_s=8388.608",
        "routing.rpl.probe_interval_s=1000",
        "routing.rpl.route_lifetime_s=86400",
    ];
    let lines = [
        "MODULES += os/services/orchestra",
        "ORCHESTRA_CONF_UNICAST_PERIOD 62 ",
        "ORCHESTRA_CONF_COMMON_SHARED_PERIOD 37 ",
        "SEQUENCE TSCH_HOPPING_SEQUENCE_16_16 ",
        "TSCH_CONF_MAC_MAX_FRAME_RETRIES 4 ",
        "RPL_CONF_DIO_INTERVAL_DOUBLINGS 11 ",
        "RPL_CONF_PROBING_INTERVAL (1488UL * CLOCK_SECOND)",
        "RPL_CONF_DEFAULT_LIFETIME_UNIT 360 ",
        "RPL_CONF_DEFAULT_LIFETIME 240 ",
        "CC2538_RF_CONF_TX_POWER 0xB6 ",
        "LPM_CONF_MAX_PM 1 ",
        "protocol = \"nicoca\"",
        "items.ttl_s = ",
    ];
    assert_eq!(gaps_with(&settings, &lines), [""; 0]);
    assert_eq!(
        gaps_with(&["radio.tsch.broadcast_slotframe=101"], &["SHARED_PERIOD 101 "]),
        [""; 0]
    );
}

#[test]
fn contiki_3_and_openthread_get_their_schedules() {
    let lpl = ["firmware=contiki-3", "radio.lpl.interval_s=0.25"];
    let lines = ["CHECK_RATE 4 ", "UIP_CONF_MAX_ROUTES 100 ", "RADIO_PARAM_TXPOWER, 0)"];
    assert_eq!(gaps_with(&lpl, &lines), [""; 0]);
    let locked = ["firmware=contiki-3", "hardware=telosb", "radio.lpl.phase_lock=true"];
    assert_eq!(gaps_with(&locked, &["PHASE_OPTIMIZATION 1 "]), [""; 0]);

    let thread = ["firmware=openthread", "radio.polling.period_s=2.5"];
    assert_eq!(gaps_with(&thread, &["\nCONFIG_OPENTHREAD_POLL_PERIOD=2500\n"]), [""; 0]);
    let router = &config(&thread).unwrap().files[1].1;
    assert!(router.contains("\nCONFIG_OPENTHREAD_FTD=y\n") && !router.contains("_MTD"), "{router}");
}

#[test]
fn what_cannot_be_built_is_a_gap() {
    for (settings, expected) in [
        (&["routing.rpl.dio_max_s=1500"][..], "nearest that can be built is 2097.152"),
        (&["routing.rpl.dio_max_s=33554.432"], "nearest that can be built is 16777.216"),
        (&["routing.rpl.switch_etx=2"], "set RANK_THRESHOLD to 256"),
        (&["routing.shortcuts=true"], "no known build option sets `routing.shortcuts`"),
        (&["firmware=contiki-3", "radio.lpl.interval_s=0.3"], "power of two"),
        (&["firmware=contiki-3", "hardware=telosb", "radio.lpl.interval_s=1"], "16-bit"),
    ] {
        let gaps = gaps_with(settings, &["DIFFERS"]);
        assert!(matches!(&gaps[..], [gap] if gap.contains(expected)), "{settings:?}: {gaps:?}");
    }
}

#[test]
fn a_users_profile_adds_its_options_but_cannot_break_out_of_a_comment() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("own.toml");
    let profile = "based_on = 'contiki-ng'\nrelease = \"ours */\\n#error\"\n[settings]\n\
        radio.tsch.detect_us = { value = 9, build_option = 'OUR_DELAY=9' }\n\
        radio.tsch.rx_start_up_us = { value = 9, build_option = 'a faster crystal' }\n\
        [chips.cc2650]\n";
    std::fs::write(&path, profile).unwrap();
    let setting = format!("firmware={}", path.display());
    let gaps = gaps_with(&[&setting], &["#define OUR_DELAY 9 ", "ours * / #error"]);
    assert_eq!(gaps, ["`radio.tsch.rx_start_up_us` needs a faster crystal"]);
}
