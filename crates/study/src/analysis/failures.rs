//! Failed requests and missing readings: which verdicts they rule out, and the sentences on them.

use motecache_results::{FailureCauses, NOTABLE_FAILED_RATIO};

use crate::analysis::metric::Unit;
use crate::analysis::words::{list, percent};
use crate::analysis::{Metric, Run, Study};

/// Past this share of failed requests or missing readings, a protocol's other figures describe too
/// selected a part of its work to be judged.
pub(crate) const MAX_UNANSWERED: f64 = 0.1;
/// A sweep's answer names no more causes of failure than this.
const MAX_CAUSES: usize = 3;

/// The mean over the runs that have a value.
fn mean(share: &Metric, runs: &[Run]) -> f64 {
    let values: Vec<f64> = runs.iter().filter_map(|run| share.of(&run.summary)).collect();
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

/// Whether `runs` left so much unanswered that `metric` says nothing of their protocol. Giving up
/// saves time and energy. The measures of failure stay valid, and so do the times of deaths, as a
/// run to exhaustion fails requests by design.
pub(crate) fn distorts(metric: &Metric, runs: &[Run]) -> bool {
    let measures = [Metric::FAILED, Metric::MISSING, Metric::CUT_OFF, Metric::COPIES_FOUND];
    let is_exempt =
        metric.unit == Unit::Lifetime || measures.iter().any(|own| own.key() == metric.key());
    !is_exempt && [Metric::FAILED, Metric::MISSING].iter().any(|m| mean(m, runs) > MAX_UNANSWERED)
}

/// Why some protocols are not judged.
pub(crate) fn reason_not_judged() -> String {
    format!("over {:.0}% went unanswered", 100.0 * MAX_UNANSWERED)
}

/// Why the requests of `runs` failed, if a notable share did.
pub(crate) fn notable_causes(runs: &[Run]) -> Option<FailureCauses> {
    (mean(&Metric::FAILED, runs) >= NOTABLE_FAILED_RATIO).then(|| causes(runs))
}

fn causes<'a>(runs: impl IntoIterator<Item = &'a Run>) -> FailureCauses {
    FailureCauses::of(runs.into_iter().map(|run| &run.summary))
}

impl Study {
    /// A sentence on failed requests and one on missing readings, where there are notably many.
    pub(crate) fn failure_sentences(&self) -> impl Iterator<Item = String> {
        [self.failed_requests(), self.missing_readings()].into_iter().flatten()
    }

    /// The points at which `share` is notable, the worst first.
    pub(crate) fn notable_points(&self, share: &Metric) -> Vec<usize> {
        let at = |point: &usize| mean(share, self.runs(*point));
        let mut points = Vec::from_iter(0..self.design.points());
        points.retain(|point| at(point) >= NOTABLE_FAILED_RATIO);
        points.sort_by(|a, b| at(b).total_cmp(&at(a)));
        points
    }

    fn failed_requests(&self) -> Option<String> {
        let mut points = self.notable_points(&Metric::FAILED);
        points.first()?;
        if self.design.settings() == 1 {
            let shares = self.shares(&Metric::FAILED);
            return Some(format!("requests failed: {shares}, owing to {}", causes(&self.runs)));
        }
        let extent = self.extent(&points);
        let mut named = Vec::new();
        points.retain(|point| {
            let cause = causes(self.runs(*point)).main();
            let is_new = !named.contains(&cause);
            named.push(cause);
            is_new
        });
        let worst = |&point: &usize| {
            let causes = causes(self.runs(point));
            format!("up to {}, owing to {causes}", self.share(&Metric::FAILED, point))
        };
        let worst: Vec<String> = points.iter().take(MAX_CAUSES).map(worst).collect();
        Some(format!("requests failed at {extent}: {}", worst.join("; ")))
    }

    fn missing_readings(&self) -> Option<String> {
        let points = self.notable_points(&Metric::MISSING);
        let worst = self.share(&Metric::MISSING, *points.first()?);
        Some(match self.design.settings() {
            1 => format!("readings were missing: {}", self.shares(&Metric::MISSING)),
            _ => format!("readings were missing at {}: up to {worst}", self.extent(&points)),
        })
    }

    /// Such as `77% (none, radio.loss=0.7)`.
    fn share(&self, share: &Metric, point: usize) -> String {
        let text = match mean(share, self.runs(point)) {
            0.0 => "0%".to_owned(),
            mean => percent(mean),
        };
        format!("{text} ({})", self.design.describe(point))
    }

    fn shares(&self, share: &Metric) -> String {
        list(&Vec::from_iter((0..self.design.points()).map(|point| self.share(share, point))))
    }

    /// Such as `2 of 5 settings`.
    fn extent(&self, points: &[usize]) -> String {
        let protocols = self.design.protocols.len();
        let settings = std::collections::BTreeSet::from_iter(points.iter().map(|p| p / protocols));
        format!("{} of {} settings", settings.len(), self.design.settings())
    }
}
