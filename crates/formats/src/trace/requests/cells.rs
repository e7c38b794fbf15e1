//! From the cells of a row to a request.

use super::columns::{BLOCK, HOST, ITEM, NODE, OPERATION, REPEATS, REQUESTER, SIZE, VOLUME};
use super::{Operation, RequestTrace, Requesters, TracedRequest};
use crate::error::{counted, quoted};
use crate::table::header::{Names, find, key_of};
use crate::table::number::{is_missing, is_number};
use crate::table::{Row, Table};
use crate::trace::clock::{Clock, TIME, since};
use crate::trace::skipped::Skipped;
use crate::{FileError, Result};

/// `None` stands for a request that moves no content.
#[rustfmt::skip]
const OPERATIONS: &[(Names, Option<Operation>)] = &[
    (
        &[
            "get", "gets", "getlease", "read", "r", "fetch", "lookup", "restgetobject",
            "getchunkdatapermanent", "getchunkdatanotinitialized",
        ],
        Some(Operation::Read),
    ),
    (
        &[
            "set", "setlease", "add", "replace", "cas", "append", "prepend", "incr", "decr", "put",
            "post", "patch", "write", "w", "update", "insert", "restputobject", "restcopyobject",
            "putchunkpermanent", "putchunknotinitialized",
        ],
        Some(Operation::Write),
    ),
    (&["delete", "del", "remove", "purge", "invalidate", "restdeleteobject"], Some(Operation::Delete)),
    (&["head", "options", "touch", "restheadobject"], None),
];
/// READ and WRITE with commands of 6, 10, 12 and 16 bytes, in hexadecimal.
const SCSI_OPERATIONS: &[(Names, Option<Operation>)] = &[
    (&["8", "08", "28", "a8", "88"], Some(Operation::Read)),
    (&["a", "0a", "2a", "aa", "8a"], Some(Operation::Write)),
];
const SIZE_UNITS: &[(Names, f64)] = &[
    (&["b", "byte", "bytes"], 1.0),
    (&["kb"], 1e3),
    (&["kib"], 1024.0),
    (&["mb"], 1e6),
    (&["mib"], 1_048_576.0),
    (&["bits", "bit"], 0.125),
    (&["sectors"], 512.0),
];
const MAX_REPEATS: f64 = 1e6;

/// What `word` means, if it is an operation at all.
pub(super) fn operation(word: &str, is_on_disk: bool) -> Option<Option<Operation>> {
    let (key, codes) = (key_of(word), if is_on_disk { SCSI_OPERATIONS } else { &[] });
    let mut meanings = OPERATIONS.iter().chain(codes);
    meanings.find(|(words, _)| words.contains(&key.as_str())).map(|(_, meaning)| *meaning)
}

/// Whether most of the first cells of `column` that hold anything pass `test`.
pub(super) fn is_mostly(table: &Table, column: usize, test: impl Fn(&str) -> bool) -> bool {
    let filled = table.sample().filter(|row| !is_missing(&row.cells[column]));
    filled.map(|row| if test(&row.cells[column]) { 1 } else { -1 }).sum::<i32>() > 0
}

/// The column of each part of a request, and the requests read so far.
pub(super) struct RequestReader<'t> {
    table: &'t Table<'t>,
    time: Times<'t>,
    requester: Option<usize>,
    item: usize,
    is_on_disk: bool,
    volume: Option<usize>,
    size: Option<Sizes>,
    operation: Option<usize>,
    repeats: Option<usize>,
    requests: Vec<TracedRequest>,
    without_content: usize,
    rounded_item: Option<String>,
}

enum Times<'t> {
    None,
    Clock(Clock<'t>),
    Ticks { column: usize, per_s: f64 },
}

impl Times<'_> {
    fn is_calendar(&self) -> bool {
        matches!(self, Self::Clock(clock) if clock.is_calendar())
    }
}

