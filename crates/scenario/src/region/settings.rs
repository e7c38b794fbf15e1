use std::path::PathBuf;

use motecache_mote::Invalid;
use serde::{Deserialize, Serialize};

use crate::settings::{MAX_DURATION_S, refuse_if};

/// Queries and inverted files carry attributes as a bitmap of this many bits.
pub(super) const MAX_ATTRIBUTES: u8 = 64;

/// The scenario's `[region]` table. The queries of the region-query workload. See
/// docs/protocols/pcc.md#the-workload.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RegionSettings {
    /// The length of a query slot.
    pub slot_s: f64,
    /// The number of slots.
    pub slots: u32,
    /// How many queries each slot begins with.
    pub queries_per_slot: u32,
    /// The attributes in each query.
    pub attributes: u8,
    /// Queries draw their attributes from this many. Default: `attributes`.
    pub attribute_pool: Option<u8>,
    /// The area that queries cover.
    pub area: QueryArea,
    /// The region of interest's sides, as a share of the field's.
    pub interest_side: f64,
    /// How far that region moves in a slot, as a share of the field's side. It rebounds from the
    /// edges.
    pub interest_step: f64,
    /// A query's sides, as a share of its region's or quarter's. Its position there is random.
    pub query_side: f64,
}

/// The area that region queries cover.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum QueryArea {
    /// The whole field.
    Whole,
    /// Parts of a region of interest that drifts across the field.
    Moving,
    /// Parts of the quarter with the most sensors.
    Dense,
    /// Parts of the quarter with the fewest.
    Sparse,
}

impl Default for RegionSettings {
    fn default() -> Self {
        Self {
            slot_s: 120.0,
            slots: 40,
            queries_per_slot: 1,
            attributes: 1,
            attribute_pool: None,
            area: QueryArea::Whole,
            interest_side: 0.5,
            interest_step: 0.02,
            query_side: 0.5,
        }
    }
}

impl RegionSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("slot_s", self.slot_s, 0.1..=1e6)?;
        let max_slots = (MAX_DURATION_S / self.slot_s).min(1e7) as u32;
        Invalid::unless_within("slots", self.slots, 1..=max_slots)?;
        Invalid::unless_within("queries_per_slot", self.queries_per_slot, 1..=1000)?;
        Invalid::unless_within("attributes", self.attributes, 1..=MAX_ATTRIBUTES)?;
        let pool = self.attribute_pool.unwrap_or(self.attributes);
        Invalid::unless_within("attribute_pool", pool, self.attributes..=MAX_ATTRIBUTES)?;
        Invalid::unless_within("interest_side", self.interest_side, 0.001..=1.0)?;
        Invalid::unless_within("interest_step", self.interest_step, 0.0..=1.0)?;
        Invalid::unless_within("query_side", self.query_side, 0.001..=1.0)
    }
}

/// The scenario's `[sensing]` table. The readings in the region-query workload: a trace, or else
/// ln(k·t + 1) + C.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SensingSettings {
    /// How many attributes the formula has, at most 64. Each sensor measures one.
    pub kinds: u8,
    /// The mean of the formula's k.
    pub rate_per_min: f64,
    /// The standard deviation of the noise on C, drawn each minute.
    pub noise: f64,
    /// A file of readings by node id. Each value holds until the next. See docs/files.md#readings.
    pub trace: Option<PathBuf>,
    /// The trace's attributes to use, in this order. Empty means all, with temperature, humidity,
    /// light and voltage first.
    pub columns: Vec<String>,
    /// The trace's time at the first slot.
    pub skip_s: f64,
}

impl Default for SensingSettings {
    fn default() -> Self {
        Self {
            kinds: 10,
            rate_per_min: 1.0,
            noise: 0.05,
            trace: None,
            columns: Vec::new(),
            skip_s: 0.0,
        }
    }
}

impl SensingSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("kinds", self.kinds, 1..=MAX_ATTRIBUTES)?;
        Invalid::unless_within("rate_per_min", self.rate_per_min, 0.0..=1e9)?;
        Invalid::unless_within("noise", self.noise, 0.0..=1e9)?;
        Invalid::unless_within("skip_s", self.skip_s, 0.0..=1e10)?;
        let problem = "has no use without `sensing.trace`; set that or remove it";
        refuse_if(self.trace.is_none() && !self.columns.is_empty(), "columns", problem)?;
        refuse_if(self.trace.is_none() && self.skip_s > 0.0, "skip_s", problem)
    }
}
