//! The digests of the default stack and of motes. Only the correction of a model may change one.

use crate::support::{Desk, TROUBLE, pairings, small, watch};

/// Protocol, workload, the digest of a calm run, and that of one with loss, faults and flat batteries.
const PINNED: &[(&str, &str, &str, &str)] = &[
    ("none", "pull", "5b12067b9584973a", "b1b807c525a8953b"),
    ("none", "sink-query", "219292d79b8a4c35", "2e11a16e234e7806"),
    ("simple", "pull", "caedb5eab7c94609", "368525c5e627b99e"),
    ("simple", "sink-query", "f3317b37b48f3685", "e83a5eb84e806044"),
    ("cache-data", "pull", "2e589251ff8facfc", "266a9db52928c1f5"),
    ("cache-data", "sink-query", "afa07afda2079ddd", "622764cf5356516a"),
    ("cache-path", "pull", "0b884fe1e0b3e259", "f15c8c6c210c0c32"),
    ("cache-path", "sink-query", "afa07afda2079ddd", "e95db3c7c4af0693"),
    ("hybrid", "pull", "8d33af02a2210906", "8702e958c5282cfa"),
    ("hybrid", "sink-query", "7302ce2aa0d0f587", "7875ae1644535c6f"),
    ("lcd", "pull", "c0962a44443606b4", "1849c4216459213a"),
    ("lcd", "sink-query", "799551415e447bb9", "8e72bde663c1dff7"),
    ("prob-cache", "pull", "d26b3723592246e6", "2f862f1c0ad98ea4"),
    ("prob-cache", "sink-query", "1eb36bcd86c25f0b", "051a4b6eafd70600"),
    ("bernoulli", "pull", "732fc2d18680f003", "446c11b0d5643db2"),
    ("bernoulli", "sink-query", "841e15c965e7c428", "f5e37b59dedf9a0c"),
    ("betweenness", "pull", "0cc873f740c603ce", "479ecaf946139226"),
    ("betweenness", "sink-query", "3a0aba2ead3118ec", "c289100cc4d45bc8"),
    ("hash-routing", "pull", "f2e67694887a4524", "185bf365f0865825"),
    ("hash-routing", "sink-query", "9d06c759f82b63a7", "6764b64f0ec95f21"),
    ("pcasting", "pull", "b833a319c4e2eba6", "e288093605f79066"),
    ("pcasting", "sink-query", "6873e3718f472dd8", "d869fbd53a8e3e8f"),
    ("nicoca", "pull", "ce48d23a11452729", "03eaabb2589e7e13"),
    ("nicoca", "sink-query", "d2ea242efe1ad8fc", "32e49ccfc818826d"),
    ("ebccoca", "pull", "020bc005dca58df3", "f60833c4c32dbffd"),
    ("ebccoca", "sink-query", "cb2a76abeb24e0b9", "a2737258432027e5"),
    ("c3s", "pull", "a924d83735ce222f", "62fdc1a56c000adc"),
    ("c3s", "sink-query", "8fd2bbad69dcb842", "f961f2dc0555742e"),
    ("chic", "sink-query", "cc0c1581fbc8699c", "eaf752df278e5f81"),
    ("pcc", "region-query", "6abc43516348c5d9", "4ea36f0dd27e396e"),
    ("mqp", "region-query", "f6f87ea725f2ca4d", "6283a96d8b1c4400"),
    ("larder", "pull", "0908fcf459c435a2", "2521c3ce82b5a419"),
    ("larder", "sink-query", "33fc23d160f51bdc", "447da0d0e4b8bac7"),
];

#[test]
fn every_pairing_of_protocol_and_workload_keeps_its_digest() {
    let rows = pairings().into_iter().map(|(protocol, workload)| {
        let digest = |extra: &str| {
            watch(&(small(workload) + extra), &[&format!("protocol={protocol}")]).0.summary.digest
        };
        format!("{:?}", (protocol, workload, digest(""), digest(TROUBLE)))
    });
    let pinned = PINNED.iter().map(|row| format!("{row:?}"));
    let rows: Vec<String> = rows.collect();
    assert!(pinned.eq(rows.iter().cloned()), "the digests are now\n{}", rows.join(",\n"));
}

/// Settings on top of a small `mote` preset, and the digest.
const PINNED_ON_MOTES: &[(&str, &str)] = &[
    ("radio.mac=tsch", "c532d419f1166716"),
    ("radio.tsch.schedule=minimal radio.tsch.channels=1", "05d230fd6f7aadc5"),
    ("radio.tsch.channels=2 radio.log-distance.fading_db=3", "9b8c566d743f852d"),
    ("radio.mac=csma energy.initial_j=10", "d44dbc1952a1789a"),
];

#[test]
fn the_stacks_of_motes_keep_their_digests() {
    let desk = Desk::new();
    let run = "run mote --engine in-process --set topology.nodes=25 --set topology.side_m=170 \
        --set workload.start_s=100 --set workload.duration_s=100 --set workload.interval_s=20";
    for (settings, digest) in PINNED_ON_MOTES {
        let flags: String = settings.split(' ').map(|line| format!(" --set {line}")).collect();
        assert_eq!(desk.json(&format!("{run}{flags}"))["digest"], *digest, "{settings}");
    }
}
