//! The wire encoding. Only this module uses bincode.

use bincode::config::{self, Config};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The most memory that decoding one frame or datagram may allocate.
const MESSAGE_LIMIT: usize = 4 << 20;
/// The most memory that decoding one node's configuration may allocate.
const DOCUMENT_LIMIT: usize = 1 << 30;

/// Bytes that do not decode as the expected message.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("malformed message: {0}")]
pub struct Malformed(String);

/// Appends `value` to `buffer`.
pub fn encode_into<T: Serialize + ?Sized>(value: &T, buffer: &mut Vec<u8>) {
    bincode::serde::encode_into_std_write(value, buffer, config::standard())
        .expect("messages are plain data whose collections know their length");
}

/// The bytes of `value`.
pub fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    let mut buffer = Vec::with_capacity(32);
    encode_into(value, &mut buffer);
    buffer
}

/// Decodes a value from the front of `bytes`, and returns it with its length.
pub fn decode_prefix<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, usize), Malformed> {
    read(bytes, config::standard().with_limit::<MESSAGE_LIMIT>())
}

/// Reads a value that fills `bytes` exactly.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Malformed> {
    whole(decode_prefix(bytes)?, bytes)
}

/// Like [`decode`], for large values from an authenticated peer.
pub fn decode_document<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Malformed> {
    whole(read(bytes, config::standard().with_limit::<DOCUMENT_LIMIT>())?, bytes)
}

fn read<T: DeserializeOwned>(bytes: &[u8], config: impl Config) -> Result<(T, usize), Malformed> {
    bincode::serde::decode_from_slice(bytes, config).map_err(|error| Malformed(error.to_string()))
}

fn whole<T>((value, used): (T, usize), bytes: &[u8]) -> Result<T, Malformed> {
    match bytes.len() - used {
        0 => Ok(value),
        extra => Err(Malformed(format!("{extra} bytes follow its end"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claimed_length_beyond_the_limit_is_refused_before_allocating() {
        let error = decode::<String>(&encode(&(1u64 << 40))).unwrap_err();
        assert!(error.to_string().contains("Limit"), "{error}");
    }

    #[test]
    fn trailing_bytes_are_refused() {
        assert_eq!(decode::<u8>(&[7]), Ok(7));
        assert!(decode::<u8>(&[7, 0]).is_err());
    }
}
