//! The digests of the default stack. Only the correction of a model may change one.

use crate::support::{TROUBLE, pairings, small, watch};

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
    ("nicoca", "pull", "ce48d23a11452729", "03eaabb2589e7e13"),
    ("nicoca", "sink-query", "d2ea242efe1ad8fc", "32e49ccfc818826d"),
    ("ebccoca", "pull", "020bc005dca58df3", "f60833c4c32dbffd"),
    ("ebccoca", "sink-query", "cb2a76abeb24e0b9", "a2737258432027e5"),
    ("c3s", "pull", "a924d83735ce222f", "62fdc1a56c000adc"),
    ("c3s", "sink-query", "8fd2bbad69dcb842", "f961f2dc0555742e"),
    ("chic", "sink-query", "cc0c1581fbc8699c", "eaf752df278e5f81"),
    ("pcc", "region-query", "6abc43516348c5d9", "4ea36f0dd27e396e"),
    ("mqp", "region-query", "f6f87ea725f2ca4d", "6283a96d8b1c4400"),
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
