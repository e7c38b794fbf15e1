//! The format of frames. The first byte gives the kind:
//!
//! | byte | then |
//! | --- | --- |
//! | 0, 1 | a [`Part`] and a piece of a beacon, or of a protocol's message to neighbours |
//! | 2 | a routed packet: its header with the router's label, and a piece of its content |
//! | 3 and up | a message of the router, whose variant number is added; then any piggybacked message |
//! | 255, then 128 | a 6LoWPAN fragment: its tag, twice its index plus one if it is the last, and a piece of a frame |
//! | 255, then 129 | a link-local packet: a [`Part`] and a piece of its content |
//! | 255, then 130 | the same for one that is relayed, after its origin, target and hop count |
//! | 255, then 131 | an [`Announcement`] of the servers that are down |

use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::codec::{self, Malformed};
use crate::content::Content;
use crate::{Frame, NodeId, Traffic};

const ROUTED: u8 = 2;
const FIRST_MESSAGE: u8 = 3;
/// Precedes a router's message whose first byte is too large for [`FIRST_MESSAGE`] to be added.
const ESCAPE: u8 = u8::MAX;
/// After [`ESCAPE`], these begin neither a router's message nor a piggybacked one.
const LINK_FRAGMENT: u8 = 128;
const DIRECT: u8 = 129;
const RELAYED: u8 = 130;
const ANNOUNCEMENT: u8 = 131;
/// What a relayed [`Direct`] packet adds to the header, with ids below 65,536.
pub(crate) const RELAYED_BYTES: u32 = 7;
/// The encoded header of a [`LinkFragment`], which is no longer than the real one.
pub(crate) const LINK_FRAGMENT_BYTES: u32 = 4;
/// What an unfragmented routed message adds inside UDP: its serial number and its [`Part`].
pub(crate) const UDP_PAYLOAD_HEADER_BYTES: u32 = 2;
/// The longest header of an unfragmented routed message, without its label: two ids and four bytes.
pub(crate) const ROUTED_HEADER_BYTES: u32 = 14;

/// The header of an unfragmented one-hop message.
pub(crate) const LOCAL_HEADER_BYTES: u32 = 2;

/// The kinds of one-hop frame. The variant's number is the frame's first byte.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Local {
    Beacon,
    Broadcast,
}

/// What follows a header.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Part {
    Whole,
    Fragment(Fragment),
    /// A negative acknowledgement: the indices of the fragments to retransmit.
    Missing {
        transfer: u32,
    },
    /// An end-to-end acknowledgement of the whole transfer, with no content.
    Receipt {
        transfer: u32,
    },
}

impl Part {
    /// Whether its sender expects no receipt from its target, so that another node may take it.
    pub fn is_connectionless(self) -> bool {
        matches!(self, Self::Whole | Self::Fragment(Fragment { wants_receipt: false, .. }))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fragment {
    pub transfer: u32,
    pub index: u32,
    pub count: u32,
    pub wants_receipt: bool,
}

/// A 6LoWPAN fragment of a frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LinkFragment {
    pub tag: u8,
    pub index: u8,
    pub is_last: bool,
}

/// A packet between two neighbours, which no router sees.
pub(crate) struct Direct {
    /// Its origin, target and hop count, unless this hop is its whole path.
    pub relayed: Option<(NodeId, NodeId, u8)>,
    pub part: Part,
    pub content: Content,
}

/// The servers that are down. A higher version replaces a lower one.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Announcement {
    pub version: u64,
    pub down: Vec<NodeId>,
}

impl Announcement {
    /// How many servers one frame can list: five bytes each, after a header of up to fourteen.
    pub fn room(frame_bytes: u32) -> usize {
        frame_bytes.saturating_sub(14) as usize / 5
    }

    pub fn frame(&self) -> Frame {
        frame(&(ESCAPE, ANNOUNCEMENT, self), None, Traffic::Routing, &Content::default())
    }
}

