//! How many frames were sent, delivered and dropped.

use motecache_mote::{NodeId, Traffic};

use crate::Congestion;
use crate::signal::Signal;

/// Why a frame went no further.
///
/// Some reasons count one transmission at one intended receiver, and a retry may still succeed. The
/// others end a frame at its sender: see [`DropReason::ends_frame`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum DropReason {
    /// Another frame overlapped it at the receiver.
    Collision,
    /// The receiver was transmitting.
    HalfDuplex,
    /// The link lost it by chance.
    Loss,
    /// The receiver was jammed.
    Jammed,
    /// A partition lay between sender and receiver.
    Partitioned,
    /// No link leads to the addressee.
    OutOfRange,
    /// The receiver was off or its battery empty.
    ReceiverOff,
    /// The receiver already had it: the acknowledgement had been lost.
    Duplicate,
    /// The sender's queue had no room.
    QueueFull,
    /// It waited in the sender's queue for longer than `queue_wait_s`.
    QueueTimeout,
    /// No attempt was acknowledged.
    RetryLimit,
    /// The sender was off, or went off while it held the frame.
    NodeOff,
    /// It was larger than `frame_bytes`.
    Oversize,
    /// The receiver's radio was off, or on another channel.
    Asleep,
    /// The sender never found the channel clear.
    ChannelBusy,
}

impl DropReason {
    /// Every reason.
    pub const ALL: &'static [Self] = &[
        Self::Collision,
        Self::HalfDuplex,
        Self::Loss,
        Self::Jammed,
        Self::Partitioned,
        Self::OutOfRange,
        Self::ReceiverOff,
        Self::Duplicate,
        Self::QueueFull,
        Self::QueueTimeout,
        Self::RetryLimit,
        Self::NodeOff,
        Self::Oversize,
        Self::Asleep,
        Self::ChannelBusy,
    ];

    /// The word used for this reason in results and metrics.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Collision => "collision",
            Self::HalfDuplex => "half_duplex",
            Self::Loss => "loss",
            Self::Jammed => "jammed",
            Self::Partitioned => "partitioned",
            Self::OutOfRange => "out_of_range",
            Self::ReceiverOff => "receiver_off",
            Self::Duplicate => "duplicate",
            Self::QueueFull => "queue_full",
            Self::QueueTimeout => "queue_timeout",
            Self::RetryLimit => "retry_limit",
            Self::NodeOff => "node_off",
            Self::Oversize => "oversize",
            Self::Asleep => "asleep",
            Self::ChannelBusy => "channel_busy",
        }
    }

    /// Whether this is counted once per frame, at its sender, and not per intended receiver.
    pub const fn ends_frame(self) -> bool {
        matches!(
            self,
            Self::QueueFull
                | Self::QueueTimeout
                | Self::RetryLimit
                | Self::NodeOff
                | Self::Oversize
                | Self::ChannelBusy
        )
    }
}

/// Totals since the start of the run.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Counters {
    /// Every transmission, retries and acknowledgements too.
    pub sent: u64,
    /// Transmissions other than acknowledgements, by [`Traffic::index`].
    pub sent_by_traffic: [u64; Traffic::ALL.len()],
    /// Acknowledgements transmitted.
    pub acks: u64,
    /// Frames handed to [`Medium::send`](crate::Medium::send), by [`Traffic::index`].
    pub offered_by_traffic: [u64; Traffic::ALL.len()],
    /// Frames passed up to a receiver. A broadcast counts once for each.
    pub delivered: u64,
    /// Broadcasts sent to their end, and unicast frames whose acknowledgement arrived.
    pub completed: u64,
    /// Why senders gave frames up.
    pub congestion: Congestion,
    sent_by_node: Vec<u64>,
    dropped: [u64; DropReason::ALL.len()],
}

impl Counters {
    pub(crate) fn new(nodes: usize) -> Self {
        Self {
            sent: 0,
            sent_by_traffic: Default::default(),
            acks: 0,
            offered_by_traffic: Default::default(),
            delivered: 0,
            completed: 0,
            congestion: Congestion::new(nodes),
            sent_by_node: vec![0; nodes],
            dropped: Default::default(),
        }
    }

    /// The transmissions of `node`, retries and acknowledgements too.
    pub fn sent_by(&self, node: NodeId) -> u64 {
        self.sent_by_node[node.index()]
    }

    /// The drops for `reason`.
    pub fn dropped(&self, reason: DropReason) -> u64 {
        self.dropped[reason as usize]
    }

    pub(crate) fn count_transmission(&mut self, node: NodeId) {
        self.sent += 1;
        self.sent_by_node[node.index()] += 1;
    }

    /// A node that `signal` was meant for did not get it.
    pub(crate) fn count_miss(&mut self, signal: &Signal, reason: DropReason) {
        self.count_drops(reason, 1);
        if signal.to.is_some() {
            self.congestion.missed(signal.owner, reason);
        }
    }

    pub(crate) fn count_completed(&mut self, sender: NodeId) {
        self.completed += 1;
        self.congestion.completed(sender);
    }

    pub(crate) fn count_given_up(&mut self, sender: NodeId, reason: DropReason) {
        self.count_drops(reason, 1);
        self.congestion.gave_up(sender, reason);
    }

    pub(crate) fn count_drops(&mut self, reason: DropReason, drops: u64) {
        self.dropped[reason as usize] += drops;
    }
}
