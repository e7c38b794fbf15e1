//! What the user wants of a deployment: a goal, and requirements.

use std::fmt;
use std::str::FromStr;

use motecache_results::Summary;
use serde::Serialize;

use crate::report::list;
use crate::statistics::{Metric, Run, Unit, mean};

/// How far a run with nothing to measure is taken to be from any goal or requirement.
const UNMEASURED_PENALTY: f64 = 1e3;
/// The unit of an excess if the bound is zero.
const MIN_SCALE: f64 = 1e-3;

/// The metric to optimise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Objective {
    /// The longest projected lifetime.
    Lifetime,
    /// The least mean latency.
    Latency,
}

/// A bound on a metric's mean over the seeds, such as `latency_p95_s<=2`.
#[derive(Debug, Clone, Copy)]
pub struct Requirement {
    pub(super) metric: Metric,
    pub(super) bound: f64,
    pub(super) is_upper: bool,
}

/// A goal and its requirements.
#[derive(Debug, Clone)]
pub(super) struct Criteria {
    pub objective: Objective,
    pub requirements: Vec<Requirement>,
    /// Whether the workload is one update, which has an energy and a duration but no lifetime.
    #[allow(dead_code)]
    pub disseminates: bool,
}

/// One run, reduced to what the search needs.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Observation {
    /// The logarithm of the goal's metric, signed so that more is better.
    pub score: f64,
    /// How far each requirement is missed, as a share of its bound. Not positive where it is met.
    pub excess: Vec<f64>,
    /// Whether some cache filled, so that eviction had an effect.
    pub filled: bool,
}

impl Objective {
    pub(super) fn metric(self) -> Metric {
        if self == Self::Lifetime { Metric::PROJECTED_LIFETIME } else { Metric::LATENCY }
    }
}

impl Requirement {
    fn excess(&self, run: &Summary) -> f64 {
        // A lifetime that the run did not reach is at least as long as the run.
        let is_censored = self.metric.unit == Unit::LIFETIME && !self.is_upper;
        let Some(value) = self.metric.of(run).or(is_censored.then_some(run.virtual_s)) else {
            return UNMEASURED_PENALTY;
        };
        let over = if self.is_upper { value - self.bound } else { self.bound - value };
        over / if self.bound == 0.0 { MIN_SCALE } else { self.bound }
    }

    /// By how much the mean of `runs` is beyond the bound, as a share of it.
    pub(super) fn mean_excess(&self, runs: &[Run]) -> f64 {
        mean(runs.iter().map(|run| self.excess(&run.summary)))
    }
}

impl FromStr for Requirement {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (upper, lower) = (text.split_once("<="), text.split_once(">="));
        let (key, value) = upper.or(lower).ok_or(
            "write METRIC<=VALUE or METRIC>=VALUE, in quotes for the shell, such as 'latency_p95_s<=2'",
        )?;
        // A search does not compute the lower bound.
        let known = || Metric::ALL.iter().copied().filter(|metric| *metric != Metric::OVER_BOUND);
        let (key, value) = (key.trim(), value.trim());
        let metric = known().find(|metric| metric.key == key).ok_or_else(|| {
            let keys: Vec<&str> = known().map(|metric| metric.key).collect();
            format!("`{key}` is not a metric that can be required. There are: {}", keys.join(", "))
        })?;
        let bound = value.parse().ok().filter(|bound: &f64| bound.is_finite() && *bound >= 0.0);
        let bound = bound.ok_or_else(|| {
            format!("{value:?} is not a non-negative number; give seconds, joules, milliwatts or a ratio, without a unit")
        })?;
        if metric.unit == Unit::PERCENT && bound > 1.0 {
            let ratio = bound / 100.0;
            return Err(format!("`{key}` goes from 0 to 1, so write {ratio} for {value}%"));
        }
        Ok(Self { metric, bound, is_upper: upper.is_some() })
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}={}", self.metric.key, if self.is_upper { '<' } else { '>' }, self.bound)
    }
}

