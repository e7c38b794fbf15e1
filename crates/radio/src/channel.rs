//! The channel: what each node senses, and which signals it can decode.

pub(crate) mod disc;
pub(crate) mod log_distance;

use motecache_mote::{NodeId, Span, Stream, Time};
use serde::{Deserialize, Serialize};

use crate::DropReason;
use crate::links::Reach;
use crate::signal::Signal;

/// The deviation of what a radio reports of a measured link.
const MEASUREMENT_ERROR: f64 = 0.1;

/// A signal at the far end of one of its sender's links.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Arrival<'a> {
    pub signal: &'a Signal,
    pub reach: &'a Reach,
    pub link: usize,
    pub node: NodeId,
    /// The share of full frames that its link delivers.
    delivery: f64,
}

impl<'a> Arrival<'a> {
    #[inline]
    pub fn new(signal: &'a Signal, reach: &'a Reach, link: usize) -> Self {
        Self { signal, reach, link, node: reach.receivers[link], delivery: reach.delivery(link) }
    }

    /// A number for its node on its frequency, among so many `nodes`.
    #[inline]
    fn antenna(&self, nodes: usize) -> usize {
        antenna(self.node, self.signal, nodes)
    }

    /// The delivery of this frame, if a full one takes `full_airtime`. A shorter has fewer bits to lose.
    #[inline]
    fn delivery_by_length(&self, full_airtime: Span) -> f64 {
        let airtime = self.signal.end - self.signal.start;
        libm::pow(self.delivery, airtime.as_secs_f64() / full_airtime.as_secs_f64())
    }

    /// What a radio reports of a measured link, as none knows the truth.
    fn estimated_quality(&self, stream: &mut Stream) -> u8 {
        percent(self.delivery + MEASUREMENT_ERROR * log_distance::settings::normal(stream))
    }
}

#[inline]
fn antenna(node: NodeId, signal: &Signal, nodes: usize) -> usize {
    node.index() + usize::from(signal.frequency) * nodes
}

#[inline]
fn percent(share: f64) -> u8 {
    if share < 1.0 { (share * 100.0).round() as u8 } else { 100 }
}

/// What becomes of signals between antennas. Faults, half duplex and energy are not its concern.
///
/// Every arrival that begins also ends, and is decoded just before that, if at all.
pub(crate) trait Channel: std::fmt::Debug + Send + 'static {
    /// Whether it matters to [`Channel::begin`] that a node is listening.
    const SYNCHRONISES: bool;

    /// Adds a signal to those at a node. True if the node now senses a carrier, and did not before.
    fn begin(&mut self, arrival: Arrival, now: Time, is_listening: bool) -> bool;

    /// Takes it away again. True if the node sensed a carrier, and no longer does.
    fn end(&mut self, arrival: Arrival, now: Time) -> bool;

    /// The sender of `signal` turns from receiving to sending it.
    fn stop_receiving(&mut self, _signal: &Signal) {}

    /// Whether a receiver could tell that this is a frame. If not, it only disturbs others.
    fn is_audible(&self, _arrival: Arrival) -> bool {
        true
    }

    /// Whether a node that listened throughout gets the frame. Other signals count only with
    /// `interference`.
    fn decode(&mut self, arrival: Arrival, interference: bool) -> Result<(), DropReason>;

    /// The link quality that the receiver reports with a decoded frame, from 0 to 100.
    fn quality(&mut self, arrival: Arrival) -> u8;
}

/// The values of `radio.channel`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ChannelKind {
    /// A signal reaches a node or does not, and any overlap destroys it.
    #[default]
    Disc,
    /// Power falls with distance, and bits are lost by its ratio to noise and interference.
    LogDistance,
}

impl ChannelKind {
    /// The word used for this channel in scenarios and results.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Disc => "disc",
            Self::LogDistance => "log-distance",
        }
    }
}

fn loss_streams(nodes: usize, seed: u64) -> Vec<Stream> {
    (0..nodes as u64).map(|node| Stream::new(seed, "radio loss", node)).collect()
}
