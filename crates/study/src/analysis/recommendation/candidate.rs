//! One way to deploy, and its runs on some seeds.

use std::collections::BTreeMap;
use std::ops::Deref;

use motecache_results::{NodeRow, Summary};
use serde_json::{Value, json};

use super::{Question, Requirement, Trial};
use crate::analysis::figure::values;
use crate::analysis::study::typed;
use crate::analysis::{Estimate, Figure, Metric, Run};

/// A protocol with the settings that the search gave it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Deployment {
    /// Its name.
    pub protocol: String,
    /// False for the protocol that stands for no caching.
    pub caches: bool,
    /// Each value as `--set` would take it.
    pub settings: Vec<(String, String)>,
    /// Those outside the sleep schedule that are not the scenario's own, as `KEY=VALUE`.
    pub changes: Vec<String>,
}

/// A deployment and what it did.
#[derive(Debug, Clone)]
pub struct Tried {
    deployment: Deployment,
    /// By seed. There is at least one.
    pub(crate) runs: Vec<Run>,
    pub(crate) nodes: Vec<Vec<NodeRow>>,
}

impl Deref for Tried {
    type Target = Deployment;

    fn deref(&self) -> &Deployment {
        &self.deployment
    }
}

impl Tried {
    /// `None` without a trial.
    pub fn new(deployment: Deployment, trials: &[Trial]) -> Option<Self> {
        let (runs, nodes) = trials.iter().map(|t| (t.run.clone(), t.nodes.clone())).unzip();
        (!trials.is_empty()).then_some(Self { deployment, runs, nodes })
    }

    pub(crate) fn summaries(&self) -> impl Iterator<Item = &Summary> + Clone {
        self.runs.iter().map(|run| &run.summary)
    }

    pub(crate) fn figure(&self, metric: &Metric) -> Figure {
        Figure::of(metric, &self.runs)
    }

    pub(crate) fn mean(&self, metric: &Metric) -> Option<f64> {
        Some(self.figure(metric).estimate()?.mean)
    }

    pub(crate) fn missed<'a>(&self, question: &'a Question) -> Vec<&'a Requirement> {
        question.requirements.iter().filter(|needed| needed.mean_excess(&self.runs) > 0.0).collect()
    }

    pub(crate) fn meets(&self, question: &Question) -> bool {
        self.missed(question).is_empty()
    }

    /// How much better this is by the goal on the seeds that both ran, as a share of the mean of `other`.
    pub(crate) fn gain_over(&self, other: &Self, question: &Question) -> Option<Estimate> {
        let (metric, seeds) = (question.objective.metric(), self.runs.len().min(other.runs.len()));
        let (ours, theirs) =
            (values(&metric, &self.runs[..seeds])?, values(&metric, &other.runs[..seeds])?);
        Some(Estimate::relative_change(&ours, &theirs)?.scaled(question.objective.sign()))
    }

    pub(crate) fn setting(&self, key: &str) -> Option<&str> {
        self.settings.iter().find(|(own, _)| own == key).map(|(_, value)| value.as_str())
    }

    pub(crate) fn mac(&self) -> &str {
        &self.runs[0].summary.stack.mac
    }

    /// Such as `hybrid` or `no cache`.
    pub(crate) fn name(&self) -> &str {
        if self.caches { &self.protocol } else { "no cache" }
    }

    /// Its sleep schedule, for a sentence.
    pub(crate) fn schedule(&self) -> String {
        let setting = |key| self.setting(key).unwrap_or_default();
        match self.mac() {
            "lpl" => format!(
                "low-power listening that wakes every {} s",
                setting("radio.lpl.interval_s")
            ),
            "tsch" => format!(
                "TSCH with the {} schedule and a slotframe of {}",
                setting("radio.tsch.schedule"),
                setting("radio.tsch.slotframe")
            ),
            other => format!("{other}, whose radios never sleep"),
        }
    }

    pub(crate) fn to_json(&self, question: &Question) -> Value {
        let settings = self.settings.iter().map(|(key, text)| typed(key, text));
        let metrics = Metric::all_for(&self.runs).into_iter().map(|m| (m.key(), self.figure(&m)));
        json!({
            "protocol": self.protocol,
            "settings": settings.collect::<BTreeMap<_, _>>(),
            "metrics": metrics.collect::<BTreeMap<_, _>>(),
            "meets_requirements": self.meets(question),
        })
    }
}
