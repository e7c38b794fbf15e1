//! Protocols against each other at one setting.

use std::collections::BTreeMap;

use motecache_results::Stack;
use serde::Serialize;

use crate::analysis::evenness::are_even;
use crate::analysis::figure::values;
use crate::analysis::metric::{Basis, Goal};
use crate::analysis::verdict::Verdict;
use crate::analysis::{Estimate, Figure, Metric, Run};

/// A protocol's name, and its runs by seed.
pub(crate) type Contender<'a> = (String, &'a [Run]);

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Comparison {
    pub protocols: Vec<ProtocolFigures>,
    pub differences: Vec<Difference>,
    /// By metric, for those that have a better end.
    pub verdicts: BTreeMap<&'static str, Verdict>,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct ProtocolFigures {
    pub protocol: String,
    /// The same at every seed.
    pub stack: Stack,
    pub metrics: BTreeMap<&'static str, Figure>,
}

/// `protocol` minus `baseline`, seed by seed.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Difference {
    pub metric: &'static str,
    pub protocol: String,
    pub baseline: String,
    #[serde(flatten)]
    pub estimate: Estimate,
}

impl Comparison {
    pub fn of(metrics: &[Metric], contenders: &[Contender]) -> Self {
        let entry = |(name, runs): &Contender| ProtocolFigures {
            protocol: name.clone(),
            stack: runs[0].summary.stack.clone(),
            metrics: metrics.iter().map(|m| (m.key(), Figure::of(m, runs))).collect(),
        };
        let mut differences = Vec::new();
        for metric in metrics {
            for (place, baseline) in contenders.iter().enumerate() {
                differences.extend(contenders[place + 1..].iter().filter_map(|contender| {
                    Some(Difference {
                        metric: metric.key(),
                        protocol: contender.0.clone(),
                        baseline: baseline.0.clone(),
                        estimate: paired(metric, contender.1, baseline.1)?,
                    })
                }));
            }
        }
        let judged = metrics.iter().filter(|metric| metric.goal != Goal::Neither);
        Self {
            protocols: contenders.iter().map(entry).collect(),
            differences,
            verdicts: judged.map(|m| (m.key(), Verdict::of(m, contenders))).collect(),
        }
    }

    pub fn figure(&self, protocol: &str, metric: &Metric) -> Figure {
        let entry = self.protocols.iter().find(|entry| entry.protocol == protocol);
        let figure = entry.and_then(|entry| entry.metrics.get(metric.key()));
        figure.copied().unwrap_or(Figure::Undefined { observed: 0 })
    }

    pub fn mean(&self, protocol: &str, metric: &Metric) -> Option<f64> {
        self.figure(protocol, metric).estimate().map(|estimate| estimate.mean)
    }

    pub fn verdicts_on(&self, metrics: &[Metric]) -> impl Iterator<Item = &Verdict> {
        metrics.iter().filter_map(|metric| self.verdicts.get(metric.key()))
    }
}

/// `first` minus `second`, if every run has a value and the values can be compared.
pub(crate) fn paired(metric: &Metric, first: &[Run], second: &[Run]) -> Option<Estimate> {
    if metric.basis == Basis::Total && !are_even(&[first, second]) {
        return None;
    }
    Estimate::paired(&values(metric, first)?, &values(metric, second)?)
}
