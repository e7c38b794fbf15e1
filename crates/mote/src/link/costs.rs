//! What sending costs on this node's radio.

use crate::{LinkCapabilities, Setup, Span, lowpan};

/// Where radios sleep, periodic broadcasts may use at most this share of the broadcast capacity.
const MAX_BROADCAST_SHARE: f64 = 0.25;

/// The cost of messages, as the total radio-on time of the sender and the receivers.
///
/// These are estimates from the node's configuration, for comparing ways to send a message.
#[derive(Debug, Clone, Copy)]
pub struct LinkCosts {
    capabilities: LinkCapabilities,
    degree: f64,
    pacing_hops: u8,
}

impl LinkCosts {
    pub(crate) fn new(setup: &Setup) -> Self {
        let header_bytes =
            if setup.stack.forwarding.ipv6 { lowpan::link_local_udp(true) } else { 0 };
        Self {
            capabilities: setup.stack.link.above(header_bytes),
            degree: setup.node.expected_degree(),
            pacing_hops: setup.stack.transport.pacing_hops,
        }
    }

    /// The largest frame, in bytes above the link layer and any IPv6 and UDP headers.
    pub fn frame_bytes(&self) -> u32 {
        self.capabilities.frame_bytes
    }

    /// The cost of sending `bytes` to one neighbour.
    pub fn unicast(&self, bytes: u32) -> Span {
        self.capabilities.per_frame + self.airtime(bytes) * 2
    }

    /// The cost of broadcasting `bytes`. Low-power listening repeats each frame until all
    /// neighbours have woken. Under TSCH they listen in that slot anyway.
    pub fn broadcast(&self, bytes: u32) -> Span {
        let strobes = self.capabilities.broadcast_strobe * self.capabilities.frames(bytes).into();
        let airtime = self.airtime(bytes);
        let listening = Span::from_nanos(
            airtime.as_nanos().saturating_sub(self.capabilities.broadcast_listen.as_nanos()),
        );
        strobes + airtime + listening.scaled(self.degree)
    }

    /// The shortest mean interval between each node's broadcasts that the channel can carry. It is
    /// zero where radios do not sleep.
    pub fn broadcast_gap(&self) -> Span {
        self.capabilities.broadcast_wait.scaled(self.degree / MAX_BROADCAST_SHARE)
    }

    /// Whether `bytes` cross `hops` sooner as one routed message, whose fragments are pipelined
    /// along the path, than by store-and-forward of the whole message at each hop.
    pub fn is_routing_faster(&self, bytes: u32, hops: u8) -> bool {
        let head_start = if self.capabilities.interference { self.pacing_hops.max(2) } else { 1 };
        self.capabilities.frames(bytes) > self.capabilities.burst_frames() && hops > head_start
    }

    /// The interval between a sleepy end device's polls; zero where no node polls.
    pub fn poll_period(&self) -> Span {
        self.capabilities.poll_period
    }

    /// How many frames may be queued for a neighbour at once.
    pub fn burst_frames(&self) -> u32 {
        self.capabilities.burst_frames()
    }

    /// How long a full broadcast frame may take, including the wait for its slot or its strobes.
    pub fn broadcast_time(&self) -> Span {
        self.capabilities.broadcast_time()
    }

    pub(crate) fn hop_time(&self, bytes: u32) -> Span {
        self.capabilities.hop_time(bytes)
    }

    fn airtime(&self, bytes: u32) -> Span {
        self.capabilities.empty_airtime * self.capabilities.frames(bytes).into()
            + self.capabilities.per_byte * bytes.into()
    }
}
