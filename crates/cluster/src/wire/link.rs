//! Messages of any size over UDP, exactly once and in order. No sockets or clocks here.
//!
//! The orchestrator is the [`Caller`] and the node the [`Callee`]. Every datagram of the caller has
//! the next number and is answered by one datagram with the same number, which doubles as its
//! acknowledgement. Only the caller retransmits, so a node needs no timer. A long call goes in
//! parts, each answered by an empty datagram; a long reply is fetched by empty datagrams.
//!
//! A datagram is the node's id (4 bytes), the number (8), flags (1), the part, and a tag (16)
//! over all that. AES-256-GCM under the session's key seals it, and is quicker than the tag alone.

use motecache_mote::NodeId;
use ring::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};

use crate::wire::credentials::Secret;

/// No datagram is longer.
pub const DATAGRAM_LIMIT: usize = 16 << 10;
/// No call or reply is longer.
pub const MESSAGE_LIMIT: usize = 256 << 20;

const HEADER: usize = 13;
const TAG: usize = 16;
const PART_LIMIT: usize = DATAGRAM_LIMIT - HEADER - TAG;
/// Flag: the datagram comes from the node, so neither end accepts a reflection of its own.
const FROM_NODE: u8 = 1;
/// Flag: more parts of this message follow.
const MORE: u8 = 2;

/// Why a datagram was dropped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rejected {
    /// It failed authentication, or makes its message too long.
    Foreign,
    /// It is authentic, but out of sequence.
    Replayed,
}

/// The node that a datagram claims to concern.
pub fn node_of(datagram: &[u8]) -> Option<NodeId> {
    datagram.first_chunk().map(|id| NodeId(u32::from_le_bytes(*id)))
}

/// The header of an authentic datagram.
struct Part {
    number: u64,
    more: bool,
}

/// The state that both ends have.
struct End {
    node: NodeId,
    key: LessSafeKey,
    side: u8,
    /// The number of `datagram`; zero before the first.
    number: u64,
    datagram: Vec<u8>,
    outgoing: Vec<u8>,
    sent: usize,
    /// The bytes of the part opened last.
    opened: Vec<u8>,
    incoming: Vec<u8>,
}

impl End {
    fn new(node: NodeId, key: &Secret, side: u8) -> Self {
        let key = UnboundKey::new(&AES_256_GCM, &key.0).expect("a secret has 256 bits");
        let key = LessSafeKey::new(key);
        let (datagram, outgoing, opened, incoming) = Default::default();
        Self { node, key, side, number: 0, datagram, outgoing, sent: 0, opened, incoming }
    }

    /// Makes the next datagram from the next part of `outgoing`, which may be nothing.
    fn seal_next(&mut self) {
        let rest = &self.outgoing[self.sent..];
        let part = &rest[..rest.len().min(PART_LIMIT)];
        let more = part.len() < rest.len();
        self.number += 1;
        self.sent += part.len();
        self.datagram.clear();
        self.datagram.extend_from_slice(&self.node.0.to_le_bytes());
        self.datagram.extend_from_slice(&self.number.to_le_bytes());
        self.datagram.push(self.side | if more { MORE } else { 0 });
        self.datagram.extend_from_slice(part);
        let (header, part) = self.datagram.split_at_mut(HEADER);
        let nonce = nonce(self.side, self.number);
        let tag = self.key.seal_in_place_separate_tag(nonce, Aad::from(header), part);
        let tag = tag.expect("a datagram is far below the cipher's limit");
        self.datagram.extend_from_slice(tag.as_ref());
        if !more {
            self.sent = 0;
            recycle(&mut self.outgoing);
        }
    }

    fn open(&mut self, datagram: &[u8]) -> Option<Part> {
        let (header, sealed) = datagram.split_first_chunk::<HEADER>()?;
        let [_, _, _, _, number @ .., flags] = *header;
        let number = u64::from_le_bytes(number);
        let nonce = nonce(self.side ^ FROM_NODE, number);
        sealed.clone_into(&mut self.opened);
        let length = self.key.open_in_place(nonce, Aad::from(header), &mut self.opened).ok()?.len();
        self.opened.truncate(length);
        Some(Part { number, more: flags & MORE != 0 })
    }

