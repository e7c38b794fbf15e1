//! Identifies a request trace's columns, from a setting, a header or the rows themselves.

use std::collections::HashMap;

use super::cells::{is_mostly, operation};
use super::{RequestHints, published};
use crate::error::{counted, listed, quoted};
use crate::table::header::{Heading, Names, find};
use crate::table::number::is_number;
use crate::table::{Row, Schema, Table, other_formats};
use crate::text::Decoded;
use crate::trace::clock::{TIME, starts_with_date_and_time};
use crate::{FileError, Result};

#[rustfmt::skip]
pub(super) const REQUESTER: Names = &[
    "node", "nodeid", "requester", "requesterid", "mote", "moteid", "sensor", "sensorid", "client",
    "clientid", "device", "deviceid", "source", "src", "mac", "user", "userid", "clientip",
    "clientaddr", "clientaddress", "clienthost", "clientname", "remoteaddr", "remoteaddress",
    "remoteip", "remotehost", "cip", "srcip", "sourceip", "ip", "ipaddr", "ipaddress", "username",
    "host", "hostname", "id",
];
/// Those of [`REQUESTER`] that must be nodes. The others are clients.
#[rustfmt::skip]
pub(super) const NODE: Names = &[
    "node", "nodeid", "requester", "requesterid", "mote", "moteid", "sensor", "sensorid", "device",
    "deviceid", "source", "src", "mac", "id",
];
/// Those of [`REQUESTER`] that some logs use for the server.
pub(super) const HOST: Names = &["host", "hostname"];
#[rustfmt::skip]
pub(super) const ITEM: Names = &[
    "item", "itemid", "itemname", "object", "objectid", "objid", "content", "contentid", "key",
    "file", "filename", "url", "path", "name", "obj", "uri", "cachekey", "anonymizedkey", "fileid",
    "photoid", "blockid", "hashedpathquery", "hashedhostpathquery", "hashedhostandpath",
    "lbn", "lba", "offset", "id",
];
/// Those of [`ITEM`] that are disk addresses.
pub(super) const BLOCK: Names = &["lbn", "lba", "offset"];
pub(super) const VOLUME: Names = &["volume", "volumeid", "disk", "disknumber", "asu"];
#[rustfmt::skip]
pub(super) const SIZE: Names = &[
    "size", "itemsize", "objectsize", "objsize", "valuesize", "filesize", "bytes", "contentlength",
    "responsesize", "returnsize", "iosize", "length", "len",
];
#[rustfmt::skip]
pub(super) const OPERATION: Names = &[
    "op", "operation", "opcode", "optype", "opname", "method", "command", "cmd", "requesttype",
    "iotype", "rw", "action", "type",
];
pub(super) const REPEATS: Names = &["opcount"];
/// Names of the time column that only request traces have.
const OTHER_TIMES: Names = &["optime", "relativeunix", "clocktime", "reqtime", "requesttime"];
const OPTIONAL: &[Names] = &[TIME, OTHER_TIMES, REQUESTER, SIZE, OPERATION, REPEATS, VOLUME];

const FIX: &str = "give it a header such as time,node,item,size,op, or name its columns in \
                   `workload.trace_columns`";
/// The more columns a schema requires, the less a title or a stray separator can mislead it.
const SCHEMAS: [Schema; 3] = [
    Schema {
        required: &[("time", &[TIME]), ("node", &[REQUESTER]), ("item", &[ITEM])],
        optional: OPTIONAL,
        fix: FIX,
    },
    Schema { required: &[("time", &[TIME]), ("item", &[ITEM])], optional: OPTIONAL, fix: FIX },
    Schema { required: &[("item", &[ITEM])], optional: OPTIONAL, fix: FIX },
];
const LOOSEST: &Schema = &SCHEMAS[2];

/// A table whose columns all have names.
pub(super) struct Named<'a> {
    pub table: Table<'a>,
    /// The unit of a published trace's clock.
    pub ticks_per_s: Option<f64>,
    pub is_guessed: bool,
}

impl Named<'_> {
    /// Mentions the guess, which may be the real cause of `error`.
    pub fn explain(&self, error: FileError) -> FileError {
        let names = self.table.column_names().join(", ");
        let guess = format!("read as {names}, which `workload.trace_columns` changes");
        if self.is_guessed { error.with_consequence(&guess) } else { error }
    }
}

