//! Requests to replay.

use std::path::Path;

use super::clock::{Clock, TIME, since, starts_with_date_and_time};
use super::skipped::{Skipped, take_valid_rows};
use crate::FileError;
use crate::limits::MAX_TABLE_BYTES;
use crate::table::header::Names;
use crate::table::{Schema, Table};
use crate::text::{decode, read_with};

#[rustfmt::skip]
const ASKER: Names = &[
    "node", "nodeid", "requester", "requesterid", "mote", "moteid", "sensor", "sensorid", "client",
    "clientid", "device", "deviceid", "source", "src", "mac", "id",
];
#[rustfmt::skip]
const ITEM: Names = &[
    "item", "itemid", "itemname", "object", "objectid", "objid", "content", "contentid", "key",
    "file", "filename", "url", "path", "name",
];

const SCHEMA: Schema = Schema {
    required: &[("time", TIME), ("node", ASKER), ("item", ITEM)],
    optional: &[],
    fix: "give a table with the header time,node,item",
};

/// The requests of a trace.
#[derive(Debug, Clone, PartialEq)]
pub struct RequestTrace {
    /// At least one request, by time and then in the file's order.
    pub requests: Vec<TracedRequest>,
    /// The rows left out.
    pub skipped: Skipped,
}

/// One node asking for one item.
#[derive(Debug, Clone, PartialEq)]
pub struct TracedRequest {
    /// Seconds, never negative: as given, or from the earliest row if the trace has calendar times.
    pub at_s: f64,
    /// The id of the node that asks.
    pub node: String,
    /// The item's name.
    pub item: String,
    /// The line of the file, counted from 1.
    pub line: usize,
}

/// Reads a table of time, node and item.
pub fn read_requests(path: &Path) -> Result<RequestTrace, FileError> {
    read_with(path, MAX_TABLE_BYTES, parse_requests)
}

/// Does what [`read_requests`] does, on a file's bytes.
pub fn parse_requests(bytes: &[u8]) -> Result<RequestTrace, FileError> {
    let decoded = decode(bytes, MAX_TABLE_BYTES)?;
    let mut table = Table::open(&decoded, &SCHEMA)?;
    match (table.has_header(), table.width) {
        (true, _) => {}
        (false, ..=3) => table.assume(&["time", "node", "item"]),
        (false, 4) if starts_with_date_and_time(&table) => {
            table.assume(&["date", "time", "node", "item"])
        }
        (false, _) => return Err(table.needs_header(&SCHEMA)),
    }
    let (clock, node, item) = (Clock::new(&table)?, table.required(ASKER)?, table.required(ITEM)?);
    let mut requests = Vec::new();
    let skipped = take_valid_rows(&table, |row| {
        let at_s = clock.seconds(row)?;
        if at_s < 0.0 && !clock.is_calendar() {
            return Err(FileError::new(format!("the time {at_s} is negative"), "count from 0"));
        }
        let (node, item) = (table.id(row, node)?.into_owned(), table.id(row, item)?.into_owned());
        requests.push(TracedRequest { at_s, node, item, line: row.line });
        Ok(())
    })?;
    requests.sort_by(|a, b| a.at_s.total_cmp(&b.at_s));
    if let Some(earliest) = requests.first().map(|first| first.at_s).filter(|_| clock.is_calendar())
    {
        requests.iter_mut().for_each(|request| request.at_s = since(earliest, request.at_s));
    }
    Ok(RequestTrace { requests, skipped })
}
