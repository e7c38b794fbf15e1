//! Measured delivery probabilities.

use std::collections::BTreeMap;
use std::path::Path;

use super::skipped::{Skipped, take_valid_rows};
use crate::FileError;
use crate::error::quoted;
use crate::limits::MAX_TABLE_BYTES;
use crate::table::header::Names;
use crate::table::{Row, Schema, Table};
use crate::text::{decode, read_with};

#[rustfmt::skip]
const FROM: Names = &[
    "from", "sender", "src", "source", "tx", "transmitter", "fromid", "senderid", "srcid",
    "sourceid", "txid", "fromnode", "srcnode", "sourcenode", "srcmac",
];
#[rustfmt::skip]
const TO: Names = &[
    "to", "receiver", "dst", "dest", "destination", "target", "rx", "toid", "receiverid", "dstid",
    "destid", "targetid", "rxid", "tonode", "dstnode", "targetnode", "dstmac",
];
#[rustfmt::skip]
const DELIVERY: Names = &[
    "delivery", "deliveryprobability", "deliveryratio", "deliveryrate", "pdr", "prr",
    "packetdeliveryratio", "probability", "prob", "p", "successratio", "successrate", "ratio",
];
/// What a certain delivery is in each unit.
const CERTAIN: &[(Names, f64)] = &[
    (&["0-1", "0..1", "fraction", "ratio", "-"], 1.0),
    (&["%", "pct", "percent", "0-100"], 100.0),
];

const SCHEMA: Schema = Schema {
    required: &[("from", FROM), ("to", TO), ("delivery", DELIVERY)],
    optional: &[],
    fix: "give a table with the header from,to,delivery",
};

/// The links of a measured table.
#[derive(Debug, Clone, PartialEq)]
pub struct LinkTable {
    /// At least one link, in the file's order, each ordered pair once. Self links are kept.
    pub links: Vec<Link>,
    /// The rows left out.
    pub skipped: Skipped,
}

/// One direction between two nodes.
#[derive(Debug, Clone, PartialEq)]
pub struct Link {
    /// The sender's id.
    pub from: String,
    /// The receiver's id.
    pub to: String,
    /// The probability that a frame arrives, from 0 to 1.
    pub delivery: f64,
}

/// Reads a table of sender, receiver and delivery probability.
pub fn read_links(path: &Path) -> Result<LinkTable, FileError> {
    read_with(path, MAX_TABLE_BYTES, parse_links)
}

/// Does what [`read_links`] does, on a file's bytes.
pub fn parse_links(bytes: &[u8]) -> Result<LinkTable, FileError> {
    let decoded = decode(bytes, MAX_TABLE_BYTES)?;
    let mut table = Table::open(&decoded, &SCHEMA)?;
    match (table.has_header(), table.width) {
        (true, _) => {}
        (false, ..=3) => table.assume(&["from", "to", "delivery"]),
        (false, _) => return Err(table.needs_header(&SCHEMA)),
    }
    let (from, to, column) =
        (table.required(FROM)?, table.required(TO)?, table.required(DELIVERY)?);
    let certain = table.headings[column].scale(CERTAIN).map_err(|error| table.at_top(error))?;
    let delivery = |row: &Row| match row.cells[column].strip_suffix('%') {
        Some(percent) => table.decimals.parse(percent.trim_end()).map(|percent| percent / 100.0),
        None => table.number(row, column).map(|value| value / certain),
    };
    refuse_unmarked_percentages(&table, delivery)?;

    let (mut links, mut pairs, mut conflict) = (Vec::new(), BTreeMap::new(), None);
    let skipped = take_valid_rows(&table, |row| {
        let (from, to, delivery) = (table.id(row, from)?, table.id(row, to)?, delivery(row)?);
        let (from, to) = (&*from, &*to);
        if !(0.0..=1.0).contains(&delivery) {
            let cause = format!("{} is not a probability", quoted(&row.cells[column]));
            return Err(FileError::new(cause, "give a value from 0 to 1"));
        }
        let (line, earlier) =
            *pairs.entry((from.to_owned(), to.to_owned())).or_insert((row.line, delivery));
        if line != row.line {
            let cause =
                format!("the link from {} to {} is also in line {line}", quoted(from), quoted(to));
            let fault = FileError::new(cause, "give each link one delivery probability");
            if earlier != delivery {
                conflict.get_or_insert(fault.clone().at_line(row.line));
            }
            return Err(fault);
        }
        links.push(Link { from: from.to_owned(), to: to.to_owned(), delivery });
        Ok(())
    })?;
    // Neither of two different measurements is the corrupt one.
    conflict.map_or(Ok(LinkTable { links, skipped }), Err)
}

/// Skipping the values above 1 in a table of percentages would leave 1% to be read as certainty.
fn refuse_unmarked_percentages(
    table: &Table,
    delivery: impl Fn(&Row) -> Result<f64, FileError>,
) -> Result<(), FileError> {
    let values: Vec<_> =
        table.sample().filter_map(|row| Some((row.line, delivery(&row).ok()?))).collect();
    let fractions = values.iter().filter(|(_, value)| *value > 0.0 && *value <= 1.0).count();
    let above: Vec<_> = values.iter().filter(|(_, value)| *value > 1.0).collect();
    match above.first() {
        Some((line, value)) if above.len() > fractions => Err(FileError::new(
            format!("most deliveries are above 1, such as {value}"),
            "if they are percentages, head the table from,to,delivery (%)",
        )
        .at_line(*line)),
        _ => Ok(()),
    }
}