impl<'t> RequestReader<'t> {
    pub fn new(table: &'t Table<'t>, ticks_per_s: Option<f64>) -> Result<Self> {
        let time = match (find(&table.headings, TIME), ticks_per_s) {
            (None, _) => Times::None,
            (_, None) => Times::Clock(Clock::new(table)?),
            (_, Some(per_s)) => Times::Ticks { column: table.required(TIME)?, per_s },
        };
        let item = table.required(ITEM)?;
        let item_key = table.headings[item].key.as_str();
        let is_on_disk = BLOCK.contains(&item_key);
        if is_on_disk {
            table.remark("each first block is one item, even where two reads overlap");
        } else if REQUESTER.contains(&item_key) {
            table.remark(format!("took column {} for the item", quoted(item_key)));
        }
        let is_operation = |cell: &str| operation(cell, is_on_disk).is_some();
        Ok(Self {
            table,
            time,
            requester: requester_column(table, item)?,
            item,
            is_on_disk,
            volume: if is_on_disk { table.column(VOLUME)? } else { None },
            size: Sizes::find(table)?,
            operation: usable(table, OPERATION, is_operation, "so every row is taken for a read")?,
            repeats: usable(table, REPEATS, is_number, "so every row counts once")?,
            requests: Vec::new(),
            without_content: 0,
            rounded_item: None,
        })
    }

    /// Adds the row's request, unless it is one that moves no content.
    pub fn add(&mut self, row: &Row) -> Result<()> {
        let table = self.table;
        let at_s = self.seconds(row)?;
        let Some(operation) = self.operation(row)? else {
            self.without_content += 1;
            return Ok(());
        };
        let requester = self.requester.filter(|_| operation == Operation::Read);
        let node = requester.map(|column| table.id(row, column)).transpose()?.unwrap_or_default();
        let mut item = table.id(row, self.item)?.into_owned();
        if self.rounded_item.is_none() && item.contains("E+") && is_number(&item) {
            self.rounded_item = Some(quoted(&item));
        }
        // As numbers, multiples of a block's size would all fall to one source.
        if self.is_on_disk {
            let volume = self.volume.map(|column| table.id(row, column)).transpose()?;
            item = format!("{}@{item}", volume.unwrap_or_default());
        }
        self.requests.push(TracedRequest {
            at_s,
            node: node.into_owned(),
            item,
            operation,
            bytes: self.size.as_ref().map_or(Ok(0), |size| size.bytes(table, row))?,
            repeats: self.repeats(row)?,
            line: row.line,
        });
        Ok(())
    }

    pub fn finish(self, mut skipped: Skipped, is_guessed: bool) -> Result<RequestTrace> {
        if self.without_content > 0 {
            let rows = counted(self.without_content, "row");
            skipped
                .remarks
                .push(format!("left out {rows} such as HEAD, for which no content moves"));
        }
        skipped.remarks.extend(self.rounded_item.map(|item| {
            format!("a spreadsheet seems to have rounded the item {item}, which may merge several")
        }));
        let mut requests = self.requests;
        if requests.iter().all(|request| request.operation != Operation::Read) {
            let cause = skipped.explain("has no row that reads an item");
            return Err(FileError::new(cause, "add some"));
        }
        requests.sort_by(|a, b| a.at_s.total_cmp(&b.at_s));
        if matches!(self.time, Times::Ticks { .. }) || self.time.is_calendar() {
            let earliest = requests[0].at_s;
            requests.iter_mut().for_each(|request| request.at_s = since(earliest, request.at_s));
        }
        let requesters = match self.requester.map(|column| &*self.table.headings[column].key) {
            None => Requesters::Unnamed,
            Some(key) if NODE.contains(&key) => Requesters::Nodes,
            Some(_) => Requesters::Clients,
        };
        let (has_times, has_sizes) = (!matches!(self.time, Times::None), self.size.is_some());
        Ok(RequestTrace { requests, requesters, has_times, has_sizes, is_guessed, skipped })
    }

    fn seconds(&self, row: &Row) -> Result<f64> {
        let at_s = match &self.time {
            Times::None => 0.0,
            Times::Clock(clock) => clock.seconds(row)?,
            Times::Ticks { column, per_s } => self.table.number(row, *column)? / per_s,
        };
        if at_s < 0.0 && !self.time.is_calendar() {
            return Err(FileError::new(format!("the time {at_s} is negative"), "count from 0"));
        }
        Ok(at_s)
    }

    fn operation(&self, row: &Row) -> Result<Option<Operation>> {
        let Some(column) = self.operation else { return Ok(Some(Operation::Read)) };
        operation(&row.cells[column], self.is_on_disk).ok_or_else(|| {
            let cause = format!("{} is not a known operation", quoted(&row.cells[column]));
            self.table.at_cell(row, column, FileError::new(cause, "write read, write or delete"))
        })
    }

    fn repeats(&self, row: &Row) -> Result<u32> {
        let Some(column) = self.repeats else { return Ok(1) };
        let count = self.table.number(row, column)?;
        if count.fract() != 0.0 || !(1.0..=MAX_REPEATS).contains(&count) {
            let fix = format!("give a whole number from 1 to {MAX_REPEATS}");
            let error = FileError::new(format!("a row cannot count {count} times"), fix);
            return Err(self.table.at_cell(row, column, error));
        }
        Ok(count as u32)
    }
}

