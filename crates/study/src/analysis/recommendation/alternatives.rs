//! What else the search saw that a user might prefer.

use std::ops::RangeInclusive;

use super::{Recommendation, Requirement, Tried};
use crate::analysis::Estimate;

/// Another protocol is as good as the choice if it is no further behind than this.
pub(super) const AS_GOOD: f64 = 0.05;
/// A candidate that was passed over is named if it is so much better, and so near to a bound.
const TEMPTING_GAIN: f64 = 0.1;
const NEAR_BOUND: RangeInclusive<f64> = -0.15..=0.05;

impl Recommendation {
    /// Each candidate with its gain over the choice, on the search's seeds, the best first.
    fn alternatives(&self) -> Vec<(&Tried, Estimate)> {
        let choice = self.choice_in_search();
        let judge = |tried| Some((tried, Tried::gain_over(tried, choice?, &self.question)?));
        let mut all: Vec<_> = self.tried.iter().filter_map(judge).collect();
        all.sort_by(|a, b| b.1.mean.total_cmp(&a.1.mean));
        all
    }

    /// The other caching protocols that would do about as well, the best first.
    pub(super) fn runners_up(&self) -> Vec<String> {
        let mut names = Vec::new();
        for (tried, gain) in self.alternatives() {
            let is_other = tried.caches && tried.protocol != self.choice.protocol;
            let is_close = gain.mean >= -AS_GOOD && tried.meets(&self.question);
            if is_other && is_close && !names.contains(&tried.protocol) {
                names.push(tried.protocol.clone());
            }
        }
        names
    }

    /// The best that was passed over for lying on a limit, its gain, and those limits.
    pub(super) fn passed_over(&self) -> Option<(&Tried, Estimate, Vec<&Requirement>)> {
        self.alternatives().into_iter().find_map(|(tried, gain)| {
            let excess = |own: &Requirement| own.mean_excess(&tried.runs);
            let mut near = Vec::from_iter(&self.question.requirements);
            near.retain(|own| excess(own) >= *NEAR_BOUND.start());
            let is_near =
                !near.is_empty() && near.iter().all(|own| NEAR_BOUND.contains(&excess(own)));
            (is_near && gain.is_positive() && gain.mean >= TEMPTING_GAIN)
                .then_some((tried, gain, near))
        })
    }
}
