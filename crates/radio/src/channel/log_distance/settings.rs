//! The link budget: a signal's power at a distance, and the receiver's thresholds.

use motecache_mote::{Invalid, Stream};
use serde::{Deserialize, Serialize};

use crate::RadioSettings;

/// The signal-to-noise ratio that loses 1% of 20-byte frames, which is how IEEE 802.15.4 defines
/// a receiver's sensitivity.
pub const SENSITIVITY_SNR_DB: f64 = 0.4;
/// Normal draws are clipped to this many standard deviations, which bounds a signal's range.
pub(super) const MAX_DEVIATIONS: f64 = 3.0;

/// The `[radio.path_loss]` table. For the `log-distance` channel. See docs/radio.md#log-distance.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PathLossSettings {
    /// The path loss exponent: about 2 in the open, and 4 to 6 through walls.
    pub exponent: f64,
    /// The loss over the first metre. The default is free space at 2.44 GHz.
    pub at_1m_db: f64,
    /// The standard deviation of shadowing, drawn once for each pair of nodes.
    pub shadowing_db: f64,
}

impl Default for PathLossSettings {
    fn default() -> Self {
        Self { exponent: 3.0, at_1m_db: 40.2, shadowing_db: 4.0 }
    }
}

impl PathLossSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("exponent", self.exponent, 1.0..=10.0)?;
        Invalid::unless_within("at_1m_db", self.at_1m_db, 0.0..=150.0)?;
        Invalid::unless_within("shadowing_db", self.shadowing_db, 0.0..=20.0)
    }
}

/// The `[radio.log-distance]` table. The receiver. See docs/radio.md#log-distance.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LogDistanceSettings {
    /// The standard deviation of fading, drawn for each frame and receiver.
    pub fading_db: f64,
    /// The capture threshold, for a frame that does not begin first and alone.
    pub capture_db: f64,
    /// The carrier sense threshold, above the noise floor. Contiki-NG sets a CC2420 to 5.4.
    pub carrier_sense_db: f64,
    /// Signals more than this below the noise floor are ignored.
    pub cutoff_db: f64,
}

impl Default for LogDistanceSettings {
    fn default() -> Self {
        Self { fading_db: 0.0, capture_db: 3.0, carrier_sense_db: 0.0, cutoff_db: 10.0 }
    }
}

impl LogDistanceSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("fading_db", self.fading_db, 0.0..=20.0)?;
        Invalid::unless_within("capture_db", self.capture_db, 0.0..=100.0)?;
        Invalid::unless_within("carrier_sense_db", self.carrier_sense_db, -5.0..=100.0)?;
        Invalid::unless_within("cutoff_db", self.cutoff_db, 5.0..=40.0)
    }
}

impl RadioSettings {
    /// Whether links follow from the link budget, and not from a range or a file.
    pub fn has_path_loss(&self) -> bool {
        self.channel == crate::ChannelKind::LogDistance && self.links.is_none()
    }

    /// The distance at which a signal without shadowing arrives at the receiver's sensitivity.
    pub fn nominal_range_m(&self) -> f64 {
        self.distance_at(SENSITIVITY_SNR_DB)
    }

    /// The distance beyond which no shadowing lifts a signal over the cut-off.
    pub(crate) fn farthest_reach_m(&self) -> f64 {
        let margin_db = MAX_DEVIATIONS * self.path_loss.shadowing_db;
        self.distance_at(-self.log_distance.cutoff_db - margin_db)
    }

    /// P_tx − PL(1 m) − 10·n·log₁₀(d) − noise. Nodes within a metre lose as much as at one.
    pub(crate) fn median_snr_db(&self, distance_m: f64) -> f64 {
        let PathLossSettings { exponent, at_1m_db, .. } = self.path_loss;
        self.tx_dbm - at_1m_db - 10.0 * exponent * libm::log10(distance_m.max(1.0)) - self.noise_dbm
    }

    fn distance_at(&self, snr_db: f64) -> f64 {
        libm::exp10((self.median_snr_db(1.0) - snr_db) / (10.0 * self.path_loss.exponent))
    }
}

/// A draw from the standard normal distribution (Box–Muller), clipped to [`MAX_DEVIATIONS`].
pub(crate) fn normal(stream: &mut Stream) -> f64 {
    let radius = libm::sqrt(-2.0 * libm::log(1.0 - stream.unit()));
    let draw = radius * libm::cos(std::f64::consts::TAU * stream.unit());
    draw.clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS)
}

/// Leaves `stream` as [`normal`] would.
pub(super) fn skip_normal(stream: &mut Stream) {
    stream.bits();
    stream.bits();
}

pub(crate) fn ratio_of(decibels: f64) -> f64 {
    libm::exp10(decibels / 10.0)
}
