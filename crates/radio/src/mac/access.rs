//! The rule that says when a node may send, which is all that sets one scheme apart from another.

use motecache_mote::{LinkCapabilities, NodeId, Span, Stream, Time};

use super::queue::Queue;
use crate::RadioSettings;
use crate::framing::ieee;
use crate::listener::Listener;
use crate::radios::Radios;
use crate::signal::Signal;
use crate::timers::Timers;

/// Decides when a node sends. It has the node's timer between attempts.
#[allow(unused_variables)]
pub(super) trait Access: Listener + std::fmt::Debug + Send + 'static {
    /// From the end of a frame to the start of its acknowledgement.
    fn turnaround(&self) -> Span;

    /// From the end of a frame until its sender knows that no acknowledgement is coming, unless
    /// that is when one would have ended.
    fn ack_wait(&self) -> Option<Span> {
        None
    }

    /// The 802.15.4 channel that a [`Signal::frequency`] stands for.
    fn channel(&self, frequency: u8) -> u8 {
        ieee::CHANNEL
    }

    /// A frame has found `node` with nothing to do.
    fn request(&mut self, timers: &mut Timers, now: Time, node: NodeId, queue: &Queue);

    /// A frame has joined others that wait for their turn.
    fn request_another(&mut self, timers: &mut Timers, now: Time, node: NodeId, queue: &Queue) {}

    /// The timer of `node` has run out.
    fn turn(&mut self, radios: &mut Radios, now: Time, node: NodeId, queue: &Queue) -> Turn {
        Turn::FRONT
    }

    /// When to send `signal` again within the same attempt, if at all. Nobody has acknowledged it.
    fn strobe(&mut self, radios: &mut Radios, now: Time, signal: &Signal) -> Option<Time> {
        None
    }

    /// An attempt is over. Must move or cancel the timer.
    fn attempt_ended(&mut self, radios: &mut Radios, now: Time, node: NodeId, attempt: Attempt);

    /// `node` has gone off.
    fn switched_off(&mut self, node: NodeId) {}

    /// `node` has been switched on, and starts afresh.
    fn switched_on(&mut self, now: Time, node: NodeId) {}

    /// `node` has its timer back after being switched on, and nothing to send.
    fn idle(&mut self, timers: &mut Timers, now: Time, node: NodeId) {}
}

/// What a node does when its timer runs out.
#[derive(Debug, Clone, Copy)]
pub(super) enum Turn {
    /// It sends the frame at this place in its queue.
    Send { place: usize, frequency: u8 },
    /// It sends a beacon of the scheme's own.
    Beacon { bytes: u32, frequency: u8, slot: u64 },
    /// It waits on, and has moved its timer.
    Later,
    /// It never found the channel clear for the front frame.
    GiveUp,
}

impl Turn {
    pub const FRONT: Self = Self::Send { place: 0, frequency: 0 };
}

/// How an attempt went.
#[derive(Debug, Clone, Copy)]
pub(super) struct Attempt<'a> {
    /// What was last sent; `None` if nothing was, or the node has been off since.
    pub signal: Option<Signal>,
    /// It was acknowledged, or broadcast to its end.
    pub succeeded: bool,
    pub next: Next,
    pub queue: &'a Queue,
}

/// What a node has to send after an attempt.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Next {
    Retry,
    Frame,
    Nothing,
}

/// For a scheme that never sleeps, and adds at most `gaps` to a first attempt on an idle channel.
/// A retry waits up to `max_backoff` longer.
pub(super) fn capabilities(
    radio: &RadioSettings,
    gaps: Span,
    max_backoff: Span,
    interference: bool,
) -> LinkCapabilities {
    let framing = radio.framing();
    let data = |size| framing.airtime(framing.data_bits(size));
    let attempt = max_backoff + gaps + framing.full_airtime() + framing.ack_airtime();
    LinkCapabilities {
        frame_bytes: framing.frame_bytes,
        per_frame: gaps + data(0) + framing.ack_airtime(),
        empty_airtime: data(0),
        per_byte: (framing.airtime(8000 + framing.data_bits(0)) - data(0)) / 1000,
        retry_time: attempt * framing.attempts.into(),
        interference,
        ..LinkCapabilities::default()
    }
}

pub(super) fn backoff_streams(nodes: usize, seed: u64) -> Vec<Stream> {
    (0..nodes as u64).map(|node| Stream::new(seed, "radio backoff", node)).collect()
}
