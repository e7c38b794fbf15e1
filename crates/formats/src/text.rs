//! From a file's bytes to its text.

use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};

use crate::archive::{Unpacked, unpack};
use crate::error::quoted;
use crate::limits::MAX_SCENARIO_BYTES;
use crate::source::{check_size, read_with};
use crate::table::one_column;
use crate::{FileError, Result};

/// How much text the encoding detector sees, from the first byte that is not ASCII. It is too slow
/// for a whole trace.
const DETECTED_BYTES: usize = 1 << 16;
/// The detector takes a country's domain as a hint. A Western one makes it prefer Windows-1252.
const WESTERN_DOMAIN: &[u8] = b"fr";

/// The content of an input file.
#[derive(Default)]
pub(crate) struct Decoded {
    /// The file's text, or the first sheet of a workbook as CSV. Lines end in `\n`.
    pub text: String,
    /// Names the encoding, if that had to be guessed.
    pub notice: Option<String>,
    /// The names of a workbook's sheets that are not empty.
    pub sheet_names: Vec<String>,
    /// The sheets after the first.
    pub further_sheets: Vec<String>,
}

/// Reads the text of a scenario file.
pub fn read_text(path: &Path) -> Result<String> {
    read_with(path, MAX_SCENARIO_BYTES, |bytes| match unpack(bytes, MAX_SCENARIO_BYTES)? {
        Unpacked::Bytes(bytes) => Ok(decode_text(&bytes)?.text),
        Unpacked::Sheets(_) => {
            Err(FileError::new("is a spreadsheet, not text", "give a TOML file"))
        }
    })
}

/// Unpacks and decodes a layout, a link table or a trace.
pub(crate) fn decode(bytes: &[u8], limit: u64) -> Result<Decoded> {
    check_size(bytes.len() as u64, limit)?;
    match unpack(bytes, limit)? {
        Unpacked::Bytes(bytes) => {
            let decoded = decode_text(&bytes)?;
            let text = one_column::unwrapped(&decoded.text).unwrap_or(decoded.text);
            Ok(Decoded { text, ..decoded })
        }
        Unpacked::Sheets(sheets) => {
            let (sheet_names, mut further_sheets): (_, Vec<_>) = sheets.into_iter().unzip();
            let text = further_sheets.remove(0);
            Ok(Decoded { text, notice: None, sheet_names, further_sheets })
        }
    }
}

fn decode_text(bytes: &[u8]) -> Result<Decoded> {
    let end = bytes.len().min(Encoding::ascii_valid_up_to(bytes) + DETECTED_BYTES);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..end], end == bytes.len());
    // A byte-order mark overrides the guess.
    let (text, encoding, is_malformed) =
        detector.guess(Some(WESTERN_DOMAIN), Utf8Detection::Allow).decode(bytes);

    let text = normalise_line_ends(&text);
    if is_binary(&text) {
        return Err(FileError::new(
            "is in a binary format that motecache does not read",
            "give UTF-8 text or an xlsx workbook, which may be packed with gzip or zip",
        ));
    }
    let name = encoding.name();
    // Replacing the bad bytes could give two nodes the same name.
    if is_malformed {
        let line = line_at(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
        let cause = format!("the file starts as {name} but is damaged here");
        return Err(FileError::new(cause, "save it as UTF-8 text").at_line(line));
    }
    let is_guessed = encoding != UTF_8 && encoding.is_ascii_compatible();
    let mut words = text.split(|c: char| c.is_ascii() && !c.is_alphanumeric());
    let example = is_guessed.then(|| words.find(|word| !word.is_ascii())).flatten().map(quoted);
    let notice = example.map(|word| format!("the file is not UTF-8, so {word} was read as {name}"));
    Ok(Decoded { text, notice, ..Decoded::default() })
}

/// The line, counted from 1, that holds the byte at `offset`.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

fn normalise_line_ends(text: &str) -> String {
    // DOS ends a file with Ctrl-Z, and loggers pad theirs with zeros.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    match text.contains('\r') {
        true => text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"),
        false => text.to_owned(),
    }
}

/// A few control characters are a corrupt row, which its reader reports. Many are not text.
fn is_binary(text: &str) -> bool {
    let start = || text.chars().take(4096);
    start().filter(|c| c.is_control() && !c.is_whitespace()).count() * 16 > start().count()
}
