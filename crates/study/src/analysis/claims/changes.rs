//! Controls, which remove the mechanism that a claim credits, and other values for what we chose.

use super::trial::Stack;

/// Something that is changed in an experiment.
#[derive(Debug, Clone, Copy)]
pub(super) struct Change {
    /// The name of its folder.
    pub name: &'static str,
    /// For people.
    pub text: &'static str,
    /// See [`super::Trial::changes`]. Empty on a stack where it is not tried.
    on_paper: &'static str,
    on_motes: &'static str,
    /// The only protocol that is changed; empty for all.
    protocol: &'static str,
    /// The ids of the claims that it may bear on, or their initials. Controls have none.
    claims: &'static str,
    /// Whether it makes sense in the short runs of `--quick`.
    pub suits_short_runs: bool,
}

type Text = &'static str;

const fn both(name: Text, text: Text, settings: Text) -> Change {
    Change {
        name,
        text,
        on_paper: settings,
        on_motes: settings,
        protocol: "",
        claims: "",
        suits_short_runs: true,
    }
}

const fn paper(claims: Text, name: Text, text: Text, settings: Text) -> Change {
    Change { on_motes: "", claims, ..both(name, text, settings) }
}

const fn motes(claims: Text, name: Text, text: Text, settings: Text) -> Change {
    Change { on_paper: "", claims, ..both(name, text, settings) }
}

impl Change {
    const fn only(self, protocol: Text) -> Self {
        Self { protocol, ..self }
    }

    const fn not_quick(self) -> Self {
        Self { suits_short_runs: false, ..self }
    }

    pub fn on(&self, stack: Stack) -> Text {
        match stack {
            Stack::Paper => self.on_paper,
            Stack::Motes => self.on_motes,
        }
    }

    pub fn touches(&self, protocol: &str) -> bool {
        self.protocol.is_empty() || self.protocol == protocol
    }

    pub fn bears_on(&self, claim: &str) -> bool {
        self.claims.split(' ').any(|start| claim.starts_with(start))
    }
}

pub(super) const NO_MEDIATORS: Change =
    both("no-mediators", "no mediators", "protocols.nicoca.mediators=false").only("nicoca");
pub(super) const NO_ENERGY_PATHS: Change =
    both("no-energy-paths", "mediators chosen without regard to energy", "protocols.ebccoca.a=0")
        .only("ebccoca");
pub(super) const NOT_SPARSE: Change = Change {
    on_motes: "topology.side_m=360",
    ..both("not-sparse", "a dense field", "topology.degree=10")
};
pub(super) const FREE_ELECTIONS: Change = both(
    "free-elections",
    "beacons and elections cost nothing",
    r#"energy.free_traffic=["beacon","election"]"#,
);
pub(super) const NO_COOPERATION: Change =
    both("no-cooperation", "no cooperation in clusters", "protocols.c3s.cooperate=false")
        .only("c3s");
pub(super) const SINK_CACHE_ALONE: Change =
    both("sink-cache-alone", "no cache in any sensor", "cache.bytes=0").only("chic");
pub(super) const NO_EXPIRY: Change = both("no-expiry", "copies never expire", "items.ttl_s=1e8");
pub(super) const NO_CACHES: Change =
    both("no-caches", "no cache at heads or the sink", "cache.bytes=0 cache.sink_bytes=0")
        .only("pcc");
pub(super) const NO_FIRST_READINGS: Change = both(
    "no-first-readings",
    "heads gather no first readings",
    "protocols.pcc.first_readings=false",
)
.only("pcc");
pub(super) const AMPLE_SINK: Change =
    both("ample-sink", "a sink with room for all readings", "cache.sink_bytes=1000000");
pub(super) const ALL_FIT: Change =
    both("all-fit", "so few attributes that all readings fit", "region.attributes=3");
pub(super) const NO_TREE: Change =
    both("no-tree", "no index tree", "protocols.pcc.index_tree=false").only("pcc");

