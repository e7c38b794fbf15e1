//! What frames hold: a header, then for most kinds a piece of some content.

use bytes::Bytes;
use motecache_units::{Frame, NodeId, Traffic};
use serde::{Deserialize, Serialize};

use super::Content;
use crate::{Message, codec};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Header {
    Beacon(Part),
    Broadcast(Part),
    Routed(Routed),
    RouteRequest(RouteRequest),
    RouteReply(RouteReply),
    /// Destinations that the sender can no longer reach, with their sequence numbers.
    RouteError(Vec<(NodeId, Option<Sequence>)>),
}

/// An AODV destination sequence number.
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
pub(crate) struct Routed {
    pub origin: NodeId,
    /// Lets every node on the path keep a route back.
    pub origin_sequence: Sequence,
    pub target: NodeId,
    /// Tells a copy of this packet from a new one with the same content.
    pub serial: u8,
    /// Hops made before the one that carries this frame.
    pub hops: u8,
    pub part: Part,
}

/// What follows the header.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Part {
    Whole,
    Fragment(Fragment),
    /// The indexes of the fragments that the target should send again.
    Missing {
        transfer: u32,
    },
    /// Nothing: the transfer arrived whole.
    Receipt {
        transfer: u32,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fragment {
    pub transfer: u32,
    pub index: u32,
    pub count: u32,
    pub wants_receipt: bool,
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
    /// Who asked.
    pub origin: NodeId,
    pub target: NodeId,
    pub target_sequence: Sequence,
    pub hops: u8,
    pub lifetime_ms: u32,
}

/// A routed packet inside a node, between two hops.
#[derive(Debug, Clone)]
pub(crate) struct Packet {
    pub header: Routed,
    pub traffic: Traffic,
    pub content: Content,
}

impl Header {
    /// The frame of this header followed by `content`.
    pub fn frame(&self, to: Option<NodeId>, traffic: Traffic, content: &Content) -> Frame {
        let mut payload = Vec::with_capacity(32 + content.bytes.len());
        codec::encode_into(self, &mut payload);
        payload.extend_from_slice(&content.bytes);
        Frame { to, traffic, payload: Bytes::from(payload), padding: content.padding }
    }

    /// Splits a frame into its header and what follows.
    pub fn read(frame: Frame) -> Result<(Self, Content), codec::Malformed> {
        let (header, length) = codec::decode_prefix(&frame.payload)?;
        let mut bytes = frame.payload;
        bytes::Buf::advance(&mut bytes, length);
        Ok((header, Content { bytes, padding: frame.padding }))
    }
}

/// Names what `frame` carries. A protocol's message goes by the name of its enum variant.
pub(crate) fn describe<M: Message>(frame: &Frame) -> String {
    let message_name = |content: &Content| {
        let debug = format!("{:?}", content.message::<M>().ok()?);
        debug.split(|c: char| !c.is_alphanumeric()).next().map(str::to_owned)
    };
    let Ok((header, content)) = Header::read(frame.clone()) else { return "Malformed".to_owned() };
    let name = match header {
        Header::Beacon(_) => "Beacon",
        Header::RouteRequest(_) => "RouteRequest",
        Header::RouteReply(_) => "RouteReply",
        Header::RouteError(_) => "RouteError",
        Header::Broadcast(part) | Header::Routed(Routed { part, .. }) => match part {
            Part::Whole | Part::Fragment(Fragment { index: 0, .. }) => {
                return message_name(&content).unwrap_or_else(|| "Fragment".to_owned());
            }
            Part::Fragment(_) => "Fragment",
            Part::Missing { .. } => "Missing",
            Part::Receipt { .. } => "Receipt",
        },
    };
    name.to_owned()
}
