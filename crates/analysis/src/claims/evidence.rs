//! Figures by seed, taken from finished trials.

use std::collections::BTreeMap;

use super::experiments::{Experiment, experiment};
use super::measures::{Measure, unanswered};
use super::trial::{Condition, Trial};
use crate::{Run, Study};

/// The finished trials, by [`Trial::folder`].
pub type Evidence = BTreeMap<String, Study>;

/// One protocol at one value of an experiment's swept key.
#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub experiment: &'static Experiment,
    pub protocol: &'static str,
    /// Of its value among the swept ones, which differ from stack to stack.
    place: usize,
}

impl Point {
    /// `value` is the one that the paper's stack has.
    ///
    /// # Panics
    /// If no experiment runs that point.
    pub fn new(name: &str, protocol: &'static str, value: &str) -> Self {
        let experiment = experiment(name);
        assert!(experiment.protocols.contains(&protocol), "{name} does not run {protocol}");
        let place = experiment.paper.vary.split(['=', ',']).skip(1).position(|v| v == value);
        Self { experiment, protocol, place: place.expect("the value is swept") }
    }

    /// The trial that runs it under `condition`.
    pub fn trial(self, condition: Condition) -> Trial {
        Trial::new(self.experiment, condition.for_protocol(self.protocol))
    }

    fn runs(self, evidence: &Evidence, condition: Condition) -> Option<&[Run]> {
        let study = evidence.get(&self.trial(condition).folder())?;
        let design = study.design();
        let protocol = design.protocols.iter().position(|name| name == self.protocol)?;
        // A change that sets the swept key leaves it one value.
        let place = self.place.min(design.settings() - 1);
        Some(study.runs(place * design.protocols.len() + protocol))
    }

    /// The mean percentage of requests or readings that went unanswered.
    pub fn unanswered(self, evidence: &Evidence, condition: Condition) -> f64 {
        self.runs(evidence, condition).map_or(0.0, mean_unanswered)
    }
}

pub(super) fn mean_unanswered(runs: &[Run]) -> f64 {
    runs.iter().map(|run| unanswered(&run.summary)).sum::<f64>() / runs.len() as f64
}

/// A figure that is worked out anew for each seed, so that its interval rests on paired runs.
#[derive(Debug, Clone)]
pub(super) enum Quantity {
    Measured(Point, Measure),
    /// By how many percent the first is above the second.
    Over(Box<[Quantity; 2]>),
    Minus(Box<[Quantity; 2]>),
    Mean(Vec<Quantity>),
}

impl Quantity {
    pub fn over(self, base: Self) -> Self {
        Self::Over(Box::new([self, base]))
    }

    pub fn minus(self, other: Self) -> Self {
        Self::Minus(Box::new([self, other]))
    }

    /// The points that it needs.
    pub fn points(&self) -> Vec<Point> {
        match self {
            Self::Measured(point, _) => vec![*point],
            Self::Over(pair) | Self::Minus(pair) => pair.iter().flat_map(Self::points).collect(),
            Self::Mean(parts) => parts.iter().flat_map(Self::points).collect(),
        }
    }

    /// `None` if any seed lacks the figure: leaving such seeds out would bias the rest.
    pub fn samples(
        &self,
        evidence: &Evidence,
        condition: Condition,
        seeds: usize,
    ) -> Option<Vec<f64>> {
        (0..seeds).map(|seed| self.sample(evidence, condition, seed)).collect()
    }

    fn sample(&self, evidence: &Evidence, condition: Condition, seed: usize) -> Option<f64> {
        let of = |quantity: &Self| quantity.sample(evidence, condition, seed);
        let sample = match self {
            Self::Measured(point, measure) => {
                measure(&point.runs(evidence, condition)?.get(seed)?.summary)?
            }
            Self::Over(pair) => 100.0 * (of(&pair[0])? / of(&pair[1])? - 1.0),
            Self::Minus(pair) => of(&pair[0])? - of(&pair[1])?,
            Self::Mean(parts) => parts.iter().map(of).sum::<Option<f64>>()? / parts.len() as f64,
        };
        sample.is_finite().then_some(sample)
    }
}