/// A routed packet as the layers above the router know it.
#[derive(Debug, Clone)]
pub(crate) struct Datagram {
    pub origin: NodeId,
    pub target: NodeId,
    /// Distinguishes a duplicate of this packet from a new one with the same content.
    pub serial: u8,
    /// Hops made so far.
    pub hops: u8,
    pub part: Part,
    pub traffic: Traffic,
    pub content: Content,
}

/// A frame, decoded as far as is possible without knowing the router.
pub(crate) enum Kind {
    Local(Local, Part, Content),
    Routed,
    RouterMessage,
    Direct(Direct),
    LinkFragment(LinkFragment, Content),
    Announcement(Announcement),
}

fn frame(header: &impl Serialize, to: Option<NodeId>, traffic: Traffic, rest: &Content) -> Frame {
    let mut payload = Vec::with_capacity(32 + rest.bytes.len());
    codec::encode_into(header, &mut payload);
    payload.extend_from_slice(&rest.bytes);
    let Content { padding, item_bytes, .. } = *rest;
    Frame { to, traffic, payload: Bytes::from(payload), padding, overhead: 0, item_bytes }
}

/// All that `frame` encodes, headers included.
pub(crate) fn content_of(frame: &Frame) -> Content {
    let Frame { padding, item_bytes, .. } = *frame;
    Content { bytes: frame.payload.clone(), padding, item_bytes }
}

fn split<H: DeserializeOwned>(frame: &Frame) -> Result<(H, Content), Malformed> {
    content_of(frame).split()
}

impl Direct {
    /// The packet, which has come `from` one neighbour `to` another.
    pub fn datagram(self, from: NodeId, to: NodeId, traffic: Traffic) -> Datagram {
        let Self { relayed, part, content } = self;
        let (origin, target, hops) = relayed.unwrap_or((from, to, 0));
        Datagram { origin, target, serial: 0, hops, part, traffic, content }
    }
}

impl LinkFragment {
    pub fn frame(self, to: Option<NodeId>, traffic: Traffic, piece: &Content) -> Frame {
        let position = self.index << 1 | u8::from(self.is_last);
        frame(&[ESCAPE, LINK_FRAGMENT, self.tag, position], to, traffic, piece)
    }
}

impl Kind {
    pub fn of(frame: &Frame) -> Result<Self, Malformed> {
        match frame.payload[..] {
            [ROUTED, ..] => Ok(Self::Routed),
            [ESCAPE, LINK_FRAGMENT, ..] => {
                let ([.., tag, position], piece) = split::<[u8; 4]>(frame)?;
                let fragment =
                    LinkFragment { tag, index: position >> 1, is_last: position & 1 == 1 };
                Ok(Self::LinkFragment(fragment, piece))
            }
            [ESCAPE, DIRECT, ..] => {
                let ((.., part), content) = split::<(u8, u8, Part)>(frame)?;
                Ok(Self::Direct(Direct { relayed: None, part, content }))
            }
            [ESCAPE, RELAYED, ..] => {
                let ((.., relayed, part), content) = split::<(u8, u8, _, Part)>(frame)?;
                Ok(Self::Direct(Direct { relayed: Some(relayed), part, content }))
            }
            [ESCAPE, ANNOUNCEMENT, ..] => {
                let ((.., announcement), _) = split::<(u8, u8, Announcement)>(frame)?;
                Ok(Self::Announcement(announcement))
            }
            [FIRST_MESSAGE..=u8::MAX, ..] => Ok(Self::RouterMessage),
            _ => {
                let ((kind, part), content) = split(frame)?;
                Ok(Self::Local(kind, part, content))
            }
        }
    }
}

impl Local {
    pub fn frame(
        self,
        part: Part,
        to: Option<NodeId>,
        traffic: Traffic,
        content: &Content,
    ) -> Frame {
        frame(&(self, part), to, traffic, content)
    }
}

impl Datagram {
    pub fn frame(&self, label: &impl Serialize, next_hop: NodeId) -> Frame {
        let Self { origin, target, serial, hops, part, .. } = self;
        let header = (ROUTED, origin, label, target, serial, hops, part);
        frame(&header, Some(next_hop), self.traffic, &self.content)
    }

