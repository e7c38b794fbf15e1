//! When failed requests and missing readings rule out a verdict.

use motecache_results::FailureCauses;

use super::metric::{Metric, Unit};
use super::run::{Run, disseminate};

/// Above this share of failed requests or missing readings, a protocol's other metrics describe too
/// biased a sample of its work to be judged.
const MAX_UNANSWERED: f64 = 0.1;
/// A share of stale answers is reported from this value on, even if all protocols have it.
pub(crate) const NOTABLE_SHARE: f64 = 0.01;

/// The mean of `metric` over the runs that have a value, or else zero.
pub(crate) fn mean_share(metric: &Metric, runs: &[Run]) -> f64 {
    let values = metric.defined_values(runs);
    values.clone().sum::<f64>() / values.count().max(1) as f64
}

/// Whether `runs` left so much unanswered that `metric` is misleading, since abandoning a request
/// saves time and energy. The metrics of failure stay valid. So do the times of deaths, because a
/// run to exhaustion fails requests by design.
///
/// A block of an update that fails is requested again. There, what counts is whether a node that
/// could have had the object was left without it.
pub(crate) fn is_biased_by_failures(metric: &Metric, runs: &[Run]) -> bool {
    if disseminate(runs) {
        let is_finished = Metric::COMPLETION.values(runs).is_some()
            && mean_share(&Metric::COMPLETE, runs) >= 1.0 - MAX_UNANSWERED;
        return !is_finished && *metric != Metric::COMPLETE;
    }
    let exempt = [Metric::FAILED, Metric::MISSING, Metric::CUT_OFF, Metric::COPIES_FOUND];
    let is_exempt = metric.unit == Unit::LIFETIME || exempt.contains(metric);
    !is_exempt && exempt[..2].iter().any(|share| mean_share(share, runs) > MAX_UNANSWERED)
}

pub(crate) fn reason_not_judged(runs: &[Run]) -> String {
    match disseminate(runs) {
        true => "nodes were left without the update".to_owned(),
        false => format!("over {:.0}% went unanswered", 100.0 * MAX_UNANSWERED),
    }
}

pub(crate) fn failure_causes(runs: &[Run]) -> FailureCauses {
    FailureCauses::of(runs.iter().map(|run| &run.summary))
}