    /// Adds the part opened last to the message.
    fn append_part(&mut self) -> Result<(), Rejected> {
        if self.incoming.len() + self.opened.len() > MESSAGE_LIMIT {
            return Err(Rejected::Foreign);
        }
        self.incoming.append(&mut self.opened);
        Ok(())
    }
}

/// GCM must never see a nonce twice under one key. A key serves one session, in which each side
/// seals each number once; a repeated datagram is a copy.
fn nonce(side: u8, number: u64) -> Nonce {
    let mut nonce = [side; 12];
    nonce[4..].copy_from_slice(&number.to_le_bytes());
    Nonce::assume_unique_for_key(nonce)
}

/// Empties a buffer, and frees the memory of a rare long message.
fn recycle(buffer: &mut Vec<u8>) {
    buffer.clear();
    buffer.shrink_to(DATAGRAM_LIMIT);
}

/// The orchestrator's end of one node's link.
pub struct Caller {
    end: End,
    waiting: bool,
}

impl Caller {
    /// The start of a session, which needs a key of its own.
    pub fn new(node: NodeId, key: &Secret) -> Self {
        Self { end: End::new(node, key, 0), waiting: false }
    }

    /// Starts a call with the bytes of `message`, which is left empty. No call may be open.
    pub fn call(&mut self, message: &mut Vec<u8>) {
        assert!(!self.waiting, "one call at a time");
        self.waiting = true;
        recycle(&mut self.end.incoming);
        std::mem::swap(&mut self.end.outgoing, message);
        self.end.seal_next();
    }

    /// The datagram to send, and to send again until it is answered. `None` between calls.
    pub fn unanswered(&self) -> Option<&[u8]> {
        self.waiting.then_some(&self.end.datagram)
    }

    /// Returns the whole reply, or `None` if [`Self::unanswered`] has another datagram to send.
    pub fn receive(&mut self, datagram: &[u8]) -> Result<Option<&[u8]>, Rejected> {
        let part = self.end.open(datagram).ok_or(Rejected::Foreign)?;
        if !self.waiting || part.number != self.end.number {
            return Err(Rejected::Replayed);
        }
        self.end.append_part()?;
        if part.more || !self.end.outgoing.is_empty() {
            self.end.seal_next();
            return Ok(None);
        }
        self.waiting = false;
        Ok(Some(&self.end.incoming))
    }
}

/// The node's end of its link.
pub struct Callee(End);

#[derive(Debug)]
pub struct Response<'a> {
    pub datagram: &'a [u8],
    /// Whether it was sent before: the caller did not receive it, or the call was duplicated.
    pub repeated: bool,
}

impl Callee {
    /// The start of a session, which needs a key of its own.
    pub fn new(node: NodeId, key: &Secret) -> Self {
        Self(End::new(node, key, FROM_NODE))
    }

    /// Takes a datagram. If that completes a call, `answer` gets it, once, and writes the reply.
    pub fn receive(
        &mut self,
        datagram: &[u8],
        answer: impl FnOnce(&[u8], &mut Vec<u8>),
    ) -> Result<Response<'_>, Rejected> {
        let end = &mut self.0;
        let part = end.open(datagram).ok_or(Rejected::Foreign)?;
        let repeated = part.number == end.number;
        if !repeated {
            if part.number != end.number + 1 {
                return Err(Rejected::Replayed);
            }
            let fetching_reply = !end.outgoing.is_empty();
            if !fetching_reply {
                end.append_part()?;
                if !part.more {
                    answer(&end.incoming, &mut end.outgoing);
                    recycle(&mut end.incoming);
                }
            }
            end.seal_next();
        }
        Ok(Response { datagram: &end.datagram, repeated })
    }
}
