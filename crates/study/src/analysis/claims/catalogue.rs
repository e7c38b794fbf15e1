//! The 23 claims, each as figures that can be measured.

use super::changes::*;
use super::evidence::{Point, Quantity};
use super::measures::*;
use super::rule::Stated::{
    About, Between, Equals, Less, More, {self},
};
use super::trial::Stack;

/// Something that a paper says of its protocol.
#[derive(Debug, Clone)]
pub struct Claim {
    /// Its paper's initial and a number, such as `N1`.
    pub id: &'static str,
    pub(super) statement: &'static str,
    /// Removes what the paper gives as the cause.
    pub(super) control: &'static Change,
    /// What is measured, what the paper says of it, and how it is worked out.
    pub(super) parts: Vec<(&'static str, Stated, Quantity)>,
}

impl Claim {
    pub(super) fn points(&self) -> Vec<Point> {
        self.parts.iter().flat_map(|(_, _, quantity)| quantity.points()).collect()
    }

    /// The other values that are tried for it on `stack`.
    pub(super) fn choices(&self, stack: Stack) -> impl Iterator<Item = &'static Change> {
        CHOICES
            .iter()
            .filter(move |change| change.bears_on(self.id) && !change.on(stack).is_empty())
    }
}

/// Every claim, paper by paper.
pub fn all_claims() -> Vec<Claim> {
    [nicoca(), ebccoca(), c3s(), chic(), pcc()].concat()
}

type Name = &'static str;

fn claim(
    id: Name,
    statement: Name,
    control: &'static Change,
    parts: Vec<(Name, Stated, Quantity)>,
) -> Claim {
    Claim { id, statement, control, parts }
}

fn at(experiment: Name, protocol: Name, value: Name, measure: Measure) -> Quantity {
    Quantity::Measured(Point::new(experiment, protocol, value), measure)
}

/// One protocol over its rival, at one value of the swept key.
fn against(
    experiment: Name,
    [protocol, rival]: [Name; 2],
    value: Name,
    measure: Measure,
) -> Quantity {
    at(experiment, protocol, value, measure).over(at(experiment, rival, value, measure))
}

/// One value of the swept key over another, for one protocol.
fn across(
    experiment: Name,
    protocol: Name,
    [value, base]: [Name; 2],
    measure: Measure,
) -> Quantity {
    at(experiment, protocol, value, measure).over(at(experiment, protocol, base, measure))
}

fn nicoca() -> Vec<Claim> {
    const PAIR: [Name; 2] = ["nicoca", "hybrid"];
    let degree = |value, measure| against("nicoca-density", PAIR, value, measure);
    let everywhere = |measure| {
        let caches = ["55000", "275000", "550000"]
            .map(|bytes| against("nicoca-cache", PAIR, bytes, measure));
        Quantity::Mean(
            [degree("4", measure), degree("10", measure)].into_iter().chain(caches).collect(),
        )
    };
    let large = |sizes| across("nicoca-large-items", "nicoca", sizes, BYTE_HITS);
    vec![
        claim(
            "N1",
            "NICoCa halves HybridCache's global hits",
            &NO_MEDIATORS,
            vec![(
                "global hits, over all densities and caches",
                About(-50.0),
                everywhere(GLOBAL_HITS),
            )],
        ),
        claim(
            "N2",
            "NICoCa has more remote hits",
            &NO_MEDIATORS,
            vec![
                ("remote hits at degree 10", About(25.0), degree("10", REMOTE_HITS)),
                (
                    "remote hits, over all densities and caches",
                    About(40.0),
                    everywhere(REMOTE_HITS),
                ),
            ],
        ),
        claim(
            "N3",
            "NICoCa answers sooner, the more so when dense",
            &NO_MEDIATORS,
            vec![
                ("latency at degree 10", Less, degree("10", LATENCY)),
                (
                    "that, less the same at degree 4",
                    Less,
                    degree("10", LATENCY).minus(degree("4", LATENCY)),
                ),
            ],
        ),
        claim(
            "N4",
            "NICoCa needs half the messages or fewer among 500 sensors",
            &NO_MEDIATORS,
            vec![(
                "messages a request",
                Between(-100.0, -50.0),
                against("nicoca-500", PAIR, "500", MESSAGES),
            )],
        ),
        claim(
            "N5",
            "With MB items, 125 MB of cache is nearly enough",
            &NO_MEDIATORS,
            vec![("byte hit ratio at 250 over 125", Equals(0.0), large(["250000", "125000"]))],
        ),
    ]
}

