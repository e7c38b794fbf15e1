//! What several seeds say about one metric.

use serde::Serialize;

use crate::analysis::metric::Unit;
use crate::analysis::{Estimate, Metric, Run};

/// One metric over all the seeds of one point. No seed is ever left out of a mean.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(tag = "status", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Figure {
    /// Every run gave a value.
    Measured(Estimate),
    /// Some runs ended before this lifetime was reached.
    Censored {
        /// How many runs reached it.
        observed: usize,
        /// The mean is above this: the mean with each unreached lifetime cut at its run's end.
        at_least: f64,
    },
    /// Some runs had no request, no answer or no power to measure.
    Undefined {
        /// How many runs gave a value.
        observed: usize,
    },
}

impl Figure {
    /// Sums up `metric` over `runs`.
    pub fn of(metric: &Metric, runs: &[Run]) -> Self {
        let observed = runs.iter().filter_map(|run| metric.of(&run.summary)).count();
        match lower_bounds(metric, runs).and_then(|values| Estimate::of(&values)) {
            Some(estimate) if observed == runs.len() => Self::Measured(estimate),
            Some(estimate) => Self::Censored { observed, at_least: estimate.mean },
            None => Self::Undefined { observed },
        }
    }

    /// The same in a unit that is `factor` times smaller.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        match self {
            Self::Measured(estimate) => Self::Measured(estimate.scaled(factor)),
            Self::Censored { observed, at_least } => {
                Self::Censored { observed, at_least: at_least * factor }
            }
            Self::Undefined { .. } => self,
        }
    }

    pub(crate) fn estimate(&self) -> Option<Estimate> {
        match self {
            Self::Measured(estimate) => Some(*estimate),
            _ => None,
        }
    }

    /// For a sentence: the mean alone, with its unit.
    pub(crate) fn brief(&self, metric: &Metric) -> String {
        match *self {
            Self::Measured(estimate) => metric.text(estimate.mean),
            Self::Censored { at_least, .. } => format!("over {}", metric.text(at_least)),
            Self::Undefined { .. } => "undefined".to_owned(),
        }
    }

    /// For a table's cell, in the unit of [`Metric::label`].
    pub(crate) fn text(&self, metric: &Metric, runs: usize) -> String {
        match *self {
            Self::Measured(estimate) => estimate_text(&estimate, metric, ""),
            Self::Censored { observed, at_least } => {
                format!("> {} ({observed}/{runs})", at_least.floor())
            }
            Self::Undefined { observed } => format!("undefined ({observed}/{runs})"),
        }
    }
}

/// Each run's value, if every run has one.
pub(crate) fn values(metric: &Metric, runs: &[Run]) -> Option<Vec<f64>> {
    runs.iter().map(|run| metric.of(&run.summary)).collect()
}

/// The same, with the end of the run standing in for a lifetime that lies beyond it.
pub(crate) fn lower_bounds(metric: &Metric, runs: &[Run]) -> Option<Vec<f64>> {
    let end = |run: &Run| (metric.unit == Unit::Lifetime).then_some(run.summary.virtual_s);
    runs.iter().map(|run| metric.of(&run.summary).or_else(|| end(run))).collect()
}

/// `mean ± margin`, to the margin's second digit, with `plus` before a positive mean.
pub(crate) fn estimate_text(estimate: &Estimate, metric: &Metric, plus: &str) -> String {
    let mean = estimate.mean * metric.scale();
    let margin = estimate.margin().map(|margin| margin * metric.scale());
    let finest = margin.filter(|margin| *margin > 0.0).unwrap_or(mean.abs() / 100.0);
    let whole = finest == 0.0 || (metric.unit == Unit::Count && margin.is_none_or(|m| m == 0.0));
    let limits = [10.0, 1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6];
    let decimals = limits.iter().take_while(|limit| !whole && finest < **limit).count();
    let sign = if mean > 0.0 { plus } else { "" };
    let margin = margin.map(|margin| format!(" ± {margin:.decimals$}")).unwrap_or_default();
    format!("{sign}{mean:.decimals$}{margin}")
}
