//! The energy model: what sending, receiving, aggregating and idling cost.

mod first_order;

use motecache_units::{Energy, Invalid, Traffic};
use serde::{Deserialize, Serialize};

use crate::Links;
use crate::signal::Signal;
pub use first_order::FirstOrderSettings;

/// A price list. The batteries and the ledger are the same under every model.
pub(crate) trait EnergyModel: std::fmt::Debug + Send {
    /// What the sender of `signal` pays when it starts.
    fn transmit(&self, signal: &Signal, links: &Links) -> Energy;

    /// What those who listened to `signal` pay when it ends, whether or not they could decode it.
    fn receive(&self, signal: &Signal) -> ReceiveCost;

    /// The cost of merging `bits` of readings.
    fn aggregate(&self, bits: u64) -> Energy;

    /// What a node draws whenever it is on. The batteries book it in closed form, with no events.
    fn idle_mw(&self) -> f64;
}

/// The price of one signal to each listener; `None` where it is free.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ReceiveCost {
    /// To a node that it is meant for.
    pub addressee: Option<Energy>,
    /// To any other that it reaches.
    pub bystander: Option<Energy>,
}

/// The values of `energy.model`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum EnergyKind {
    /// A cost for each bit, which for the sender grows with distance.
    #[default]
    FirstOrder,
}

impl EnergyKind {
    /// The word used for this model in scenarios and results.
    pub const fn name(self) -> &'static str {
        match self {
            Self::FirstOrder => "first-order",
        }
    }
}

/// The `[energy]` table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct EnergySettings {
    /// What sets the costs.
    pub model: EnergyKind,
    /// What every battery holds at the start.
    pub initial_j: f64,
    /// Kinds of message that cost nothing to send or receive.
    pub free_traffic: Vec<Traffic>,
    /// The settings of [`EnergyKind::FirstOrder`].
    #[serde(rename = "first-order")]
    pub first_order: FirstOrderSettings,
}

impl Default for EnergySettings {
    fn default() -> Self {
        Self {
            model: EnergyKind::default(),
            initial_j: 1000.0,
            free_traffic: Vec::new(),
            first_order: FirstOrderSettings::default(),
        }
    }
}

impl EnergySettings {
    /// Names the first setting that cannot be used.
    pub fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("initial_j", self.initial_j, 1e-9..=1e6)?;
        self.first_order.validate().map_err(|invalid| invalid.in_table("first-order"))
    }

    pub(crate) fn build_model(&self) -> Box<dyn EnergyModel> {
        match self.model {
            EnergyKind::FirstOrder => Box::new(self.first_order.clone()),
        }
    }
}
