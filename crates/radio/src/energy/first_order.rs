//! The first-order radio model: a cost for each bit, which for the sender grows with distance.

use motecache_mote::{Energy, Invalid};
use serde::{Deserialize, Serialize};

use super::{EnergyModel, ReceiveCost};
use crate::Links;
use crate::signal::Signal;

/// The `[energy.first-order]` table. See docs/radio.md#first-order.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FirstOrderSettings {
    /// The cost of the transmitter or receiver electronics.
    pub electronics_nj_per_bit: f64,
    /// The amplifier's cost below the crossover distance d₀.
    pub free_space_pj_per_bit_m2: f64,
    /// The amplifier's cost from d₀ on; 0 keeps d² at every distance.
    pub multipath_pj_per_bit_m4: f64,
    /// The cost of aggregating readings.
    pub aggregation_nj_per_bit: f64,
    /// The power that a node draws whenever it is on.
    pub idle_mw: f64,
    /// Whether overhearing frames for other nodes costs energy.
    pub overhearing: bool,
    /// Whether a unicast is charged for the distance to its receiver, not the full range.
    pub power_control: bool,
}

impl Default for FirstOrderSettings {
    fn default() -> Self {
        Self {
            electronics_nj_per_bit: 50.0,
            free_space_pj_per_bit_m2: 10.0,
            multipath_pj_per_bit_m4: 0.0013,
            aggregation_nj_per_bit: 5.0,
            idle_mw: 0.0,
            overhearing: false,
            power_control: true,
        }
    }
}

impl FirstOrderSettings {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        let check = |key, value| Invalid::unless_within(key, value, 0.0..=1e6);
        check("electronics_nj_per_bit", self.electronics_nj_per_bit)?;
        check("free_space_pj_per_bit_m2", self.free_space_pj_per_bit_m2)?;
        check("multipath_pj_per_bit_m4", self.multipath_pj_per_bit_m4)?;
        check("aggregation_nj_per_bit", self.aggregation_nj_per_bit)?;
        check("idle_mw", self.idle_mw)
    }

    /// ε_fs·d² below d₀ = √(ε_fs/ε_mp) and ε_mp·d⁴ from there on. The two cross at d₀, so this is
    /// the larger of them.
    fn amplifier_pj_per_bit(&self, distance_m: f64) -> f64 {
        let squared = distance_m * distance_m;
        let multipath = self.multipath_pj_per_bit_m4 * squared * squared;
        (self.free_space_pj_per_bit_m2 * squared).max(multipath)
    }

    fn distance_paid_m(&self, signal: &Signal, links: &Links) -> f64 {
        match signal.to.filter(|_| self.power_control) {
            Some(to) if signal.is_ack() || links.reaches(signal.from, to, signal.start) => {
                links.distance_m(signal.from, to, signal.start)
            }
            _ => links.range_m(),
        }
    }
}

impl EnergyModel for FirstOrderSettings {
    /// E_tx = k·E_elec + k·ε·dⁿ.
    fn transmit(&self, signal: &Signal, links: &Links) -> Energy {
        let amplifier = self.amplifier_pj_per_bit(self.distance_paid_m(signal, links));
        cost(signal.bits, self.electronics_nj_per_bit * 1e3 + amplifier)
    }

    /// E_rx = k·E_elec.
    fn receive(&self, signal: &Signal) -> ReceiveCost {
        let destination = Some(cost(signal.bits, self.electronics_nj_per_bit * 1e3));
        ReceiveCost { destination, overhearer: destination.filter(|_| self.overhearing) }
    }

    /// E_agg = k·E_DA.
    fn aggregate(&self, bits: u64) -> Energy {
        cost(bits, self.aggregation_nj_per_bit * 1e3)
    }

    fn idle_mw(&self) -> f64 {
        self.idle_mw
    }
}

fn cost(bits: u64, pj_per_bit: f64) -> Energy {
    Energy::from_picojoules((bits as f64 * pj_per_bit + 0.5) as u64)
}
