use motecache_mote::Invalid;
use serde::{Deserialize, Serialize};

use super::LONGEST_S;

/// The scenario's `[run]` table. What is measured, and when the run ends.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RunSettings {
    /// The time between what wakes a node and what it does about it.
    pub processing_delay_us: u32,
    /// The gap between rows of the timeline. It doubles each time there are 1,000.
    pub sample_interval_s: f64,
    /// When the warm-up ends. Results leave out the requests begun before it. Left out, it is
    /// `workload.start_s`, or as long as a `steady` run needs. See docs/results.md#warm-up.
    pub warmup_s: Option<f64>,
    /// What ends the run. If you give its length, a warm-up, faults, a trace or region queries,
    /// the default is `requests-done`. See docs/results.md#steady-state.
    pub stop_when: StopWhen,
}

/// What ends a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StopWhen {
    /// Its figures no longer change. The workload's length is then only the shortest run.
    Steady,
    /// Every living node has made its requests.
    RequestsDone,
    /// A sensor has died, if that comes sooner.
    FirstDeath,
    /// Half of the sensors are dead, if that comes sooner.
    HalfDead,
}

impl Default for RunSettings {
    fn default() -> Self {
        Self {
            processing_delay_us: 100,
            sample_interval_s: 10.0,
            warmup_s: None,
            stop_when: StopWhen::Steady,
        }
    }
}

impl RunSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("processing_delay_us", self.processing_delay_us, 1..=1_000_000)?;
        Invalid::unless_within("warmup_s", self.warmup_s.unwrap_or(0.0), 0.0..=LONGEST_S)?;
        Invalid::unless_within("sample_interval_s", self.sample_interval_s, 0.01..=LONGEST_S)
    }
}
