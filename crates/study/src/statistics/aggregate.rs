//! One metric over several seeds.

use serde::Serialize;

use super::estimate::Estimate;
use super::metric::{Metric, Unit};
use super::run::Run;

/// One metric over all the seeds of a point. A mean never omits a seed.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(tag = "status", rename_all = "kebab-case")]
pub(crate) enum Aggregate {
    /// Every run has a value.
    Measured(Estimate),
    /// Only `observed` runs reached this lifetime. `at_least` is the mean if each of the others is
    /// cut off at the end of its run.
    Censored { observed: usize, at_least: f64 },
    /// Only `observed` runs had a request, an answer or power to measure.
    Undefined { observed: usize },
}

impl Aggregate {
    pub fn of(metric: &Metric, runs: &[Run]) -> Self {
        let observed = metric.defined_values(runs).count();
        match metric.lower_bounds(runs).and_then(|values| Estimate::of(&values)) {
            Some(estimate) if observed == runs.len() => Self::Measured(estimate),
            Some(estimate) => Self::Censored { observed, at_least: estimate.mean },
            None => Self::Undefined { observed },
        }
    }

    pub fn scaled(self, factor: f64) -> Self {
        match self {
            Self::Measured(estimate) => Self::Measured(estimate.scaled(factor)),
            Self::Censored { observed, at_least } => {
                Self::Censored { observed, at_least: at_least * factor }
            }
            Self::Undefined { .. } => self,
        }
    }

    pub fn estimate(&self) -> Option<Estimate> {
        if let Self::Measured(estimate) = self { Some(*estimate) } else { None }
    }

    pub fn mean(&self) -> Option<f64> {
        Some(self.estimate()?.mean)
    }

    /// The mean and its unit, for a sentence.
    pub fn brief(&self, metric: &Metric) -> String {
        match *self {
            Self::Measured(estimate) => metric.text(estimate.mean),
            Self::Censored { at_least, .. } => format!("over {}", metric.text(at_least)),
            Self::Undefined { .. } => "undefined".to_owned(),
        }
    }

    /// A table cell, in the unit of [`Metric::label`].
    pub fn text(&self, metric: &Metric, runs: usize) -> String {
        match *self {
            Self::Measured(estimate) => estimate_text(&estimate, metric.unit, ""),
            Self::Censored { observed, at_least } => {
                format!("> {} ({observed}/{runs})", at_least.floor())
            }
            Self::Undefined { observed } => format!("undefined ({observed}/{runs})"),
        }
    }
}

/// `mean ± margin`, to the margin's second digit, with `plus` before a positive mean.
pub(crate) fn estimate_text(estimate: &Estimate, unit: Unit, plus: &str) -> String {
    let mean = estimate.mean * unit.scale;
    let margin = estimate.margin().map(|margin| margin * unit.scale);
    let finest = margin.filter(|margin| *margin > 0.0).unwrap_or(mean.abs() / 100.0);
    let whole = finest == 0.0 || (unit == Unit::COUNT && margin.is_none_or(|m| m == 0.0));
    let limits = [10.0, 1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6];
    let decimals = limits.iter().take_while(|limit| !whole && finest < **limit).count();
    let sign = if mean > 0.0 { plus } else { "" };
    let margin = margin.map(|margin| format!(" ± {margin:.decimals$}")).unwrap_or_default();
    format!("{sign}{mean:.decimals$}{margin}")
}
