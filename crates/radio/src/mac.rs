//! Medium access: when a node's frames go on the air, and how they are acknowledged and repeated.

mod dcf;
mod exchange;
mod ideal;

use motecache_units::{Frame, NodeId, Span, Time};
use serde::{Deserialize, Serialize};

use crate::channel::Channel;
use crate::radios::Radios;
use crate::{Event, RadioSettings};
pub use dcf::DcfSettings;
use exchange::Exchanges;

/// Where events are reported.
pub(crate) type Sink<'a> = dyn FnMut(Time, Event<'_>) + 'a;

/// A medium access scheme, for all nodes at once. It holds their queues, reaches the channel
/// through an [`Air`](crate::air::Air), and has one timer for each node in [`Radios`].
pub(crate) trait Mac: std::fmt::Debug + Send {
    /// Queues a frame of a node that is on, or counts it as dropped.
    fn send(&mut self, radios: &mut Radios, now: Time, node: NodeId, frame: Frame);

    /// Acts on the timer of `node`, and moves or cancels it.
    fn handle_timeout(&mut self, radios: &mut Radios, now: Time, node: NodeId, sink: &mut Sink);

    /// Drops the frames of a node that has gone off, those on the air too. If another call of this
    /// trait emptied its battery, this one follows at once.
    fn switched_off(&mut self, radios: &mut Radios, now: Time, node: NodeId);

    /// Starts `node` afresh.
    fn switched_on(&mut self, node: NodeId);

    /// Gives each node a side, or with no `sides` ends the partition.
    fn set_partition(&mut self, radios: &mut Radios, now: Time, sides: Vec<bool>);
}

/// What the layers above may assume of a medium access scheme.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct MacCapabilities {
    /// The largest frame, in bytes above the link layer.
    pub frame_bytes: u32,
    /// The longest that an empty frame takes on an idle channel, acknowledgement included.
    pub per_frame: Span,
    /// What each byte adds.
    pub per_byte: Span,
    /// Whether frames on nearby hops can delay or destroy each other.
    pub interference: bool,
}

/// The values of `radio.mac`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum MacKind {
    /// The distributed coordination function of 802.11.
    #[default]
    Dcf,
    /// No contention: a frame waits only for those before it in its own node.
    Ideal,
}

impl MacKind {
    /// The word used for this scheme in scenarios and results.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Dcf => "dcf",
            Self::Ideal => "ideal",
        }
    }
}

impl RadioSettings {
    /// What the layers above may assume of the chosen medium access.
    pub fn capabilities(&self) -> MacCapabilities {
        match self.mac {
            MacKind::Dcf => dcf::capabilities(self),
            MacKind::Ideal => ideal::capabilities(self),
        }
    }
}

/// The chosen medium access over `channel`.
pub(crate) fn over(
    channel: impl Channel,
    radio: &RadioSettings,
    nodes: usize,
    seed: u64,
) -> Box<dyn Mac> {
    match radio.mac {
        MacKind::Dcf => {
            Box::new(Exchanges::new(dcf::Dcf::new(radio, nodes, seed), channel, radio, nodes))
        }
        MacKind::Ideal => Box::new(Exchanges::new(ideal::Ideal, channel, radio, nodes)),
    }
}
