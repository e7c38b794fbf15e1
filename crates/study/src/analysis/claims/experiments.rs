//! The sweeps behind the papers' figures, each on its paper's stack and on motes.

/// One sweep, in two versions. Both sweep as many values, which stand for each other in order.
#[derive(Debug)]
#[non_exhaustive]
pub struct Experiment {
    /// Its name, and that of its results directory.
    pub name: &'static str,
    pub(super) protocols: &'static [&'static str],
    pub(super) paper: Setup,
    pub(super) motes: Setup,
}

/// A sweep over a preset.
#[derive(Debug)]
pub(super) struct Setup {
    pub preset: &'static str,
    /// The swept key and its values, as `sweep --vary` takes them.
    pub vary: &'static str,
    /// Groups of what it changes in the preset, as `--set` takes it.
    pub settings: &'static [&'static str],
    /// What `--quick` changes after that.
    pub quick: &'static str,
    /// How it is smaller than the paper's; empty if it is not.
    pub scaled_down: &'static str,
}

/// # Panics
/// If there is none of that name.
pub(super) fn experiment(name: &str) -> &'static Experiment {
    EXPERIMENTS.iter().find(|experiment| experiment.name == name).expect("a known experiment")
}

/// What every experiment on `preset` sets first. The papers' runs are finite and start cold.
pub(super) fn finite_base(preset: &str) -> &'static [&'static str] {
    match preset {
        "mote" => &["run.stop_when=requests-done cache.bytes=2048"],
        "nicoca-static" => &["run.stop_when=requests-done"],
        _ => &[],
    }
}

/// The papers of C3S and PCC name neither medium access nor routing, and count no cost for them.
const NO_STACK: &str = "radio.mac=ideal routing.kind=static";
/// Items are never updated.
const STATIC_ITEMS: &str = "items.size_only=true items.ttl_s=1e8";
const AMPLE_BATTERY: &str = "energy.initial_j=1000";
const UNTIL_DEATH: &str = "workload.requests_per_node=1000000 workload.duration_s=1e7";

const NICOCA: Setup = Setup {
    preset: "nicoca-static",
    vary: "",
    settings: &["items.size_only=true"],
    quick: "topology.nodes=40 workload.requests_per_node=60",
    scaled_down: "",
};
const NICOCA_MOTES: Setup = Setup {
    preset: "mote",
    // The side gives a degree of 10.
    settings: &[STATIC_ITEMS, "topology.side_m=360"],
    quick: "topology.nodes=30 topology.side_m=180 workload.duration_s=4800",
    ..NICOCA
};

const EBCCOCA: Setup =
    Setup { preset: "ebccoca", scaled_down: "100 sensors only; the paper also has 500", ..NICOCA };

/// NICoCa has no rounds of collection, so with them the two would not do the same work.
const C3S_FIELD: &str = "topology.nodes=100 items.per_sensor=16 protocols.c3s.round_s=0";
const C3S: Setup = Setup {
    preset: "c3s",
    vary: "",
    settings: &[NO_STACK, C3S_FIELD, AMPLE_BATTERY],
    quick: "topology.nodes=40 workload.requests_per_node=80",
    scaled_down: "100 sensors, the fewest that the paper tries, with the items of its usual 400",
};
/// The paper's queries and its range of one side of the field. A cache holds as many items.
const C3S_ON_MOTES: &str = "workload.kind=sink-query topology.sink=corner topology.side_m=67 \
    workload.interval_s=5 workload.requests_per_node=300 workload.start_s=1800 \
    beacons.interval_s=1200 items.ttl_s=300 items.per_sensor=16 items.min_bytes=75 \
    items.max_bytes=75 items.size_only=true cache.bytes=2000 protocols.c3s.round_s=0";
const C3S_MOTES: Setup = Setup { preset: "mote", settings: &[C3S_ON_MOTES], ..C3S };

