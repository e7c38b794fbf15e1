//! What sending costs on this node's radio.

use crate::{LinkCapabilities, Setup, Span};

/// Where radios sleep, a node's regular broadcasts take at most this share of those it can hear.
const MAX_BROADCAST_SHARE: f64 = 0.25;

/// What messages cost on a node's radio, as the time for which they keep radios busy at all ends.
///
/// These are estimates from what the node was told when it was deployed, to weigh one way of
/// sending against another.
#[derive(Debug, Clone, Copy)]
pub struct LinkCosts {
    timing: LinkCapabilities,
    degree: f64,
    pacing_hops: u8,
}

impl LinkCosts {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            timing: setup.stack.link,
            degree: setup.node.expected_degree(),
            pacing_hops: setup.stack.transport.pacing_hops,
        }
    }

    /// The largest frame, in bytes above the link layer.
    pub fn frame_bytes(&self) -> u32 {
        self.timing.frame_bytes
    }

    /// Of `bytes` to one neighbour.
    pub fn unicast(&self, bytes: u32) -> Span {
        self.timing.per_frame + self.airtime(bytes) * 2
    }

    /// Of `bytes` to all neighbours. Low-power listening repeats each frame until all have woken.
    /// Under TSCH they listen in that slot anyway.
    pub fn broadcast(&self, bytes: u32) -> Span {
        let strobes = self.timing.broadcast_strobe * self.frames(bytes).into();
        let airtime = self.airtime(bytes);
        let listening = Span::from_nanos(
            airtime.as_nanos().saturating_sub(self.timing.broadcast_listen.as_nanos()),
        );
        strobes + airtime + listening.scaled(self.degree)
    }

    /// The shortest mean gap between the broadcasts of each node that the channel has room for.
    /// It is zero where radios do not sleep.
    pub fn broadcast_gap(&self) -> Span {
        self.timing.broadcast_wait.scaled(self.degree / MAX_BROADCAST_SHARE)
    }

    /// Whether `bytes` cross `hops` sooner as one routed message, whose fragments follow each other
    /// down the path, than if each node sent them on only when it had them all.
    pub fn is_routing_faster(&self, bytes: u32, hops: u8) -> bool {
        let head_start = if self.timing.interference { self.pacing_hops.max(2) } else { 1 };
        self.frames(bytes) > self.timing.burst_frames() && hops > head_start
    }

    fn frames(&self, bytes: u32) -> u32 {
        bytes.div_ceil(self.timing.frame_bytes).max(1)
    }

    fn airtime(&self, bytes: u32) -> Span {
        self.timing.empty_airtime * self.frames(bytes).into() + self.timing.per_byte * bytes.into()
    }
}
