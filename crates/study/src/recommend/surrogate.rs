//! The analytic model, corrected by the runs so far. It ranks candidates that have not been run.
//!
//! For each stack, a regression learns the model's error in the goal and in each requirement. All
//! are logarithms: the goal's score, and each requirement's [`strain`](Requirement::strain). Another
//! learns the odds that the network collapses, which near its capacity it does on some seeds only.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::criteria::{Criteria, Observation, Requirement};
use super::regression::{Prior, Regression, Sample, Trials, probability};
use super::scoring::safe_excesses;
use super::space::{Candidate, Space};
use crate::statistics::{Metric, TIE_MARGIN, Unit, mean};

const GOAL: Prior = Prior { spread: 0.15, shift: 4.0 };
const UNMODELLED: Prior = Prior { spread: 0.5, shift: 4.0 };
const SMOOTH: Prior = Prior { spread: 0.3, shift: 4.0 };
/// Failures jump when a network collapses, which says little about a much lighter load.
const ABRUPT: Prior = Prior { spread: 1.2, shift: 0.3 };
const COLLAPSE: Prior = Prior { spread: 2.0, shift: 1.0 };
const SAME_SEED_CORRELATION: f64 = 0.1;
/// The merit lost for a certain collapse. It keeps the chance to a few percent, which is about what
/// a bound of 1% on the mean of the failures allows.
const COLLAPSE_PENALTY: f64 = 1.5;
/// A changed setting must gain this share of the goal, so that noise does not choose settings.
const CHANGE_COST: f64 = 0.004;
/// A run cannot show how far below this a strain is, as a few failures more or less decide that.
const SAFE_STRAIN: f64 = -2.0;
const MIN_STRAIN: f64 = -6.0;
/// The merit lost for each unit of strain. It exceeds what any goal gains from a violation.
const PENALTY: f64 = 6.0;
/// The penalty sets in smoothly over this much strain, so that relief of a bound shows as a gain.
const PENALTY_ONSET: f64 = 0.025;

/// The analytic model: a candidate's value of any metric that it knows.
pub(super) type Predict<'a> = &'a dyn Fn(&Candidate, &[Metric]) -> Vec<Option<f64>>;

/// How many standard deviations of doubt count for a candidate.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outlook {
    goal: f64,
    requirements: f64,
}

impl Outlook {
    /// For finding what may be better.
    pub const HOPEFUL: Self = Self { goal: 1.0, requirements: 0.5 };
    pub const EXPECTED: Self = Self { goal: 0.0, requirements: 0.0 };
    /// For finding what will pass on further seeds.
    pub const CAUTIOUS: Self = Self { goal: 0.0, requirements: -0.4 };
}

/// The model's score and strains for every candidate that has been ranked.
pub(super) struct Forecasts<'a> {
    criteria: &'a Criteria,
    predict: Predict<'a>,
    made: RefCell<BTreeMap<Candidate, Vec<Option<f64>>>>,
}

impl<'a> Forecasts<'a> {
    pub fn new(criteria: &'a Criteria, predict: Predict<'a>) -> Self {
        Self { criteria, predict, made: RefCell::default() }
    }

    pub fn count(&self) -> usize {
        self.made.borrow().len()
    }

    /// The log-odds of a collapse, from the strain of the failures in a `forecast`. They are 4% at
    /// the bound, and rise as steeply as in runs of RPL Lite on Orchestra.
    fn log_odds_of_collapse(&self, forecast: &[Option<f64>]) -> f64 {
        let mut strains = self.criteria.requirements.iter().zip(&forecast[1..]);
        let failures = strains.find(|(own, _)| own.metric == Metric::FAILED).and_then(|own| *own.1);
        failures.map_or(-4.0, |strain| (3.0 * strain - 3.2).clamp(-6.0, 4.0))
    }

