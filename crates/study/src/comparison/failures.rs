//! The sentences on failed requests, missing readings and incomplete updates.

use std::collections::BTreeSet;

use motecache_results::NOTABLE_FAILED_RATIO;

use super::study::Study;
use crate::report::{list, percent};
use crate::statistics::{Metric, failure_causes, mean_share};

/// The most causes of failure that a sweep's answer names.
const MAX_CAUSES: usize = 3;

impl Study {
    /// The points at which `metric` is notable, the worst first.
    pub(super) fn notable_points(&self, metric: &Metric) -> Vec<usize> {
        let at = |point: &usize| metric.shortfall(mean_share(metric, self.runs(*point)));
        let mut points = Vec::from_iter(0..self.design.points());
        points.retain(|point| at(point) >= NOTABLE_FAILED_RATIO);
        points.sort_by(|a, b| at(b).total_cmp(&at(a)));
        points
    }

    pub(super) fn failed_requests(&self) -> Option<String> {
        let mut points = self.notable_points(&Metric::FAILED);
        points.first()?;
        if self.design.settings() == 1 {
            let (shares, causes) = (self.shares(&Metric::FAILED), failure_causes(&self.runs));
            return Some(format!("requests failed: {shares}, owing to {causes}"));
        }
        let (settings, mut named) = (self.count_settings(&points), Vec::new());
        points.retain(|point| {
            let cause = failure_causes(self.runs(*point)).main();
            let is_new = !named.contains(&cause);
            named.push(cause);
            is_new
        });
        let worst = |&point: &usize| {
            let causes = failure_causes(self.runs(point));
            format!("up to {}, owing to {causes}", self.share(&Metric::FAILED, point))
        };
        let worst: Vec<String> = points.iter().take(MAX_CAUSES).map(worst).collect();
        Some(format!("requests failed at {settings}: {}", worst.join("; ")))
    }

    pub(super) fn missing_readings(&self) -> Option<String> {
        let points = self.notable_points(&Metric::MISSING);
        let worst = self.share(&Metric::MISSING, *points.first()?);
        if self.design.settings() == 1 {
            return Some(format!("readings were missing: {}", self.shares(&Metric::MISSING)));
        }
        Some(format!("readings were missing at {}: up to {worst}", self.count_settings(&points)))
    }

    pub(super) fn incomplete_updates(&self) -> Option<String> {
        let points = self.notable_points(&Metric::COMPLETE);
        let worst = self.share(&Metric::COMPLETE, *points.first()?);
        let lacking = "nodes were left without the update";
        if self.design.settings() == 1 {
            return Some(format!("{lacking}: {}", self.shares(&Metric::COMPLETE)));
        }
        Some(format!("{lacking} at {}: up to {worst}", self.count_settings(&points)))
    }

    /// The shortfall in `metric`, such as `77% (simple, radio.loss=0.7)`.
    fn share(&self, metric: &Metric, point: usize) -> String {
        let mean = metric.shortfall(mean_share(metric, self.runs(point)));
        let text = if mean == 0.0 { "0%".to_owned() } else { percent(mean) };
        format!("{text} ({})", self.design.describe(point))
    }

    fn shares(&self, metric: &Metric) -> String {
        list((0..self.design.points()).map(|point| self.share(metric, point)))
    }

    /// Such as `2 of 5 settings`.
    fn count_settings(&self, points: &[usize]) -> String {
        let settings = BTreeSet::from_iter(points.iter().map(|p| p / self.design.protocols.len()));
        format!("{} of {} settings", settings.len(), self.design.settings())
    }
}
