//! The figures of reports and of a dissemination.

use serde::{Deserialize, Serialize};

use super::ratio;

/// The sensors' periodic reports after the warm-up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Reports {
    /// Those that living sensors made, except any that may still have been under way at the end.
    pub generated: u64,
    /// Those of them that reached a gateway.
    pub delivered: u64,
    /// The age of the gateways' newest reading from each sensor, over all sensors and all times.
    pub age_s: Age,
}

impl Reports {
    /// The share that reached a gateway.
    pub fn delivery_ratio(&self) -> Option<f64> {
        ratio(self.delivered as f64, self.generated)
    }
}

/// An age of information; `None` before the first report.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Age {
    /// Its mean over time.
    pub mean: Option<f64>,
    /// It is below this for 95% of the time.
    pub p95: Option<f64>,
}

/// The outcome of sending one object to every node.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Dissemination {
    /// The share of the nodes other than gateways that have all of it.
    pub complete_ratio: f64,
    /// From the start until the last of them had it; `None` while a living node with a path to a
    /// gateway lacks it.
    pub completion_s: Option<f64>,
    /// The energy that it took from all batteries, beyond what idling and reports take.
    pub energy_j: f64,
}
