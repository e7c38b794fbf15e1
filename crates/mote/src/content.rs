//! The payload of the transport layer: a header, a protocol's message and an item's body.

use bytes::{Buf, Bytes};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::codec::{self, Malformed};
use crate::{Body, Item, ItemId, NodeId, Time};

/// An item's metadata.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Metadata {
    pub id: ItemId,
    pub version: u32,
    pub expires: Time,
}

impl Metadata {
    pub fn of(item: &Item) -> Self {
        Self { id: item.id, version: item.version, expires: item.expires }
    }

    pub fn with_body(self, body: Body) -> Item {
        Item { id: self.id, version: self.version, expires: self.expires, body }
    }
}

/// Travels with a request of `requester`: `holder`, on its path, has this version of the item.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct CopyNotice {
    pub item: ItemId,
    pub version: u32,
    pub holder: NodeId,
    pub requester: NodeId,
}

/// The size of [`Header::Nothing`].
pub(crate) const EMPTY_HEADER_BYTES: u32 = 1;

/// What accompanies a message.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Header {
    Nothing,
    /// The body follows the message.
    Item(Metadata),
    /// The packet's target has the body already, and delivers the item to the given node.
    Renewal(Metadata, NodeId),
    /// The message requests an item of which some node has an expired copy.
    CopyNotice(CopyNotice),
    /// A sensor's report, which has no message. Its reading follows, and may be an item.
    Report {
        sequence: u32,
        reading: Option<Metadata>,
    },
}

/// Bytes to carry, followed by `padding` bytes that are counted but not carried.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Content {
    pub bytes: Bytes,
    pub padding: u32,
    /// How many of the last bytes are an item's body.
    pub item_bytes: u32,
}

impl Content {
    pub fn new<M: Serialize>(message: &M, item: Option<&Item>) -> Self {
        let Some(item) = item else { return Self::with_header(Header::Nothing, message) };
        let head = (Header::Item(Metadata::of(item)), message);
        Self { item_bytes: item.size(), ..Self::with_body(&head, &item.body) }
    }

    pub fn with_body(head: &impl Serialize, body: &Body) -> Self {
        let (body, padding): (&[u8], u32) = match body {
            Body::Bytes(bytes) => (bytes, 0),
            Body::Size(size) => (&[], *size),
        };
        let mut bytes = Vec::with_capacity(48 + body.len());
        codec::encode_into(head, &mut bytes);
        bytes.extend_from_slice(body);
        Self::carrying(bytes, padding)
    }

    /// A message without an item body.
    pub fn with_header<M: Serialize>(header: Header, message: &M) -> Self {
        let mut bytes = Vec::with_capacity(48);
        codec::encode_into(&(header, message), &mut bytes);
        Self::carrying(bytes, 0)
    }

    pub fn carrying(bytes: Vec<u8>, padding: u32) -> Self {
        Self { bytes: Bytes::from(bytes), padding, item_bytes: 0 }
    }

    pub fn size(&self) -> u32 {
        (self.bytes.len() as u32).saturating_add(self.padding)
    }

    /// The `index`th piece of `chunk` bytes.
    pub fn piece(&self, index: u32, chunk: u32) -> Self {
        self.slice(index * chunk, chunk)
    }

    /// Up to `length` bytes from `start` on.
    pub fn slice(&self, start: u32, length: u32) -> Self {
        let start = start.min(self.size());
        let end = (start + length).min(self.size());
        let carried = self.bytes.len();
        let bytes = self.bytes.slice((start as usize).min(carried)..(end as usize).min(carried));
        let item_bytes = end.saturating_sub(start.max(self.size() - self.item_bytes));
        Self { padding: end - start - bytes.len() as u32, bytes, item_bytes }
    }

    /// Reassembles pieces.
    pub fn joined<'a>(pieces: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let mut bytes = Vec::with_capacity(pieces.clone().map(|piece| piece.bytes.len()).sum());
        let mut padding = 0u32;
        for piece in pieces {
            bytes.extend_from_slice(&piece.bytes);
            padding = padding.saturating_add(piece.padding);
        }
        Self::carrying(bytes, padding)
    }

    /// Reads a value from the front, and returns it with what follows.
    pub fn split<T: DeserializeOwned>(mut self) -> Result<(T, Self), Malformed> {
        let (value, length) = codec::decode_prefix(&self.bytes)?;
        self.bytes.advance(length);
        Ok((value, self))
    }

    /// The item that this content carries or renews. The first piece is enough.
    pub fn item_id(&self) -> Option<ItemId> {
        match codec::decode_prefix(&self.bytes).ok()?.0 {
            Header::Item(metadata) | Header::Renewal(metadata, _) => Some(metadata.id),
            _ => None,
        }
    }

    /// Whether this is a sensor's report, or its first piece.
    pub fn is_report(&self) -> bool {
        matches!(codec::decode_prefix(&self.bytes), Ok((Header::Report { .. }, _)))
    }

    pub fn metadata(&self) -> Option<Metadata> {
        match codec::decode_prefix(&self.bytes).ok()?.0 {
            Header::Item(metadata) | Header::Renewal(metadata, _) => Some(metadata),
            Header::Report { reading, .. } => reading,
            Header::Nothing | Header::CopyNotice(_) => None,
        }
    }

    /// The message alone; a first piece is enough if the message fits in it.
    pub fn message<M: DeserializeOwned>(&self) -> Result<M, Malformed> {
        codec::decode_prefix::<(Header, M)>(&self.bytes).map(|((_, message), _)| message)
    }

    pub fn open<M: DeserializeOwned>(&self) -> Result<(Header, M, Option<Item>), Malformed> {
        let ((header, message), length) = codec::decode_prefix::<(Header, M)>(&self.bytes)?;
        let item = match (header, self.padding) {
            (Header::Item(metadata), 0) => {
                Some(metadata.with_body(Body::Bytes(self.bytes.slice(length..))))
            }
            (Header::Item(metadata), size) => Some(metadata.with_body(Body::Size(size))),
            _ => None,
        };
        Ok((header, message, item))
    }
}
