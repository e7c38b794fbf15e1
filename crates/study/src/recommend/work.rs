//! The work of a search, and how long its runs are.
//!
//! Work is counted in simulated frames, which are the same on every machine. A million take about
//! a second of one core.

use motecache_mote::WorkloadKind;
use motecache_radio::{ChannelKind, MacKind, Schedule};
use motecache_results::Summary;
use motecache_scenario::{Scenario, StopWhen};

use super::ranges::change_interval_s;
use super::space::Setting;

/// The work of each stage. A stage takes more only if its fewest runs do.
pub(super) const SEARCH_WORK: f64 = 120e6;
pub(super) const FRESH_WORK: f64 = 45e6;
pub(super) const SENSITIVITY_WORK: f64 = 50e6;
/// What the confirmation of one candidate may take: at first, and if work is left over.
pub(super) const CANDIDATE_WORK: [f64; 2] = [6e6, 15e6];
/// If runs take no more than this, each new candidate gets a second seed.
pub(super) const LIGHT_RUN_WORK: f64 = 0.3e6;
/// The search's runs are shortened until they take no more than this.
const RUN_WORK: f64 = 0.7e6;
/// A protocol that learns who reads which sensor sees one reading in each report period. It would
/// lose in a run of fewer periods than this, whose warm-up is a quarter of them.
const LEARNING_REPORTS: f64 = 24.0;
/// Setting a node up, and saving its results.
const WORK_PER_NODE: f64 = 300.0;

/// A frame takes longer to simulate if it adds to the interference at many receivers.
fn work_per_frame(scenario: &Scenario) -> f64 {
    let radio = &scenario.radio;
    let has_few_listeners =
        radio.mac == MacKind::Tsch && radio.tsch.schedule == Schedule::Orchestra;
    if has_few_listeners || radio.channel == ChannelKind::Disc { 1.0 } else { 4.0 }
}

pub(super) fn work_of(scenario: &Scenario, run: &Summary) -> f64 {
    work_per_frame(scenario) * run.frames.sent as f64 + WORK_PER_NODE * f64::from(run.nodes)
}

/// The share of the scenario's own length for which a run makes requests. The own length of a
/// steady run is its shortest.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Length(pub f64);

impl Length {
    pub const WHOLE: Self = Self(1.0);

    /// The lengths at which `scenario` can be run, the longest first.
    pub fn all_for(scenario: &Scenario) -> impl Iterator<Item = Self> + use<> {
        let Scenario { workload, run, items, .. } = scenario;
        let is_uniform = scenario.faults.is_empty()
            && workload.trace.is_none()
            && !matches!(workload.kind, WorkloadKind::RegionQuery | WorkloadKind::Dissemination)
            && matches!(run.stop_when, StopWhen::Steady | StopWhen::RequestsDone);
        // Copies must have time to grow as old as they will in a long run.
        let ageing_s = change_interval_s(scenario).map_or(0.0, |own| items.ttl_s.min(own / 4.0));
        let reads_peers = workload.kind == WorkloadKind::PeerQuery;
        let learning_s =
            if reads_peers { LEARNING_REPORTS * scenario.reports.period_s } else { 0.0 };
        let least = learning_s.max(2.0 * ageing_s) / scenario.nominal_length_s();
        let shorter = [0.5, 0.25].into_iter().filter(move |share| is_uniform && *share >= least);
        [1.0].into_iter().chain(shorter).map(Self)
    }

    /// The length of the search's runs of `scenario`, which sends about `frames_per_s`.
    pub fn in_search(scenario: &Scenario, frames_per_s: f64) -> Self {
        let whole = work_per_frame(scenario) * frames_per_s * scenario.nominal_length_s();
        Self::within(scenario, RUN_WORK / whole)
    }

    /// The longest that is at most `share`, or else the shortest.
    pub fn within(scenario: &Scenario, share: f64) -> Self {
        let shorten = |own: Self, shorter| if own.0 <= share { own } else { shorter };
        Self::all_for(scenario).reduce(shorten).unwrap_or(Self::WHOLE)
    }

    /// When the warm-up of `scenario` ends at this length.
    pub fn warmup_s(self, scenario: &Scenario) -> f64 {
        let own_s = if scenario.runs_until_steady() {
            scenario.first_warmup_s()
        } else {
            scenario.warmup_s()
        };
        let start_s = scenario.workload.start_s;
        if self == Self::WHOLE { own_s } else { own_s.min(start_s + self.0 * (own_s - start_s)) }
    }

    /// The settings that give `scenario` this length.
    pub fn settings(self, scenario: &Scenario) -> Vec<Setting> {
        if self == Self::WHOLE && !scenario.runs_until_steady() {
            return Vec::new();
        }
        vec![
            Setting::change("run.stop_when", "requests-done"),
            Setting::change("run.warmup_s", self.warmup_s(scenario)),
            Setting::change("workload.duration_s", self.0 * scenario.nominal_length_s()),
            Setting::change("workload.requests_per_node", 1_000_000_000),
        ]
    }
}
