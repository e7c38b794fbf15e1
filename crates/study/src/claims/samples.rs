//! A claim's quantities at each seed, computed from the finished sweeps.

use std::collections::BTreeMap;

use super::catalogue::{Point, Quantity};
use super::sweeps::Condition;
use crate::comparison::Study;
use crate::statistics::{Run, differences, linearised_change, mean};

/// The finished sweeps, by folder.
pub(super) type Studies = BTreeMap<String, Study>;

pub(super) fn runs_at<'a>(
    studies: &'a Studies,
    condition: Condition,
    point: &Point,
) -> Option<&'a [Run]> {
    let study = studies.get(&condition.sweep(point).folder())?;
    let design = &study.design;
    let protocol = design.protocols.iter().position(|name| *name == point.protocol)?;
    // A change that sets the swept key leaves it one value.
    let setting = condition.paper.locate(point).1.min(design.settings() - 1);
    Some(study.runs(setting * design.protocols.len() + protocol))
}

/// One sample for each seed, from the samples `at` each point. Their mean is the quantity, and their
/// spread gives its interval. `None` if any seed lacks a value, as omitting it would bias the rest.
pub(super) fn samples(
    quantity: &Quantity,
    at: &dyn Fn(&Point) -> Option<Vec<f64>>,
) -> Option<Vec<f64>> {
    let of = |term: &Quantity| samples(term, at);
    match quantity {
        Quantity::At(point) => at(point),
        Quantity::Change(pair) => {
            let changes = linearised_change(&of(&pair[0])?, &of(&pair[1])?)?;
            Some(changes.iter().map(|change| 100.0 * change).collect())
        }
        Quantity::Difference(pair) => Some(differences(&of(&pair[0])?, &of(&pair[1])?)),
        Quantity::Mean(terms) => {
            let terms = terms.iter().map(of).collect::<Option<Vec<_>>>()?;
            let seeds = 0..terms.first()?.len();
            Some(seeds.map(|seed| mean(terms.iter().map(|term| term[seed]))).collect())
        }
    }
}
