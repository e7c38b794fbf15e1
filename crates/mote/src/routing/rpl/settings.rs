use serde::{Deserialize, Serialize};

use crate::routing::Link;
use crate::{Invalid, Span};

/// Left to itself, Trickle's shortest interval is so many broadcasts long.
const SHORTEST_INTERVAL_BROADCASTS: u64 = 16;
/// Where radios sleep it is at least Contiki-NG's, as broadcasts are scarce or dear there.
const SHORTEST_ASLEEP: Span = Span::from_millis(4096);

/// The scenario's `[routing.rpl]` table. See docs/routing.md#rpl.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// Trickle's shortest interval. Left out, it is the time of 16 broadcasts, and where radios
    /// sleep at least 4.096 s. That is 0.12 s on `csma` and 5.1 s on Orchestra.
    pub dio_min_s: Option<f64>,
    /// Trickle's longest interval.
    pub dio_max_s: f64,
    /// A node that has heard so many DIOs from above in an interval sends none; 0 always sends.
    pub redundancy: u32,
    /// The gain in expected transmissions for which a node changes its parent.
    pub switch_etx: f64,
    /// The mean time between a node's probes of possible parents; 0 sends none.
    pub probe_interval_s: f64,
    /// How long a route down holds. It is announced again after a quarter to a half of that.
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
            SHORTEST_ASLEEP
        } else {
            Span::ZERO
        };
        let fitting =
            (link.capabilities.broadcast_time() * SHORTEST_INTERVAL_BROADCASTS).max(least);
        self.dio_min_s.map_or(fitting, Span::from_secs_f64)
    }
}
