//! gzip and zip, with the zip files that are workbooks or KMZ.

mod cell;
mod sheet;
mod workbook;

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{Cursor, Read};

use flate2::bufread::GzDecoder;
use zip::ZipArchive;
use zip::result::ZipError;

use crate::error::listed;
use crate::limits::{ALWAYS_UNPACKED_BYTES, MAX_ARCHIVE_DEPTH, MAX_PACKING_RATIO};
use crate::source::KEEP_A_PART;
use crate::{FileError, foreign};

const GZIP: &[u8] = b"\x1f\x8b";
const UNPACK_IT: &str = "unpack it, and name the file inside";

pub(crate) enum Unpacked<'a> {
    Bytes(Cow<'a, [u8]>),
    /// The name and the CSV of at least one sheet.
    Sheets(Vec<(String, String)>),
}

/// How much more an archive may unpack to.
#[derive(Clone)]
struct Allowance {
    left: u64,
    refusal: FileError,
}

impl Allowance {
    fn new(packed: usize, limit: u64) -> Self {
        let in_proportion = (packed as u64 * MAX_PACKING_RATIO).max(ALWAYS_UNPACKED_BYTES);
        let refusal = if limit <= in_proportion {
            let cause = format!("unpacks to more than the limit of {} MiB", limit >> 20);
            FileError::new(cause, KEEP_A_PART)
        } else {
            let cause =
                format!("unpacks to more than the limit of {MAX_PACKING_RATIO} times its size");
            FileError::new(cause, "if you trust it, give it as plain text")
        };
        Self { left: limit.min(in_proportion), refusal }
    }

    fn spend(&mut self, bytes: u64) -> Result<(), FileError> {
        self.left = self.left.checked_sub(bytes).ok_or_else(|| self.refusal.clone())?;
        Ok(())
    }

    /// Stops at the limit, whatever size the archive declares.
    fn read(&mut self, packed: impl Read, kind: &str, into: &mut Vec<u8>) -> Result<(), FileError> {
        let read = packed.take(self.left + 1).read_to_end(into);
        self.spend(read.map_err(|error| damaged(kind, error))? as u64)
    }
}

fn damaged(kind: &str, error: impl Display) -> FileError {
    FileError::new(format!("is a damaged or cut-off {kind} ({error})"), "copy or save it again")
}

/// What is inside `bytes`, or they themselves if they are no archive.
pub(crate) fn unpack(bytes: &[u8], limit: u64) -> Result<Unpacked<'_>, FileError> {
    let mut allowance = Allowance::new(bytes.len(), limit);
    let mut bytes = Cow::Borrowed(bytes);
    for _ in 0..=MAX_ARCHIVE_DEPTH {
        bytes = Cow::Owned(if bytes.starts_with(GZIP) {
            gunzip(&bytes, &mut allowance)?
        } else if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06") {
            let mut zip = Zip::open(&bytes, &mut allowance)?;
            if let Some(folder) = workbook::folder(&zip.names) {
                return workbook::sheets(&mut zip, &folder).map(Unpacked::Sheets);
            }
            zip.only_document()?
        } else {
            return Ok(Unpacked::Bytes(bytes));
        });
    }
    let cause = format!("has archives nested deeper than the limit of {MAX_ARCHIVE_DEPTH}");
    Err(FileError::new(cause, UNPACK_IT))
}

/// Joined gzip files are one, and tapes and loggers pad theirs with zeros.
fn gunzip(mut packed: &[u8], allowance: &mut Allowance) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    while packed.iter().any(|&byte| byte != 0) {
        allowance.read(GzDecoder::new(&mut packed), "gzip file", &mut bytes)?;
    }
    Ok(bytes)
}

struct Zip<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// In lower case and with `/` between folders, in the archive's order.
    names: Vec<String>,
    allowance: &'a mut Allowance,
}

impl<'a> Zip<'a> {
    const KIND: &'static str = "zip archive or spreadsheet";

    fn open(bytes: &'a [u8], allowance: &'a mut Allowance) -> Result<Self, FileError> {
        let archive = ZipArchive::new(Cursor::new(bytes)).map_err(Self::refusal)?;
        let plain = |name| String::from_utf8_lossy(name).to_lowercase().replace('\\', "/");
        let names = archive.file_names_raw().map(plain).collect();
        Ok(Self { archive, names, allowance })
    }

    fn refusal(error: ZipError) -> FileError {
        match error {
            ZipError::InvalidArchive(_) | ZipError::Io(_) => damaged(Self::KIND, error),
            _ => FileError::new(
                format!("is a kind of zip archive that motecache does not read ({error})"),
                UNPACK_IT,
            ),
        }
    }

    fn member(&mut self, place: usize) -> Result<Vec<u8>, FileError> {
        let member = self.archive.by_index(place).map_err(Self::refusal)?;
        self.allowance.clone().spend(member.size())?;
        let mut bytes = Vec::new();
        self.allowance.read(member, Self::KIND, &mut bytes)?;
        Ok(bytes)
    }

    /// The one file in the archive, or the KML beside a KMZ's icons.
    fn only_document(&mut self) -> Result<Vec<u8>, FileError> {
        foreign::refuse_by_members(&self.names)?;
        let is_file = |name: &str| {
            let own = name.rsplit('/').next().unwrap_or_default();
            !own.is_empty() && !own.starts_with('.')
        };
        let files = self.names.iter().enumerate().filter(|(_, name)| is_file(name));
        let (kml, others): (Vec<_>, Vec<_>) = files.partition(|(_, name)| name.ends_with(".kml"));
        let cause = match if kml.is_empty() { &others[..] } else { &kml } {
            &[(place, _)] => return self.member(place),
            [] => "is an empty zip archive".to_owned(),
            several => {
                let names: Vec<_> = several.iter().map(|(_, name)| name).collect();
                format!("is a zip archive of several files ({})", listed(&names))
            }
        };
        Err(FileError::new(cause, UNPACK_IT))
    }
}
