//! Whether a run reached a steady state.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Whether the first answers after the warm-up were like the later ones.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Settling {
    /// No figure was found to drift, and the projected lifetime, if any, can be relied on.
    pub settled: bool,
    /// The figures that drifted, among `hit_ratio`, `failed_ratio`, `latency_mean_s`,
    /// `energy_per_answer_j`, `projected_lifetime_s` and `cached_bytes`.
    pub drifts: BTreeMap<String, Drift>,
    /// When the last half of the answers began: a warm-up to try.
    pub midpoint_s: f64,
    /// Too little time was measured for the routes that decide the projected lifetime.
    #[serde(default)]
    pub too_short_for_lifetime: bool,
}

/// A figure that changed by more than noise.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Drift {
    /// Over the first tenth or the first half of the requests.
    pub early: f64,
    /// Over the last half.
    pub late: f64,
}

impl Drift {
    /// The change as a share of the greater value.
    pub(crate) fn relative(self) -> f64 {
        (self.late - self.early) / self.late.max(self.early)
    }
}
