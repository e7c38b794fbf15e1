//! A message and its item as one run of bytes: a preface, the message, the item's body.

use bytes::{Buf, Bytes};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::codec::{self, Malformed};
use crate::{Body, Item, ItemId, NodeId, Time};

/// An item without its body.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Label {
    pub id: ItemId,
    pub version: u32,
    pub expires: Time,
}

impl Label {
    pub fn of(item: &Item) -> Self {
        Self { id: item.id, version: item.version, expires: item.expires }
    }

    pub fn on(self, body: Body) -> Item {
        Item { id: self.id, version: self.version, expires: self.expires, body }
    }
}

/// On the way of the request of `asker`, `holder` has this version of the item.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Claim {
    pub item: ItemId,
    pub version: u32,
    pub holder: NodeId,
    pub asker: NodeId,
}

/// The size of [`Preface::Nothing`].
pub(crate) const BARE_PREFACE_BYTES: u32 = 1;

/// What comes with a message.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Preface {
    Nothing,
    /// The body follows the message.
    Item(Label),
    /// The target has the body, and the item is meant for this node.
    Renewal(Label, NodeId),
    /// The message asks for an item of which some node has an expired copy.
    Claim(Claim),
}

/// Bytes to carry, followed by `padding` bytes that are only counted.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Content {
    pub bytes: Bytes,
    pub padding: u32,
    /// So many at the end are an item's body.
    pub item_bytes: u32,
}

impl Content {
    pub fn new<M: Serialize>(message: &M, item: Option<&Item>) -> Self {
        let Some(item) = item else { return Self::prefaced(Preface::Nothing, message) };
        let (body, padding): (&[u8], u32) = match &item.body {
            Body::Bytes(bytes) => (bytes, 0),
            Body::Size(size) => (&[], *size),
        };
        let mut bytes = Vec::with_capacity(48 + body.len());
        codec::encode_into(&(Preface::Item(Label::of(item)), message), &mut bytes);
        bytes.extend_from_slice(body);
        Self { item_bytes: item.size(), ..Self::carrying(bytes, padding) }
    }

    /// A message that no body follows.
    pub fn prefaced<M: Serialize>(preface: Preface, message: &M) -> Self {
        let mut bytes = Vec::with_capacity(48);
        codec::encode_into(&(preface, message), &mut bytes);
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
        let start = (index * chunk).min(self.size());
        let end = (start + chunk).min(self.size());
        let carried = self.bytes.len();
        let bytes = self.bytes.slice((start as usize).min(carried)..(end as usize).min(carried));
        let item_bytes = end.saturating_sub(start.max(self.size() - self.item_bytes));
        Self { padding: end - start - bytes.len() as u32, bytes, item_bytes }
    }

    /// Puts pieces together again.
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

    /// The item that this content, or the content it is the first piece of, carries or renews.
    pub fn item_id(&self) -> Option<ItemId> {
        match codec::decode_prefix(&self.bytes).ok()?.0 {
            Preface::Item(label) | Preface::Renewal(label, _) => Some(label.id),
            Preface::Nothing | Preface::Claim(_) => None,
        }
    }

    /// The message alone; a first piece is enough if the message fits in it.
    pub fn message<M: DeserializeOwned>(&self) -> Result<M, Malformed> {
        codec::decode_prefix::<(Preface, M)>(&self.bytes).map(|((_, message), _)| message)
    }

    pub fn open<M: DeserializeOwned>(&self) -> Result<(Preface, M, Option<Item>), Malformed> {
        let ((preface, message), length) = codec::decode_prefix::<(Preface, M)>(&self.bytes)?;
        let item = match (preface, self.padding) {
            (Preface::Item(label), 0) => Some(label.on(Body::Bytes(self.bytes.slice(length..)))),
            (Preface::Item(label), size) => Some(label.on(Body::Size(size))),
            _ => None,
        };
        Ok((preface, message, item))
    }
}
