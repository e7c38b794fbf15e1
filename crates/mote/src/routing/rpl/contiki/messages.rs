//! What the frames encode. [`super::headers`] gives the sizes that they have on the air.

use serde::{Deserialize, Serialize};

use crate::NodeId;

/// The first value of a lollipop counter (RFC 6550, section 7.2).
pub(super) const LOLLIPOP_INIT: u8 = 240;
const CIRCULAR_REGION: u8 = 127;
const SEQUENCE_WINDOW: i32 = 16;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Message {
    Dis,
    Dio {
        root: NodeId,
        rank: u16,
        dtsn: u8,
    },
    /// In storing mode, to the parent.
    Dao {
        target: NodeId,
    },
    /// A DAO with a lifetime of zero.
    NoPath {
        target: NodeId,
    },
    /// In non-storing mode, routed to the root.
    DaoToRoot(NonStoringDao),
    DaoAck {
        target: NodeId,
        sequence: u8,
        route: SourceRoute,
    },
    /// A [`Message::DaoToRoot`] with its destination, where there are several roots.
    DaoToNamedRoot(NonStoringDao, NodeId),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct NonStoringDao {
    pub target: NodeId,
    pub parent: NodeId,
    pub sequence: u8,
    pub hops: u8,
    pub option: RplOption,
}

/// A packet's IPv6 extension header.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Label {
    /// None: the packet has not been routed yet, or goes straight to a neighbour.
    Unrouted,
    HopByHop(RplOption),
    SourceRouted(SourceRoute),
}

/// The RPL option (RFC 6553).
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RplOption {
    pub is_down: bool,
    pub has_rank_error: bool,
    pub sender_rank: u16,
}

/// The source routing header (RFC 6554).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SourceRoute {
    /// How many addresses the real header lists. It keeps those already visited.
    pub addresses: u8,
    /// The relays still to visit, last first.
    pub relays: Vec<NodeId>,
}

impl SourceRoute {
    /// Takes the next hop toward `target` off the route.
    pub fn advance(&mut self, target: NodeId) -> NodeId {
        self.relays.pop().unwrap_or(target)
    }
}

/// `RPL_LOLLIPOP_INCREMENT`.
pub(super) fn lollipop_increment(counter: &mut u8) {
    let mask = if *counter > CIRCULAR_REGION { u8::MAX } else { CIRCULAR_REGION };
    *counter = counter.wrapping_add(1) & mask;
}

/// `lollipop_greater_than`.
pub(super) fn lollipop_greater(a: u8, b: u8) -> bool {
    let ahead = i32::from(a) - i32::from(b);
    if a > CIRCULAR_REGION && b <= CIRCULAR_REGION {
        return 256 - ahead > SEQUENCE_WINDOW;
    }
    (1..SEQUENCE_WINDOW).contains(&ahead) || -ahead > 128 - SEQUENCE_WINDOW
}
