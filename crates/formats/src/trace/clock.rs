//! The time column of a trace: plain numbers, or dates and times in one or two columns.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use super::calendar::{DateOrder, Timestamp};
use crate::error::quoted;
use crate::table::header::Names;
use crate::table::number::is_number;
use crate::table::{Row, Table};
use crate::{FileError, Result};

pub(crate) const TIME: Names =
    &["time", "timestamp", "datetime", "at", "t", "ts", "seconds", "unixtime", "elapsed", "date"];
const DATE: Names = &["date", "day"];
/// Each unit as a fraction of seconds. Dividing keeps 1500 ms exactly equal to 1.5 s.
const UNITS: &[(Names, (f64, f64))] = &[
    (&["s", "sec", "secs", "second", "seconds"], (1.0, 1.0)),
    (&["ms", "milliseconds"], (1.0, 1e3)),
    (&["us", "µs", "μs", "microseconds"], (1.0, 1e6)),
    (&["ns", "nanoseconds"], (1.0, 1e9)),
    (&["min", "minutes"], (60.0, 1.0)),
    (&["h", "hours"], (3600.0, 1.0)),
];
/// Unix time stays below this for three thousand years, and Unix time in milliseconds is above it.
const MAX_SECONDS: f64 = 1e11;

const DAY_S: f64 = 86_400.0;
/// The years 2000 to 2049, as a spreadsheet counts days.
const SPREADSHEET_DAYS: Range<f64> = 36_526.0..54_789.0;

pub(crate) struct Clock<'t> {
    table: &'t Table<'t>,
    time: usize,
    date: Option<usize>,
    kind: Kind,
}

enum Kind {
    Numbers {
        unit: (f64, f64),
    },
    /// `origin` is the timestamp of some row. Counting from nearby keeps fractions of a second.
    Calendar {
        order: DateOrder,
        origin: Timestamp,
    },
}

impl<'t> Clock<'t> {
    pub fn new(table: &'t Table<'t>) -> Result<Self> {
        let time = table.required(TIME)?;
        let date = table.column(DATE)?.filter(|&date| date != time);
        let mut clock = Self { table, time, date, kind: Kind::Numbers { unit: UNITS[0].1 } };
        let is_timestamp = |text: &str| either_order(text).iter().any(Option::is_some);
        let count = |test: &dyn Fn(&Row) -> bool| table.sample().filter(test).count();
        let numbers = count(&|row| is_number(&row.cells[time]));
        let (joined, alone) = (
            count(&|row| is_timestamp(&clock.text(row))),
            count(&|row| is_timestamp(&row.cells[time])),
        );
        if numbers > joined.max(alone) {
            clock.kind = clock.numbers()?;
            clock.date = None;
        } else {
            // A full timestamp needs no date beside it. A time of day must not lose its date.
            clock.date = date.filter(|_| count(&|row| is_dated(&row.cells[time])) <= joined);
            clock.kind = clock.calendar()?;
            clock.refuse_midnight_without_dates()?;
        }
        Ok(clock)
    }

    fn numbers(&self) -> Result<Kind> {
        let heading = &self.table.headings[self.time];
        let numbers = self.table.sample().filter_map(|row| self.table.number(&row, self.time).ok());
        let numbers: Vec<_> = numbers.collect();
        let may_be_days = numbers.iter().all(|number| SPREADSHEET_DAYS.contains(number))
            && numbers.iter().any(|number| number.fract() != 0.0);
        let dates: BTreeSet<_> =
            self.table.sample().filter_map(|row| Some(row.cells[self.date?].to_string())).collect();
        let cause = if heading.unit().is_none() && (heading.key == "date" || may_be_days) {
            "holds numbers that may be seconds or a spreadsheet's dates"
        } else if dates.len() > 1 && numbers.iter().all(|&number| number <= DAY_S) {
            "holds numbers that may start again with each date"
        } else {
            return Ok(Kind::Numbers { unit: self.table.unit_of(self.time, UNITS)? });
        };
        Err(self.table.at_top(FileError::new(
            format!("column {} {cause}", quoted(&heading.name)),
            "write times as 2024-03-31 14:05:09, or give one column named time (s)",
        )))
    }

    /// Sorting would put the rows after midnight first.
    fn refuse_midnight_without_dates(&self) -> Result<()> {
        if !matches!(self.kind, Kind::Calendar { origin, .. } if origin.day.is_none()) {
            return Ok(());
        }
        let mut previous = f64::MIN;
        for row in self.table.rows().flatten() {
            let Ok(seconds) = self.seconds(&row) else { continue };
            if seconds < previous - DAY_S * 0.75 {
                let cause = "the time of day starts again, as if after midnight";
                return Err(FileError::new(cause, "add a date column").at_line(row.line));
            }
            previous = seconds;
        }
        Ok(())
    }

