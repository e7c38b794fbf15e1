//! Distinguishing frames dropped by congestion from those dropped by a bad link.

use motecache_mote::NodeId;

use crate::DropReason;

/// Why senders dropped frames, since the start of the run.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Congestion {
    /// Frames dropped by congestion: a full queue, a long wait, a busy channel or collisions.
    pub congestion_drops: u64,
    /// Frames dropped by a failed link, or while queued behind a frame for such a link.
    pub link_drops: u64,
    senders: Vec<Sender>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Sender {
    congestion_drops: u64,
    /// The cause of the last failure, unless a frame has succeeded since.
    last_failure: Option<Cause>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Cause {
    Traffic,
    Link,
}

impl Congestion {
    pub(crate) fn new(nodes: usize) -> Self {
        Self { congestion_drops: 0, link_drops: 0, senders: vec![Sender::default(); nodes] }
    }

    /// The frames that `node` dropped because of congestion.
    pub fn congestion_drops_at(&self, node: NodeId) -> u64 {
        self.senders[node.index()].congestion_drops
    }

    /// A unicast frame of `sender`, or its acknowledgement, did not arrive.
    pub(crate) fn missed(&mut self, sender: NodeId, reason: DropReason) {
        // A receiver that sleeps through its own slot is busy in another.
        let is_traffic =
            matches!(reason, DropReason::Collision | DropReason::HalfDuplex | DropReason::Asleep);
        self.senders[sender.index()].last_failure =
            Some(if is_traffic { Cause::Traffic } else { Cause::Link });
    }

    pub(crate) fn completed(&mut self, sender: NodeId) {
        self.senders[sender.index()].last_failure = None;
    }

    pub(crate) fn dropped(&mut self, sender: NodeId, reason: DropReason) {
        let sender = &mut self.senders[sender.index()];
        let is_congestion = match reason {
            DropReason::ChannelBusy => true,
            DropReason::RetryLimit => sender.last_failure == Some(Cause::Traffic),
            _ => sender.last_failure != Some(Cause::Link),
        };
        if is_congestion {
            sender.congestion_drops += 1;
            self.congestion_drops += 1;
        } else {
            self.link_drops += 1;
        }
    }
}
