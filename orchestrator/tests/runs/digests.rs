//! The digests of the default stack. Only the correction of a model may change one.

use crate::support::{TROUBLE, pairings, small, watch};

/// Protocol, workload, the digest of a calm run, and that of one with loss, faults and flat batteries.
const PINNED: &[(&str, &str, &str, &str)] = &[
    ("none", "pull", "5b12067b9584973a", "b1b807c525a8953b"),
    ("none", "sink-query", "219292d79b8a4c35", "2e11a16e234e7806"),
    ("simple", "pull", "caedb5eab7c94609", "368525c5e627b99e"),
    ("simple", "sink-query", "f3317b37b48f3685", "e83a5eb84e806044"),
    ("cache-data", "pull", "2e589251ff8facfc", "b58a72ce61768082"),
    ("cache-data", "sink-query", "afa07afda2079ddd", "622764cf5356516a"),
    ("cache-path", "pull", "0b884fe1e0b3e259", "f15c8c6c210c0c32"),
    ("cache-path", "sink-query", "afa07afda2079ddd", "e95db3c7c4af0693"),
    ("hybrid", "pull", "8d33af02a2210906", "8702e958c5282cfa"),
    ("hybrid", "sink-query", "7302ce2aa0d0f587", "7875ae1644535c6f"),
    ("nicoca", "pull", "cb982da5a265b82a", "3722d8063c164826"),
    ("nicoca", "sink-query", "19bb9133f941ee92", "744ecdda5fa088ec"),
    ("ebccoca", "pull", "948a68a46730e2ed", "369a9b7e353368e4"),
    ("ebccoca", "sink-query", "be919c8b5c4e32f2", "d61839fee49a2606"),
    ("c3s", "pull", "31e252efc4224f48", "b37fc3209b1ce746"),
    ("c3s", "sink-query", "b03d29af8627b6b0", "d0f89f6d7d6eb86a"),
    ("chic", "sink-query", "cc0c1581fbc8699c", "e56edcd670d3e9c5"),
    ("pcc", "region-query", "3a5403cca0c5f75a", "51980343b02fcc8d"),
    ("mqp", "region-query", "f6f87ea725f2ca4d", "6283a96d8b1c4400"),
];

#[test]
fn every_pairing_of_protocol_and_workload_keeps_its_digest() {
    let pinned: Vec<_> =
        PINNED.iter().map(|&(protocol, workload, ..)| (protocol, workload)).collect();
    assert_eq!(pinned, pairings());
    for &(protocol, workload, calm, troubled) in PINNED {
        let digest = |extra: &str| {
            watch(&(small(workload) + extra), &[&format!("protocol={protocol}")]).0.summary.digest
        };
        assert_eq!([digest(""), digest(TROUBLE)], [calm, troubled], "{protocol} on {workload}");
    }
}