    fn of(&self, candidate: &Candidate) -> Vec<Option<f64>> {
        let forecast = || {
            let (goal, requirements) = (self.criteria.goal(), &self.criteria.requirements);
            let metrics = [goal].into_iter().chain(requirements.iter().map(|own| own.metric));
            let values = (self.predict)(candidate, &Vec::from_iter(metrics));
            let strain = |(own, value): (&Requirement, &Option<f64>)| {
                Some(own.strain(own.excess_of((*value)?)).max(MIN_STRAIN))
            };
            let score = values[0].map(|value| self.criteria.score(value));
            [score].into_iter().chain(requirements.iter().zip(&values[1..]).map(strain)).collect()
        };
        self.made.borrow_mut().entry(candidate.clone()).or_insert_with(forecast).clone()
    }
}

/// The runs of one stack, and the regression of the goal and of each requirement on them.
struct Calibration {
    points: Vec<Candidate>,
    regressions: Vec<Regression>,
    collapse: Regression,
}

pub(super) struct Surrogate<'a> {
    space: &'a Space,
    forecasts: &'a Forecasts<'a>,
    stacks: Vec<Calibration>,
}

fn correlations(space: &Space, candidate: &Candidate, points: &[Candidate]) -> Vec<f64> {
    points.iter().map(|point| libm::exp(-space.squared_distance(candidate, point) / 2.0)).collect()
}

/// The model's errors in the goal and in each requirement.
fn errors(forecast: &[Option<f64>], runs: &[Observation], criteria: &Criteria) -> Vec<Sample> {
    let seeds = runs.len() as f64;
    let scores = Vec::from_iter(runs.iter().filter(|run| run.measures_goal()).map(|run| run.score));
    let goal = match scores.len() {
        0 => Sample { value: 0.0, seeds, is_reliable: false },
        count => {
            let value = mean(scores.into_iter()) - forecast[0].unwrap_or(0.0);
            Sample { value, seeds: count as f64, is_reliable: true }
        }
    };
    let error = |((own, excess), forecast): ((&Requirement, f64), &Option<f64>)| {
        let (strain, forecast) = (own.strain(excess), forecast.unwrap_or(SAFE_STRAIN));
        let value = match strain > SAFE_STRAIN {
            true => strain - forecast,
            false => (SAFE_STRAIN - forecast).min(0.0),
        };
        Sample { value, seeds, is_reliable: true }
    };
    let requirements = criteria.requirements.iter().zip(safe_excesses(runs)).zip(&forecast[1..]);
    [goal].into_iter().chain(requirements.map(error)).collect()
}

/// The collapses in the runs of one candidate, among `all`, to which it has these `correlations`.
/// Similar candidates on one seed share its field, so each of their runs counts for less.
fn collapses(index: usize, all: &[&[Observation]], correlations: &[f64], expected: f64) -> Trials {
    let mut trials = Trials { events: 0.0, seeds: 0.0, expected };
    for (seed, run) in all[index].iter().enumerate() {
        let sharing = all.iter().zip(correlations).filter(|(runs, _)| runs.len() > seed);
        let others = sharing.map(|(_, correlation)| correlation).sum::<f64>() - 1.0;
        let weight = 1.0 / (1.0 + SAME_SEED_CORRELATION * others);
        trials.seeds += weight;
        trials.events += if run.has_collapsed { weight } else { 0.0 };
    }
    trials
}

