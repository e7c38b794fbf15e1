//! What the user wants of a deployment: a goal, and requirements.

use std::fmt;
use std::str::FromStr;

use motecache_results::Summary;
use serde::Serialize;

use crate::analysis::metric::Unit;
use crate::analysis::{Metric, Run};

/// How far a run with nothing to measure is taken to be from any goal or requirement.
const HOPELESS: f64 = 1e3;
/// What an excess is measured in where the bound is zero.
const MIN_SCALE: f64 = 1e-3;

/// What is to be made as good as can be.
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
    pub(crate) metric: Metric,
    pub(crate) bound: f64,
    is_upper: bool,
}

/// A goal and its requirements.
#[derive(Debug, Clone)]
pub struct Question {
    pub(crate) objective: Objective,
    pub(crate) requirements: Vec<Requirement>,
}

/// What one run says about a question.
#[derive(Debug, Clone, PartialEq)]
pub struct Observation {
    /// The logarithm of the goal's metric, turned so that more is better.
    pub merit: f64,
    /// How far each requirement is missed, as a share of its bound. Not positive where it is met.
    pub excess: Vec<f64>,
    /// Whether some cache filled, so that eviction played a part.
    pub filled: bool,
}

impl Objective {
    pub(crate) fn metric(self) -> Metric {
        if self == Self::Lifetime { Metric::PROJECTED_LIFETIME } else { Metric::LATENCY }
    }

    /// 1 where more is better, and -1 where less is.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Lifetime { 1.0 } else { -1.0 }
    }
}

impl Requirement {
    const fn at_most(metric: Metric, bound: f64) -> Self {
        Self { metric, bound, is_upper: true }
    }

    fn excess(&self, run: &Summary) -> f64 {
        // A lifetime that the run did not reach is at least as long as the run.
        let is_censored = self.metric.unit == Unit::Lifetime && !self.is_upper;
        let Some(value) = self.metric.of(run).or(is_censored.then_some(run.virtual_s)) else {
            return HOPELESS;
        };
        let over = if self.is_upper { value - self.bound } else { self.bound - value };
        over / if self.bound == 0.0 { MIN_SCALE } else { self.bound }
    }

    /// By how much the mean of `runs` is beyond the bound, as a share of it.
    pub(crate) fn mean_excess(&self, runs: &[Run]) -> f64 {
        runs.iter().map(|run| self.excess(&run.summary)).sum::<f64>() / runs.len() as f64
    }

    /// Such as `at most 2000 ms`.
    pub(crate) fn limit_in_words(&self) -> String {
        format!(
            "at {} {}",
            if self.is_upper { "most" } else { "least" },
            self.metric.text(self.bound)
        )
    }
}

impl FromStr for Requirement {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (upper, lower) = (text.split_once("<="), text.split_once(">="));
        let (key, value) = upper.or(lower).ok_or(
            "write METRIC<=VALUE or METRIC>=VALUE, in quotes for the shell, such as 'latency_p95_s<=2'",
        )?;
        // A search does not stop to work out the lower bound.
        let known = || Metric::ALL.into_iter().filter(|m| m.key() != Metric::OVER_BOUND.key());
        let (key, value) = (key.trim(), value.trim());
        let metric = known().find(|metric| metric.key() == key).ok_or_else(|| {
            let keys: Vec<&str> = known().map(|metric| metric.key()).collect();
            format!("`{key}` is no metric that can be required. There are: {}", keys.join(", "))
        })?;
        let bound = value.parse().ok().filter(|bound: &f64| bound.is_finite() && *bound >= 0.0);
        let bound = bound.ok_or_else(|| {
            format!("{value:?} is no number from 0 up; give seconds, joules, milliwatts or a ratio, without a unit")
        })?;
        if metric.unit == Unit::Percent && bound > 1.0 {
            return Err(format!(
                "`{key}` goes from 0 to 1, so write {} for {value}%",
                bound / 100.0
            ));
        }
        Ok(Self { metric, bound, is_upper: upper.is_some() })
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}={}", self.metric.key(), if self.is_upper { '<' } else { '>' }, self.bound)
    }
}

impl Question {
    /// Adds limits on failed requests and, if the workload `has_readings`, on missing ones, unless
    /// `requirements` has its own. Without them the network that answers nothing would win.
    pub fn new(
        objective: Objective,
        mut requirements: Vec<Requirement>,
        has_readings: bool,
    ) -> Self {
        let missing = has_readings.then_some(Requirement::at_most(Metric::MISSING, 0.05));
        for guard in [Requirement::at_most(Metric::FAILED, 0.01)].into_iter().chain(missing) {
            let is_own = |own: &Requirement| own.is_upper && own.metric.key() == guard.metric.key();
            if !requirements.iter().any(is_own) {
                requirements.push(guard);
            }
        }
        Self { objective, requirements }
    }

    /// Whether the goal or a requirement is the projected lifetime.
    pub fn needs_projected_lifetime(&self) -> bool {
        let required = self.requirements.iter().map(|requirement| requirement.metric);
        let mut metrics = required.chain([self.objective.metric()]);
        metrics.any(|metric| metric.key() == Metric::PROJECTED_LIFETIME.key())
    }

    /// Reads `run` as the search needs it.
    pub fn observe(&self, run: &Summary) -> Observation {
        let merit = |value: f64| self.objective.sign() * libm::log(value.max(1e-9));
        Observation {
            merit: self.objective.metric().of(run).map_or(-HOPELESS, merit),
            excess: self.requirements.iter().map(|requirement| requirement.excess(run)).collect(),
            filled: run.caches.is_some_and(|caches| caches.filled),
        }
    }
}

impl fmt::Display for Question {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let best = if self.objective == Objective::Lifetime { "longest" } else { "least" };
        let requirements: Vec<String> = self.requirements.iter().map(ToString::to_string).collect();
        write!(
            f,
            "the {best} {}, with {}",
            self.objective.metric().name,
            crate::analysis::words::list(&requirements)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn requirement(text: &str) -> Requirement {
        text.parse().unwrap()
    }

    #[test]
    fn slips_in_a_requirement_are_named() {
        for (text, complaint) in [
            ("latency_p95_s", "in quotes"),
            ("latency_p95_s<2", "METRIC<=VALUE"),
            ("latency<=2", "There are: latency_mean_s"),
            ("byte_hops_over_bound<=2", "no metric that can be required"),
            ("latency_p95_s<=2s", "without a unit"),
            ("latency_p95_s<=nan", "no number"),
            ("latency_p95_s<=-1", "from 0 up"),
            ("failed_ratio<=5", "write 0.05 for 5%"),
        ] {
            let error = text.parse::<Requirement>().unwrap_err();
            assert!(error.contains(complaint), "{text}: {error}");
        }
    }

    #[test]
    fn a_requirement_holds_of_the_mean_and_never_of_what_was_not_measured() {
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
            Question::new(Objective::Latency, given, has_readings).to_string()
        };
        assert_eq!(asked(&[], false), "the least mean latency, with failed_ratio<=0.01");
        assert!(
            asked(&["failed_ratio<=0.2"], true)
                .ends_with("with failed_ratio<=0.2 and missing_ratio<=0.05")
        );
    }
}
