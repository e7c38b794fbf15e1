//! The digests of the default stack and of motes. Only the correction of a model may change one.

use crate::support::{TROUBLE, TestDir, ideal_mote, pairings, small, watch};

/// Protocol, workload, the digest of a calm run, and that of one with loss, faults and flat batteries.
const PINNED: &[(&str, &str, &str, &str)] = &[
    ("none", "pull", "e1f1655b0d2eb688", "6b1ac037ae1b121a"),
    ("none", "sink-query", "becab24a09c9fd58", "1c3da3a3867c73d4"),
    ("simple", "pull", "6b06cb7350e6596c", "023fc821a3dd74da"),
    ("simple", "sink-query", "82bb692aff9af9b6", "cf1cb99f3ed836e1"),
    ("cache-data", "pull", "6ff54e67b9518f58", "662739c81b0639f1"),
    ("cache-data", "sink-query", "c0ce35b365d12f2d", "75dc5c32c4f9d6d8"),
    ("cache-path", "pull", "e4cf46c7a61fb84a", "4f22e15a3dda933f"),
    ("cache-path", "sink-query", "c0ce35b365d12f2d", "75dc5c32c4f9d6d8"),
    ("hybrid", "pull", "46415fb1ca3dbfbf", "68bea53913360675"),
    ("hybrid", "sink-query", "86191f16d1453370", "b9df02d807c97f8f"),
    ("hybrid", "peer-query", "4bb7992666befa26", "d49bbcaa17f26ac2"),
    ("lcd", "pull", "ad1d04ed71dc377e", "efc442b6bec1d819"),
    ("lcd", "sink-query", "5924a9cdffefc473", "a0cc676694cb8e96"),
    ("prob-cache", "pull", "76495ba46bf4cc7c", "9fb1a5ba1589f29b"),
    ("prob-cache", "sink-query", "892a52d24155fda9", "cc6de2a955b1a719"),
    ("bernoulli", "pull", "cfb5b94118680e4b", "ab9cde33af31eda8"),
    ("bernoulli", "sink-query", "e4cf2515dfe2d89b", "d11db690f4a6e9aa"),
    ("betweenness", "pull", "4a6616ea70959767", "85eb5bb3784fb9c6"),
    ("betweenness", "sink-query", "f10e17a37e440dac", "7516f876c2d789fb"),
    ("hash-routing", "pull", "c897525fbc7ac224", "8d0109afaff4464c"),
    ("hash-routing", "sink-query", "f0a59737d3983173", "fda06ed3f29d4595"),
    ("pcasting", "pull", "a126de4697a90638", "8f6b7baa4c0b78c7"),
    ("pcasting", "sink-query", "ab2339ab066ff7a9", "26697475667d623c"),
    ("gateway-cache", "pull", "3cdce6bc0a393b32", "e57548c9e839b174"),
    ("gateway-cache", "sink-query", "f1675edc30af715c", "ea7a36b1346bb14a"),
    ("gateway-cache", "peer-query", "bebbc5f8329772e5", "d849cb059a5261ac"),
    ("parent-cache", "pull", "c6c909259451b0bb", "58dc1c8814e0952b"),
    ("parent-cache", "sink-query", "bf6eccf800f2f965", "9b3dcf643a23fb6e"),
    ("parent-cache", "peer-query", "18d31e21793cea28", "de9933137b7fc287"),
    ("nicoca", "pull", "7ef45952a6ef2b9d", "0346d4f1ac3cd616"),
    ("nicoca", "sink-query", "464acf9fd1c2e838", "69b9ae0d65ff3f27"),
    ("ebccoca", "pull", "2606e8a94f58fea0", "d9963e207e8a72bf"),
    ("ebccoca", "sink-query", "e35a89d56a582efd", "2f125046cb147c48"),
    ("c3s", "pull", "f4097a2829e10949", "36ec03de814f20bf"),
    ("c3s", "sink-query", "7a0136d91cafdf14", "642ccba11faa5dc2"),
    ("chic", "sink-query", "e9f5159bf69021c3", "bc5da3284fedef91"),
    ("pcc", "region-query", "4de0a8482f6f9464", "a682530ac3baa3a0"),
    ("mqp", "region-query", "7b6633f3166d3422", "25e7c2667a40b65b"),
    ("larder", "pull", "4be7271c6a4da735", "8d7cf7e32e615523"),
    ("larder", "sink-query", "c2d4310a13ec3063", "8f4c7796c1a437a9"),
    ("larder", "peer-query", "aa5d3a1373b15635", "52790bbc5425e753"),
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

/// Settings on top of a few ideal motes, and the digest.
const PINNED_ON_MOTES: &[(&str, &str)] = &[
    ("radio.mac=tsch", "802d5dab36d4a8df"),
    ("radio.tsch.schedule=minimal radio.tsch.channels=1", "90493978d71c8e32"),
    ("radio.tsch.channels=2 radio.log-distance.fading_db=3", "2fb6c191241f150c"),
    ("radio.mac=lpl", "53cd9676db86a5d6"),
    ("radio.mac=lpl protocol=larder cache.renew=true items.ttl_s=30", "aa916c70badc1dfd"),
    (
        "radio.mac=csma routing.kind=geographic cache.policy=s3-fifo cache.bytes=200",
        "682a7d6b4ccb24ea",
    ),
    (
        "radio.mac=ideal routing.kind=static cache.policy=tinylfu cache.bytes=200",
        "792bd9c044d2a045",
    ),
    ("radio.mac=csma energy.initial_j=10", "2f3c3e89449e57f8"),
];

#[test]
fn the_stacks_of_motes_keep_their_digests() {
    let dir = TestDir::new();
    dir.write("mote.toml", ideal_mote(""));
    let run = "run mote.toml --engine in-process --set topology.nodes=25 --set topology.side_m=170 \
        --set workload.start_s=100 --set workload.duration_s=100 --set workload.interval_s=20";
    for (settings, digest) in PINNED_ON_MOTES {
        let flags: String = settings.split(' ').map(|line| format!(" --set {line}")).collect();
        assert_eq!(dir.json(&format!("{run}{flags}"))["digest"], *digest, "{settings}");
    }
}
