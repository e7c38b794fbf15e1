//! The settings of DCF and the intervals that follow from them.

use motecache_mote::{Invalid, Span};
use serde::{Deserialize, Serialize};

use crate::RadioSettings;

/// The `[radio.dcf]` table. The defaults are 802.11b's. See docs/radio.md#dcf.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DcfSettings {
    /// The slot time.
    pub slot_us: u32,
    /// SIFS. DIFS is this plus two slots.
    pub sifs_us: u32,
    /// CWmin, in slots.
    pub cw_min: u32,
    /// CWmax, in slots.
    pub cw_max: u32,
    /// Whether overlap and half duplex destroy frames. Carrier sense is unaffected.
    pub collisions: bool,
}

impl Default for DcfSettings {
    fn default() -> Self {
        Self { slot_us: 20, sifs_us: 10, cw_min: 31, cw_max: 1023, collisions: true }
    }
}

impl DcfSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("slot_us", self.slot_us, 1..=1_000_000)?;
        Invalid::unless_within("sifs_us", self.sifs_us, 1..=1_000_000)?;
        Invalid::unless_within("cw_min", self.cw_min, 0..=65_535)?;
        Invalid::unless_within("cw_max", self.cw_max, self.cw_min..=65_535)
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Timing {
    pub slot: Span,
    pub sifs: Span,
    pub difs: Span,
    /// The wait after a frame that could not be decoded, which leaves room for its acknowledgement.
    pub eifs: Span,
    /// From the end of a unicast frame to the end of its acknowledgement.
    pub reply: Span,
}

impl Timing {
    pub fn of(radio: &RadioSettings) -> Self {
        let slot = Span::from_micros(radio.dcf.slot_us.into());
        let sifs = Span::from_micros(radio.dcf.sifs_us.into());
        let difs = sifs + slot * 2;
        let reply = sifs + radio.framing().ack_airtime();
        Self { slot, sifs, difs, eifs: reply + difs, reply }
    }
}