pub(super) fn open<'a>(decoded: &'a Decoded, hints: RequestHints) -> Result<Named<'a>> {
    let mut named = match hints.columns {
        Some(given) => {
            Named { table: with_given_names(decoded, given)?, ticks_per_s: None, is_guessed: false }
        }
        None => with_own_names(decoded, hints)?,
    };
    let headings = &mut named.table.headings;
    if let (None, Some(time)) = (find(headings, TIME), find(headings, OTHER_TIMES)) {
        headings[time].key = TIME[0].to_owned();
    }
    Ok(named)
}

fn with_own_names<'a>(decoded: &'a Decoded, hints: RequestHints) -> Result<Named<'a>> {
    let mut table = find_table(decoded)?;
    if let Some(format) = published::recognise(&table) {
        format.name_columns(&mut table);
        return Ok(Named { table, ticks_per_s: Some(format.ticks_per_s), is_guessed: false });
    }
    refuse_other_table(&table)?;
    let is_guessed = !table.has_header();
    if is_guessed {
        let names = guess(&table, hints).ok_or_else(|| table.needs_header(LOOSEST))?;
        name_columns(&mut table, names);
        table.remark("if they are something else, set `workload.trace_columns`");
    }
    Ok(Named { table, ticks_per_s: None, is_guessed })
}

/// A layout has an `id` or a `name` too.
fn refuse_other_table(table: &Table) -> Result<()> {
    let is_distinctive =
        |heading: &Heading| is_known(heading) && !["id", "name"].contains(&&*heading.key);
    if table.headings.len() < 2 || table.headings.iter().any(is_distinctive) {
        return Ok(());
    }
    let cause = format!("no item column among {}", listed(table.column_names()));
    Err(table.at_top(FileError::new(cause, FIX)))
}

fn is_known(heading: &Heading) -> bool {
    OPTIONAL.iter().chain([&ITEM]).any(|names| names.contains(&heading.key.as_str()))
}

fn find_table(decoded: &Decoded) -> Result<Table<'_>> {
    // The first of several sheets may hold one column of notes.
    let list = Table::of_width(decoded, LOOSEST, 1).filter(|_| decoded.further_sheets.is_empty());
    if let Some(list) = list.filter(is_list) {
        other_formats::refuse(&decoded.text, FIX)?;
        return Ok(list);
    }
    let [full, timed, loose] = SCHEMAS.each_ref().map(|schema| Table::open(decoded, schema));
    // One word such as `file` makes no header of a title, or of a row that asks for that item.
    let is_sure = |table: &Table| {
        let known = table.headings.iter().filter(|heading| is_known(heading)).count();
        known >= 2
            && (2 * known > table.width || find(&table.headings, OTHER_TIMES).is_some())
            && !table.column_names().into_iter().any(is_number)
    };
    match (full, timed, loose) {
        (Ok(table), ..) if table.has_header() => Ok(table),
        (_, Ok(table), _) if table.has_header() => Ok(table),
        (.., Ok(table)) if is_sure(&table) => Ok(table),
        (Ok(table), ..) | (_, Ok(table), _) => Ok(table),
        (.., loose) => loose,
    }
}

/// One column, unless a header says that it holds something other than items.
fn is_list(table: &Table) -> bool {
    !table.has_header() || find(&table.headings, ITEM).is_some()
}

fn with_given_names<'a>(decoded: &'a Decoded, given: &str) -> Result<Table<'a>> {
    let names: Vec<&str> = given.split(',').map(str::trim).collect();
    let headings: Vec<Heading> = names.iter().map(|name| Heading::new(name)).collect();
    let refuse =
        |cause: String, fix| FileError::new(format!("`workload.trace_columns` {cause}"), fix);
    if let Some(unknown) = headings.iter().find(|h| !h.key.is_empty() && !is_known(h)) {
        let fix = "use time, node, client, item, size, op and op_count, and - for any other";
        return Err(refuse(format!("has the unknown name {}", quoted(&unknown.name)), fix));
    }
    if find(&headings, ITEM).is_none() {
        return Err(refuse("names no item".to_owned(), "call one of the columns item"));
    }
    let mut table = match find_table(decoded) {
        Ok(table) if table.width == names.len() => table,
        other => Table::of_width(decoded, LOOSEST, names.len()).ok_or_else(|| {
            let found = other.map_or("do not".to_owned(), |table| format!("have {}", table.width));
            let cause = format!("names {}, but the rows {found}", counted(names.len(), "column"));
            refuse(cause, "name each one, with - for those to leave out")
        })?,
    };
    if table.has_header() {
        table.remark(format!("the header was overridden by {}", names.join(", ")));
    }
    name_columns(&mut table, &names);
    Ok(table)
}