    /// A frame of [`Kind::Direct`].
    pub fn direct_frame(&self, from: NodeId, to: NodeId) -> Frame {
        let Self { origin, target, hops, part, traffic, ref content, .. } = *self;
        if (origin, target) == (from, to) {
            frame(&(ESCAPE, DIRECT, part), Some(to), traffic, content)
        } else {
            frame(&(ESCAPE, RELAYED, origin, target, hops, part), Some(to), traffic, content)
        }
    }

    /// The bytes that an IPv6 stack would carry in UDP: the serial number, part and content.
    pub fn udp_payload_bytes(&self) -> u32 {
        let header = codec::encode(&(self.serial, self.part)).len();
        (header + self.content.bytes.len()) as u32 + self.content.padding - self.surplus_bytes()
    }

    /// What our encoding of an item's expiry, in nanoseconds, takes beyond a mote's 32-bit time.
    pub fn surplus_bytes(&self) -> u32 {
        let has_header =
            matches!(self.part, Part::Whole | Part::Fragment(Fragment { index: 0, .. }));
        let metadata = has_header.then(|| self.content.metadata()).flatten();
        metadata.map_or(0, |item| {
            codec::encode(&item.expires).len().saturating_sub(size_of::<u32>()) as u32
        })
    }

    /// Reads a frame of [`Kind::Routed`].
    pub fn read<L: DeserializeOwned>(frame: &Frame) -> Result<(Self, L), Malformed> {
        let ((_, origin, label, target, serial, hops, part), content) =
            split::<(u8, _, _, _, _, _, _)>(frame)?;
        Ok((Self { origin, target, serial, hops, part, traffic: frame.traffic, content }, label))
    }
}

/// `frame` with the overhead that brings it to `bytes`.
pub(crate) fn resized(frame: Frame, bytes: u32) -> Frame {
    Frame { overhead: frame.overhead + bytes.saturating_sub(frame.size()) as u16, ..frame }
}

pub(crate) fn message_frame(to: Option<NodeId>, message: &impl Serialize) -> Frame {
    let mut payload = codec::encode(message);
    match payload.first_mut() {
        Some(first) if *first < ESCAPE - FIRST_MESSAGE => *first += FIRST_MESSAGE,
        _ => payload.insert(0, ESCAPE),
    }
    Frame {
        to,
        traffic: Traffic::Routing,
        payload: payload.into(),
        padding: 0,
        overhead: 0,
        item_bytes: 0,
    }
}

/// Reads a frame of [`Kind::RouterMessage`].
pub(crate) fn read_message<M: DeserializeOwned>(frame: &Frame) -> Result<M, Malformed> {
    read_with_piggyback(frame).map(|(message, _)| message)
}

/// The same, with any piggybacked message of the protocol.
pub(crate) fn read_with_piggyback<M: DeserializeOwned>(
    frame: &Frame,
) -> Result<(M, Option<Content>), Malformed> {
    let mut bytes = SmallVec::<[u8; 64]>::from_slice(&frame.payload);
    match bytes.first_mut() {
        Some(&mut ESCAPE) => _ = bytes.remove(0),
        Some(first) => *first = first.wrapping_sub(FIRST_MESSAGE),
        None => {}
    }
    let (message, length) = codec::decode_prefix(&bytes)?;
    let rest = &bytes[length..];
    Ok((message, (!rest.is_empty()).then(|| Content::carrying(rest.to_vec(), 0))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_router_message_round_trips_with_any_first_byte() {
        for first in 0..=u8::MAX {
            let frame = message_frame(None, &(first, 7u8));
            assert!(matches!(Kind::of(&frame), Ok(Kind::RouterMessage)));
            assert_eq!(read_message(&frame), Ok((first, 7u8)));
        }
        assert!(matches!(Kind::of(&message_frame(None, &())), Ok(Kind::RouterMessage)));
    }
}
