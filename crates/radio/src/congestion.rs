//! Distinguishing frames dropped by congestion from those dropped by a bad link.

use motecache_mote::NodeId;

use crate::DropReason;

/// Why senders dropped frames, since the start of the run.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Congestion {
    /// Frames dropped by congestion: a full queue, a long wait, a busy channel or collisions.
    pub crowded_out: u64,
    /// Frames dropped by a failed link, or while queued behind a frame for such a link.
    pub cut_off: u64,
    senders: Vec<Sender>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Sender {
    crowded_out: u64,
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
        Self { crowded_out: 0, cut_off: 0, senders: vec![Sender::default(); nodes] }
    }

    /// The frames that `node` dropped because of congestion.
    pub fn crowded_out_at(&self, node: NodeId) -> u64 {
        self.senders[node.index()].crowded_out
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
            sender.crowded_out += 1;
            self.crowded_out += 1;
        } else {
            self.cut_off += 1;
        }
    }
}
