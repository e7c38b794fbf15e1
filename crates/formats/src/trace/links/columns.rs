//! The columns of a link table, and the values that each may hold.

use std::ops::RangeInclusive;

use super::Strength;
use crate::error::quoted;
use crate::table::header::Names;
use crate::table::number::is_missing;
use crate::table::{Row, Schema, Table};
use crate::trace::clock::TIME;
use crate::{FileError, Result};

#[rustfmt::skip]
pub(crate) const FROM: Names = &[
    "from", "sender", "src", "source", "tx", "transmitter", "fromid", "senderid", "srcid",
    "sourceid", "txid", "fromnode", "srcnode", "sourcenode", "srcmac",
];
#[rustfmt::skip]
pub(crate) const TO: Names = &[
    "to", "receiver", "dst", "dest", "destination", "target", "rx", "toid", "receiverid", "dstid",
    "destid", "targetid", "rxid", "tonode", "dstnode", "targetnode", "dstmac",
];
#[rustfmt::skip]
const DELIVERY: Names = &[
    "delivery", "deliveryprobability", "deliveryratio", "deliveryrate", "pdr", "prr",
    "packetdeliveryratio", "probability", "prob", "p", "successratio", "successrate", "ratio",
];
#[rustfmt::skip]
const RSSI: Names = &[
    "rssi", "meanrssi", "rssidbm", "avgrssi", "averagerssi", "rssimean", "rssiavg", "rss",
    "signalstrength", "rxpower",
];
const GAIN: Names = &["gain", "gaindb", "linkgain", "pathgain"];
pub(super) const CHANNEL: Names = &["channel", "channels", "chan", "ch"];

pub(super) const SCHEMA: Schema = Schema {
    required: &[
        ("from", &[FROM]),
        ("to", &[TO]),
        ("delivery, rssi or gain", &[DELIVERY, RSSI, GAIN]),
    ],
    optional: &[TIME, CHANNEL],
    fix: "give a table with the header from,to,delivery, a k7 trace or TOSSIM's gains",
};

/// The value of a 100% delivery in each unit.
const FULL_SCALE: &[(Names, f64)] = &[
    (&["0-1", "0..1", "fraction", "ratio", "-"], 1.0),
    (&["%", "pct", "percent", "0-100"], 100.0),
];
/// No passive link amplifies, and no mote is heard above a milliwatt.
const DECIBELS: RangeInclusive<f64> = -300.0..=0.0;

/// The column of delivery probabilities.
pub(super) struct Deliveries<'t> {
    table: &'t Table<'t>,
    column: usize,
    full_scale: f64,
}

impl<'t> Deliveries<'t> {
    pub fn of(table: &'t Table<'t>) -> Result<Option<Self>> {
        let Some(column) = table.column(DELIVERY)? else { return Ok(None) };
        let deliveries = Self { table, column, full_scale: table.unit_of(column, FULL_SCALE)? };
        deliveries.refuse_unmarked_percentages()?;
        Ok(Some(deliveries))
    }

    pub fn read(&self, row: &Row) -> Result<f64> {
        let delivery = self.number(row)?;
        if !(0.0..=1.0).contains(&delivery) {
            let cause = format!("{} is not a probability", quoted(&row.cells[self.column]));
            return Err(FileError::new(cause, "give a value from 0 to 1"));
        }
        Ok(delivery)
    }

    fn number(&self, row: &Row) -> Result<f64> {
        match row.cells[self.column].strip_suffix('%') {
            Some(percent) => self.table.decimals.parse(percent.trim_end()).map(|n| n / 100.0),
            None => self.table.number(row, self.column).map(|value| value / self.full_scale),
        }
    }

    /// Skipping the values above 1 in a table of percentages would leave 1% to be read as certainty.
    fn refuse_unmarked_percentages(&self) -> Result<()> {
        let values =
            self.table.sample().filter_map(|row| Some((row.line, self.number(&row).ok()?)));
        let values: Vec<_> = values.collect();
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
}

/// The column of signal strengths, and the kind of strength that it holds.
pub(super) type Strengths = (usize, fn(f64) -> Strength);

pub(super) fn strengths(table: &Table) -> Result<Option<Strengths>> {
    if let Some(column) = table.column(RSSI)? {
        return Ok(Some((column, Strength::RssiDbm)));
    }
    Ok(table.column(GAIN)?.map(|column| (column, Strength::GainDb as _)))
}

pub(super) fn decibels(table: &Table, row: &Row, column: usize) -> Result<f64> {
    let value = table.number(row, column)?;
    if !DECIBELS.contains(&value) {
        let cause = format!("{value} is not the strength of a received signal");
        return Err(FileError::new(cause, "give decibels from -300 to 0"));
    }
    Ok(value)
}

/// Early k7 traces write a channel as `[11]`. A list of several, none, or tsch-sim's -1
/// stands for all.
pub(super) fn channel(table: &Table, row: &Row, column: usize) -> Result<Option<u8>> {
    let cell = row.cells[column].trim_matches(['[', ']', ' ']);
    let is_list = row.cells[column].starts_with('[') && cell.contains([',', ';', '-', ' ']);
    if is_list || is_missing(cell) || table.decimals.parse(cell) == Ok(-1.0) {
        return Ok(None);
    }
    match table.decimals.parse(cell) {
        Ok(number) if f64::from(number as u8) == number => Ok(Some(number as u8)),
        _ => Err(FileError::new(
            format!("{} is not a channel", quoted(cell)),
            "give its number, such as 11 to 26, or leave the cell empty for all",
        )),
    }
}