/// `id` is the node only where another column is the item. A web log has several columns for its
/// clients: the user is mostly `-`, and a host that never changes is the server.
fn requester_column(table: &Table, item: usize) -> Result<Option<usize>> {
    let names_no_client = |&(name, column): &(Names, usize)| {
        let mut cells = table.rows().flatten().map(|row| row.cells[column].clone());
        let first = cells.next().filter(|first| HOST.contains(&name[0]) || first == "-");
        first.is_some_and(|first| cells.all(|cell| cell == first))
    };
    let found = REQUESTER.chunks(1).filter_map(|name| Some((name, find(&table.headings, name)?)));
    let found: Vec<_> = found.filter(|found| found.1 != item && !names_no_client(found)).collect();
    let names_all = |&&(name, column): &&(Names, usize)| match name[0] {
        "id" => false,
        name => NODE.contains(&name) || table.sample().all(|row| row.cells[column] != "-"),
    };
    let chosen = found.iter().find(names_all).or(found.first());
    chosen.map_or(Ok(None), |(name, _)| table.column(name))
}

/// The column that has one of `names`, unless it holds something else.
fn usable(
    table: &Table,
    names: Names,
    fits: impl Fn(&str) -> bool,
    otherwise: &str,
) -> Result<Option<usize>> {
    let Some(column) = find(&table.headings, names) else { return Ok(None) };
    if is_mostly(table, column, &fits) {
        return table.column(names);
    }
    if let Some(row) = table.sample().find(|row| !fits(&row.cells[column])) {
        let (name, cell) = (quoted(&table.headings[column].name), quoted(&row.cells[column]));
        table.remark(format!("{cell} in column {name} means nothing here, {otherwise}"));
    }
    Ok(None)
}

struct Sizes {
    column: usize,
    bytes_per_unit: f64,
    /// Bytes are whole, so `50.000` is fifty thousand unless all sizes end in such zeros.
    has_groups: bool,
}

impl Sizes {
    fn find(table: &Table) -> Result<Option<Self>> {
        let found = match usable(table, SIZE, is_number, "so it gives no sizes")? {
            Some(column) => Some((column, table.unit_of(column, SIZE_UNITS)?)),
            None => Self::with_unit_in_name(table),
        };
        let Some((column, bytes_per_unit)) = found else { return Ok(None) };
        table.mark_read(column);
        let has_decimals = |cell: &str| cell.ends_with(".000") || cell.ends_with(",000");
        let mut sizes = table.sample().filter(|row| is_number(&row.cells[column]));
        let has_groups =
            bytes_per_unit == 1.0 && !sizes.all(|row| has_decimals(&row.cells[column]));
        Ok(Some(Self { column, bytes_per_unit, has_groups }))
    }

    /// Such as `size_kb`.
    fn with_unit_in_name(table: &Table) -> Option<(usize, f64)> {
        table.headings.iter().enumerate().find_map(|(column, heading)| {
            let (name, unit) = heading.name.rsplit_once(['_', ' ', '-', '/'])?;
            let (_, bytes) = SIZE_UNITS.iter().find(|(units, _)| units.contains(&unit))?;
            let is_size = SIZE.contains(&key_of(name).as_str());
            (is_size && is_mostly(table, column, is_number)).then_some((column, *bytes))
        })
    }

    fn bytes(&self, table: &Table, row: &Row) -> Result<u64> {
        let cell = &*row.cells[self.column];
        if is_missing(cell) {
            return Ok(0);
        }
        let grouped = cell.split_once(['.', ',']).filter(|_| self.has_groups).and_then(|(a, b)| {
            let is_grouped = (1..=3).contains(&a.len()) && !a.starts_with('0') && b.len() == 3;
            is_grouped.then(|| format!("{a}{b}").parse::<u32>().ok())?
        });
        let size =
            grouped.map_or_else(|| table.number(row, self.column), |size| Ok(size.into()))?;
        if size < 0.0 || (self.bytes_per_unit == 1.0 && size.fract() != 0.0) {
            let fix = "give whole bytes, or name the unit in the header, as in size (kB)";
            let error = FileError::new(format!("{} is not a size in bytes", quoted(cell)), fix);
            return Err(table.at_cell(row, self.column, error));
        }
        Ok((size * self.bytes_per_unit).round() as u64)
    }
}
