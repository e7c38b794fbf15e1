//! A message and its item as one run of bytes: the item's label, the message, the item's body.

use bytes::{Buf, Bytes};
use motecache_units::{ItemId, Time};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::codec::{self, Malformed};
use crate::{Body, Item};

#[derive(Serialize, Deserialize)]
struct Label {
    id: ItemId,
    version: u32,
    expires: Time,
}

/// Bytes to carry, followed by `padding` bytes that are only counted.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Content {
    pub bytes: Bytes,
    pub padding: u32,
}

impl Content {
    pub fn new<M: Serialize>(message: &M, item: Option<&Item>) -> Self {
        let (body, padding): (&[u8], u32) = match item.map(|item| &item.body) {
            Some(Body::Bytes(bytes)) => (bytes, 0),
            Some(Body::Size(size)) => (&[], *size),
            None => (&[], 0),
        };
        let label =
            item.map(|item| Label { id: item.id, version: item.version, expires: item.expires });
        let mut bytes = Vec::with_capacity(48 + body.len());
        codec::encode_into(&(label, message), &mut bytes);
        bytes.extend_from_slice(body);
        Self::carrying(bytes, padding)
    }

    pub fn carrying(bytes: Vec<u8>, padding: u32) -> Self {
        Self { bytes: Bytes::from(bytes), padding }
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
        Self { padding: end - start - bytes.len() as u32, bytes }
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

    /// The item that this content, or the content it is the first piece of, carries.
    pub fn item_id(&self) -> Option<ItemId> {
        codec::decode_prefix::<Option<Label>>(&self.bytes).ok()?.0.map(|label| label.id)
    }

    /// The message alone; a first piece is enough if the message fits in it.
    pub fn message<M: DeserializeOwned>(&self) -> Result<M, Malformed> {
        codec::decode_prefix::<(Option<Label>, M)>(&self.bytes).map(|((_, message), _)| message)
    }

    pub fn open<M: DeserializeOwned>(&self) -> Result<(M, Option<Item>), Malformed> {
        let ((label, message), length) = codec::decode_prefix::<(Option<Label>, M)>(&self.bytes)?;
        let item = label.map(|Label { id, version, expires }| {
            let body = match self.padding {
                0 => Body::Bytes(self.bytes.slice(length..)),
                size => Body::Size(size),
            };
            Item { id, version, expires, body }
        });
        Ok((message, item))
    }
}
