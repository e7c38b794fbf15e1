//! Requests to replay.

mod cells;
mod columns;
mod published;

use std::path::Path;

use self::cells::RequestReader;
use super::skipped::{Skipped, take_valid_rows};
use crate::Result;
use crate::limits::MAX_TABLE_BYTES;
use crate::source::read_with;
use crate::table::unsupported::aligned_columns;
use crate::text::{Decoded, decode};

/// The rows of a trace.
#[derive(Debug, Clone, PartialEq)]
pub struct RequestTrace {
    /// At least one read, and all rows by time and then in the file's order.
    pub requests: Vec<TracedRequest>,
    /// How the rows name their requesters.
    pub requesters: Requesters,
    /// Whether the rows have times. If not, all are at zero.
    pub has_times: bool,
    /// Whether the rows have sizes.
    pub has_sizes: bool,
    /// Whether the columns were guessed from the rows.
    pub is_guessed: bool,
    /// What was left out or assumed.
    pub skipped: Skipped,
}

/// How a trace names its requesters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Requesters {
    /// Each read names a node of the layout.
    Nodes,
    /// Each read names a client, which may or may not be a node.
    Clients,
    /// Reads do not name a requester.
    Unnamed,
}

/// What a row does with its item.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    /// Requests it.
    Read,
    /// Gives it new content.
    Write,
    /// Removes its content.
    Delete,
}

/// One row of a trace.
#[derive(Debug, Clone, PartialEq)]
pub struct TracedRequest {
    /// Seconds, never negative: as given, or from the earliest row if the trace has calendar times.
    pub at_s: f64,
    /// The requesting node or client. It is empty if the trace names none, and unless this is a read.
    pub node: String,
    /// The item's name.
    pub item: String,
    /// What is done with it.
    pub operation: Operation,
    /// Its size, or 0 if the row gives none.
    pub bytes: u64,
    /// How many requests the row represents; at least 1.
    pub repeats: u32,
    /// The line of the file, counted from 1.
    pub line: usize,
}

/// Hints for identifying a trace's columns.
#[derive(Clone, Copy)]
pub struct RequestHints<'a> {
    /// The user's names for them, between commas, with `-` for one to leave out.
    pub columns: Option<&'a str>,
    /// Whether a name is that of a node which may make requests.
    pub is_requester: &'a dyn Fn(&str) -> bool,
}

/// Reads a table of requests, or one of the traces that caching research publishes.
pub fn read_requests(path: &Path, hints: RequestHints) -> Result<RequestTrace> {
    read_with(path, MAX_TABLE_BYTES, |bytes| parse_requests(bytes, hints))
}

/// Like [`read_requests`], for a file's bytes.
pub fn parse_requests(bytes: &[u8], hints: RequestHints) -> Result<RequestTrace> {
    let decoded = decode(bytes, MAX_TABLE_BYTES)?;
    read(&decoded, hints).map_err(|error| aligned_columns(&decoded.text).unwrap_or(error))
}

fn read(decoded: &Decoded, hints: RequestHints) -> Result<RequestTrace> {
    let named = columns::open(decoded, hints)?;
    let explain = |error| named.explain(error);
    let mut reader = RequestReader::new(&named.table, named.ticks_per_s).map_err(explain)?;
    let skipped = take_valid_rows(&named.table, |row| reader.add(row)).map_err(explain)?;
    reader.finish(skipped, named.is_guessed)
}