impl<'a> Surrogate<'a> {
    pub fn fit(
        space: &'a Space,
        forecasts: &'a Forecasts<'a>,
        observed: &[(&Candidate, &[Observation])],
    ) -> Self {
        let criteria = forecasts.criteria;
        let calibrate = |stack: usize| {
            let own = || observed.iter().filter(move |(own, _)| own.stack == stack);
            let points = Vec::from_iter(own().map(|(candidate, _)| (*candidate).clone()));
            let errors = own().map(|(own, runs)| errors(&forecasts.of(own), runs, criteria));
            let errors = Vec::from_iter(errors);
            let between =
                Vec::from_iter(points.iter().map(|own| correlations(space, own, &points)));
            let runs = Vec::from_iter(own().map(|(_, runs)| *runs));
            let trials = |(index, point): (usize, &Candidate)| {
                let expected = forecasts.log_odds_of_collapse(&forecasts.of(point));
                collapses(index, &runs, &between[index], expected)
            };
            let trials = Vec::from_iter(points.iter().enumerate().map(trials));
            let collapse = Regression::fit_log_odds(COLLAPSE, &trials, &between);
            let known = forecasts.of(&space.start(stack, 0));
            let regression = |output: usize| {
                let prior = match output.checked_sub(1).map(|own| criteria.requirements[own]) {
                    Some(own) if own.metric.unit == Unit::PERCENT => ABRUPT,
                    _ if known[output].is_none() => UNMODELLED,
                    Some(_) => SMOOTH,
                    None => GOAL,
                };
                let samples = Vec::from_iter(errors.iter().map(|own| own[output]));
                Regression::fit(prior, &samples, &between)
            };
            Calibration {
                regressions: (0..known.len()).map(regression).collect(),
                collapse,
                points,
            }
        };
        Self { space, forecasts, stacks: (0..space.stacks.len()).map(calibrate).collect() }
    }

    /// The score, less its [`cost`](Self::cost); and the penalty for strained requirements.
    pub fn appraise(&self, candidate: &Candidate, outlook: Outlook) -> (f64, f64) {
        let Calibration { points, regressions, .. } = &self.stacks[candidate.stack];
        let (forecast, near) =
            (self.forecasts.of(candidate), correlations(self.space, candidate, points));
        let (error, doubt) = regressions[0].predict(&near);
        let score = forecast[0].unwrap_or(0.0) + error + outlook.goal * doubt;
        let penalty = |(regression, forecast): (&Regression, &Option<f64>)| {
            let (error, doubt) = regression.predict(&near);
            let forecast = forecast.unwrap_or(SAFE_STRAIN);
            let strain = forecast + error - outlook.requirements * doubt;
            let rounding = PENALTY_ONSET * libm::log1p(libm::exp(-strain.abs() / PENALTY_ONSET));
            PENALTY * (strain.max(0.0) + rounding)
        };
        let cost = self.cost_at(candidate, &forecast, &near, outlook);
        (score - cost, regressions[1..].iter().zip(&forecast[1..]).map(penalty).sum())
    }

    /// What a candidate's changes and its chance of a collapse take from its score.
    pub fn cost(&self, candidate: &Candidate) -> f64 {
        let near = correlations(self.space, candidate, &self.stacks[candidate.stack].points);
        self.cost_at(candidate, &self.forecasts.of(candidate), &near, Outlook::EXPECTED)
    }

    fn cost_at(
        &self,
        candidate: &Candidate,
        forecast: &[Option<f64>],
        near: &[f64],
        outlook: Outlook,
    ) -> f64 {
        let (error, doubt) = self.stacks[candidate.stack].collapse.predict(near);
        let log_odds = self.forecasts.log_odds_of_collapse(forecast) + error;
        // On a tie, the protocol that is easier to build wins.
        let is_end_to_end = self.space.protocols[candidate.protocol].is_end_to_end;
        (if is_end_to_end { 0.0 } else { 2.0 * TIE_MARGIN })
            + CHANGE_COST * self.space.changes(candidate) as f64
            + COLLAPSE_PENALTY * probability(log_odds - outlook.requirements * doubt)
    }

    /// More is better. A difference of 0.01 is worth 1% of the goal.
    pub fn merit(&self, candidate: &Candidate, outlook: Outlook) -> f64 {
        let (score, penalty) = self.appraise(candidate, outlook);
        score - penalty
    }

    /// `candidates` with their merits, the best first. Equal ones keep their order.
    pub fn rank(
        &self,
        candidates: impl IntoIterator<Item = Candidate>,
        outlook: Outlook,
    ) -> Vec<(Candidate, f64)> {
        let with_merit = |own| {
            let merit = self.merit(&own, outlook);
            (own, merit)
        };
        let mut ranked = Vec::from_iter(candidates.into_iter().map(with_merit));
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        ranked
    }
}