impl Criteria {
    /// Adds limits on failed requests and, if the workload `has_readings`, on missing ones, unless
    /// the `given` requirements do. Without them the network that answers nothing would win.
    pub fn new(objective: Objective, given: Vec<Requirement>, has_readings: bool) -> Self {
        let (mut requirements, missing) = (given, has_readings.then_some((Metric::MISSING, 0.05)));
        for (metric, bound) in [(Metric::FAILED, 0.01)].into_iter().chain(missing) {
            if !requirements.iter().any(|own| own.is_upper && own.metric == metric) {
                requirements.push(Requirement { metric, bound, is_upper: true });
            }
        }
        Self { objective, requirements, disseminates: false }
    }

    /// The metric to optimise.
    pub fn goal(&self) -> Metric {
        self.objective.metric()
    }

    /// Whether the goal or a requirement is the projected lifetime.
    pub fn needs_projected_lifetime(&self) -> bool {
        let required = self.requirements.iter().map(|requirement| requirement.metric);
        let mut metrics = required.chain([self.objective.metric()]);
        metrics.any(|metric| metric == Metric::PROJECTED_LIFETIME)
    }

    pub fn observe(&self, run: &Summary) -> Observation {
        let metric = self.objective.metric();
        let score = |value: f64| metric.goal.sign() * libm::log(value.max(1e-9));
        Observation {
            score: metric.of(run).map_or(-UNMEASURED_PENALTY, score),
            excess: self.requirements.iter().map(|requirement| requirement.excess(run)).collect(),
            filled: run.caches.is_some_and(|caches| caches.filled),
        }
    }
}

/// Stored searches are recognised by this text, so it must not change.
impl fmt::Display for Criteria {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let best = if self.objective == Objective::Lifetime { "longest" } else { "least" };
        write!(f, "the {best} {}, with {}", self.objective.metric().name, list(&self.requirements))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn requirement(text: &str) -> Requirement {
        text.parse().unwrap()
    }

    #[test]
    fn errors_in_a_requirement_name_their_cause() {
        for (text, expected) in [
            ("latency_p95_s", "in quotes"),
            ("latency_p95_s<2", "METRIC<=VALUE"),
            ("latency<=2", "There are: latency_mean_s"),
            ("byte_hops_over_bound<=2", "not a metric that can be required"),
            ("latency_p95_s<=2s", "without a unit"),
            ("latency_p95_s<=nan", "non-negative"),
            ("latency_p95_s<=-1", "non-negative"),
            ("failed_ratio<=5", "write 0.05 for 5%"),
        ] {
            let error = text.parse::<Requirement>().unwrap_err();
            assert!(error.contains(expected), "{text}: {error}");
        }
    }

    #[test]
    fn a_requirement_applies_to_the_mean_and_fails_if_a_run_has_no_value() {
        let excess = |text: &str, tails: &[Option<f64>]| {
            let run = |p95: &Option<f64>| {
                let mut summary = Summary::default();
                summary.latency_s.p95 = *p95;
                Run { summary, latency_s: Vec::new(), alive: Vec::new(), nodes: Vec::new() }
            };
            requirement(text).mean_excess(&tails.iter().map(run).collect::<Vec<_>>())
        };
        assert_eq!(excess(" latency_p95_s <= 2 ", &[Some(1.0), Some(3.0)]), 0.0);
        assert_eq!(excess("latency_p95_s<=2", &[Some(3.0)]), 0.5);
        assert_eq!(excess("latency_p95_s>=4", &[Some(1.0), Some(3.0)]), 0.5);
        assert_eq!(excess("latency_p95_s<=0", &[Some(0.0)]), 0.0);
        assert!(excess("latency_p95_s<=2", &[Some(0.1), None]) > 0.0);
    }

    #[test]
    fn failures_are_limited_unless_the_user_limits_them() {
        let asked = |given: &[&str], has_readings| {
            let given = given.iter().map(|text| requirement(text)).collect();
            Criteria::new(Objective::Latency, given, has_readings).to_string()
        };
        assert_eq!(asked(&[], false), "the least mean latency, with failed_ratio<=0.01");
        assert!(
            asked(&["failed_ratio<=0.2"], true)
                .ends_with("with failed_ratio<=0.2 and missing_ratio<=0.05")
        );
    }
}