/// The paper speaks of collisions, and of no routing but CHIC's own.
const CHIC_STACK: &str = "routing.kind=static";
const CHIC: Setup = Setup {
    preset: "chic",
    vary: "",
    settings: &[CHIC_STACK],
    quick: "topology.nodes=100 topology.side_m=50 items.per_sensor=8 workload.requests_per_node=150",
    scaled_down: "",
};
const CHIC_ON_MOTES: &str = "workload.kind=sink-query workload.interval_s=5 \
    workload.requests_per_node=300 items.ttl_s=300 items.per_sensor=8 items.min_bytes=50 \
    items.max_bytes=50 items.update_interval_s=2400";
const CHIC_MOTES: Setup = Setup {
    preset: "mote",
    settings: &[CHIC_ON_MOTES],
    quick: "topology.nodes=40 topology.side_m=180 items.per_sensor=20 workload.requests_per_node=150",
    scaled_down: "100 sensors, with the items of the paper's 400",
    ..CHIC
};
const EQUALLY_LONG: &str = "workload.duration_s=6000 workload.requests_per_node=100000";

const PCC: Setup = Setup {
    preset: "pcc",
    vary: "",
    settings: &[NO_STACK],
    quick: "topology.nodes=250 cache.sink_bytes=1500 region.slots=16",
    scaled_down: "",
};
const PCC_ON_MOTES: &str =
    "workload.kind=region-query topology.skew=0.6 region.attributes=5 cache.sink_bytes=600";
const PCC_MOTES: Setup = Setup {
    preset: "mote",
    settings: &[PCC_ON_MOTES],
    quick: "region.slots=8",
    scaled_down: "a tenth of the paper's sensors, and of its sink's cache",
    ..PCC
};

