//! What sensors measured over time.

mod metadata;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;
use std::slice;

use self::metadata::{is_metadata, is_metadata_name};
use super::clock::{Clock, TIME, since, starts_with_date_and_time};
use super::skipped::{Skipped, take_valid_rows};
use crate::error::{listed, quoted};
use crate::limits::{MAX_COLUMNS, MAX_NODES, MAX_TABLE_BYTES};
use crate::source::{KEEP_A_PART, read_with};
use crate::table::header::{Heading, NODE, Names, find};
use crate::table::number::{is_missing, is_number};
use crate::table::{Row, Schema, Table, unsupported};
use crate::text::{Decoded, decode};
use crate::{FileError, Result};

#[rustfmt::skip]
const ATTRIBUTE: Names = &[
    "attribute", "variable", "metric", "quantity", "parameter", "field", "measurement", "measure",
    "property", "sensortype", "type", "kind", "channel", "sensor", "name",
];
const VALUE: Names = &["value", "reading"];

const INTEL_COLUMNS: [&str; 8] =
    ["date", "time", "epoch", "mote", "temperature", "humidity", "light", "voltage"];
const INTEL_ATTRIBUTES: &[&str] = INTEL_COLUMNS.split_at(4).1;
/// The lab had under 60 motes. Damaged packets show up with ids in the thousands.
const INTEL_MAX_MOTE: f64 = 255.0;

const SCHEMA: Schema = Schema {
    required: &[("time", &[TIME]), ("node", &[NODE])],
    optional: &[ATTRIBUTE, VALUE],
    fix: "give a table with a header such as time,node,temperature, or the Intel lab's 8 columns",
};

/// The readings of a trace.
#[derive(Debug, Clone, PartialEq)]
pub struct ReadingTrace {
    /// The names in lower case. Whatever the file's order, temperature, humidity, light and voltage
    /// come first, and the rest follow alphabetically.
    pub attributes: Vec<String>,
    /// At least one sensor, sorted by id: numbers by value, then text.
    pub sensors: Vec<SensorTrace>,
    /// The rows left out.
    pub skipped: Skipped,
}

/// What one sensor measured.
#[derive(Debug, Clone, PartialEq)]
pub struct SensorTrace {
    /// The sensor's id.
    pub id: String,
    /// One series for each attribute, sorted by time. A series may be empty.
    pub series: Vec<Vec<Sample>>,
}

/// One measured value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    /// Seconds from the trace's earliest row.
    pub at_s: f64,
    /// The finite value, in the file's unit.
    pub value: f32,
}

/// Reads the Intel lab's format, or a table of time, node and values in wide or long form.
pub fn read_readings(path: &Path) -> Result<ReadingTrace> {
    read_with(path, MAX_TABLE_BYTES, parse_readings)
}

/// Like [`read_readings`], for a file's bytes.
pub fn parse_readings(bytes: &[u8]) -> Result<ReadingTrace> {
    let decoded = decode(bytes, MAX_TABLE_BYTES)?;
    read(&decoded).map_err(|error| unsupported::aligned_columns(&decoded.text).unwrap_or(error))
}

fn read(decoded: &Decoded) -> Result<ReadingTrace> {
    let mut table = Table::open(decoded, &SCHEMA)?;
    if !table.has_header() {
        let other_columns = table.needs_header(&SCHEMA);
        table.assume(columns_by_shape(&table).ok_or_else(|| other_columns.clone())?);
        table.sample().next().ok_or(other_columns)?;
    }
    let (clock, node) = (Clock::new(&table)?, node_column(&table)?);
    let form = Form::new(&table, &clock, node)?;
    let has = |name: &&str| table.headings.iter().any(|heading| heading.key == *name);
    let is_intel = has(&"epoch") && INTEL_ATTRIBUTES.iter().all(has);

    let mut collected = Collected::default();
    let mut skipped = take_valid_rows(&table, |row| {
        let id = table.id(row, node)?;
        if is_intel {
            check_intel_mote(&id)?;
        }
        collected.add(&id, clock.seconds(row)?, &form.values(&table, row)?);
        Ok(())
    })?;
    if matches!(form, Form::Long { .. }) && !collected.is_over_limit() {
        skipped.remarks.extend(collected.drop_metadata());
    }
    collected.finish(skipped)
}

