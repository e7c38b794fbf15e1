//! Whether runs are alike enough in length and work for their totals to be compared.

use motecache_results::Summary;

use crate::analysis::Run;

/// By how much runs may differ. In a closed loop, equal work never takes quite the same time.
pub(crate) const TOLERANCE: f64 = 0.05;

/// Something that a total grows with.
type Extent = fn(&Summary) -> f64;

pub(crate) const LENGTH: Extent = |run| run.virtual_s;
const ISSUED: Extent = |run| (run.requests.issued + run.requests.in_warmup) as f64;
/// Answers, or their readings where those may be missing.
pub(crate) const DELIVERED: Extent =
    |run| run.region.as_ref().map_or(run.requests.completed, |region| region.readings) as f64;
const EXTENTS: [Extent; 3] = [LENGTH, ISSUED, DELIVERED];

/// At every seed, all `points` ran as long, were asked as much and delivered as much.
pub(crate) fn are_even(points: &[&[Run]]) -> bool {
    EXTENTS.iter().all(|extent| agree(points, *extent))
}

/// Each run went on until it was steady and lost no node. Their rates can be compared whatever
/// their lengths, and their totals mean nothing.
pub(crate) fn ran_until_steady(runs: &[Run]) -> bool {
    let is_steady =
        |run: &Summary| run.steady_duration_s.is_some() && run.lifetime_s.first_death.is_none();
    runs.iter().all(|run| is_steady(&run.summary))
}

/// Some of `points` ended before requests that others went on to make.
pub(crate) fn are_cut_unevenly(points: &[&[Run]]) -> bool {
    !agree(points, ISSUED)
}

/// The most by which `run`'s totals may be smaller than `rival`'s only because it ran shorter or
/// did less. The two must be even.
pub(crate) fn head_start(run: &Summary, rival: &Summary) -> f64 {
    let behind = EXTENTS.iter().filter(|extent| extent(rival) > extent(run));
    behind.map(|extent| extent(rival) / extent(run)).fold(1.0, f64::max)
}

fn agree(points: &[&[Run]], extent: Extent) -> bool {
    (0..points[0].len()).all(|seed| {
        let values = || points.iter().map(|runs| extent(&runs[seed].summary));
        values().fold(0.0, f64::max) <= values().fold(f64::INFINITY, f64::min) * (1.0 + TOLERANCE)
    })
}
