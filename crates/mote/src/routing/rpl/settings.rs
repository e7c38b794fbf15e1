use serde::{Deserialize, Serialize};

use crate::routing::Link;
use crate::{Invalid, Span};

/// By default, Trickle's shortest interval lasts this many broadcasts.
const IMIN_BROADCASTS: u64 = 16;
/// Where radios sleep it is at least Contiki-NG's, as broadcasts are scarce or expensive there.
const IMIN_DUTY_CYCLED: Span = Span::from_millis(4096);

/// The scenario's `[routing.rpl]` table. See docs/routing.md#rpl.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// Trickle's Imin. If unset, the time of 16 broadcasts, and at least 4.096 s where radios
    /// sleep.
    pub dio_min_s: Option<f64>,
    /// Trickle's maximum interval.
    pub dio_max_s: f64,
    /// Trickle's redundancy constant k; 0 never suppresses a DIO.
    pub redundancy: u32,
    /// The gain in ETX for which a node switches parent.
    pub switch_etx: f64,
    /// The mean interval between probes of candidate parents; 0 sends none.
    pub probe_interval_s: f64,
    /// The lifetime of a downward route. It is refreshed after a quarter to a half of that.
    pub route_lifetime_s: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            dio_min_s: None,
            dio_max_s: 1048.576,
            redundancy: 10,
            switch_etx: 1.5,
            probe_interval_s: 90.0,
            route_lifetime_s: 1800.0,
        }
    }
}

impl crate::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("dio_max_s", self.dio_max_s, 0.01..=1e6)?;
        let dio_min_s = self.dio_min_s.unwrap_or(0.01);
        Invalid::unless_within("dio_min_s", dio_min_s, 0.001..=self.dio_max_s)?;
        Invalid::unless_within("switch_etx", self.switch_etx, 0.0..=100.0)?;
        Invalid::unless_within("probe_interval_s", self.probe_interval_s, 0.0..=1e6)?;
        Invalid::unless_within("route_lifetime_s", self.route_lifetime_s, 1.0..=1e8)
    }
}

impl Settings {
    pub fn shortest_interval(&self, link: &Link) -> Span {
        let least = if link.capabilities.broadcast_wait > Span::ZERO {
            IMIN_DUTY_CYCLED
        } else {
            Span::ZERO
        };
        let fitting = (link.capabilities.broadcast_time() * IMIN_BROADCASTS).max(least);
        self.dio_min_s.map_or(fitting, Span::from_secs_f64)
    }
}
