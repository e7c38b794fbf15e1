use serde::{Deserialize, Serialize};

use crate::Invalid;

/// The scenario's `[routing.aodv]` table. Names in capitals are RFC 3561's. See
/// docs/routing.md#aodv.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// The lifetime of an unused route (ACTIVE_ROUTE_TIMEOUT).
    pub route_timeout_s: f64,
    /// The TTL of a full flood (NET_DIAMETER). If unset, 1.5 times the field's width in hops, from
    /// 35 to 250.
    pub net_diameter: Option<u8>,
    /// Further floods before a discovery fails (RREQ_RETRIES).
    pub discovery_retries: u8,
    /// The limit on route requests, and on route errors (RREQ_RATELIMIT, RERR_RATELIMIT).
    pub rate_limit_per_s: u32,
    /// A node cancels its rebroadcast of a request after this many duplicates; 0 never cancels.
    pub flood_echoes: u8,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            route_timeout_s: 300.0,
            net_diameter: None,
            discovery_retries: 2,
            rate_limit_per_s: 10,
            flood_echoes: 5,
        }
    }
}

impl crate::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("route_timeout_s", self.route_timeout_s, 0.1..=1e6)?;
        Invalid::unless_within("net_diameter", self.net_diameter.unwrap_or(1), 1..=250)?;
        Invalid::unless_within("discovery_retries", self.discovery_retries, 0..=10)?;
        Invalid::unless_within("rate_limit_per_s", self.rate_limit_per_s, 1..=10_000)
    }
}
