//! Restores space-separated rows that a spreadsheet has saved as single cells.

use super::sniff::{declared_separator, is_value};
use super::split::{Separator, first_rows};

const MARKS: [Separator; 2] = [Separator::Mark(','), Separator::Mark(';')];

/// The text without the quotes and the empty cells around such rows. Lines keep their numbers.
pub(crate) fn unwrapped(text: &str) -> Option<String> {
    let rows = || first_rows(text).filter(|line| declared_separator(line.text).is_none());
    let by = MARKS.into_iter().find(|by| {
        let is_wrapped = |row: &str| by.cells(row)[0] != row.trim();
        rows().all(|row| by.cells(row.text).len() == 1)
            && (rows().any(|row| is_wrapped(row.text)) || declared_separator(text) == Some(*by))
    })?;
    let has_values = |row: &str| {
        let cell = &by.cells(row)[0];
        Separator::Blanks.cells(cell).iter().filter(|word| is_value(word)).count() >= 2
    };
    if 2 * rows().filter(|row| has_values(row.text)).count() <= rows().count() {
        return None;
    }
    let mut plain = String::with_capacity(text.len());
    for line in text.lines() {
        match &by.cells(line)[..] {
            _ if declared_separator(line).is_some() => {}
            [cell] => plain.push_str(cell),
            _ => plain.push_str(line),
        }
        plain.push('\n');
    }
    Some(plain)
}