/// All experiments.
pub const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "nicoca-density",
        protocols: &["hybrid", "nicoca"],
        paper: Setup { vary: "topology.degree=4,10", ..NICOCA },
        motes: Setup {
            vary: "topology.side_m=600,360",
            quick: "topology.nodes=30 topology.side_m=310,180 workload.duration_s=4800",
            ..NICOCA_MOTES
        },
    },
    Experiment {
        name: "nicoca-cache",
        protocols: &["hybrid", "nicoca"],
        // 1%, 5% and 10% of all data.
        paper: Setup { vary: "cache.bytes=55000,275000,550000", ..NICOCA },
        motes: Setup { vary: "cache.bytes=160,800,1600", ..NICOCA_MOTES },
    },
    Experiment {
        name: "nicoca-500",
        protocols: &["hybrid", "nicoca"],
        paper: Setup {
            vary: "topology.nodes=500",
            settings: &[
                "items.size_only=true workload.requests_per_node=50 items.count=200 cache.bytes=160000",
                "workload.interval_s=150 beacons.interval_s=300 routing.aodv.route_timeout_s=1500",
            ],
            quick: "topology.nodes=150 workload.requests_per_node=12",
            scaled_down: "a fifth of the requests, items and caches; think time, beacon interval \
                and route timeout are five times those of 100 sensors, so the load is the same",
            ..NICOCA
        },
        motes: Setup {
            vary: "topology.nodes=500",
            settings: &[
                STATIC_ITEMS,
                "topology.side_m=860 items.count=40 cache.bytes=410 workload.start_s=1200",
                "workload.interval_s=750 workload.duration_s=7500 beacons.interval_s=750",
            ],
            quick: "topology.nodes=100 topology.side_m=360 workload.duration_s=1500",
            scaled_down: "10 requests a node, with a fifth of the preset's items and caches",
            ..NICOCA_MOTES
        },
    },
    Experiment {
        name: "nicoca-large-items",
        protocols: &["nicoca"],
        paper: Setup {
            vary: "cache.bytes=125000,250000",
            settings: &["items.size_only=true items.max_bytes=5000"],
            scaled_down: "items and caches are a thousandth of the paper's, which keeps their ratio",
            ..NICOCA
        },
        motes: Setup {
            vary: "cache.bytes=667,1333",
            scaled_down: "a mote's items, with caches that hold the paper's shares of all data",
            ..NICOCA_MOTES
        },
    },
    Experiment {
        name: "ebccoca-lifetime",
        protocols: &["nicoca", "ebccoca"],
        paper: Setup {
            vary: "topology.degree=10",
            settings: &[STATIC_ITEMS, UNTIL_DEATH],
            quick: "topology.nodes=40 energy.initial_j=2",
            ..EBCCOCA
        },
        motes: Setup {
            vary: "topology.side_m=360",
            settings: &[STATIC_ITEMS, UNTIL_DEATH, "energy.initial_j=15 run.stop_when=first-death"],
            quick: "topology.nodes=30 topology.side_m=180 energy.initial_j=4",
            scaled_down: "batteries last for hours, not months",
            ..NICOCA_MOTES
        },
    },
    // Batteries drain far and none runs out, so that both protocols answer the same requests.
    Experiment {
        name: "ebccoca-density",
        protocols: &["nicoca", "ebccoca"],
        paper: Setup {
            vary: "topology.degree=4,10",
            settings: &[STATIC_ITEMS, "energy.initial_j=40 run.stop_when=requests-done"],
            quick: "topology.nodes=40 workload.requests_per_node=40 energy.initial_j=8",
            ..EBCCOCA
        },
        motes: Setup {
            vary: "topology.side_m=600,360",
            settings: &[STATIC_ITEMS, "energy.initial_j=30"],
            quick: "topology.nodes=30 topology.side_m=310,180 workload.duration_s=3600 energy.initial_j=10",
            scaled_down: "batteries last for hours, not months",
            ..NICOCA_MOTES
        },
    },
    Experiment {
        name: "c3s-lifetime",
        protocols: &["nicoca", "c3s"],
        paper: Setup {
            vary: "radio.range_m=100",
            settings: &[
                NO_STACK,
                C3S_FIELD,
                UNTIL_DEATH,
                "run.stop_when=half-dead energy.initial_j=1",
            ],
            quick: "topology.nodes=30 energy.initial_j=0.4",
            scaled_down: "100 sensors, with half of the paper's battery",
            ..C3S
        },
        motes: Setup {
            vary: "topology.side_m=67",
            settings: &[C3S_ON_MOTES, UNTIL_DEATH, "run.stop_when=half-dead energy.initial_j=10"],
            quick: "topology.nodes=30 energy.initial_j=4",
            scaled_down: "100 sensors, whose batteries last for hours, not months",
            ..C3S_MOTES
        },
    },
    Experiment {
        name: "c3s-range",
        protocols: &["nicoca", "c3s"],
        paper: Setup { vary: "radio.range_m=40,100", ..C3S },
        motes: Setup { vary: "topology.side_m=168,67", ..C3S_MOTES },
    },
    Experiment {
        name: "c3s-cache",
        protocols: &["c3s"],
        paper: Setup { vary: "cache.bytes=200000,800000,1400000", ..C3S },
        motes: Setup { vary: "cache.bytes=500,2000,3500", ..C3S_MOTES },
    },
    Experiment {
        name: "chic-default",
        protocols: &["nicoca", "chic"],
        // The sink's cache is named so that the control leaves it.
        paper: Setup { vary: "cache.sink_bytes=800000", ..CHIC },
        motes: Setup { vary: "cache.sink_bytes=2048", ..CHIC_MOTES },
    },
    Experiment {
        name: "chic-interval",
        protocols: &["chic"],
        paper: Setup {
            vary: "workload.interval_s=5,20,100",
            settings: &[CHIC_STACK, EQUALLY_LONG, AMPLE_BATTERY],
            quick: "topology.nodes=100 topology.side_m=50 items.per_sensor=8 workload.duration_s=1500",
            ..CHIC
        },
        motes: Setup {
            vary: "workload.interval_s=5,20,100",
            settings: &[CHIC_ON_MOTES, EQUALLY_LONG],
            quick: "topology.nodes=40 topology.side_m=180 items.per_sensor=20 workload.duration_s=1500",
            ..CHIC_MOTES
        },
    },
    Experiment {
        name: "chic-cache",
        protocols: &["chic"],
        paper: Setup {
            vary: "cache.bytes=200,800,1400",
            scaled_down: "caches are a thousandth of the paper's, which its radio cannot fill within a TTL",
            ..CHIC
        },
        motes: Setup { vary: "cache.bytes=200,800,1400", ..CHIC_MOTES },
    },
    Experiment {
        name: "pcc-against-mqp",
        protocols: &["mqp", "pcc"],
        paper: Setup {
            vary: "region.attributes=1,5,9",
            settings: &[NO_STACK, "cache.sink_bytes=9000"],
            quick: "topology.nodes=250 region.slots=16",
            scaled_down: "1, 5 and 9 attributes; the paper also has 3 and 7",
            ..PCC
        },
        motes: Setup {
            vary: "region.attributes=1,5,9",
            settings: &[PCC_ON_MOTES, "cache.sink_bytes=900"],
            ..PCC_MOTES
        },
    },
    Experiment {
        name: "pcc-first-slot",
        protocols: &["mqp", "pcc"],
        paper: Setup {
            vary: "region.slots=1",
            settings: &[NO_STACK, "cache.sink_bytes=9000"],
            quick: "topology.nodes=250",
            ..PCC
        },
        motes: Setup {
            vary: "region.slots=1",
            settings: &[PCC_ON_MOTES, "cache.sink_bytes=900"],
            quick: "",
            ..PCC_MOTES
        },
    },
    // The paper's rates are those of its steady state, which it reaches after at most 40 slots.
    Experiment {
        name: "pcc-steady-state",
        protocols: &["pcc"],
        paper: Setup {
            vary: "region.attributes=1,3,5,7,9",
            settings: &[NO_STACK, "region.slots=60 run.warmup_s=4890"],
            quick: "topology.nodes=250 cache.sink_bytes=1500 region.slots=20 run.warmup_s=1890",
            ..PCC
        },
        motes: Setup {
            vary: "region.attributes=1,3,5,7,9",
            settings: &[PCC_ON_MOTES, "region.slots=60 run.warmup_s=5340"],
            quick: "region.slots=12 run.warmup_s=1500",
            ..PCC_MOTES
        },
    },
    Experiment {
        name: "pcc-attributes",
        protocols: &["pcc"],
        paper: Setup { vary: "region.attributes=3,7,9", ..PCC },
        motes: Setup { vary: "region.attributes=3,7,9", ..PCC_MOTES },
    },
    Experiment {
        name: "pcc-cache",
        protocols: &["pcc"],
        paper: Setup {
            vary: "cache.sink_bytes=5000,6000,8000",
            settings: &[NO_STACK, "region.attributes=7"],
            quick: "topology.nodes=250 cache.sink_bytes=1250,1500,2000 region.slots=16",
            ..PCC
        },
        motes: Setup {
            vary: "cache.sink_bytes=500,600,800",
            settings: &[PCC_ON_MOTES, "region.attributes=7"],
            ..PCC_MOTES
        },
    },
    Experiment {
        name: "pcc-skew",
        protocols: &["pcc"],
        paper: Setup {
            vary: "topology.skew=0.2,0.4,0.8",
            settings: &[NO_STACK, "region.attributes=1"],
            ..PCC
        },
        motes: Setup {
            vary: "topology.skew=0.2,0.4,0.8",
            settings: &[PCC_ON_MOTES, "region.attributes=1"],
            ..PCC_MOTES
        },
    },
    Experiment {
        name: "pcc-sub-regions",
        protocols: &["mqp", "pcc"],
        paper: Setup {
            vary: "region.area=sparse,dense",
            settings: &[NO_STACK, "region.attributes=1"],
            ..PCC
        },
        motes: Setup {
            vary: "region.area=sparse,dense",
            settings: &[PCC_ON_MOTES, "region.attributes=1"],
            ..PCC_MOTES
        },
    },
];
