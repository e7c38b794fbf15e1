//! What the stack passes up to the protocol.

use crate::NodeId;
use crate::content::Content;
use crate::wire::Datagram;

/// Content that has reached this node whole.
#[derive(Debug)]
pub(crate) struct Arrival {
    pub from: NodeId,
    pub to: Option<NodeId>,
    pub via: NodeId,
    pub hops: u8,
    pub content: Content,
}

impl Arrival {
    pub fn of(datagram: &Datagram, via: NodeId, content: Content) -> Self {
        Self { from: datagram.origin, to: Some(datagram.target), via, hops: datagram.hops, content }
    }

    pub fn broadcast(from: NodeId, content: Content) -> Self {
        Self { from, to: None, via: from, hops: 1, content }
    }
}

/// What the stack tells the protocol.
#[derive(Debug)]
pub(crate) enum Upcall {
    Arrived(Arrival),
    /// The packet goes on only with `Stack::forward` or `Stack::redirect`.
    Passing(Arrival, Datagram),
    Passed(Arrival),
    /// To be answered with `Stack::send_beacon`.
    BeaconDue,
    NeighboursChanged,
    LinkBroken(NodeId),
    Unreachable(NodeId),
}
