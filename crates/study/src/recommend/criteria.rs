//! What the user wants of a deployment: a goal, and requirements.

use std::fmt;
use std::str::FromStr;

use motecache_mote::WorkloadKind;
use motecache_results::Summary;
use motecache_scenario::Scenario;
use motecache_terminal::duration::parse_seconds;
use serde::Serialize;

use crate::report::list;
use crate::statistics::{Goal, Metric, Run, Unit, mean};

/// How far a run with nothing to measure is taken to be from any goal or requirement.
const UNMEASURED_PENALTY: f64 = 1e3;
/// The excess of losses from which a run counts as collapsed.
const COLLAPSE: f64 = 1.0;
/// The unit of an excess if the bound is zero.
const MIN_SCALE: f64 = 1e-3;

/// The metric to optimise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Objective {
    /// The longest projected lifetime, or the least energy for an update.
    Lifetime,
    /// The least mean latency, or the least time for an update.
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
    pub disseminates: bool,
    /// How many of the requirements release 0.2 had too.
    earlier: usize,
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
    /// Whether it lost far more requests, reports or blocks than allowed.
    pub has_collapsed: bool,
    /// What it took to simulate. See [`super::work`].
    pub work: f64,
}

impl Observation {
    /// Whether its score is that of a working network.
    pub fn measures_goal(&self) -> bool {
        !self.has_collapsed && self.score > -UNMEASURED_PENALTY
    }
}

impl Requirement {
    /// Whether it is a least share, which is taken as a limit on the rest: 90% delivered is twice
    /// the loss that `report_delivery_ratio>=0.95` allows.
    fn limits_the_rest(&self) -> bool {
        !self.is_upper && self.metric.unit == Unit::PERCENT
    }

    /// By how much `value` is beyond the bound, as a share of it.
    pub(super) fn excess_of(&self, value: f64) -> f64 {
        let over = if self.is_upper { value - self.bound } else { self.bound - value };
        let limit = if self.limits_the_rest() { 1.0 - self.bound } else { self.bound };
        over / if limit == 0.0 { MIN_SCALE } else { limit }
    }

    /// An `excess` as the logarithm of the factor by which the bound is missed.
    pub(super) fn strain(&self, excess: f64) -> f64 {
        match self.is_upper || self.limits_the_rest() {
            true => libm::log((1.0 + excess).max(1e-9)),
            false => -libm::log((1.0 - excess).max(1.0 / UNMEASURED_PENALTY)),
        }
    }

