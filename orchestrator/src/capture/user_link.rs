//! Packets of the link type USER0, for `dcf` and `ideal`: a preamble, then the frame's payload.

use crate::capture::file::Packet;
use crate::capture::transmission::{Kind, Names, Transmission};

/// Increment it with any change to the packet or the stack's header, and in the dissector too.
const FORMAT: u8 = 2;
const BROADCAST: u32 = u32::MAX;

pub(crate) fn encode(transmission: &Transmission<'_>, names: &Names) -> Packet {
    let Transmission { from, to, kind, .. } = *transmission;
    // Attempts count from 1. The link layer's own frames have 0.
    let (attempt, payload, padding) = match kind {
        Kind::Data { frame, attempt, .. } => (attempt, &frame.payload[..], frame.padding),
        _ => (0, &[][..], 0),
    };
    let mut bytes = Vec::with_capacity(64 + payload.len());
    bytes.push(FORMAT);
    push_text(&mut bytes, names.router());
    for number in [from.0, to.map_or(BROADCAST, |to| to.0), attempt] {
        bytes.extend_from_slice(&number.to_be_bytes());
    }
    push_text(&mut bytes, names.node(from));
    push_text(&mut bytes, to.map_or("", |to| names.node(to)));
    push_text(&mut bytes, transmission.traffic());
    push_text(&mut bytes, &names.message(transmission));
    bytes.extend_from_slice(payload);
    Packet { bytes, omitted_bytes: padding, comment: None }
}

/// Appends a length byte, then as many whole characters of `text` as it can count.
fn push_text(packet: &mut Vec<u8>, text: &str) {
    let longest = text.len().min(u8::MAX.into());
    let length = (0..=longest).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
    packet.push(length as u8);
    packet.extend_from_slice(&text.as_bytes()[..length]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_name_is_cut_between_characters() {
        let mut packet = Vec::new();
        push_text(&mut packet, &"é".repeat(200));
        assert_eq!(packet[0], 254);
        assert_eq!(std::str::from_utf8(&packet[1..]), Ok("é".repeat(127).as_str()));
    }
}
