//! The figures that claims read from a run.

use motecache_results::Summary;

use crate::statistics::{Metric, Run, mean};

/// The kinds of traffic that PCC's paper counts. It ignores booting, elections and route discovery.
const QUERY_TRAFFIC: [&str; 4] = ["request", "data", "sync", "aggregation"];

/// Hits are in percent.
#[derive(Debug, Clone, Copy, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Measure {
    GlobalHits,
    /// Includes proximity hits, as in the papers.
    RemoteHits,
    ByteHits,
    SinkHits,
    Latency,
    MessagesPerRequest,
    FirstDeath,
    HalfDead,
    QueryEnergy,
    /// Query energy, but mean power on a mote, whose battery also pays for listening.
    Energy,
}

impl Measure {
    /// `None` if the run has no value, such as for a lifetime that it did not reach.
    pub fn of(self, run: &Summary) -> Option<f64> {
        let of_answers = |count: u64| 100.0 * count as f64 / run.hits.total() as f64;
        let value = match self {
            Self::GlobalHits => of_answers(run.hits.global),
            Self::RemoteHits => of_answers(run.hits.remote + run.hits.proximity),
            Self::ByteHits => 100.0 * run.byte_hit_ratio,
            Self::SinkHits => 100.0 * run.region.as_ref()?.sink_hit_rate?,
            Self::Latency => run.latency_s.mean?,
            Self::MessagesPerRequest => {
                run.window.as_ref()?.messages as f64 / run.requests.issued as f64
            }
            Self::FirstDeath => run.lifetime_s.first_death?,
            Self::HalfDead => run.lifetime_s.half_dead?,
            Self::Energy if run.stack.energy == "states" => run.power_mw?.mean,
            Self::Energy | Self::QueryEnergy => {
                let spent = &run.window.as_ref()?.energy_by_kind;
                QUERY_TRAFFIC.iter().filter_map(|kind| spent.get(*kind)).sum()
            }
        };
        value.is_finite().then_some(value)
    }
}

/// The mean percentage of failed requests or, in a run where that is larger, of missing readings.
pub(super) fn mean_unanswered(runs: &[Run]) -> f64 {
    let shares = |run| [Metric::FAILED, Metric::MISSING].into_iter().filter_map(move |m| m.of(run));
    mean(runs.iter().map(|run| 100.0 * shares(&run.summary).fold(0.0, f64::max)))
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
        assert_eq!(Measure::QueryEnergy.of(&run), Some(7.0));
        assert_eq!(Measure::Energy.of(&run), Some(7.0));
        run.stack.energy = "states".to_owned();
        run.power_mw.insert(Default::default()).mean = 1.25;
        assert_eq!(Measure::Energy.of(&run), Some(1.25));
    }
}
