use motecache_mote::Invalid;
use serde::{Deserialize, Serialize};

use super::DURATIONS_S;

/// The scenario's `[reports]` table. See docs/traffic.md#reports.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReportSettings {
    /// How often each sensor sends a reading to a gateway; 0 is never.
    pub period_s: f64,
    /// The size of a reading.
    pub bytes: u32,
}

impl Default for ReportSettings {
    fn default() -> Self {
        Self { period_s: 0.0, bytes: 20 }
    }
}

impl ReportSettings {
    /// Whether sensors report.
    pub fn are_on(&self) -> bool {
        self.period_s != 0.0
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        if self.are_on() {
            Invalid::unless_within("period_s", self.period_s, DURATIONS_S)?;
        }
        Invalid::unless_within("bytes", self.bytes, 1..=65_535)
    }
}