fn ebccoca() -> Vec<Claim> {
    const PAIR: [Name; 2] = ["ebccoca", "nicoca"];
    let degree = |value, measure| against("ebccoca-density", PAIR, value, measure);
    let lifetime = against("ebccoca-lifetime", PAIR, "10", FIRST_DEATH);
    vec![
        claim(
            "E1",
            "EBCCoCa puts off the first death in dense fields",
            &NO_ENERGY_PATHS,
            vec![("first death at degree 10", Between(15.0, 30.0), lifetime)],
        ),
        claim(
            "E2",
            "In sparse fields its remote hits are NICoCa's",
            &NOT_SPARSE,
            vec![("remote hits at degree 4", Equals(0.0), degree("4", REMOTE_HITS))],
        ),
        claim(
            "E3",
            "In dense fields, with a above 0.5, it hits more and answers sooner",
            &NO_ENERGY_PATHS,
            vec![
                ("remote hits at degree 10", More, degree("10", REMOTE_HITS)),
                ("latency at degree 10", Less, degree("10", LATENCY)),
            ],
        ),
    ]
}

/// The hit ratio still rises up to the middle size, and no further.
fn levels_off(
    experiment: Name,
    protocol: Name,
    [small, middle, large]: [Name; 3],
) -> Vec<(Name, Stated, Quantity)> {
    vec![
        (
            "byte hit ratio at 800 over 200",
            More,
            across(experiment, protocol, [middle, small], BYTE_HITS),
        ),
        (
            "byte hit ratio at 1400 over 800",
            Equals(0.0),
            across(experiment, protocol, [large, middle], BYTE_HITS),
        ),
    ]
}

fn c3s() -> Vec<Claim> {
    const PAIR: [Name; 2] = ["c3s", "nicoca"];
    let lifetime = |measure| against("c3s-lifetime", PAIR, "100", measure);
    let range = |value, measure| against("c3s-range", PAIR, value, measure);
    vec![
        claim(
            "C1",
            "C3S outlives NICoCa",
            &FREE_ELECTIONS,
            vec![
                ("first death", More, lifetime(FIRST_DEATH)),
                ("half dead", More, lifetime(HALF_DEAD)),
            ],
        ),
        claim(
            "C2",
            "C3S answers sooner",
            &NO_COOPERATION,
            vec![
                ("latency at a range of 100 m", Less, range("100", LATENCY)),
                ("latency at 40 m", Less, range("40", LATENCY)),
            ],
        ),
        claim(
            "C3",
            "C3S has the higher byte hit ratio",
            &NO_COOPERATION,
            vec![
                ("byte hit ratio at a range of 100 m", More, range("100", BYTE_HITS)),
                ("byte hit ratio at 40 m", More, range("40", BYTE_HITS)),
            ],
        ),
        claim(
            "C4",
            "C3S gains little from caches over 800 KB",
            &NO_COOPERATION,
            levels_off("c3s-cache", "c3s", ["200000", "800000", "1400000"]),
        ),
    ]
}

fn chic() -> Vec<Claim> {
    let default = |measure| against("chic-default", ["chic", "nicoca"], "800000", measure);
    let gaps = |gaps| across("chic-interval", "chic", gaps, BYTE_HITS);
    vec![
        claim(
            "H1",
            "CHIC has a higher byte hit ratio than NICoCa",
            &SINK_CACHE_ALONE,
            vec![("byte hit ratio", More, default(BYTE_HITS))],
        ),
        claim(
            "H2",
            "CHIC answers sooner",
            &SINK_CACHE_ALONE,
            vec![("latency", Less, default(LATENCY))],
        ),
        claim(
            "H3",
            "CHIC hits most with about 20 s between queries",
            &NO_EXPIRY,
            vec![
                ("byte hit ratio at 20 s over 5 s", More, gaps(["20", "5"])),
                ("byte hit ratio at 100 s over 20 s", Less, gaps(["100", "20"])),
            ],
        ),
        claim(
            "H4",
            "CHIC gains little from caches over 800 KB",
            &NO_EXPIRY,
            levels_off("chic-cache", "chic", ["200", "800", "1400"]),
        ),
    ]
}

