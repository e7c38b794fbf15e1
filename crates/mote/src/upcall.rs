//! What the stack passes up to the protocol.

use crate::NodeId;
use crate::content::Content;
use crate::wire::Datagram;

/// Content that has been received completely.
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
}

/// An event for the protocol.
#[derive(Debug)]
pub(crate) enum Upcall {
    Arrived(Arrival),
    /// The packet continues only through `Stack::forward` or `Stack::redirect`.
    Passing(Arrival, Datagram),
    Passed(Arrival),
    /// A sensor's report that another gateway has received.
    SharedReport(Arrival),
    /// The handler must call `Stack::send_beacon`.
    BeaconDue,
    NeighboursChanged,
    LinkBroken(NodeId),
    Unreachable(NodeId),
}

impl Upcall {
    /// What was received, if anything.
    pub fn arrival(&self) -> Option<&Arrival> {
        match self {
            Self::Arrived(arrival)
            | Self::Passed(arrival)
            | Self::Passing(arrival, _)
            | Self::SharedReport(arrival) => Some(arrival),
            _ => None,
        }
    }
}
