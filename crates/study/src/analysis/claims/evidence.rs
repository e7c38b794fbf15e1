//! Figures by seed, taken from finished trials.

use std::collections::BTreeMap;

use super::experiments::{Experiment, experiment};
use super::measures::{Measure, unanswered};
use super::trial::{Condition, Trial};
use crate::analysis::estimate::{differences, linearised_change};
use crate::analysis::{Run, Study};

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

/// A figure made of means over seeds. Its interval rests on runs that are paired by seed.
#[derive(Debug, Clone)]
pub(super) enum Quantity {
    Measured(Point, Measure),
    /// By how many percent the first's mean is above the second's.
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

    /// One value for each of the first `seeds`, whose mean is the figure and whose spread gives its
    /// interval. `None` if any seed lacks a measure: leaving such seeds out would bias the rest.
    pub fn samples(
        &self,
        evidence: &Evidence,
        condition: Condition,
        seeds: usize,
    ) -> Option<Vec<f64>> {
        let of = |quantity: &Self| quantity.samples(evidence, condition, seeds);
        match self {
            Self::Measured(point, measure) => {
                let runs = point.runs(evidence, condition)?.get(..seeds)?;
                runs.iter().map(|run| measure(&run.summary).filter(|v| v.is_finite())).collect()
            }
            Self::Over(pair) => {
                let changes = linearised_change(&of(&pair[0])?, &of(&pair[1])?)?;
                Some(changes.iter().map(|change| 100.0 * change).collect())
            }
            Self::Minus(pair) => Some(differences(&of(&pair[0])?, &of(&pair[1])?)),
            Self::Mean(parts) => {
                let parts = parts.iter().map(of).collect::<Option<Vec<_>>>()?;
                let sum = |seed: usize| parts.iter().map(|part| part[seed]).sum::<f64>();
                Some((0..seeds).map(|seed| sum(seed) / parts.len() as f64).collect())
            }
        }
    }
}
