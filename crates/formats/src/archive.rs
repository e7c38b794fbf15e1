//! gzip and zip, with the zip files that are workbooks or KMZ.

mod budget;
mod workbook;

use std::borrow::Cow;
use std::io::Cursor;

use flate2::bufread::GzDecoder;
use zip::ZipArchive;
use zip::result::ZipError;

use self::budget::{Budget, damaged};
use crate::error::listed;
use crate::limits::MAX_ARCHIVE_DEPTH;
use crate::{FileError, Result};

const ZIP: &str = "zip archive or spreadsheet";
const UNPACK_IT: &str = "name the one file inside that you need, or save a table as xlsx or CSV";

pub(crate) enum Unpacked<'a> {
    Bytes(Cow<'a, [u8]>),
    /// The name and the CSV of at least one sheet.
    Sheets(Vec<(String, String)>),
}

/// The content of the archive in `bytes`, or `bytes` themselves if they are not an archive.
pub(crate) fn unpack(bytes: &[u8], limit: u64) -> Result<Unpacked<'_>> {
    let mut budget = Budget::new(bytes.len(), limit);
    let mut bytes = Cow::Borrowed(bytes);
    for _ in 0..=MAX_ARCHIVE_DEPTH {
        let mut inner = Vec::new();
        if bytes.starts_with(b"\x1f\x8b") {
            // Concatenated gzip files are one, and tapes and loggers pad theirs with zeros.
            let mut rest = &*bytes;
            while rest.iter().any(|&byte| byte != 0) {
                budget.read(GzDecoder::new(&mut rest), "gzip file", &mut inner)?;
            }
        } else if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06") {
            let mut zip = ZipArchive::new(Cursor::new(&*bytes))?;
            let plain = |name| String::from_utf8_lossy(name).to_lowercase().replace('\\', "/");
            let names: Vec<String> = zip.file_names_raw().map(plain).collect();
            if names.iter().any(|name| name.ends_with("_rels/workbook.xml.rels")) {
                // The zip reader holds each part to its declared size. The cells' text is counted
                // apart from that, as any number of cells may repeat one long string.
                let mut for_parts = budget.clone();
                for index in 0..zip.len() {
                    for_parts.spend(zip.by_index_raw(index)?.size())?;
                }
                return workbook::sheets(&bytes, &mut budget).map(Unpacked::Sheets);
            }
            let member = zip.by_index(only_document(&names)?)?;
            budget.clone().spend(member.size())?;
            budget.read(member, ZIP, &mut inner)?;
        } else {
            return Ok(Unpacked::Bytes(bytes));
        }
        bytes = Cow::Owned(inner);
    }
    let cause = format!("has archives nested deeper than the limit of {MAX_ARCHIVE_DEPTH}");
    Err(FileError::new(cause, UNPACK_IT))
}

impl From<ZipError> for FileError {
    fn from(error: ZipError) -> Self {
        match error {
            ZipError::InvalidArchive(_) | ZipError::Io(_) => damaged(ZIP, error),
            _ => Self::new(format!("is an unsupported kind of zip archive ({error})"), UNPACK_IT),
        }
    }
}

/// The index of the one file in a zip archive, or of the KML beside a KMZ's icons.
fn only_document(names: &[String]) -> Result<usize> {
    let is_file = |name: &str| {
        let own = name.rsplit('/').next().unwrap_or_default();
        !own.is_empty() && !own.starts_with('.')
    };
    let files = names.iter().enumerate().filter(|(_, name)| is_file(name));
    let (kml, others): (Vec<_>, Vec<_>) = files.partition(|(_, name)| name.ends_with(".kml"));
    let cause = match if kml.is_empty() { &others[..] } else { &kml } {
        &[(index, _)] => return Ok(index),
        [] => "is an empty zip archive".to_owned(),
        several => {
            format!("is a zip archive of several files ({})", listed(several.iter().map(|f| f.1)))
        }
    };
    Err(FileError::new(cause, UNPACK_IT))
}
