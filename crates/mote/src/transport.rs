//! The transport layer: fragmentation, retransmission of lost fragments, and end-to-end receipts.

mod pace;
mod receiver;
mod sender;
#[cfg(test)]
mod tests;

pub use sender::min_frame_bytes;

use crate::content::Content;
use crate::link::Link;
use crate::routing::Network;
use crate::timers::Timers;
use crate::wire::{Datagram, Part};
use crate::{NodeId, Setup, Span, Time, Traffic};

/// The least silence after which a receiver requests missing fragments.
const MIN_RECOVERY_WAIT: Span = Span::from_millis(500);
/// A transfer is abandoned after this many requests for fragments or receipts go unanswered.
const RECOVERY_ROUNDS: u8 = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    /// The next fragment may be sent.
    Pace,
    /// No receipt came for this transfer.
    Receipt(u32),
    /// This origin's transfer may have stalled.
    Stall(NodeId, u32),
}

pub(crate) struct Transport {
    pub network: Box<dyn Network>,
    /// The longest header of an unfragmented routed message.
    header_bytes: u32,
    packets_sent: u8,
    timers: Timers<Timer>,
    sender: sender::Sender,
    receiver: receiver::Receiver,
}

impl Transport {
    pub fn new(setup: &Setup, link: &Link, network: Box<dyn Network>) -> Self {
        let (pacing_hops, node) = (setup.stack.transport.pacing_hops, &setup.node);
        // Where radios sleep, one backoff can last 32 wake-ups.
        let slowest = link.capabilities.full_frame_time() * 16 + link.capabilities.wake_wait * 32;
        let recovery_wait = MIN_RECOVERY_WAIT.max(slowest);
        let attempt_time = node.request_timeout / node.request_attempts.max(1).into();
        // Under overload every reply waits this long, and needs the rest of the attempt to travel.
        let max_wait = attempt_time / 2;
        Self {
            header_bytes: network.header_bytes(),
            network,
            packets_sent: link.first_serial() as u8,
            timers: Timers::new(),
            sender: sender::Sender::new(pacing_hops, link, recovery_wait, max_wait),
            receiver: receiver::Receiver::new(recovery_wait),
        }
    }

    pub fn next_due(&self) -> Time {
        self.timers.next_due()
    }

    pub fn fire_next(&mut self, link: &mut Link) {
        match self.timers.pop_due(link.now) {
            Some(Timer::Pace) => self.send_next_fragments(link),
            Some(Timer::Receipt(transfer)) => self.receipt_overdue(link, transfer),
            Some(Timer::Stall(origin, transfer)) => self.send_nack(link, origin, transfer),
            None => {}
        }
    }

    /// Holds back fragments until `time`.
    pub fn pause_until(&mut self, time: Time) {
        self.sender.pace.pause_until(time);
    }

    /// Sends a packet that starts at this node.
    fn originate(
        &mut self,
        link: &mut Link,
        target: NodeId,
        part: Part,
        traffic: Traffic,
        content: Content,
    ) {
        let datagram = self.datagram(link.id, target, part, traffic, content);
        self.network.originate(link, datagram);
    }

    fn datagram(
        &mut self,
        origin: NodeId,
        target: NodeId,
        part: Part,
        traffic: Traffic,
        content: Content,
    ) -> Datagram {
        self.packets_sent = self.packets_sent.wrapping_add(1);
        Datagram { origin, target, serial: self.packets_sent, hops: 0, part, traffic, content }
    }
}
