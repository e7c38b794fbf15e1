//! One sheet of a workbook as CSV, in which each row keeps its number as its line.

use std::borrow::Cow;
use std::iter::repeat_n;
use std::mem::take;

use super::Allowance;
use super::cell::Style;
use crate::FileError;
use crate::error::quoted;
use crate::limits::MAX_COLUMNS;
use crate::xml::{Element, SAVE_AGAIN, parent};

/// As many as a spreadsheet has.
const MAX_ROWS: usize = 1 << 20;

/// What all sheets of a workbook refer to.
#[derive(Default)]
pub(super) struct Shared {
    pub strings: Vec<String>,
    pub styles: Vec<Style>,
    pub counts_from_1904: bool,
}

/// The cells of a row from the first that holds something to the last.
#[derive(Default)]
struct Row {
    number: usize,
    first_column: usize,
    last_column: usize,
    csv: String,
}

pub(super) struct Sheet<'a> {
    shared: &'a Shared,
    allowance: &'a mut Allowance,
    rows: Vec<Row>,
    row: Row,
    /// The row and the column last seen, counted from 1. One without a number follows on.
    at: (usize, usize),
    value: String,
    formula: Option<String>,
}

impl<'a> Sheet<'a> {
    pub fn new(shared: &'a Shared, allowance: &'a mut Allowance) -> Self {
        let (rows, row, value) = Default::default();
        Self { shared, allowance, rows, row, at: (0, 0), value, formula: None }
    }

    pub fn take(&mut self, element: &Element, around: &[Element]) -> Result<(), FileError> {
        match (parent(around), element.name()) {
            ("c", "v") | ("is" | "r", "t") => self.value.push_str(&element.text),
            ("c", "f") => self.formula = Some(format!("={}", element.text)),
            ("row", "c") => self.end_cell(element)?,
            ("sheetData", "row") => self.end_row(element)?,
            _ => {}
        }
        Ok(())
    }

    fn content(&mut self, cell: &Element) -> Result<Cow<'a, str>, FileError> {
        let (value, formula, shared) = (take(&mut self.value), self.formula.take(), self.shared);
        Ok(match (cell.attribute("t")?.as_deref(), formula) {
            (Some("s"), _) if !value.is_empty() => {
                let string = value.trim().parse().ok().and_then(|at: usize| shared.strings.get(at));
                string.ok_or_else(|| FileError::new("a cell's text is missing", SAVE_AGAIN))?.into()
            }
            // A formula that no spreadsheet has worked out must not pass for an empty cell.
            (None | Some("n"), Some(formula)) if value.is_empty() => formula.into(),
            (None | Some("n"), _) => {
                let style = cell.attribute("s")?.and_then(|at| at.parse::<usize>().ok());
                let style = shared.styles.get(style.unwrap_or(0)).copied().unwrap_or_default();
                let spell = |number| style.spell(number, shared.counts_from_1904);
                value.trim().parse().map_or(value, spell).into()
            }
            _ => value.into(),
        })
    }

    fn end_cell(&mut self, cell: &Element) -> Result<(), FileError> {
        let name = cell.attribute("r")?;
        let column = name.as_deref().map_or(self.at.1 + 1, column_of);
        if column <= self.at.1 {
            return Err(FileError::new("the cells are out of order", SAVE_AGAIN));
        }
        self.at.1 = column;
        let content = self.content(cell)?;
        self.allowance.spend(content.len() as u64)?;
        let content = content.trim();
        if content.is_empty() {
            return Ok(());
        }
        if column > MAX_COLUMNS {
            let name = name.map_or("a cell".to_owned(), |name| format!("cell {}", quoted(&name)));
            let cause = format!("{name} lies beyond the limit of {MAX_COLUMNS} columns");
            return Err(FileError::new(cause, "clear it"));
        }
        let row = &mut self.row;
        if row.csv.is_empty() {
            (row.first_column, row.last_column) = (column, column);
        }
        self.allowance.spend((column - row.last_column) as u64)?;
        row.csv.extend(repeat_n(',', column - row.last_column));
        row.last_column = column;
        if content.contains([',', '"', '\n', '\r']) {
            let cell = content.replace("_x000D_", "").replace(['\n', '\r'], " ");
            row.csv.extend(["\"", &cell.replace('"', "\"\""), "\""]);
        } else {
            row.csv.push_str(content);
        }
        Ok(())
    }

    fn end_row(&mut self, row: &Element) -> Result<(), FileError> {
        let number = row.attribute("r")?.map_or(Some(self.at.0 + 1), |number| number.parse().ok());
        let Some(number) = number.filter(|number| (self.at.0 + 1..=MAX_ROWS).contains(number))
        else {
            let cause = format!("the rows are out of order, or beyond the limit of {MAX_ROWS}");
            return Err(FileError::new(cause, SAVE_AGAIN));
        };
        self.at = (number, 0);
        if !self.row.csv.is_empty() {
            self.rows.push(Row { number, ..take(&mut self.row) });
        }
        Ok(())
    }

    /// None for an empty sheet.
    pub fn into_csv(self) -> Result<Option<String>, FileError> {
        let Some(first) = self.rows.iter().map(|row| row.first_column).min() else {
            return Ok(None);
        };
        let last = self.rows.iter().map(|row| row.last_column).max().unwrap_or(first);
        let (mut csv, mut line) = (String::new(), 1);
        for row in self.rows {
            let (before, after) = (row.first_column - first, last - row.last_column);
            self.allowance.spend((row.number - line + before + after) as u64)?;
            csv.extend(repeat_n('\n', row.number - line).chain(repeat_n(',', before)));
            // A text file opened with the wrong separator has whole lines in one column.
            match row.csv.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')) {
                Some(whole_line) if first == last => {
                    csv.push_str(&whole_line.replace("\"\"", "\""))
                }
                _ => csv.push_str(&row.csv),
            }
            csv.extend(repeat_n(',', after));
            line = row.number;
        }
        Ok(Some(csv))
    }
}

/// The column of a cell such as `AB12`, counted from 1.
fn column_of(name: &str) -> usize {
    let letters = name.bytes().take_while(u8::is_ascii_uppercase).take(4);
    letters.fold(0, |column, letter| column * 26 + usize::from(letter - b'A') + 1)
}
