//! The [`Settings`] trait, and the settings of the layers that every node has.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Invalid;

/// The settings of a protocol, router or policy. Derive it with `#[serde(default, deny_unknown_fields)]`.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{Invalid, Settings};
///
/// #[derive(serde::Serialize, serde::Deserialize)]
/// #[serde(default, deny_unknown_fields)]
/// struct Odds {
///     probability: f64,
/// }
///
/// impl Default for Odds {
///     fn default() -> Self {
///         Self { probability: 0.3 }
///     }
/// }
///
/// impl Settings for Odds {
///     fn validate(&self) -> Result<(), Invalid> {
///         Invalid::unless_within("probability", self.probability, 0.0..=1.0)
///     }
/// }
///
/// assert!(Odds::default().validate().is_ok());
/// assert_eq!(Odds { probability: 2.0 }.validate().unwrap_err().key, "probability");
/// ```
pub trait Settings: Serialize + DeserializeOwned + Default + Send + 'static {
    /// Refuses values that cannot work.
    fn validate(&self) -> Result<(), Invalid> {
        Ok(())
    }
}

/// The settings of a protocol, router or policy that has none.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NoSettings {}

impl Settings for NoSettings {}

/// The keys of the scenario's `[routing]` table that hold under every router.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ForwardingSettings {
    /// The estimate of one hop's delay. A slow radio raises it to three full frames.
    pub node_traversal_s: f64,
    /// How often an unacknowledged frame is offered again before the link counts as broken.
    pub link_retries: u8,
    /// Broadcasts for which the radio reports a lower link quality are ignored.
    pub min_link_quality: f64,
}

impl Default for ForwardingSettings {
    fn default() -> Self {
        Self { node_traversal_s: 0.04, link_retries: 3, min_link_quality: 0.25 }
    }
}

impl ForwardingSettings {
    /// Refuses values that cannot work.
    pub fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("node_traversal_s", self.node_traversal_s, 0.001..=60.0)?;
        Invalid::unless_within("min_link_quality", self.min_link_quality, 0.0..=1.0)?;
        Invalid::unless_within("link_retries", self.link_retries, 0..=100)
    }
}

/// The scenario's `[beacons]` table. How nodes find their neighbours. See docs/stack.md#beacons.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BeaconSettings {
    /// The mean gap between a node's beacons.
    pub interval_s: f64,
    /// The mean gap between its first four.
    pub startup_interval_s: f64,
    /// How many beacons in a row may go missing before a neighbour is forgotten.
    pub allowed_loss: u32,
}

impl Default for BeaconSettings {
    fn default() -> Self {
        Self { interval_s: 60.0, startup_interval_s: 2.0, allowed_loss: 3 }
    }
}

impl BeaconSettings {
    /// Refuses values that cannot work.
    pub fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("interval_s", self.interval_s, 0.1..=1e6)?;
        Invalid::unless_within("startup_interval_s", self.startup_interval_s, 0.01..=1e6)?;
        Invalid::unless_within("allowed_loss", self.allowed_loss, 1..=1000)
    }
}

/// The scenario's `[transport]` table. How messages longer than a frame travel. See
/// docs/stack.md#fragments.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TransportSettings {
    /// A fragment gets this many hops' head start on the next; 0 sends all at once.
    pub pacing_hops: u8,
}

impl Default for TransportSettings {
    fn default() -> Self {
        Self { pacing_hops: 3 }
    }
}

impl TransportSettings {
    /// Refuses values that cannot work.
    pub fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("pacing_hops", self.pacing_hops, 0..=32)
    }
}
