//! Columns of numbers that measure nothing: they say where, when, or which row.

use std::collections::{BTreeSet, HashMap};

use crate::layout::columns::{LATITUDE, LONGITUDE, X, Y, Z};
use crate::table::Table;
use crate::table::header::{Heading, NODE, Names};
use crate::table::number::is_missing;
use crate::trace::clock::TIME;

#[rustfmt::skip]
const LABELS: Names = &[
    "", "epoch", "index", "idx", "seq", "sequence", "row", "record", "fcnt", "serial", "year",
    "month", "week", "weekday", "hour", "minute", "second", "location", "site", "room", "floor",
    "building", "zone", "zip", "zipcode", "postcode", "type", "sensortype",
];
/// With one of [`NUMBER_WORDS`] after it, each of these names an id.
#[rustfmt::skip]
const NUMBERED: Names = &[
    "row", "line", "record", "rec", "entry", "reading", "sample", "measurement", "observation",
    "obs", "event", "log", "message", "msg", "packet", "frame", "seq", "sequence", "serial", "node",
    "mote", "sensor", "device", "station", "gateway", "location", "site", "room", "object",
];
const NUMBER_WORDS: Names = &["id", "no", "nr", "num", "number", "idx", "index"];
/// These measure if they vary, as an accelerometer's x or the height of a river does.
const MAYBE_COORDINATES: Names =
    &["x", "y", "z", "east", "north", "height", "altitude", "alt", "elevation", "ele", "elev"];
/// These may measure too: NO is a gas, and a counter may count people.
const MAYBE_COUNTERS: Names = &[
    "no", "nr", "n", "i", "num", "number", "count", "counter", "line", "entry", "sample", "packet",
];

/// Whether the name alone says so.
pub(super) fn is_metadata_name(heading: &Heading) -> bool {
    let key = heading.key.as_str();
    let is_numbered = |word| key.strip_suffix(word).is_some_and(|stem| NUMBERED.contains(&stem));
    // `t` beside another time column is a temperature.
    let is_ambiguous = key == "t" || MAYBE_COORDINATES.contains(&key);
    let lists = [LABELS, NODE, TIME, LATITUDE, LONGITUDE, X, Y, Z];
    (lists.iter().any(|names| names.contains(&key)) && !is_ambiguous)
        || NUMBER_WORDS.iter().copied().any(is_numbered)
        || heading.name.split(|c: char| !c.is_alphanumeric()).any(|word| word == "id")
        || heading.name.starts_with("unnamed:")
}

/// Where the name leaves it open, the values decide. `node` is the column of the sensors' ids.
pub(super) fn is_metadata(table: &Table, column: usize, node: usize) -> bool {
    let heading = &table.headings[column];
    let is_among = |names: &Names| names.contains(&heading.key.as_str());
    if is_among(&MAYBE_COORDINATES) {
        let series = values_by_sensor(table, column, node);
        series.iter().all(|values| values.iter().all(|&value| value == values[0]))
    } else if is_among(&MAYBE_COUNTERS) {
        let series = values_by_sensor(table, column, node);
        counts_up(&series.concat())
            || (series.iter().any(|values| values.len() > 1)
                && series.iter().all(|values| counts_up(values)))
    } else {
        is_metadata_name(heading)
    }
}

fn values_by_sensor(table: &Table, column: usize, node: usize) -> Vec<Vec<f64>> {
    let mut series = HashMap::<_, Vec<f64>>::new();
    for row in table.rows().flatten().filter(|row| !is_missing(&row.cells[column])) {
        series.entry(row.cells[node].clone()).or_default().extend(table.number(&row, column));
    }
    series.into_values().collect()
}

/// Whether these are different whole numbers that mostly follow each other, in any order.
fn counts_up(values: &[f64]) -> bool {
    let whole: BTreeSet<i64> =
        values.iter().filter(|value| value.fract() == 0.0).map(|&value| value as i64).collect();
    let gaps = whole.iter().zip(whole.iter().skip(1)).filter(|&(low, high)| low + 1 != *high);
    whole.len() == values.len() && 4 * gaps.count() < whole.len().max(1)
}
