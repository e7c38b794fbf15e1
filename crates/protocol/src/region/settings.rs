//! The `[protocols.pcc]` and `[protocols.mqp]` tables.

use motecache_mote::{Attribute, Invalid, Settings};
use serde::{Deserialize, Serialize};

/// What tells the two protocols apart.
pub(super) trait Variant: Settings {
    const NAME: &'static str;
    const SUMMARY: &'static str;
    const CACHES: bool;

    fn in_full(&self) -> PccSettings;
}

/// The scenario's `[protocols.pcc]` table. See docs/protocols/pcc.md.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct PccSettings {
    /// A reading that has moved by more than this, in its own unit, is reported. The paper gives
    /// none.
    pub threshold: f64,
    /// The thresholds of the first attributes, in place of `threshold`.
    pub thresholds: Vec<f64>,
    /// Whether heads read every member in the first slot. With `false`, only when a query wants it.
    pub first_readings: bool,
    /// Whether queries go down the index tree. With `false`, the sink asks each head directly, and
    /// no reply is merged.
    pub index_tree: bool,
    /// α in equation 7: how fast earlier slots fade from a unit's popularity.
    pub attenuation: f64,
    /// k in equation 7: how many slots count toward that popularity.
    pub history_slots: u32,
    /// Sensors turn inactive when nothing has asked for them for so many slots.
    pub idle_slots: u32,
    /// How often inactive sensors compare their readings.
    pub inactive_sync_s: f64,
    /// A member that has been silent for so long is polled before its reading is served.
    pub max_silence_s: f64,
    /// The length of a head's term.
    pub rotation_s: f64,
    /// The share of a sensor's priority in an election that comes from nearness to the cell's
    /// centre. The rest is the battery.
    pub centre_weight: f64,
    /// For how many terms a former head is passed over, while others are left.
    pub rest_terms: u32,
}

impl Default for PccSettings {
    fn default() -> Self {
        Self {
            threshold: 0.5,
            thresholds: Vec::new(),
            first_readings: true,
            index_tree: true,
            attenuation: 0.6,
            history_slots: 4,
            idle_slots: 4,
            inactive_sync_s: 300.0,
            max_silence_s: 1200.0,
            rotation_s: 1200.0,
            centre_weight: 0.5,
            rest_terms: 3,
        }
    }
}

impl PccSettings {
    pub fn threshold_of(&self, attribute: Attribute) -> f64 {
        self.thresholds.get(usize::from(attribute.0)).copied().unwrap_or(self.threshold)
    }
}

impl Settings for PccSettings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("threshold", self.threshold, 0.0..=1e12)?;
        for &threshold in &self.thresholds {
            Invalid::unless_within("thresholds", threshold, 0.0..=1e12)?;
        }
        Invalid::unless_within("attenuation", self.attenuation, 0.0..=1.0)?;
        Invalid::unless_within("history_slots", self.history_slots, 1..=1000)?;
        Invalid::unless_within("idle_slots", self.idle_slots, 1..=1_000_000)?;
        Invalid::unless_within("inactive_sync_s", self.inactive_sync_s, 1.0..=1e9)?;
        Invalid::unless_within("max_silence_s", self.max_silence_s, 1.0..=1e9)?;
        Invalid::unless_within("rotation_s", self.rotation_s, 10.0..=1e9)?;
        Invalid::unless_within("centre_weight", self.centre_weight, 0.0..=1.0)?;
        Invalid::unless_within("rest_terms", self.rest_terms, 0..=1_000_000)
    }
}

impl Variant for PccSettings {
    const NAME: &'static str = "pcc";
    const SUMMARY: &'static str =
        "region queries over an index tree, cached at cell heads and by popularity at the sink";
    const CACHES: bool = true;

    fn in_full(&self) -> PccSettings {
        self.clone()
    }
}

/// The scenario's `[protocols.mqp]` table. It has those of PCC's keys that are not about caching.
/// See docs/protocols/pcc.md.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct MqpSettings {
    /// The length of a head's term.
    rotation_s: f64,
    /// The share of a sensor's priority in an election that comes from nearness to the cell's
    /// centre. The rest is the battery.
    centre_weight: f64,
    /// For how many terms a former head is passed over, while others are left.
    rest_terms: u32,
}

impl Default for MqpSettings {
    fn default() -> Self {
        let PccSettings { rotation_s, centre_weight, rest_terms, .. } = PccSettings::default();
        Self { rotation_s, centre_weight, rest_terms }
    }
}

impl Settings for MqpSettings {
    fn validate(&self) -> Result<(), Invalid> {
        self.in_full().validate()
    }
}

impl Variant for MqpSettings {
    const NAME: &'static str = "mqp";
    const SUMMARY: &'static str = "region queries over an index tree, with no caching";
    const CACHES: bool = false;

    fn in_full(&self) -> PccSettings {
        let Self { rotation_s, centre_weight, rest_terms } = *self;
        PccSettings { rotation_s, centre_weight, rest_terms, ..PccSettings::default() }
    }
}
