//! Column names, their spellings and their units.

use crate::error::quoted;
use crate::{FileError, Result};

/// Units that may end a name without brackets, as in `x_m`.
const SUFFIX_UNITS: &[&str] = &[
    "meters", "metres", "m", "cm", "mm", "km", "ft", "s", "sec", "seconds", "ms", "us", "ns",
    "min", "pct", "percent",
];

/// The spellings of one column in lower case and without punctuation, the most specific first.
pub(crate) type Names = &'static [&'static str];

#[rustfmt::skip]
pub(crate) const NODE: Names = &[
    "nodeid", "moteid", "sensorid", "node", "mote", "sensor", "deviceid", "device", "stationid",
    "station", "id", "nodename", "motename", "sensorname", "devicename", "stationname", "name",
    "networkaddress", "mac", "macaddress", "eui64",
];

/// One cell of a header.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Heading {
    /// The name in lower case, without a unit in brackets.
    pub name: String,
    /// The name without any unit or punctuation, to compare with [`Names`].
    pub key: String,
    unit: Option<String>,
}

impl Heading {
    pub fn new(cell: &str) -> Self {
        let cell = cell.to_lowercase();
        let (name, bracketed) = match cell.split_once(['(', '[']) {
            Some((name, unit)) => (name.trim(), Some(unit.trim_matches([')', ']', ' ']))),
            None => (cell.trim(), None),
        };
        let suffixed = name
            .rsplit_once(['_', ' ', '/', '-'])
            .filter(|(_, unit)| SUFFIX_UNITS.contains(unit))
            .or_else(|| Some((name.strip_suffix('%')?, "%")));
        let (stem, suffix) = suffixed.map_or((name, None), |(stem, unit)| (stem, Some(unit)));
        let unit = bracketed.or(suffix).map(str::to_owned);
        Self { name: name.to_owned(), key: key_of(stem), unit }
    }

    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    pub(super) fn set_unit(&mut self, cell: &str) {
        let unit = cell.trim_matches(['(', ')', '[', ']', ' ']);
        if !unit.is_empty() {
            self.unit = Some(unit.to_lowercase());
        }
    }

    /// The entry of `units` that this column is measured in, or the first if it names none.
    pub fn scale<T: Copy>(&self, units: &[(Names, T)]) -> Result<T> {
        let Some(unit) = self.unit() else { return Ok(units[0].1) };
        let found = units.iter().find(|(names, _)| names.contains(&unit));
        found.map(|&(_, scale)| scale).ok_or_else(|| {
            let known: Vec<_> = units.iter().map(|(names, _)| names[0]).collect();
            FileError::new(
                format!("column {} has the unknown unit {}", quoted(&self.name), quoted(unit)),
                format!("use one of {}", known.join(", ")),
            )
        })
    }
}

/// The letters and digits of `text`, in lower case.
pub(crate) fn key_of(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The column that has the earliest of `names`, wherever the column is.
pub(crate) fn find(headings: &[Heading], names: Names) -> Option<usize> {
    names.iter().find_map(|name| headings.iter().position(|heading| heading.key == *name))
}
