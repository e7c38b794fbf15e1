//! The channel: what each node senses, and which signals it can decode.

mod disc;

use motecache_units::NodeId;
use serde::{Deserialize, Serialize};

use crate::mac::{self, Mac};
use crate::signal::Signal;
use crate::{DropReason, Links, RadioSettings};

/// A signal at the far end of one of its sender's links.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Arrival<'a> {
    pub signal: &'a Signal,
    pub links: &'a Links,
    pub link: usize,
    pub node: NodeId,
}

/// What becomes of signals between antennas. Faults, half duplex and energy are not its concern.
///
/// Every arrival that begins also ends, and is decoded just before that, if at all.
pub(crate) trait Channel: std::fmt::Debug + Send + 'static {
    /// Adds a signal to those at a node. True if the node now senses a carrier, and did not before.
    fn begin(&mut self, arrival: Arrival) -> bool;

    /// Takes it away again. True if the node sensed a carrier, and no longer does.
    fn end(&mut self, arrival: Arrival) -> bool;

    /// Whether a node that listened throughout gets the frame. Other signals count only with
    /// `interference`.
    fn decode(&mut self, arrival: Arrival, interference: bool) -> Result<(), DropReason>;

    /// The link quality that the receiver reports with a decoded frame, from 0 to 100.
    fn quality(&self, arrival: Arrival) -> u8;
}

/// The values of `radio.channel`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ChannelKind {
    /// A signal reaches a node or does not, and any overlap destroys it.
    #[default]
    Disc,
}

impl ChannelKind {
    /// The word used for this channel in scenarios and results.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Disc => "disc",
        }
    }
}

/// The chosen channel under the chosen medium access. The pair is compiled as one, so that the
/// loops over a sender's neighbours make no dynamic calls.
pub(crate) fn with_mac(radio: &RadioSettings, nodes: usize, seed: u64) -> Box<dyn Mac> {
    match radio.channel {
        ChannelKind::Disc => mac::over(disc::Disc::new(radio, nodes, seed), radio, nodes, seed),
    }
}
