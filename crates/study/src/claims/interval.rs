//! Group-sequential confidence intervals, which more seeds can only narrow.

use serde::{Deserialize, Serialize};

use crate::statistics::Estimate;

/// An interval for a true mean. Those at all numbers of seeds hold simultaneously with 95% confidence.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
}

/// The numbers of seeds at which an interval is taken, each with its share of the 5% of error.
fn looks() -> impl Iterator<Item = (usize, f64)> {
    let later = (1..16).map(|doublings| (10 << doublings, 0.01 / f64::from(1 << doublings)));
    [(3, 0.01), (5, 0.01), (10, 0.02)].into_iter().chain(later)
}

/// How many of `seeds` seeds an interval uses.
pub(super) fn seeds_used(seeds: usize) -> usize {
    looks().map(|(count, _)| count).take_while(|&count| count <= seeds).last().unwrap_or(0)
}

impl Interval {
    /// The intersection of the intervals of all looks so far; `None` before the first.
    /// `samples` gives a figure's samples on a given number of the `seeds`.
    ///
    /// If the intersection is empty, one interval is wrong, and the result is `None`.
    pub fn of(seeds: usize, samples: impl Fn(usize) -> Option<Vec<f64>>) -> Option<Self> {
        let looks = looks().take_while(|(count, _)| *count <= seeds);
        let intervals = looks.filter_map(|(count, error)| {
            let estimate = Estimate::at(1.0 - error, &samples(count)?)?;
            Some(Self { low: estimate.low?, high: estimate.high? })
        });
        intervals
            .reduce(|a, b| Self { low: a.low.max(b.low), high: a.high.min(b.high) })
            .filter(|common| common.low <= common.high)
    }
}

#[cfg(test)]
mod tests {
    use motecache_mote::Stream;

    use super::*;

    /// Roughly normal, around zero.
    fn samples(repetition: u64) -> Vec<f64> {
        let mut stream = Stream::new(repetition, "samples", 0);
        (0..40).map(|_| (0..12).map(|_| stream.between(-0.5, 0.5)).sum()).collect()
    }

    fn interval(samples: &[f64]) -> Option<Interval> {
        Interval::of(samples.len(), |count| Some(samples[..count].to_vec()))
    }

    #[test]
    fn more_seeds_only_narrow_the_interval_and_it_seldom_misses_the_true_mean() {
        let mut misses = 0;
        for repetition in 0..400 {
            let samples = samples(repetition);
            let intervals = [3, 5, 10, 20, 40].map(|seeds| interval(&samples[..seeds]));
            for pair in intervals.windows(2) {
                if let [Some(fewer), Some(more)] = pair {
                    assert!(fewer.low <= more.low && more.high <= fewer.high);
                }
            }
            misses +=
                u32::from(!intervals[4].is_some_and(|last| last.low < 0.0 && 0.0 < last.high));
        }
        assert!((5..=28).contains(&misses), "{misses} of 400");
    }

    #[test]
    fn seeds_between_two_looks_change_nothing() {
        let samples = samples(0);
        assert_eq!(interval(&samples[..2]), None);
        assert_eq!(interval(&samples[..9]), interval(&samples[..5]));
        assert_eq!([2, 3, 9, 10, 39, 40].map(seeds_used), [0, 3, 5, 10, 20, 40]);
    }
}
