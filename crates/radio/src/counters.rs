//! How many frames were sent, delivered and dropped.

use motecache_mote::{NodeId, Traffic};

use crate::signal::Signal;
use crate::{Congestion, DropReason};

/// Totals since the start of the run.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Counters {
    /// Every transmission, including retries and acknowledgements.
    pub sent: u64,
    /// Transmissions other than acknowledgements, by [`Traffic::index`].
    pub sent_by_traffic: [u64; Traffic::ALL.len()],
    /// Acknowledgements transmitted.
    pub acks: u64,
    /// Frames handed to [`Medium::send`](crate::Medium::send), by [`Traffic::index`].
    pub offered_by_traffic: [u64; Traffic::ALL.len()],
    /// Frames passed up to a receiver. A broadcast counts once for each.
    pub delivered: u64,
    /// Broadcasts that were sent completely, and unicast frames that were acknowledged.
    pub completed: u64,
    /// Why senders dropped frames.
    pub congestion: Congestion,
    sent_by_node: Vec<u64>,
    dropped: [u64; DropReason::ALL.len()],
}

impl Counters {
    pub(crate) fn new(nodes: usize) -> Self {
        Self { congestion: Congestion::new(nodes), sent_by_node: vec![0; nodes], ..Self::default() }
    }

    /// The transmissions of `node`, including retries and acknowledgements.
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

    /// An intended receiver did not get `signal`.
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

    pub(crate) fn count_sender_drop(&mut self, sender: NodeId, reason: DropReason) {
        self.count_drops(reason, 1);
        self.congestion.dropped(sender, reason);
    }

    pub(crate) fn count_drops(&mut self, reason: DropReason, drops: u64) {
        self.dropped[reason as usize] += drops;
    }
}