/// Another value for each that a paper leaves out. Lesser constants of a protocol change together.
#[rustfmt::skip]
pub(super) const CHOICES: &[Change] = &[
    motes("N3 E1 C1 H2 P1", "lpl", "low-power listening for TSCH", "radio.mac=lpl"),
    paper("C H P", "dcf-aodv", "802.11 and AODV", "radio.mac=dcf routing.kind=aodv"),
    paper("H", "ideal", "no collisions", "radio.mac=ideal"),

    paper("N E", "ttl", "a TTL of an hour", "items.ttl_s=3600"),
    paper("N1 N2 N3 N4 E", "think-time", "four times the think time", "workload.interval_s*4"),
    paper("N3 N4 E1", "route-timeout", "ten times the route timeout", "routing.aodv.route_timeout_s*10"),
    paper("N1 N2 N3", "adjacent-cells", "the paper's literal recipe for links", "topology.link_rule=adjacent-cells"),
    paper("N1 N2 N3 N5", "warm-up", "the first half left out as warm-up", "run.warmup_s=3500").not_quick(),
    paper("N4", "full-size", "all of the paper's requests and items", "workload.requests_per_node*5 items.count*5 cache.bytes*5").not_quick(),
    paper("N4", "rare-beacons", "a tenth of the beacons", "beacons.interval_s*10").only("nicoca"),
    Change { claims: "N3 C2 H2", ..both("answer-wait", "NICoCa's least wait for mediators", "protocols.nicoca.answer_wait_hops=3").only("nicoca") },
    paper("N1 N2 N3 N4 E1 C1", "steered", "NICoCa's routes follow its mediators", "protocols.nicoca.steer=true").only("nicoca"),
    paper("N", "nicoca-constants", "a K of 3, slower elections and more index packets", "protocols.nicoca.k=3 protocols.nicoca.election_delay_s*4 protocols.nicoca.announce_local_hits=true").only("nicoca"),
    paper("N1 N2 N3 N4", "hybrid-constants", "stricter thresholds and LRU in HybridCache", "protocols.hybrid.hop_threshold=2 protocols.hybrid.size_threshold_ratio=0.4 protocols.hybrid.eviction=lru").only("hybrid"),

    paper("E C1", "double-battery", "twice the battery", "energy.initial_j*2"),
    paper("E1 C1", "frequent-beacons", "four times the beacons", "beacons.interval_s*0.25"),
    paper("E", "energy-alone", "an a of 1", "protocols.ebccoca.a=1").only("ebccoca"),
    paper("E", "ebccoca-constants", "rarer elections and a smoother latency", "protocols.ebccoca.reelection_step*4 protocols.ebccoca.latency_smoothing=0.125").only("ebccoca"),

    paper("C2 C3 C4 H", "half-items", "items of half the size", "items.min_bytes*0.5 items.max_bytes*0.5"),
    paper("C2 C3 C4 H", "fewer-items", "half as many items", "items.per_sensor*0.5"),
    paper("C2 C3 C4 H1 H2 H4", "one-ttl-warm-up", "the first TTL left out as warm-up", "run.warmup_s=600").not_quick(),
    paper("C1 C2 C3", "roomy-sink", "a sink that never evicts", "cache.sink_bytes=100000000"),
    paper("C1", "one-hop", "a range that spans the field", "radio.range_m=142"),
    paper("C1 C2", "rounds", "rounds of collection, which only C3S pays for", "protocols.c3s.round_s=60").only("c3s"),
    paper("C", "c3s-constants", "smaller cells, earlier rotation and a shorter memory", "protocols.c3s.cell_m=25 protocols.c3s.rotate_below=0.9 protocols.c3s.full_below=0.02 protocols.c3s.popularity_period_s=300").only("c3s"),

    paper("H", "rare-readings", "a tenth of the readings", "items.update_interval_s*10"),
    paper("H", "stop-when-cached", "readings that stop where they are cached", "protocols.chic.stop_when_cached=true").only("chic"),
    paper("H", "chic-constants", "a higher threshold, earlier rotation and a shorter memory", "protocols.chic.chsi_threshold=0.6 protocols.chic.rotate_below=0.9 protocols.chic.popularity_period_s=300").only("chic"),

    paper("P", "fine-threshold", "a fifth of the threshold", "protocols.pcc.threshold*0.2").only("pcc"),
    paper("P", "steady-readings", "readings that hardly change", "sensing.noise*0.1 sensing.rate_per_min*0.001").only("pcc"),
    paper("P1 P3 P4 P5 P6 P7", "short-headers", "link headers of one byte", "radio.header_bytes=1 radio.ack_bytes=1"),
    paper("P1 P4 P6", "more-slots", "twice the slots", "region.slots*2"),
    paper("P2", "no-warm-up", "start-up averaged in", "run.warmup_s=0"),
    paper("P1 P2 P6", "pcc-constants", "heads chosen by battery, and longer timeouts", "protocols.pcc.centre_weight=0.1 protocols.pcc.max_silence_s*4 protocols.pcc.idle_slots*4").only("pcc"),
    paper("P3 P5 P6", "asked-readings", "first readings only of what is asked for", "protocols.pcc.first_readings=false").only("pcc"),
    paper("P6", "larger-queries", "queries for the whole quarter", "region.query_side=1"),
];
