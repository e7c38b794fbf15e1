//! A Python protocol's message on the air.
//!
//! One byte holds its kind and its length, instead of a Rust enum's tag. The fields follow, as
//! `_messages.py` has encoded them by bincode's rules. So it has the size that it has in Rust.

use std::fmt;

use motecache_mote::Traffic;
use serde::de::{self, SeqAccess, Visitor};
use serde::ser::SerializeTuple;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// In the header's low half, this says that the length follows.
const LONG: u8 = 15;

#[derive(PartialEq)]
pub struct Packed {
    /// The index of its class in the protocol's `messages`, below 16.
    pub kind: u8,
    pub fields: Vec<u8>,
    /// Known only to the sender. The stack carries it in the frame.
    pub traffic: Traffic,
}

impl motecache_mote::Message for Packed {
    fn traffic(&self) -> Traffic {
        self.traffic
    }
}

/// Captures name a message by this.
impl fmt::Debug for Packed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Message{} {:?}", self.kind, self.fields)
    }
}

impl Serialize for Packed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let length = self.fields.len();
        let short = length.min(LONG.into()) as u8;
        let mut tuple = serializer.serialize_tuple(1 + usize::from(short == LONG) + length)?;
        tuple.serialize_element(&(self.kind << 4 | short))?;
        if short == LONG {
            tuple.serialize_element(&length)?;
        }
        self.fields.iter().try_for_each(|byte| tuple.serialize_element(byte))?;
        tuple.end()
    }
}

impl<'de> Deserialize<'de> for Packed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // bincode writes no length for a tuple, and reads only what is asked of it.
        deserializer.deserialize_tuple(usize::MAX, Reader)
    }
}

struct Reader;

impl<'de> Visitor<'de> for Reader {
    type Value = Packed;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a header and the fields that it counts")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<Packed, A::Error> {
        let truncated = || de::Error::custom("the message is truncated");
        let header: u8 = parts.next_element()?.ok_or_else(truncated)?;
        let length: usize = match header & LONG {
            LONG => parts.next_element()?.ok_or_else(truncated)?,
            short => short.into(),
        };
        let fields = (0..length).map(|_| parts.next_element::<u8>()?.ok_or_else(truncated));
        let fields = fields.collect::<Result<_, _>>()?;
        Ok(Packed { kind: header >> 4, fields, traffic: Traffic::Request })
    }
}

#[cfg(test)]
mod tests {
    use motecache_mote::codec;

    use super::*;

    fn packed(length: usize) -> Packed {
        Packed { kind: 15, fields: vec![255; length], traffic: Traffic::Request }
    }

    #[test]
    fn a_message_costs_one_byte_beyond_its_fields_unless_it_is_long() {
        for (length, header) in [(0, 1), (14, 1), (15, 2), (250, 2), (251, 4)] {
            assert_eq!(codec::encode(&packed(length)).len(), length + header, "{length}");
        }
    }

    #[test]
    fn reading_stops_where_an_item_would_begin() {
        for length in [0, 3, 15, 300] {
            let bytes = codec::encode(&packed(length));
            let followed = [&bytes[..], b"body"].concat();
            assert_eq!(codec::decode_prefix(&followed), Ok((packed(length), bytes.len())));
            assert!(codec::decode::<Packed>(&bytes[..bytes.len() - 1]).is_err());
        }
    }
}
