//! Published traces whose columns or clock no header explains.

use super::cells::{is_mostly, operation};
use crate::table::Table;
use crate::table::header::{Heading, key_of};
use crate::table::number::is_number;

pub(super) struct Format {
    name: &'static str,
    /// The leading columns. Names that the reader does not know are left out, and reported.
    columns: &'static [&'static str],
    /// The publisher's names for them, which some copies have as a header.
    header: &'static [&'static str],
    /// Whether the rows of a table without a header are of this format.
    has_rows: fn(&Table) -> bool,
    /// The columns beyond these may be left off.
    least_width: usize,
    pub ticks_per_s: f64,
}

const FORMATS: &[Format] = &[
    Format {
        name: "Twitter's cache traces, with times in seconds",
        columns: &["time", "item", "key size", "size", "client", "op", "ttl"],
        header: &[],
        has_rows: |table| has_shape(table, "#?##?o#"),
        least_width: 7,
        ticks_per_s: 1.0,
    },
    Format {
        name: "IBM's object store traces, with times in milliseconds",
        columns: &["time", "op", "item", "size", "range start", "range end"],
        header: &[],
        has_rows: |table| {
            (3..=6).contains(&table.width) && is_mostly(table, 1, |op| op.starts_with("REST."))
        },
        least_width: 3,
        ticks_per_s: 1e3,
    },
    Format {
        name: "Meta's CDN traces, with times in milliseconds",
        columns: &["time", "item", "op type code", "size"],
        header: &["timestamp", "cachekey", "optype", "objectsize"],
        has_rows: |_| false,
        least_width: 4,
        ticks_per_s: 1e3,
    },
    Format {
        name: "the MSR Cambridge block traces, with times in steps of 100 ns",
        columns: &["time", "server", "volume", "op", "offset", "size", "response time"],
        header: &["timestamp", "hostname", "disknumber", "type", "offset", "size", "responsetime"],
        has_rows: |table| has_shape(table, "#?#o###"),
        least_width: 7,
        ticks_per_s: 1e7,
    },
    Format {
        name: "Alibaba's block traces, with times in microseconds",
        columns: &["volume", "op", "offset", "size", "time"],
        header: &["deviceid", "opcode", "offset", "length", "timestamp"],
        has_rows: |table| has_shape(table, "#o###") && is_mostly(table, 4, |time| time.len() == 16),
        least_width: 5,
        ticks_per_s: 1e6,
    },
    Format {
        name: "the SPC block traces, with times in seconds",
        columns: &["volume", "offset", "size", "op", "time"],
        header: &[],
        has_rows: |table| has_shape(table, "###o#") && is_mostly(table, 4, |t| t.contains('.')),
        least_width: 5,
        ticks_per_s: 1.0,
    },
];

/// `shape` has a letter for each column: `#` for numbers, `o` for operations and `?` for anything.
fn has_shape(table: &Table, shape: &str) -> bool {
    let fits = |(column, kind)| match kind {
        '#' => is_mostly(table, column, is_number),
        'o' => is_mostly(table, column, |cell| operation(cell, false).is_some()),
        _ => true,
    };
    table.width == shape.len() && shape.chars().enumerate().all(fits)
}

pub(super) fn recognise(table: &Table) -> Option<&'static Format> {
    let keys: Vec<String> = table.headings.iter().map(|heading| key_of(&heading.name)).collect();
    let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
    FORMATS.iter().find(|format| match table.has_header() {
        true => !format.header.is_empty() && keys.starts_with(format.header),
        false => (format.has_rows)(table),
    })
}

impl Format {
    pub fn name_columns(&self, table: &mut Table) {
        if table.has_header() {
            let names = self.columns.iter().map(|name| Heading::new(name));
            table.headings.splice(..self.columns.len(), names);
        } else {
            table.assume(self.columns);
            table.least_width = self.least_width;
        }
        table.remark(format!("took it for one of {}", self.name));
    }
}
