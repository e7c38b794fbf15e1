//! AODV's control messages (RFC 3561, section 5).

use serde::{Deserialize, Serialize};

use crate::NodeId;

#[derive(Debug, Serialize, Deserialize)]
#[expect(clippy::enum_variant_names, reason = "captures show the RFC's names")]
pub(crate) enum Message {
    RouteRequest(RouteRequest),
    RouteReply(RouteReply),
    RouteError(Vec<Lost>),
}

/// A destination that the sender can no longer reach, with its sequence number.
pub(super) type Lost = (NodeId, Option<Sequence>);

/// A destination sequence number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Sequence(pub u32);

impl Sequence {
    /// Compares across a rollover, as RFC 3561 section 6.1 demands.
    pub fn is_newer_than(self, other: Self) -> bool {
        self.0.wrapping_sub(other.0).cast_signed() > 0
    }

    pub fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }

    pub fn newest(self, other: Option<Self>) -> Self {
        other.filter(|other| other.is_newer_than(self)).unwrap_or(self)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct RouteRequest {
    pub origin: NodeId,
    pub id: u32,
    pub origin_sequence: Sequence,
    pub target: NodeId,
    pub target_sequence: Option<Sequence>,
    pub hops: u8,
    pub ttl: u8,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct RouteReply {
    /// The originator of the request.
    pub origin: NodeId,
    pub target: NodeId,
    pub target_sequence: Sequence,
    pub hops: u8,
    pub lifetime_ms: u32,
}
