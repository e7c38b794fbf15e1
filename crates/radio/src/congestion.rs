//! Telling frames that were lost to other traffic from those lost to a bad link.

use motecache_mote::NodeId;

use crate::DropReason;

/// Why senders gave frames up, since the start of the run.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Congestion {
    /// Frames lost to other traffic: to a full queue, a long wait, a busy channel or collisions.
    pub crowded_out: u64,
    /// Frames lost to a link that did not work, or while waiting behind one that was sent over it.
    pub cut_off: u64,
    senders: Vec<Sender>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Sender {
    crowded_out: u64,
    /// What went wrong last, unless a frame has got through since.
    obstacle: Option<Obstacle>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Obstacle {
    Traffic,
    Link,
}

impl Congestion {
    pub(crate) fn new(nodes: usize) -> Self {
        Self { crowded_out: 0, cut_off: 0, senders: vec![Sender::default(); nodes] }
    }

    /// The frames that `node` lost to other traffic.
    pub fn crowded_out_at(&self, node: NodeId) -> u64 {
        self.senders[node.index()].crowded_out
    }

    /// A unicast frame of `sender`, or its acknowledgement, did not arrive.
    pub(crate) fn missed(&mut self, sender: NodeId, reason: DropReason) {
        // A receiver that sleeps through its own slot is busy in another.
        let is_traffic =
            matches!(reason, DropReason::Collision | DropReason::HalfDuplex | DropReason::Asleep);
        self.senders[sender.index()].obstacle =
            Some(if is_traffic { Obstacle::Traffic } else { Obstacle::Link });
    }

    pub(crate) fn completed(&mut self, sender: NodeId) {
        self.senders[sender.index()].obstacle = None;
    }

    pub(crate) fn gave_up(&mut self, sender: NodeId, reason: DropReason) {
        let sender = &mut self.senders[sender.index()];
        let is_crowded_out = match reason {
            DropReason::ChannelBusy => true,
            DropReason::RetryLimit => sender.obstacle == Some(Obstacle::Traffic),
            _ => sender.obstacle != Some(Obstacle::Link),
        };
        if is_crowded_out {
            sender.crowded_out += 1;
            self.crowded_out += 1;
        } else {
            self.cut_off += 1;
        }
    }
}