/// A database calls its row numbers `id`, so a column in which sensors recur is preferred.
fn node_column(table: &Table) -> Result<usize> {
    let recurs =
        |name: &Names| find(&table.headings, name).is_some_and(|at| table.has_duplicates([at]));
    let is_id = find(&table.headings, NODE).is_some_and(|node| table.headings[node].key == "id");
    // In the long form, `name` is the attribute's.
    let is_long = find(&table.headings, VALUE).is_some();
    let mut names = NODE.chunks(1).filter(|name| is_id && !(is_long && name[0] == "name"));
    table.required(names.find(recurs).unwrap_or(NODE))
}

fn columns_by_shape(table: &Table) -> Option<&'static [&'static str]> {
    match (starts_with_date_and_time(table), table.width) {
        // Fewer cells are the lab's rows with gaps, which each row then has to show.
        (true, 5..=8) => Some(&INTEL_COLUMNS),
        (false, 7) if table.sample().any(|row| row.cells[0].contains(':')) => {
            Some(&INTEL_COLUMNS[1..])
        }
        _ => None,
    }
}

fn check_intel_mote(id: &str) -> Result<()> {
    match id.parse::<f64>() {
        Ok(mote) if (0.0..=INTEL_MAX_MOTE).contains(&mote) => Ok(()),
        _ => Err(FileError::new(
            format!("mote {} cannot be one of the Intel lab's", quoted(id)),
            "for other motes, give the table a header without an epoch column",
        )),
    }
}

/// `20.5 °C` counts, so that such a column is reported and not taken for a label.
fn is_measurement(cell: &str) -> bool {
    is_number(cell.trim_end_matches(['%', '°', 'C', 'F', 'V', ' ']))
        || cell.split_once(' ').is_some_and(|(number, unit)| is_number(number) && unit.len() <= 4)
}

enum Form {
    /// One column for each attribute.
    Wide(Vec<usize>),
    /// One row for each value.
    Long { attribute: usize, value: usize },
}

impl Form {
    fn new(table: &Table, clock: &Clock, node: usize) -> Result<Self> {
        table.refuse_duplicate_columns(ATTRIBUTE)?;
        let attribute = find(&table.headings, ATTRIBUTE).filter(|&attribute| attribute != node);
        if let (Some(attribute), Some(value)) = (attribute, find(&table.headings, VALUE)) {
            table.mark_read(attribute);
            table.required(VALUE)?;
            return Ok(Self::Long { attribute, value });
        }
        // A column counts as measured, and not as labels or notes, if a tenth of it holds numbers.
        let mut scores = vec![0; table.width];
        for row in table.sample() {
            for column in (0..table.width).filter(|&column| !is_missing(&row.cells[column])) {
                scores[column] += if is_measurement(&row.cells[column]) { 9 } else { -1 };
            }
        }
        let is_measured = |&column: &usize| {
            column != node
                && !clock.reads(column)
                && (scores[column] >= 0 || !table.has_header())
                && !is_metadata(table, column, node)
        };
        let columns: Vec<_> = (0..table.width).filter(is_measured).collect();
        columns.iter().for_each(|&column| table.mark_read(column));
        let name = |column: usize| &table.headings[column].name;
        let is_duplicate = |&&a: &&usize| columns.iter().any(|&b| a != b && name(a) == name(b));
        if let Some(&column) = columns.iter().find(is_duplicate) {
            let cause = format!("two columns are named {}", quoted(name(column)));
            return Err(table.at_top(FileError::new(cause, "rename one")));
        }
        if columns.is_empty() {
            return Err(
                table.at_top(FileError::new("no column holds measured numbers", SCHEMA.fix))
            );
        }
        Ok(Self::Wide(columns))
    }