    /// Finds the order of day and month from the rows that allow only one.
    fn calendar(&self) -> Result<Kind> {
        let (mut only_day_first, mut only_month_first) = (0, 0);
        let (mut first, mut ambiguous) = (None, None);
        for row in self.table.rows().flatten() {
            let text = self.text(&row);
            match either_order(&text) {
                [Some(_), None] => only_day_first += 1,
                [None, Some(_)] => only_month_first += 1,
                [Some(a), Some(b)] => {
                    let (first_a, first_b) = *first.get_or_insert((a, b));
                    if ambiguous.is_none() && a.seconds_since(first_a) != b.seconds_since(first_b) {
                        ambiguous = Some((row.line, quoted(&text)));
                    }
                    // With the year first there is nothing to find out.
                    if text.bytes().take(4).all(|b| b.is_ascii_digit()) && ambiguous.is_none() {
                        break;
                    }
                }
                [None, None] => {}
            }
        }
        if let (Some((line, text)), true) = (ambiguous, only_day_first == only_month_first) {
            let cause = format!("in {text} either the day or the month may come first");
            return Err(FileError::new(cause, "write dates as 2024-03-31").at_line(line));
        }
        let order = if only_month_first > only_day_first {
            DateOrder::MonthFirst
        } else {
            DateOrder::DayFirst
        };
        let timestamps =
            self.table.sample().filter_map(|row| Timestamp::parse(&self.text(&row), order));
        // Dated rows win over those with only a time. With neither, each row reports its error.
        Ok(match timestamps.min_by_key(|timestamp| timestamp.day.is_none()) {
            Some(origin) => Kind::Calendar { order, origin },
            None => Kind::Numbers { unit: UNITS[0].1 },
        })
    }

    fn text<'r>(&self, row: &'r Row) -> Cow<'r, str> {
        match self.date {
            Some(date) => format!("{} {}", row.cells[date], row.cells[self.time]).into(),
            None => Cow::Borrowed(&row.cells[self.time]),
        }
    }

    pub fn reads(&self, column: usize) -> bool {
        column == self.time || DATE.contains(&self.table.headings[column].key.as_str())
    }

    pub fn is_calendar(&self) -> bool {
        matches!(self.kind, Kind::Calendar { .. })
    }

    /// The row's time in seconds. Calendar times count from an arbitrary origin.
    pub fn seconds(&self, row: &Row) -> Result<f64> {
        let text = self.text(row);
        let seconds = match self.kind {
            Kind::Numbers { unit: (times, over) } => {
                let number = is_number(&text).then(|| self.table.number(row, self.time));
                number.transpose()?.map(|number| number * times / over)
            }
            Kind::Calendar { order, origin } => Timestamp::parse(&text, order)
                .filter(|timestamp| timestamp.day.is_some() == origin.day.is_some())
                .filter(|_| !row.cells[self.time].is_empty())
                .map(|timestamp| timestamp.seconds_since(origin)),
        };
        match seconds {
            Some(seconds) if seconds.abs() < MAX_SECONDS => Ok(seconds),
            Some(_) => Err(FileError::new(
                format!("{} is too far off for a time in seconds", quoted(&text)),
                "name the unit in the header, as in time (ms)",
            )),
            None => Err(FileError::new(
                format!("{} is not a time in the trace's form", quoted(&text)),
                "write all times in seconds, or all as 2024-03-31 14:05:09",
            )),
        }
    }
}

fn either_order(text: &str) -> [Option<Timestamp>; 2] {
    [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| Timestamp::parse(text, order))
}

fn is_dated(text: &str) -> bool {
    either_order(text).iter().flatten().any(|timestamp| timestamp.day.is_some())
}

/// `seconds` after `earliest`, to the microsecond, so that the origin leaves no rounding behind.
pub(crate) fn since(earliest: f64, seconds: f64) -> f64 {
    ((seconds - earliest) * 1e6).round() / 1e6
}

/// Whether the first two cells of the table's rows are a date and a time of day.
pub(super) fn starts_with_date_and_time(table: &Table) -> bool {
    table.sample().any(|row| match &row.cells[..] {
        [date, time, ..] => time.contains(':') && is_dated(&format!("{date} {time}")),
        _ => false,
    })
}
