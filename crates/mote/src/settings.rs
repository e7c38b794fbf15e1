use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Graph, Invalid, Span};

/// The settings of all layers below the caching protocol.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StackSettings {
    /// What the node knows of its radio.
    pub link: LinkCapabilities,
    /// What happens when a hop fails.
    pub forwarding: ForwardingSettings,
    /// About how many hops the field is wide.
    pub width_hops: u32,
    /// The true graph, which only static routing is given.
    pub graph: Option<Arc<Graph>>,
    /// Neighbour discovery.
    pub beacons: BeaconSettings,
    /// Fragmentation and recovery.
    pub transport: TransportSettings,
    /// For how long a copy is valid after it has left its source.
    pub item_ttl: Span,
}

/// How large and how slow a radio's frames are.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LinkCapabilities {
    /// The largest frame, in bytes above the link layer.
    pub frame_bytes: u32,
    /// The longest that an empty frame takes on an idle channel, acknowledgement included.
    pub per_frame: Span,
    /// The part of that for which the frame is on the air.
    pub empty_airtime: Span,
    /// What each byte adds.
    pub per_byte: Span,
    /// The longest that each frame waits, on top of that, for its receiver to wake.
    pub wake_wait: Span,
    /// The same for a broadcast. Neighbours share about one in each such span.
    pub broadcast_wait: Span,
    /// For how long its sender repeats a broadcast.
    pub broadcast_strobe: Span,
    /// For how long its neighbours would have listened on, had it not come.
    pub broadcast_listen: Span,
    /// At most how long the radio tries a frame that is never acknowledged, on an idle channel.
    pub retry_time: Span,
    /// Whether frames on nearby hops can disturb each other.
    pub interference: bool,
}

impl LinkCapabilities {
    pub(crate) fn hop_time(&self, bytes: u32) -> Span {
        let frames = bytes.div_ceil(self.frame_bytes).max(1);
        self.per_frame + self.per_byte * bytes.into() + self.wake_wait * frames.into()
    }

    /// So many frames may go to a neighbour at once. Under low-power listening they share one
    /// wake-up, and four fit any radio's queue.
    pub(crate) fn burst_frames(&self) -> u32 {
        if self.broadcast_strobe > Span::ZERO { 4 } else { 1 }
    }

    pub(crate) fn broadcast_time(&self) -> Span {
        self.per_frame + self.per_byte * self.frame_bytes.into() + self.broadcast_wait
    }

    pub(crate) fn full_frame_time(&self) -> Span {
        self.hop_time(self.frame_bytes)
    }
}

/// The keys of the scenario's `[routing]` table that hold under every router.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ForwardingSettings {
    /// The estimate of one hop's delay. A slow radio raises it to three full frames.
    pub node_traversal_s: f64,
    /// How often an unacknowledged frame is offered again before the link counts as broken.
    pub link_retries: u8,
    /// Broadcasts for which the radio reports a lower link quality are ignored.
    pub min_link_quality: f64,
}

impl Default for ForwardingSettings {
    fn default() -> Self {
        Self { node_traversal_s: 0.04, link_retries: 3, min_link_quality: 0.25 }
    }
}

impl ForwardingSettings {
    /// Refuses values that cannot work.
    pub fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("node_traversal_s", self.node_traversal_s, 0.001..=60.0)?;
        Invalid::unless_within("min_link_quality", self.min_link_quality, 0.0..=1.0)?;
        Invalid::unless_within("link_retries", self.link_retries, 0..=100)
    }
}

/// The scenario's `[beacons]` table. How nodes find their neighbours. See docs/stack.md#beacons.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BeaconSettings {
    /// The mean gap between a node's beacons.
    pub interval_s: f64,
    /// The mean gap between its first four.
    pub startup_interval_s: f64,
    /// How many beacons in a row may go missing before a neighbour is forgotten.
    pub allowed_loss: u32,
}

impl Default for BeaconSettings {
    fn default() -> Self {
        Self { interval_s: 60.0, startup_interval_s: 2.0, allowed_loss: 3 }
    }
}

impl BeaconSettings {
    /// Refuses values that cannot work.
    pub fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("interval_s", self.interval_s, 0.1..=1e6)?;
        Invalid::unless_within("startup_interval_s", self.startup_interval_s, 0.01..=1e6)?;
        Invalid::unless_within("allowed_loss", self.allowed_loss, 1..=1000)
    }
}

/// The scenario's `[transport]` table. How messages longer than a frame travel. See
/// docs/stack.md#fragments.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TransportSettings {
    /// A fragment gets this many hops' head start on the next; 0 sends all at once.
    pub pacing_hops: u8,
    /// The silence after which missing fragments are asked for. A slow radio raises it to at least
    /// 16 full frames and 32 wake-ups.
    pub recovery_wait_s: f64,
    /// How often they are asked for in vain before a transfer is given up.
    pub recovery_rounds: u8,
}

impl Default for TransportSettings {
    fn default() -> Self {
        Self { pacing_hops: 3, recovery_wait_s: 0.5, recovery_rounds: 4 }
    }
}

impl TransportSettings {
    /// Refuses values that cannot work.
    pub fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("pacing_hops", self.pacing_hops, 0..=32)?;
        Invalid::unless_within("recovery_wait_s", self.recovery_wait_s, 0.001..=1e4)?;
        Invalid::unless_within("recovery_rounds", self.recovery_rounds, 0..=16)
    }
}