    fn excess(&self, run: &Summary) -> f64 {
        // A lifetime that the run did not reach is at least as long as the run.
        let is_censored = self.metric.unit == Unit::LIFETIME && !self.is_upper;
        // An update may end before the first report is due.
        let has_no_reports = self.metric == Metric::REPORTS_DELIVERED
            && run.reports.is_some_and(|reports| reports.generated == 0);
        let value = self.metric.of(run).or(is_censored.then_some(run.virtual_s));
        let value = value.or(has_no_reports.then_some(1.0));
        value.map_or(UNMEASURED_PENALTY, |value| self.excess_of(value))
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
        let is_duration = key.ends_with("_s") && !key.ends_with("_per_s");
        let bound = if is_duration { Some(parse_seconds(value)?) } else { value.parse().ok() };
        let bound = bound.filter(|bound| bound.is_finite() && *bound >= 0.0).ok_or_else(|| {
            format!("{value:?} is not a non-negative number; only a duration may have a unit")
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
    /// Adds limits on failed, incomplete and stale answers and on lost reports, unless the `given`
    /// requirements have them. Without them, a network that does not do its job would win.
    pub fn new(objective: Objective, given: Vec<Requirement>, scenario: &Scenario) -> Self {
        let disseminates = scenario.workload.kind == WorkloadKind::Dissemination;
        let has_readings = scenario.workload.kind == WorkloadKind::RegionQuery;
        let mut criteria = Self { objective, requirements: given, disseminates, earlier: 0 };
        criteria.add_default(!disseminates, Metric::FAILED, 0.01);
        criteria.add_default(has_readings, Metric::MISSING, 0.05);
        criteria.earlier = criteria.requirements.len();
        criteria.add_default(disseminates, Metric::COMPLETE, 0.99);
        criteria.add_default(!disseminates, Metric::STALE, 0.05);
        criteria.add_default(scenario.reports.are_on(), Metric::REPORTS_DELIVERED, 0.95);
        criteria
    }

    fn add_default(&mut self, applies: bool, metric: Metric, bound: f64) {
        let is_upper = metric.goal == Goal::Minimise;
        let is_given = |own: &Requirement| own.metric == metric && own.is_upper == is_upper;
        if applies && !self.requirements.iter().any(is_given) {
            self.requirements.push(Requirement { metric, bound, is_upper });
        }
    }

    /// The criteria that release 0.2 made of the same command.
    pub fn in_release_0_2(&self) -> Self {
        Self { requirements: self.requirements[..self.earlier].to_vec(), ..self.clone() }
    }

    /// The metric to optimise.
    pub fn goal(&self) -> Metric {
        match (self.objective, self.disseminates) {
            (Objective::Lifetime, false) => Metric::PROJECTED_LIFETIME,
            (Objective::Latency, false) => Metric::LATENCY,
            (Objective::Lifetime, true) => Metric::UPDATE_ENERGY,
            (Objective::Latency, true) => Metric::COMPLETION,
        }
    }

    /// Whether `metric` is the goal or has a requirement.
    pub fn needs(&self, metric: Metric) -> bool {
        self.goal() == metric || self.requirements.iter().any(|own| own.metric == metric)
    }

    /// The most that may fail, as a share of the requests.
    pub fn max_failed_ratio(&self) -> Option<f64> {
        let limits =
            self.requirements.iter().filter(|own| own.is_upper && own.metric == Metric::FAILED);
        limits.map(|own| own.bound).reduce(f64::min)
    }

    /// See [`Observation::score`].
    pub fn score(&self, value: f64) -> f64 {
        self.goal().goal.sign() * libm::log(value.max(1e-9))
    }

    pub fn observe(&self, run: &Summary, work: f64) -> Observation {
        // Values from two of the user's lists may be offered singly, but not together.
        let is_offered = run.stack.unsupported.is_empty() || run.stack.firmware == "ideal";
        let excess =
            |own: &Requirement| if is_offered { own.excess(run) } else { UNMEASURED_PENALTY };
        let losses = [Metric::FAILED, Metric::REPORTS_DELIVERED, Metric::COMPLETE];
        let is_lost =
            |own: &Requirement| losses.contains(&own.metric) && own.excess(run) > COLLAPSE;
        Observation {
            score: self.goal().of(run).map_or(-UNMEASURED_PENALTY, |value| self.score(value)),
            excess: self.requirements.iter().map(excess).collect(),
            filled: run.caches.is_some_and(|caches| caches.filled),
            has_collapsed: run.partial || self.requirements.iter().any(is_lost),
            work,
        }
    }
}

/// Stored searches are recognised by this text, so it must not change.
impl fmt::Display for Criteria {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let best = if self.goal().goal == Goal::Maximise { "longest" } else { "least" };
        write!(f, "the {best} {}, with {}", self.goal().name, list(&self.requirements))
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
            ("power_max_mw<=2mW", "only a duration may have a unit"),
            ("requests_per_s>=2s", "only a duration may have a unit"),
            ("latency_p95_s<=nan", "not a duration"),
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
    fn a_duration_may_have_a_unit() {
        let texts = ["projected_lifetime_s>=2y", "report_age_p95_s<=90d", "latency_p95_s<=500ms"];
        assert_eq!(texts.map(|text| requirement(text).bound), [63_115_200.0, 7_776_000.0, 0.5]);
    }

    #[test]
    fn what_a_network_could_neglect_is_limited_unless_the_user_limits_it() {
        let asked = |given: &[&str], kind, period_s| {
            let mut scenario = Scenario::default();
            (scenario.workload.kind, scenario.reports.period_s) = (kind, period_s);
            let given = given.iter().map(|text| requirement(text)).collect();
            Criteria::new(Objective::Lifetime, given, &scenario).to_string()
        };
        assert_eq!(
            asked(&[], WorkloadKind::Pull, 0.0),
            "the longest projected lifetime, with failed_ratio<=0.01 and stale_ratio<=0.05"
        );
        assert!(
            asked(&["failed_ratio<=0.2", "stale_ratio<=1"], WorkloadKind::RegionQuery, 0.0)
                .ends_with("with failed_ratio<=0.2, stale_ratio<=1 and missing_ratio<=0.05")
        );
        assert_eq!(
            asked(&[], WorkloadKind::Dissemination, 300.0),
            "the least energy per update, with complete_ratio>=0.99 and report_delivery_ratio>=0.95"
        );
    }
}
