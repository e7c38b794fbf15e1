//! Means and ratios of means, with intervals from Student's t.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, StudentsT};

/// The level of every interval that does not say otherwise.
pub(crate) const CONFIDENCE: f64 = 0.95;
/// A lead of less than this share of the rival's mean is a tie, even if it is significant. The models
/// are not that exact, and such a gain is not worth a protocol's code and memory.
pub(crate) const TIE_MARGIN: f64 = 0.01;

/// The mean of independent samples, with its confidence interval.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    /// The mean.
    pub mean: f64,
    /// The lower end of its interval; `None` for a single sample.
    pub low: Option<f64>,
    /// The upper end.
    pub high: Option<f64>,
}

impl Estimate {
    /// The mean with its two-sided 95% interval; `None` without samples.
    pub fn of(samples: &[f64]) -> Option<Self> {
        Self::at(CONFIDENCE, samples)
    }

    /// By what share of its mean `baseline` is exceeded by `samples`, which are paired with it. The
    /// 95% interval allows for the error of both means. `None` if the baseline's mean is zero.
    ///
    /// # Panics
    /// If the two differ in length, and so are not pairs.
    pub fn relative_change(samples: &[f64], baseline: &[f64]) -> Option<Self> {
        Self::of(&linearised_change(samples, baseline)?)
    }

    /// The estimate of `factor` times the quantity.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        let [low, high] = [self.low, self.high].map(|end| end.map(|end| end * factor));
        let (low, high) = if factor < 0.0 { (high, low) } else { (low, high) };
        Self { mean: self.mean * factor, low, high }
    }

    pub(crate) fn at(confidence: f64, samples: &[f64]) -> Option<Self> {
        let (first, count) = (*samples.first()?, samples.len() as f64);
        // Summed around the first sample, equal samples give exactly their value and no spread.
        let mean = first + samples.iter().map(|sample| sample - first).sum::<f64>() / count;
        let squares: f64 = samples.iter().map(|sample| (sample - mean) * (sample - mean)).sum();
        let margin = critical_value(confidence, count - 1.0)
            .map(|t| t * (squares / (count - 1.0) / count).sqrt());
        Some(Self { mean, low: margin.map(|m| mean - m), high: margin.map(|m| mean + m) })
    }

    /// Half the width of the interval.
    pub(crate) fn margin(&self) -> Option<f64> {
        Some((self.high? - self.low?) / 2.0)
    }

    /// The whole interval lies above zero.
    pub(crate) fn is_positive(&self) -> bool {
        self.low.is_some_and(|low| low > 0.0)
    }

    /// The whole interval lies below zero.
    pub(crate) fn is_negative(&self) -> bool {
        self.high.is_some_and(|high| high < 0.0)
    }

    /// For a relative gain: it is significant, and too large to be a tie.
    pub(crate) fn is_clear_gain(&self) -> bool {
        self.is_positive() && self.mean >= TIE_MARGIN
    }
}

/// NaN without values.
pub(crate) fn mean(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().sum::<f64>() / values.count() as f64
}

/// The smallest and the largest finite value.
pub(crate) fn min_max(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.filter(|value| value.is_finite()).map(|value| (value, value));
    finite.reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}

pub(crate) fn differences(first: &[f64], second: &[f64]) -> Vec<f64> {
    assert_eq!(first.len(), second.len(), "samples must come in pairs");
    first.iter().zip(second).map(|(first, second)| first - second).collect()
}

/// The delta method for `mean(samples) / mean(baseline) - 1`: that ratio plus each pair's
/// first-order influence on it. Their mean is the ratio, and their standard error is the ratio's.
/// So they can be used as samples, in a t interval or in a further sum or ratio.
pub(crate) fn linearised_change(samples: &[f64], baseline: &[f64]) -> Option<Vec<f64>> {
    let (deltas, total) = (differences(samples, baseline), baseline.iter().sum::<f64>());
    let (change, mean) = (deltas.iter().sum::<f64>() / total, total / baseline.len() as f64);
    let linearised = |(delta, base): (&f64, &f64)| change + (delta - change * base) / mean;
    change.is_finite().then(|| deltas.iter().zip(baseline).map(linearised).collect())
}

fn critical_value(confidence: f64, freedom: f64) -> Option<f64> {
    let t = StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(0.5 + confidence / 2.0);
    // statrs uses the platform's logarithm, whose last bits must not reach a result.
    Some((t * 1e8).round() / 1e8)
}