/// Columns beyond `names`, and those named `-`, are named by their number.
fn name_columns(table: &mut Table, names: &[&str]) {
    let name = |column: usize| match names.get(column) {
        Some(&name) if !Heading::new(name).key.is_empty() => name.to_owned(),
        _ => format!("column {}", column + 1),
    };
    table.assume(&Vec::from_iter((0..table.width.max(names.len())).map(name)));
}

/// The names of the leading columns, if the rows make them likely.
fn guess(table: &Table, hints: RequestHints) -> Option<&'static [&'static str]> {
    let starts_with_digit =
        |row: &Row| row.cells.first().is_some_and(|c| c.starts_with(|c: char| c.is_ascii_digit()));
    let rows: Vec<Row> = table.sample().filter(starts_with_digit).collect();
    let are_operations = |column| is_mostly(table, column, |cell| operation(cell, false).is_some());
    let has_rising_times = || {
        let times: Vec<f64> =
            rows.iter().filter_map(|row| table.decimals.parse(&row.cells[0]).ok()).collect();
        let falls = times.windows(2).filter(|pair| pair[1] < pair[0]).count();
        !rows.is_empty() && 20 * falls <= times.len()
    };
    let unknown_nodes = || rows.iter().filter(|row| !(hints.is_requester)(&row.cells[1])).count();
    let sizes = || sizes_of_items(table, &rows);
    match table.width {
        0 => None,
        1 => Some(&["item"]),
        2 if are_operations(0) => Some(&["op", "item"]),
        2 => has_rising_times().then_some(&["time", "item"]),
        4 if starts_with_date_and_time(table) => Some(&["date", "time", "node", "item"]),
        3 if unknown_nodes() == 0 => {
            if sizes() == Some(Evidence::Repeated) {
                table.remark(
                    "each node requests only one item, so they may well be time,item,size, as \
                     webcachesim writes them",
                );
            }
            Some(&["time", "node", "item"])
        }
        3 if are_operations(1) => Some(&["time", "op", "item"]),
        3 if are_operations(2) => Some(&["time", "item", "op"]),
        3 => match sizes() {
            Some(Evidence::Unrepeated) if 2 * unknown_nodes() <= rows.len() => None,
            sizes => sizes.map(|_| &["time", "item", "size"][..]),
        }
        .or(Some(&["time", "node", "item"])),
        _ if sizes() != Some(Evidence::Repeated) || unknown_nodes() == 0 || !has_rising_times() => {
            None
        }
        _ if are_operations(3) => Some(&["time", "item", "size", "op"]),
        _ => Some(&["time", "item", "size"]),
    }
}

#[derive(PartialEq)]
enum Evidence {
    /// No name in the second column repeats, so nothing contradicts it.
    Unrepeated,
    /// Names repeat, and nearly always with the same number.
    Repeated,
}

/// How well the third column passes for the sizes of items named in the second.
fn sizes_of_items(table: &Table, rows: &[Row]) -> Option<Evidence> {
    let mut last = HashMap::new();
    let earlier = rows.iter().filter_map(|row| {
        last.insert(&row.cells[1], &row.cells[2]).map(|earlier| *earlier == row.cells[2])
    });
    let agreements: Vec<bool> = earlier.collect();
    let changes = agreements.iter().filter(|agrees| !**agrees).count();
    let evidence = if agreements.is_empty() { Evidence::Unrepeated } else { Evidence::Repeated };
    (is_mostly(table, 2, is_number) && 5 * changes <= agreements.len()).then_some(evidence)
}