fn pcc() -> Vec<Claim> {
    const PAIR: [Name; 2] = ["pcc", "mqp"];
    let savings =
        ["1", "5", "9"].map(|count| against("pcc-against-mqp", PAIR, count, ENERGY_SAVED));
    let hit_rate = |counts: &[Name]| {
        Quantity::Mean(
            counts.iter().map(|count| at("pcc-steady-state", "pcc", count, SINK_HITS)).collect(),
        )
    };
    let energy = |experiment, values| across(experiment, "pcc", values, QUERY_ENERGY);
    let uncached = |area| against("pcc-sub-regions", ["mqp", "pcc"], area, ENERGY_SAVED);
    let first_slot = |protocol| at("pcc-first-slot", protocol, "1", QUERY_ENERGY);
    let later_slots =
        |protocol| at("pcc-against-mqp", protocol, "5", QUERY_ENERGY).minus(first_slot(protocol));
    vec![
        claim(
            "P1",
            "PCC spends less than MQP",
            &NO_CACHES,
            vec![(
                "energy (on motes, all of it), over 1, 5 and 9 attributes",
                About(-30.0),
                Quantity::Mean(savings.into()),
            )],
        ),
        claim(
            "P2",
            "With room for 600 readings, the sink's hit rate drops past 5 attributes",
            &AMPLE_SINK,
            vec![
                ("hit rate for 1, 3 and 5", Equals(95.0), hit_rate(&["1", "3", "5"])),
                ("hit rate for 7 and 9", Equals(70.0), hit_rate(&["7", "9"])),
            ],
        ),
        claim(
            "P3",
            "More attributes cost more",
            &AMPLE_SINK,
            vec![
                ("query energy for 7 over 3", About(198.0), energy("pcc-attributes", ["7", "3"])),
                ("query energy for 9 over 3", About(355.0), energy("pcc-attributes", ["9", "3"])),
            ],
        ),
        claim(
            "P4",
            "Smaller caches at the sink cost more",
            &ALL_FIT,
            vec![
                (
                    "query energy at 500 readings over 800",
                    About(66.0),
                    energy("pcc-cache", ["5000", "8000"]),
                ),
                (
                    "query energy at 600 over 800",
                    About(40.0),
                    energy("pcc-cache", ["6000", "8000"]),
                ),
            ],
        ),
        claim(
            "P5",
            "Less skewed fields cost more",
            &NO_TREE,
            vec![
                (
                    "query energy at a skew of 40% over 80%",
                    About(73.0),
                    energy("pcc-skew", ["0.4", "0.8"]),
                ),
                ("query energy at 20% over 80%", About(91.0), energy("pcc-skew", ["0.2", "0.8"])),
            ],
        ),
        claim(
            "P6",
            "In sub-regions, going without caches costs several times as much",
            &NO_CACHES,
            vec![
                (
                    "MQP's energy over PCC's (on motes, all of it) where sparse",
                    About(348.0),
                    uncached("sparse"),
                ),
                ("and where dense", About(599.0), uncached("dense")),
            ],
        ),
        claim(
            "P7",
            "PCC costs more than MQP in the first slot, and less after it",
            &NO_FIRST_READINGS,
            vec![
                ("query energy in the first slot", More, first_slot("pcc").over(first_slot("mqp"))),
                (
                    "query energy in the later slots",
                    Less,
                    later_slots("pcc").over(later_slots("mqp")),
                ),
            ],
        ),
    ]
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::analysis::claims::EXPERIMENTS;

    #[test]
    fn there_are_23_claims_and_no_experiment_or_change_is_idle() {
        let claims = all_claims();
        assert_eq!(claims.iter().map(|claim| claim.id).collect::<BTreeSet<_>>().len(), 23);
        let points: Vec<Point> = claims.iter().flat_map(Claim::points).collect();
        for experiment in EXPERIMENTS {
            assert!(points.iter().any(|point| point.experiment.name == experiment.name));
            let values = |vary: &str| vary.split(',').count();
            assert_eq!(values(experiment.paper.vary), values(experiment.motes.vary));
        }
        assert!(CHOICES.iter().all(|change| claims.iter().any(|claim| change.bears_on(claim.id))));
        for claim in &claims {
            for change in claim.choices(Stack::Paper).chain([claim.control]) {
                let is_felt = claim.points().iter().any(|point| change.touches(point.protocol));
                assert!(is_felt, "{} leaves {} as it is", change.name, claim.id);
            }
        }
    }

    #[test]
    fn no_two_changes_share_a_folder() {
        let controls: BTreeSet<_> = all_claims().iter().map(|claim| claim.control.name).collect();
        let mut names = controls;
        assert!(CHOICES.iter().all(|change| names.insert(change.name)));
    }
}
