//! Numbers as different countries write them.

use std::borrow::Cow;

use super::split::Separator;
use crate::error::quoted;
use crate::{FileError, Result};

const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

/// What a table shows of its decimal mark, which decides whether `1,234` is above a thousand.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Decimals {
    point_seen: bool,
    comma_seen: bool,
    /// Spreadsheets separate with semicolons where the comma is the decimal mark.
    separator: Separator,
}

impl Decimals {
    pub(super) fn new(separator: Separator) -> Self {
        Self { separator, ..Self::default() }
    }

    pub(super) fn observe(&mut self, cell: &str) {
        let cell = cell.trim_end_matches(['%', ' ']);
        match (with_mark(cell, '.'), with_mark(cell, ',')) {
            (Some(_), None) => self.point_seen = true,
            (None, Some(_)) => self.comma_seen = true,
            _ => {}
        }
    }

    /// The finite number in `cell`.
    pub fn parse(self, cell: &str) -> Result<f64> {
        let (point, comma) = match (with_mark(cell, '.'), with_mark(cell, ',')) {
            (Some(point), Some(comma)) if point != comma => (point, comma),
            (Some(number), _) | (_, Some(number)) => return Ok(number),
            (None, None) if cell.is_empty() => {
                return Err(FileError::new("the value is missing", "fill it in"));
            }
            (None, None) => {
                let cause = format!("{} is not a finite number", quoted(cell));
                return Err(FileError::new(cause, "write a plain number such as 12.5"));
            }
        };
        let has_comma = cell.contains(',');
        match (self.point_seen, self.comma_seen) {
            (_, false) | (true, true) if !has_comma => Ok(point),
            (false, true) if has_comma => Ok(comma),
            (false, false) if self.separator == Separator::Mark(';') => Ok(comma),
            (true, false) if self.separator == Separator::Mark(',') => Ok(point),
            _ => Err(FileError::new(
                format!("{} may mean {point} or {comma}", quoted(cell)),
                "write numbers without thousands separators and with a decimal point",
            )),
        }
    }
}

/// Whether `cell` is a number under either decimal mark.
pub(crate) fn is_number(cell: &str) -> bool {
    with_mark(cell, '.').or_else(|| with_mark(cell, ',')).is_some()
}

/// Whether `cell` is empty, or is what some tool writes for an empty cell.
pub(crate) fn is_missing(cell: &str) -> bool {
    const WORDS: [&str; 9] = ["", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none"];
    WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Reads `cell` with `mark` as the decimal mark, and the other as a thousands separator.
fn with_mark(cell: &str, mark: char) -> Option<f64> {
    let other = if mark == '.' { ',' } else { '.' };
    let is_group_mark = |c| c == other || GROUP_MARKS.contains(&c);
    let (sign, digits) = match cell.strip_prefix(['-', '\u{2212}', '\u{2013}']) {
        Some(digits) => (-1.0, digits),
        None => (1.0, cell.strip_prefix('+').unwrap_or(cell)),
    };
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == mark) || digits.ends_with(',') {
        return None;
    }
    let mut plain = Cow::Borrowed(digits);
    let (whole, fraction) = digits.split_at(digits.find(mark).unwrap_or(digits.len()));
    if let Some((first, groups)) = whole.split_once(is_group_mark) {
        let is_group = |group: &str| group.len() == 3 && group.bytes().all(|b| b.is_ascii_digit());
        if first.len() > 3 || first.starts_with('0') || !groups.split(is_group_mark).all(is_group) {
            return None;
        }
        plain = Cow::Owned(whole.replace(is_group_mark, "") + fraction);
    }
    if plain.contains(',') && mark == ',' {
        plain = Cow::Owned(plain.replace(',', "."));
    } else if mark == ',' && plain.contains('.') {
        return None;
    }
    // Adding zero turns -0 into 0.
    plain.parse::<f64>().ok().filter(|number| number.is_finite()).map(|number| sign * number + 0.0)
}
