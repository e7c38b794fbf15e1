use serde::{Deserialize, Serialize};

use crate::Invalid;
use crate::routing::search::Limits;

/// The scenario's `[routing.aodv]` table. Names in capitals are those of RFC 3561, section 10. See
/// docs/routing.md#aodv.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// How long an unused route lives (ACTIVE_ROUTE_TIMEOUT).
    pub route_timeout_s: f64,
    /// The reach of a flood in hops (NET_DIAMETER). Left out, it is 1.5 times the field's width,
    /// from 35 to 250.
    pub net_diameter: Option<u8>,
    /// Further floods before a discovery fails (RREQ_RETRIES).
    pub discovery_retries: u8,
    /// The most route requests a second, and the most route errors (RREQ_RATELIMIT and
    /// RERR_RATELIMIT).
    pub rate_limit_per_s: u32,
    /// A node that hears a route request so many more times does not repeat it; 0 always repeats.
    pub flood_echoes: u8,
    /// The longest pause before an unreachable node is sought again.
    pub max_backoff_s: f64,
    /// How many packets may wait for routes.
    pub buffer_packets: u32,
}

impl Default for Settings {
    fn default() -> Self {
        let limits = Limits::DEFAULT;
        Self {
            route_timeout_s: 300.0,
            net_diameter: limits.net_diameter,
            discovery_retries: limits.discovery_retries,
            rate_limit_per_s: limits.rate_limit_per_s,
            flood_echoes: limits.flood_echoes,
            max_backoff_s: limits.max_backoff_s,
            buffer_packets: limits.buffer_packets,
        }
    }
}

impl Settings {
    pub(super) fn limits(&self) -> Limits {
        Limits {
            net_diameter: self.net_diameter,
            discovery_retries: self.discovery_retries,
            rate_limit_per_s: self.rate_limit_per_s,
            flood_echoes: self.flood_echoes,
            max_backoff_s: self.max_backoff_s,
            buffer_packets: self.buffer_packets,
        }
    }
}

impl crate::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("route_timeout_s", self.route_timeout_s, 0.1..=1e6)?;
        self.limits().validate()
    }
}
