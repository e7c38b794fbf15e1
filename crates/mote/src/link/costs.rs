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
    capabilities: LinkCapabilities,
    degree: f64,
    pacing_hops: u8,
}

impl LinkCosts {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            capabilities: setup.stack.link,
            degree: setup.node.expected_degree(),
            pacing_hops: setup.stack.transport.pacing_hops,
        }
    }

    /// The largest frame, in bytes above the link layer.
    pub fn frame_bytes(&self) -> u32 {
        self.capabilities.frame_bytes
    }

    /// Of `bytes` to one neighbour.
    pub fn unicast(&self, bytes: u32) -> Span {
        self.capabilities.per_frame + self.airtime(bytes) * 2
    }

    /// Of `bytes` to all neighbours. Low-power listening repeats each frame until all have woken.
    /// Under TSCH they listen in that slot anyway.
    pub fn broadcast(&self, bytes: u32) -> Span {
        let strobes = self.capabilities.broadcast_strobe * self.frames(bytes).into();
        let airtime = self.airtime(bytes);
        let listening = Span::from_nanos(
            airtime.as_nanos().saturating_sub(self.capabilities.broadcast_listen.as_nanos()),
        );
        strobes + airtime + listening.scaled(self.degree)
    }

    /// The shortest mean gap between the broadcasts of each node that the channel has room for.
    /// It is zero where radios do not sleep.
    pub fn broadcast_gap(&self) -> Span {
        self.capabilities.broadcast_wait.scaled(self.degree / MAX_BROADCAST_SHARE)
    }

    /// Whether `bytes` cross `hops` sooner as one routed message, whose fragments follow each other
    /// down the path, than if each node sent them on only when it had them all.
    pub fn is_routing_faster(&self, bytes: u32, hops: u8) -> bool {
        let head_start = if self.capabilities.interference { self.pacing_hops.max(2) } else { 1 };
        self.frames(bytes) > self.capabilities.burst_frames() && hops > head_start
    }

    fn frames(&self, bytes: u32) -> u32 {
        bytes.div_ceil(self.capabilities.frame_bytes).max(1)
    }

    fn airtime(&self, bytes: u32) -> Span {
        self.capabilities.empty_airtime * self.frames(bytes).into()
            + self.capabilities.per_byte * bytes.into()
    }
}
