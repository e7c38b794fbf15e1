//! The figures that claims read off a run.

use motecache_results::Summary;

use crate::analysis::Metric;

/// Reads one figure off a run; `None` where it has none, such as a lifetime never reached.
pub(super) type Measure = fn(&Summary) -> Option<f64>;

fn share_of_answers(count: u64, run: &Summary) -> Option<f64> {
    Some(100.0 * count as f64 / run.hits.total() as f64)
}

pub(super) const GLOBAL_HITS: Measure = |run| share_of_answers(run.hits.global, run);
/// The papers count proximity hits as remote.
pub(super) const REMOTE_HITS: Measure =
    |run| share_of_answers(run.hits.remote + run.hits.proximity, run);
pub(super) const BYTE_HITS: Measure = |run| Some(100.0 * run.byte_hit_ratio);
pub(super) const LATENCY: Measure = |run| run.latency_s.mean;
pub(super) const MESSAGES: Measure =
    |run| Some(run.window.as_ref()?.messages as f64 / run.requests.issued as f64);
pub(super) const FIRST_DEATH: Measure = |run| run.lifetime_s.first_death;
pub(super) const HALF_DEAD: Measure = |run| run.lifetime_s.half_dead;
pub(super) const SINK_HITS: Measure = |run| Some(100.0 * run.region.as_ref()?.sink_hit_rate?);
/// PCC's paper counts the energy of answering, and not that of booting, electing or finding routes.
pub(super) const QUERY_ENERGY: Measure = |run| {
    let spent = &run.window.as_ref()?.energy_by_kind;
    Some(
        ["request", "data", "sync", "aggregation"].iter().filter_map(|kind| spent.get(*kind)).sum(),
    )
};
/// A saving on a mote is one only if its battery feels it, and that also pays for listening.
pub(super) const ENERGY_SAVED: Measure = |run| match run.stack.energy.as_str() {
    "states" => Some(run.power_mw?.mean),
    _ => QUERY_ENERGY(run),
};

/// The percentage of requests that failed or, if that is more, of readings that were missing.
pub(super) fn unanswered(run: &Summary) -> f64 {
    100.0 * [Metric::FAILED, Metric::MISSING].iter().filter_map(|m| m.of(run)).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn query_energy_leaves_out_the_boot_flood_elections_routes_and_listening() {
        let mut run = Summary::default();
        run.energy_j.total = 1000.0;
        let kinds = ["request", "data", "sync", "beacon", "election", "routing", "idle"];
        let spent = &mut run.window.insert(Default::default()).energy_by_kind;
        spent.extend(
            kinds.map(str::to_owned).into_iter().zip([1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0]),
        );
        assert_eq!(QUERY_ENERGY(&run), Some(7.0));
        assert_eq!(ENERGY_SAVED(&run), Some(7.0));
        run.stack.energy = "states".to_owned();
        run.power_mw.insert(Default::default()).mean = 1.25;
        assert_eq!(ENERGY_SAVED(&run), Some(1.25));
    }
}
