//! Opens a table of known width, whose rows need not contain a number.

use super::header::Heading;
use super::sniff::is_value;
use super::split::{Separator, first_rows};
use super::{Header, Schema, Table};
use crate::text::Decoded;

impl<'a> Table<'a> {
    /// The text as a table of `width` columns, if some separator gives most lines that many cells.
    pub fn of_width(decoded: &'a Decoded, schema: &Schema, width: usize) -> Option<Self> {
        let text = &decoded.text;
        let rows: Vec<_> = first_rows(text).collect();
        let fits = |by: Separator, line: &str| match width {
            1 => Separator::ALL.iter().all(|by| by.cells(line).len() == 1),
            _ => by.cells(line).len() == width,
        };
        let fitting = |by| rows.iter().filter(move |row| fits(by, row.text));
        let by = Separator::ALL.into_iter().find(|&by| 2 * fitting(by).count() > rows.len())?;
        let top = fitting(by).next()?;
        let names = by.cells(top.text);
        let heads_values = |column: usize| {
            fitting(by)
                .skip(1)
                .all(|row| by.cells(row.text).get(column).is_some_and(|c| is_value(c)))
        };
        let is_header = !names.iter().any(|name| is_value(name))
            && (names.iter().any(|name| schema.knows(name))
                || (rows.len() > 1 && (0..width).any(heads_values)));
        let table = if is_header {
            let headings = names.iter().map(|name| Heading::new(name)).collect();
            Self::headed(text, Header { line: top.number, headings, separator: by }, top.number + 1)
        } else {
            Self::headerless(text, by, top.number, width)
        };
        Some(table.of_sheet(decoded, 0))
    }
}
