//! The radio's settings and the times that follow from them.

use std::path::PathBuf;

use motecache_units::{Invalid, Span};
use serde::{Deserialize, Serialize};

use crate::{ChannelKind, DcfSettings, MacKind};

/// Unless the scenario says otherwise, a frame may wait this long, as in ns-3, or on a slow radio
/// for as long as so many full frames take.
const QUEUE_WAIT: Span = Span::from_millis(500);
const QUEUE_WAIT_FRAMES: u64 = 64;

/// The `[radio]` table. The defaults are 802.11b at 2 Mbit/s with the long preamble.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RadioSettings {
    /// What becomes of signals between nodes.
    pub channel: ChannelKind,
    /// When nodes may send.
    pub mac: MacKind,
    /// How far a frame carries. The medium takes it from its [`Links`](crate::Links), not from here.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub range_m: Option<f64>,
    /// A file of measured delivery probabilities, for whoever builds the [`Links`](crate::Links).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub links: Option<PathBuf>,
    /// The probability that a receiver loses a frame that nothing else disturbed.
    pub loss: f64,
    /// The rate of everything after the preamble.
    pub bitrate_bps: u64,
    /// The largest [`Frame::size`](motecache_units::Frame::size) that can be sent.
    pub frame_bytes: u32,
    /// What the link layer adds to a data frame: MAC header, checksum and LLC.
    pub header_bytes: u32,
    /// The length of an acknowledgement.
    pub ack_bytes: u32,
    /// The physical preamble and header before every frame.
    pub preamble_us: u32,
    /// How often a unicast frame is transmitted before the radio gives up.
    pub attempts: u32,
    /// The frames that a node can hold, the one being sent included.
    pub queue_frames: u32,
    /// A frame that has waited longer for its turn is dropped. Left out, it suits the bit rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub queue_wait_s: Option<f64>,
    /// The settings of [`MacKind::Dcf`].
    pub dcf: DcfSettings,
}

impl Default for RadioSettings {
    fn default() -> Self {
        Self {
            channel: ChannelKind::default(),
            mac: MacKind::default(),
            range_m: None,
            links: None,
            loss: 0.0,
            bitrate_bps: 2_000_000,
            frame_bytes: 1500,
            header_bytes: 36,
            ack_bytes: 14,
            preamble_us: 192,
            attempts: 7,
            queue_frames: 256,
            queue_wait_s: None,
            dcf: DcfSettings::default(),
        }
    }
}

impl RadioSettings {
    /// Names the first setting that cannot be used.
    pub fn validate(&self) -> Result<(), Invalid> {
        if let Some(range) = self.range_m.filter(|range| !(range.is_finite() && *range > 0.0)) {
            let problem = format!("is {range}; give a finite number of metres above 0");
            return Err(Invalid::new("range_m", problem));
        }
        Invalid::unless_within("loss", self.loss, 0.0..=1.0)?;
        Invalid::unless_within("bitrate_bps", self.bitrate_bps, 100..=10_000_000_000)?;
        Invalid::unless_within("frame_bytes", self.frame_bytes, 64..=60_000)?;
        Invalid::unless_within("header_bytes", self.header_bytes, 0..=1_000)?;
        Invalid::unless_within("ack_bytes", self.ack_bytes, 1..=1_000)?;
        Invalid::unless_within("preamble_us", self.preamble_us, 0..=10_000_000)?;
        Invalid::unless_within("attempts", self.attempts, 1..=255)?;
        Invalid::unless_within("queue_wait_s", self.queue_wait_s.unwrap_or(1.0), 0.001..=1e6)?;
        Invalid::unless_within("queue_frames", self.queue_frames, 1..=1_000_000)?;
        self.dcf.validate().map_err(|invalid| invalid.in_table("dcf"))
    }

    pub(crate) fn data_bits(&self, size: u32) -> u64 {
        (u64::from(size) + u64::from(self.header_bytes)) * 8
    }

    pub(crate) fn ack_bits(&self) -> u64 {
        u64::from(self.ack_bytes) * 8
    }

    /// Never zero, so that every frame ends after it starts.
    pub(crate) fn airtime(&self, bits: u64) -> Span {
        let nanos = bits.saturating_mul(1_000_000_000).div_ceil(self.bitrate_bps).max(1);
        Span::from_micros(self.preamble_us.into()) + Span::from_nanos(nanos)
    }

    /// The longest that a frame may wait behind others.
    pub(crate) fn queue_wait(&self) -> Span {
        let full_frames = self.airtime(self.data_bits(self.frame_bytes)) * QUEUE_WAIT_FRAMES;
        self.queue_wait_s.map_or(QUEUE_WAIT.max(full_frames), Span::from_secs_f64)
    }
}
