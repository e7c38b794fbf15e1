//! From a path to text: encodings and line ends.

use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::archive::{Unpacked, unpack};
use crate::limits::MAX_LAYOUT_BYTES;
use crate::source::{check_size, read_file_or_pipe};
use crate::table::one_column;
use crate::{FileError, foreign};

/// How much of a file's start is examined to tell its kind.
const PROBE_BYTES: usize = 4096;
const SAVE_AS_UTF8: &str = "save it as UTF-8 text";

/// Reads a text file of up to [`MAX_LAYOUT_BYTES`] as [`decode_text`] does.
pub fn read_text(path: &Path) -> Result<String, FileError> {
    read_with(path, MAX_LAYOUT_BYTES, decode_text)
}

/// Decodes UTF-8, UTF-16, UTF-32 or Windows-1252 into text whose lines end in `\n`.
pub fn decode_text(bytes: &[u8]) -> Result<String, FileError> {
    let decoded = decode(bytes, MAX_LAYOUT_BYTES)?;
    if decoded.sheet_names.is_empty() {
        return Ok(decoded.text);
    }
    Err(FileError::new("is a spreadsheet, not text", SAVE_AS_UTF8))
}

#[derive(Default)]
pub(crate) struct Decoded {
    /// The file's text, or the first sheet of a workbook as CSV.
    pub text: String,
    /// Nothing named the encoding, so letters outside ASCII were taken for Windows-1252.
    pub guessed: bool,
    /// The names of a workbook's sheets that hold something.
    pub sheet_names: Vec<String>,
    /// The sheets after the first.
    pub further_sheets: Vec<String>,
}

/// Hands the bytes of the file or pipe to `parse`, and names it in any error.
pub(crate) fn read_with<T>(
    path: &Path,
    limit: u64,
    parse: impl FnOnce(&[u8]) -> Result<T, FileError>,
) -> Result<T, FileError> {
    parse(&read_file_or_pipe(path, limit)?).map_err(|error| error.in_file(path))
}

/// Unpacks `bytes` if they are an archive or a workbook, and decodes their text.
pub(crate) fn decode(bytes: &[u8], limit: u64) -> Result<Decoded, FileError> {
    check_size(bytes.len() as u64, limit)?;
    match unpack(bytes, limit)? {
        Unpacked::Bytes(bytes) => decode_unpacked(&bytes),
        Unpacked::Sheets(sheets) => {
            let (sheet_names, mut further_sheets): (_, Vec<_>) = sheets.into_iter().unzip();
            let text = further_sheets.remove(0);
            Ok(Decoded { text, guessed: false, sheet_names, further_sheets })
        }
    }
}

fn decode_unpacked(bytes: &[u8]) -> Result<Decoded, FileError> {
    foreign::refuse_by_signature(bytes)?;
    let (text, guessed) = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => (utf32(rest, u32::from_le_bytes)?, false),
        [0, 0, 0xfe, 0xff, rest @ ..] => (utf32(rest, u32::from_be_bytes)?, false),
        _ => match marked_encoding(bytes) {
            Some((encoding, start)) => (strictly(encoding, &bytes[start..])?, false),
            None => unmarked(bytes),
        },
    };
    let text = with_plain_line_ends(text);
    if is_binary(text.as_bytes()) {
        return Err(FileError::new(
            "is in a binary format that motecache does not read",
            SAVE_AS_UTF8,
        ));
    }
    let text = one_column::unwrapped(&text).unwrap_or(text);
    Ok(Decoded { text, guessed, ..Decoded::default() })
}

/// The line, counted from 1, that holds the byte at `offset`.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

fn probe(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(PROBE_BYTES)]
}

/// The encoding that a byte-order mark or the zero bytes of UTF-16 show, and where text starts.
fn marked_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let pairs = || probe(bytes).chunks_exact(2);
    let mostly = |zero: usize| {
        pairs().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() * 3 > pairs().len()
    };
    Encoding::for_bom(bytes)
        .or_else(|| mostly(1).then_some((UTF_16LE, 0)))
        .or_else(|| mostly(0).then_some((UTF_16BE, 0)))
}

fn strictly(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, FileError> {
    let (text, damaged) = encoding.decode_without_bom_handling(bytes);
    if !damaged {
        return Ok(text.into_owned());
    }
    let line = line_at(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
    let cause = format!("the file starts as {} but is damaged here", encoding.name());
    Err(FileError::new(cause, SAVE_AS_UTF8).at_line(line))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, FileError> {
    let text: Option<String> =
        bytes.chunks(4).map(|chunk| char::from_u32(unit(chunk.try_into().ok()?))).collect();
    text.ok_or_else(|| FileError::new("is damaged UTF-32", SAVE_AS_UTF8))
}

fn unmarked(bytes: &[u8]) -> (String, bool) {
    if let Ok(text) = str::from_utf8(bytes) {
        return (text.to_owned(), false);
    }
    if let Some(Ok(text)) = declared_in_xml(bytes).map(|encoding| strictly(encoding, bytes)) {
        return (text, false);
    }
    // Line by line, so that one damaged or pasted line does not garble the UTF-8 around it.
    let mut text = String::with_capacity(bytes.len());
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        match str::from_utf8(line) {
            Ok(line) => text.push_str(line),
            Err(_) => text.push_str(&WINDOWS_1252.decode_without_bom_handling(line).0),
        }
    }
    (text, true)
}

fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(probe(bytes));
    let (declaration, _) = start.strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
}

fn with_plain_line_ends(mut text: String) -> String {
    // DOS ends a file with Ctrl-Z, and loggers pad theirs with zeros.
    let end = text.trim_end_matches(['\u{1a}', '\0']).len();
    if end > 0 {
        text.truncate(end);
    }
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}

/// A few control bytes are a damaged row, which its reader reports. Many are not text.
fn is_binary(bytes: &[u8]) -> bool {
    let is_odd = |byte: &&u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    probe(bytes).iter().filter(is_odd).count() * 16 > probe(bytes).len()
}