    /// The row's values with their attributes. A missing value is left out.
    fn values<'t>(&self, table: &'t Table, row: &Row) -> Result<Vec<(Cow<'t, str>, f32)>> {
        let (columns, own_name) = match self {
            Self::Wide(columns) => (&columns[..], None),
            Self::Long { attribute, value } => {
                (slice::from_ref(value), Some(table.id(row, *attribute)?.to_lowercase()))
            }
        };
        let read = |&column: &usize| {
            let value = table.number(row, column)? as f32;
            if !value.is_finite() {
                let error = FileError::new("the value is too large", "use a larger unit");
                return Err(table.at_cell(row, column, error));
            }
            Ok((own_name.clone().map_or((&table.headings[column].name).into(), Cow::Owned), value))
        };
        columns.iter().filter(|&&column| !is_missing(&row.cells[column])).map(read).collect()
    }
}

#[derive(Default)]
struct Collected {
    /// Each attribute's index in the series of `sensors`.
    attributes: BTreeMap<String, usize>,
    sensors: BTreeMap<String, Vec<Vec<Sample>>>,
    earliest_s: Option<f64>,
}

impl Collected {
    fn is_over_limit(&self) -> bool {
        self.sensors.len() > MAX_NODES || self.attributes.len() > MAX_COLUMNS
    }

    fn add(&mut self, id: &str, at_s: f64, values: &[(Cow<str>, f32)]) {
        self.earliest_s = Some(self.earliest_s.map_or(at_s, |earliest| earliest.min(at_s)));
        if values.is_empty() || self.is_over_limit() {
            return;
        }
        let series = self.sensors.entry(id.to_owned()).or_default();
        for (name, value) in values {
            let index =
                self.attributes.get(name.as_ref()).copied().unwrap_or(self.attributes.len());
            if index == self.attributes.len() {
                self.attributes.insert(name.to_string(), index);
            }
            series.resize_with(series.len().max(index + 1), Vec::new);
            series[index].push(Sample { at_s, value: *value });
        }
    }

    /// Drops the attributes that measure nothing, and names them.
    fn drop_metadata(&mut self) -> Option<String> {
        let names = self.attributes.keys().filter(|name| is_metadata_name(&Heading::new(name)));
        let names: Vec<String> = names.cloned().collect();
        self.attributes.retain(|name, _| !names.contains(name));
        (!names.is_empty()).then(|| format!("left out the values of {}", listed(&names)))
    }

    fn finish(self, skipped: Skipped) -> Result<ReadingTrace> {
        if self.is_over_limit() {
            let cause =
                format!("exceeds the limit of {MAX_NODES} sensors or {MAX_COLUMNS} attributes");
            return Err(FileError::new(cause, KEEP_A_PART));
        }
        let Some(earliest_s) = self.earliest_s.filter(|_| !self.attributes.is_empty()) else {
            return Err(FileError::new("no row holds a value", SCHEMA.fix));
        };
        let mut attributes: Vec<_> = self.attributes.into_iter().collect();
        let rank = |name: &str| INTEL_ATTRIBUTES.iter().position(|known| *known == name);
        attributes.sort_by_key(|(name, _)| rank(name).unwrap_or(usize::MAX));
        let arrange = |(id, mut found): (String, Vec<Vec<Sample>>)| {
            let series = attributes.iter().map(|&(_, index)| {
                let mut samples = found.get_mut(index).map(std::mem::take).unwrap_or_default();
                samples.iter_mut().for_each(|sample| sample.at_s = since(earliest_s, sample.at_s));
                samples.sort_by(|a, b| a.at_s.total_cmp(&b.at_s));
                samples
            });
            SensorTrace { id, series: series.collect() }
        };
        let mut sensors: Vec<_> = self.sensors.into_iter().map(arrange).collect();
        sensors.sort_by_key(|sensor| sensor.id.parse().unwrap_or(u64::MAX));
        let attributes = attributes.into_iter().map(|(name, _)| name).collect();
        Ok(ReadingTrace { attributes, sensors, skipped })
    }
}
