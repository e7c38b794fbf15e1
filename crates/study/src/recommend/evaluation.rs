//! A candidate's settings, and its runs on some seeds.

use motecache_results::NodeRow;

use super::criteria::{Criteria, Requirement};
use super::ranges::SLEEP_KEYS;
use super::space::{Candidate, Space};
use super::store::SearchRun;
use crate::report::list;
use crate::statistics::{Aggregate, Estimate, Metric, Run};

#[derive(Debug, Clone)]
pub(super) struct Evaluation {
    pub candidate: Candidate,
    pub protocol: String,
    /// The settings that the search chose, other than the protocol.
    pub settings: Vec<(String, String)>,
    /// Those outside the sleep schedule that differ from the scenario, as `KEY=VALUE`.
    pub changes: Vec<String>,
    /// By seed. There is at least one.
    pub runs: Vec<Run>,
    pub nodes: Vec<Vec<NodeRow>>,
}

impl Evaluation {
    /// `None` without a run.
    pub fn new(space: &Space, candidate: &Candidate, runs: &[SearchRun]) -> Option<Self> {
        let settings = space.settings(candidate);
        let (protocol, others) = settings.split_first().filter(|_| !runs.is_empty())?;
        let changes = others.iter().filter(|own| own.is_change && !SLEEP_KEYS.contains(&&*own.key));
        Some(Self {
            candidate: candidate.clone(),
            protocol: protocol.value.clone(),
            settings: others.iter().map(|s| (s.key.clone(), s.value.clone())).collect(),
            changes: changes.map(|s| format!("{}={}", s.key, s.value)).collect(),
            runs: runs.iter().map(|own| own.run.clone()).collect(),
            nodes: runs.iter().map(|own| own.nodes.clone()).collect(),
        })
    }

    pub fn caches(&self) -> bool {
        self.candidate.caches()
    }

    pub fn aggregate(&self, metric: &Metric) -> Aggregate {
        Aggregate::of(metric, &self.runs)
    }

    pub fn mean(&self, metric: &Metric) -> Option<f64> {
        self.aggregate(metric).mean()
    }

    pub fn cell(&self, metric: &Metric) -> String {
        self.aggregate(metric).text(metric, self.runs.len())
    }

    fn violated<'a>(&self, criteria: &'a Criteria) -> Vec<&'a Requirement> {
        criteria.requirements.iter().filter(|own| own.mean_excess(&self.runs) > 0.0).collect()
    }

    pub fn meets(&self, criteria: &Criteria) -> bool {
        self.violated(criteria).is_empty()
    }

    /// The gain by the goal on the seeds that both have run, as a share of the mean of `other`.
    pub fn gain_over(&self, other: &Self, criteria: &Criteria) -> Option<Estimate> {
        let (metric, seeds) = (criteria.goal(), self.runs.len().min(other.runs.len()));
        let (ours, theirs) =
            (metric.values(&self.runs[..seeds])?, metric.values(&other.runs[..seeds])?);
        Some(Estimate::relative_change(&ours, &theirs)?.scaled(metric.goal.sign()))
    }

    pub fn setting(&self, key: &str) -> Option<&str> {
        self.settings.iter().find(|(own, _)| own == key).map(|(_, value)| value.as_str())
    }

    pub fn mac(&self) -> &str {
        &self.runs[0].summary.stack.mac
    }

    /// The protocol, or `no cache`.
    pub fn name(&self) -> &str {
        if self.caches() { &self.protocol } else { "no cache" }
    }

    /// The sleep schedule and the firmware, for a sentence.
    pub fn schedule(&self) -> String {
        // A setting that the search did not vary is left out.
        let part = |before: &str, key: &str, after: &str| {
            self.setting(key).map(|value| format!("{before}{value}{after}")).unwrap_or_default()
        };
        let schedule = match self.mac() {
            "lpl" => {
                let is_locked = self.setting("radio.lpl.phase_lock") == Some("true");
                let lock = if is_locked { " with phase lock" } else { "" };
                let interval = part(" that wakes every ", "radio.lpl.interval_s", " s");
                format!("low-power listening{interval}{lock}")
            }
            "tsch" => {
                let schedule = part(" with the ", "radio.tsch.schedule", " schedule");
                let link = if schedule.is_empty() { " with" } else { " and" };
                let slots = part(&format!("{link} a slotframe of "), "radio.tsch.slotframe", "");
                format!("TSCH{schedule}{slots}")
            }
            "polling" => {
                let period = part(" that poll every ", "radio.polling.period_s", " s");
                format!("sleepy end devices{period}")
            }
            other => format!("{other} (radios always on)"),
        };
        match self.runs[0].summary.stack.firmware.as_str() {
            "ideal" => schedule,
            firmware => format!("{schedule} under {firmware}"),
        }
    }

    /// The protocol, the schedule and the other changed settings, for a sentence.
    pub fn describe(&self) -> String {
        let (schedule, changes) = (self.schedule(), list(&self.changes));
        let changes = if changes.is_empty() { changes } else { format!(", with {changes}") };
        match self.caches() {
            true => format!("{} on {schedule}{changes}", self.protocol),
            false => format!("{schedule}{changes}, without caching"),
        }
    }

    /// Such as `p95 latency 812 ms (at most 2000 ms)`.
    pub fn against_limits(&self, requirements: Vec<&Requirement>) -> String {
        list(requirements.into_iter().map(|&Requirement { metric, bound, is_upper }| {
            let (mean, side) =
                (self.aggregate(&metric).brief(&metric), if is_upper { "most" } else { "least" });
            format!("{} {mean} (at {side} {})", metric.name, metric.text(bound))
        }))
    }

    /// The same for the requirements that it violates.
    pub fn violations(&self, criteria: &Criteria) -> String {
        self.against_limits(self.violated(criteria))
    }
}
