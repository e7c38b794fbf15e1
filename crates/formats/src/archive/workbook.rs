//! The sheets of an xlsx workbook as CSV, in which each row keeps its number as its line.

use std::collections::HashSet;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Take};
use std::iter::repeat_n;

use calamine::{Data, ExcelDateTime, Reader, SheetType, SheetVisible, Style, Xlsx, XlsxError};

use super::budget::{Budget, damaged};
use crate::error::quoted;
use crate::limits::MAX_COLUMNS;
use crate::{FileError, Result};

type Workbook<'a> = Xlsx<Metered<'a>>;

/// A file that may be read only a few times over, since any number of tabs can name one large sheet.
struct Metered<'a>(Take<Cursor<&'a [u8]>>);

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Seek for Metered<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.get_mut().seek(to)
    }
}

impl From<XlsxError> for FileError {
    fn from(error: XlsxError) -> Self {
        damaged("spreadsheet", error)
    }
}

/// The name and the CSV of each sheet that is not empty, the hidden ones last.
pub(super) fn sheets(bytes: &[u8], budget: &mut Budget) -> Result<Vec<(String, String)>> {
    let mut workbook =
        Xlsx::new(Metered(Cursor::new(bytes).take(4 * bytes.len() as u64 + 65_536)))?;
    let mut tabs = workbook.sheets_metadata().to_vec();
    tabs.retain(|tab| tab.typ == SheetType::WorkSheet);
    tabs.sort_by_key(|tab| tab.visible != SheetVisible::Visible);
    let mut sheets = Vec::new();
    for tab in tabs {
        let rows = read_rows(&mut workbook, &tab.name, budget);
        let rows = rows.map_err(|error| error.about(&format!("sheet {}", quoted(&tab.name))))?;
        sheets.extend(join_rows(rows, budget)?.map(|csv| (tab.name, csv)));
    }
    if sheets.is_empty() {
        return Err(FileError::new(
            "is a spreadsheet with nothing in its cells",
            "fill in a table",
        ));
    }
    Ok(sheets)
}

/// A row from its first filled cell to its last. Rows and columns count from 0.
struct Row {
    index: usize,
    first_column: usize,
    last_column: usize,
    csv: String,
}

fn read_rows(workbook: &mut Workbook, name: &str, budget: &mut Budget) -> Result<Vec<Row>> {
    let percentages = percentage_cells(workbook, name)?;
    let (mut cells, mut rows) = (workbook.worksheet_cells_reader(name)?, Vec::<Row>::new());
    while let Some(cell) = cells.next_cell_with_formula_metadata()? {
        let text = match Data::from(cell.value) {
            // A formula that no spreadsheet has evaluated must not pass for an empty cell.
            Data::Empty if cell.formula.is_some() => "=formula without a saved value".to_owned(),
            Data::Float(share) if percentages.contains(&cell.pos) => {
                format!("{}%", (share * 1e14).round() / 1e12)
            }
            Data::DateTime(time) => time_text(time),
            Data::Bool(flag) => u8::from(flag).to_string(),
            value => value.to_string(),
        };
        budget.spend(text.len() as u64)?;
        let (text, index, column) = (text.trim(), cell.pos.0 as usize, cell.pos.1 as usize);
        if text.is_empty() {
            continue;
        }
        if column >= MAX_COLUMNS {
            let cause = format!("a cell is beyond the limit of {MAX_COLUMNS} columns");
            return Err(FileError::new(cause, "clear it").at_line(index + 1));
        }
        let text = match text.contains([',', '"', '\n', '\r']) {
            true => format!("\"{}\"", text.replace(['\n', '\r'], " ").replace('"', "\"\"")),
            false => text.to_owned(),
        };
        match rows.last_mut() {
            Some(row) if (row.index, row.last_column) >= (index, column) => {
                return Err(damaged("spreadsheet", "the cells are out of order"));
            }
            Some(row) if row.index == index => {
                budget.spend((column - row.last_column) as u64)?;
                row.csv.extend(repeat_n(",", column - row.last_column).chain([&*text]));
                row.last_column = column;
            }
            _ => rows.push(Row { index, first_column: column, last_column: column, csv: text }),
        }
    }
    Ok(rows)
}

/// A cell that shows 90% holds 0.9, which would be misread under a header that says `(%)`.
fn percentage_cells(workbook: &mut Workbook, name: &str) -> Result<HashSet<(u32, u32)>> {
    let is_percentage = |style: &Style| {
        let code = style.number_format.as_ref().map_or("", |format| &format.format_code);
        code.replace("\\%", "")
            .replace("_%", "")
            .split('"')
            .step_by(2)
            .any(|part| part.contains('%'))
    };
    let (mut cells, mut found) = (workbook.worksheet_cells_reader(name)?, HashSet::new());
    let styles: Vec<bool> = cells.styles().iter().map(is_percentage).collect();
    if styles.contains(&true) {
        while let Some((row, column, style)) = cells.next_style_id()? {
            found.extend((styles.get(style) == Some(&true)).then_some((row, column)));
        }
    }
    Ok(found)
}

/// Times are given to the millisecond, and durations in seconds.
fn time_text(time: ExcelDateTime) -> String {
    if time.is_duration() {
        return ((time.as_f64() * 86_400_000.0).round() / 1e3).to_string();
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
    let clock = format!("{hour:02}:{minute:02}:{second:02}{fraction}");
    match time.as_f64() {
        days if days < 0.0 => days.to_string(),
        days if days < 1.0 => clock,
        _ if clock == "00:00:00" => date,
        _ => format!("{date} {clock}"),
    }
}

/// Pads the rows to one width. There is no text for an empty sheet.
fn join_rows(rows: Vec<Row>, budget: &mut Budget) -> Result<Option<String>> {
    let Some(first) = rows.iter().map(|row| row.first_column).min() else { return Ok(None) };
    let last = rows.iter().map(|row| row.last_column).max().unwrap_or(first);
    let (mut csv, mut line) = (String::new(), 0);
    for row in rows {
        let (before, after) = (row.first_column - first, last - row.last_column);
        budget.spend((row.index - line + before + after) as u64)?;
        csv.extend(repeat_n('\n', row.index - line).chain(repeat_n(',', before)));
        // A text file opened with the wrong separator has whole lines in one column.
        match row.csv.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')) {
            Some(whole_line) if first == last => csv.push_str(&whole_line.replace("\"\"", "\"")),
            _ => csv.push_str(&row.csv),
        }
        csv.extend(repeat_n(',', after));
        line = row.index;
    }
    Ok(Some(csv))
}
