//! The energy model: what sending, receiving, aggregating and idling cost.

mod first_order;
mod states;

pub use first_order::FirstOrderSettings;
use motecache_mote::{Energy, Invalid, Traffic};
use serde::{Deserialize, Serialize};
pub use states::StatesSettings;

use crate::Links;
use crate::signal::Signal;

/// A price list, by the signal or by the second. The batteries and the ledger are the same under every model.
pub(crate) trait EnergyModel: std::fmt::Debug + Send {
    /// What the sender of `signal` pays when it starts.
    fn transmit(&self, _signal: &Signal, _links: &Links) -> Energy {
        Energy::ZERO
    }

    /// What those who listened to `signal` pay when it ends, whether or not they could decode it.
    fn receive(&self, _signal: &Signal) -> ReceiveCost {
        ReceiveCost::default()
    }

    /// The cost of merging `bits` of readings.
    fn aggregate(&self, bits: u64) -> Energy;

    /// What a node draws whenever it is on. The batteries book it in closed form, with no events.
    fn idle_mw(&self) -> f64 {
        0.0
    }

    /// What it draws on top of that in each state.
    fn powers(&self) -> Powers {
        Powers::default()
    }
}

/// The draw in each [`State`](crate::State).
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Powers {
    pub transmit_mw: f64,
    pub receive_mw: f64,
    pub listen_mw: f64,
    pub sleep_mw: f64,
    pub processor_mw: f64,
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
    /// The time in each state of the radio, times its current.
    States,
}

impl EnergyKind {
    /// The word used for this model in scenarios and results.
    pub const fn name(self) -> &'static str {
        match self {
            Self::FirstOrder => "first-order",
            Self::States => "states",
        }
    }
}

/// The `[energy]` table. Batteries, and what drains them. See docs/radio.md#energy.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct EnergySettings {
    /// What sets the costs.
    pub model: EnergyKind,
    /// What every battery holds at the start, at most 1,000,000.
    pub initial_j: f64,
    /// Kinds of message that cost nothing to send or receive, such as `["beacon", "election"]`.
    pub free_traffic: Vec<Traffic>,
    /// The settings of [`EnergyKind::FirstOrder`].
    #[serde(rename = "first-order")]
    pub first_order: FirstOrderSettings,
    /// The settings of [`EnergyKind::States`].
    pub states: StatesSettings,
}

impl Default for EnergySettings {
    fn default() -> Self {
        Self {
            model: EnergyKind::default(),
            initial_j: 1000.0,
            free_traffic: Vec::new(),
            first_order: FirstOrderSettings::default(),
            states: StatesSettings::default(),
        }
    }
}

impl EnergySettings {
    /// Names the first setting that cannot be used.
    pub fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("initial_j", self.initial_j, 1e-9..=1e6)?;
        self.first_order.validate().map_err(|invalid| invalid.in_table("first-order"))?;
        self.states.validate().map_err(|invalid| invalid.in_table("states"))
    }

    /// Whether a radio can wait for frames at no cost. No battery life follows from such a model.
    pub fn listening_is_free(&self) -> bool {
        let model = self.build_model();
        model.idle_mw() + model.powers().listen_mw == 0.0
    }

    /// What a bit costs at `bitrate_bps`, in joules, for protocols that weigh such costs: to send or
    /// receive it, and to carry it a square metre.
    pub fn per_bit_j(&self, bitrate_bps: u64) -> (f64, f64) {
        let electronics_nj = self.first_order.electronics_nj_per_bit;
        let amplifier_pj = self.first_order.free_space_pj_per_bit_m2;
        match self.model {
            EnergyKind::FirstOrder => (electronics_nj * 1e-9, amplifier_pj * 1e-12),
            EnergyKind::States => {
                let Powers { transmit_mw, receive_mw, .. } = self.states.powers();
                ((transmit_mw + receive_mw) / 2e3 / bitrate_bps as f64, 0.0)
            }
        }
    }

    pub(crate) fn build_model(&self) -> Box<dyn EnergyModel> {
        match self.model {
            EnergyKind::FirstOrder => Box::new(self.first_order.clone()),
            EnergyKind::States => Box::new(self.states.clone()),
        }
    }
}
