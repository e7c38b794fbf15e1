use std::path::PathBuf;

use motecache_mote::Invalid;
use serde::{Deserialize, Serialize};

use crate::settings::LONGEST_S;

/// Queries and inverted files carry attributes as a bitmap of this many bits.
pub(super) const MAX_ATTRIBUTES: u8 = 64;

/// The scenario's `[region]` table. The queries of the region-query workload. See
/// docs/protocols/pcc.md#the-workload.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RegionSettings {
    /// The length of a query slot.
    pub slot_s: f64,
    /// How many slots there are.
    pub slots: u32,
    /// How many queries each slot begins with.
    pub queries_per_slot: u32,
    /// How many attributes a query asks for. The `pcc` preset has 5.
    pub attributes: u8,
    /// Each query draws its attributes from the first so many. Left out, all ask for the same ones.
    pub attribute_pool: Option<u8>,
    /// Where queries look.
    pub area: QueryArea,
    /// The sides of the moving region of interest, as a share of the field's.
    pub interest_side: f64,
    /// How far that region moves in a slot, as a share of the field's side. It rebounds from the
    /// edges.
    pub interest_step: f64,
    /// The sides of a query, as a share of those of the region of interest or the quarter. Its
    /// place there is random.
    pub query_side: f64,
}

/// Where region queries look.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum QueryArea {
    /// At the whole field.
    Whole,
    /// At parts of a region of interest that drifts across the field.
    Moving,
    /// At parts of the quarter with the most sensors.
    Dense,
    /// At parts of the quarter with the fewest.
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
        let most_slots = (LONGEST_S / self.slot_s).min(1e7) as u32;
        Invalid::unless_within("slots", self.slots, 1..=most_slots)?;
        Invalid::unless_within("queries_per_slot", self.queries_per_slot, 1..=1000)?;
        Invalid::unless_within("attributes", self.attributes, 1..=MAX_ATTRIBUTES)?;
        let pool = self.attribute_pool.unwrap_or(self.attributes);
        Invalid::unless_within("attribute_pool", pool, self.attributes..=MAX_ATTRIBUTES)?;
        Invalid::unless_within("interest_side", self.interest_side, 0.001..=1.0)?;
        Invalid::unless_within("interest_step", self.interest_step, 0.0..=1.0)?;
        Invalid::unless_within("query_side", self.query_side, 0.001..=1.0)
    }
}

/// The scenario's `[sensing]` table. What sensors read in the region-query workload: a trace, or
/// else the formula ln(k·t + 1) + C. See docs/protocols/pcc.md#the-workload.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SensingSettings {
    /// How many attributes the formula has, at most 64. Each sensor measures one.
    pub kinds: u8,
    /// The mean of the formula's k.
    pub rate_per_min: f64,
    /// The standard deviation of what is added to the formula's C, anew each minute.
    pub noise: f64,
    /// A file of real readings, in place of the formula. A node gets all series under its id, and
    /// each value holds until the next. See docs/files.md#readings.
    pub trace: Option<PathBuf>,
    /// The trace's attributes to use, in this order. Empty means all, with temperature, humidity,
    /// light and voltage first.
    pub columns: Vec<String>,
    /// How far into the trace the first slot lies.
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
        let for_traces = [("columns", !self.columns.is_empty()), ("skip_s", self.skip_s > 0.0)];
        match for_traces.into_iter().find(|&(_, is_set)| is_set && self.trace.is_none()) {
            Some((key, _)) => {
                Err(Invalid::new(key, "has no use without `sensing.trace`; set that or remove it"))
            }
            None => Ok(()),
        }
    }
}
