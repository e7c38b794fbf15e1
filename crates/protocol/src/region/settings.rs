//! The `[protocols.pcc]` and `[protocols.mqp]` tables.

use motecache_mote::{Attribute, Invalid, Settings};
use serde::{Deserialize, Serialize};

/// What distinguishes PCC from MQP.
pub(super) trait Variant: Settings {
    const NAME: &'static str;
    const SUMMARY: &'static str;
    const CACHES: bool;

    fn to_pcc(&self) -> PccSettings;
}

/// The scenario's `[protocols.pcc]` table. See docs/protocols/pcc.md.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct PccSettings {
    /// A sensor reports a reading that has changed by more than this, in the reading's unit.
    ///
    /// The paper gives no value.
    pub threshold: f64,
    /// Thresholds for the first attributes, which override `threshold`.
    pub thresholds: Vec<f64>,
    /// Whether heads read every member in the first slot, and not only when a query needs it.
    pub first_readings: bool,
    /// Whether queries follow the index tree. With `false`, the sink asks each head directly.
    pub index_tree: bool,
    /// α in equation 7: how fast earlier slots fade from a unit's popularity.
    pub attenuation: f64,
    /// k in equation 7: how many slots count toward that popularity.
    pub history_slots: u32,
    /// A sensor becomes inactive after this many slots without a query.
    pub idle_slots: u32,
    /// How often inactive sensors compare their readings.
    pub inactive_sync_s: f64,
    /// A member that has been silent for this long is polled before its reading is served.
    pub max_silence_s: f64,
    /// The length of a head's term.
    pub rotation_s: f64,
    /// The weight of nearness to the cell's centre, against battery level, in a head election.
    pub centre_weight: f64,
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
        Invalid::unless_within("centre_weight", self.centre_weight, 0.0..=1.0)
    }
}

impl Variant for PccSettings {
    const NAME: &'static str = "pcc";
    const SUMMARY: &'static str =
        "region queries over an index tree, cached at cell heads and by popularity at the sink";
    const CACHES: bool = true;

    fn to_pcc(&self) -> PccSettings {
        self.clone()
    }
}

/// The scenario's `[protocols.mqp]` table. See docs/protocols/pcc.md.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct MqpSettings {
    /// The length of a head's term.
    rotation_s: f64,
    /// The weight of nearness to the cell's centre, against battery level, in a head election.
    centre_weight: f64,
}

impl Default for MqpSettings {
    fn default() -> Self {
        let PccSettings { rotation_s, centre_weight, .. } = PccSettings::default();
        Self { rotation_s, centre_weight }
    }
}

impl Settings for MqpSettings {
    fn validate(&self) -> Result<(), Invalid> {
        self.to_pcc().validate()
    }
}

impl Variant for MqpSettings {
    const NAME: &'static str = "mqp";
    const SUMMARY: &'static str = "region queries over an index tree, with no caching";
    const CACHES: bool = false;

    fn to_pcc(&self) -> PccSettings {
        let Self { rotation_s, centre_weight } = *self;
        PccSettings { rotation_s, centre_weight, ..PccSettings::default() }
    }
}
