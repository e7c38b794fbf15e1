//! The one reader behind every table: layouts, links, readings and requests.

mod by_width;
pub(crate) mod header;
pub(crate) mod id;
pub(crate) mod number;
pub(crate) mod one_column;
pub(crate) mod other_formats;
mod remarks;
mod sniff;
mod split;
pub(crate) mod unsupported;

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashSet;
use std::iter;

use self::header::{Heading, Names, find};
use self::id::checked_id;
use self::number::Decimals;
use self::remarks::Remarks;
use self::split::{Cells, Line, Separator, filled_width, lines, trim};
use crate::error::{counted, listed, quoted};
use crate::text::Decoded;
use crate::{FileError, Result};

/// How many rows are examined for the table's conventions.
const SAMPLE_ROWS: usize = 5000;

/// What a kind of table looks like.
pub(crate) struct Schema {
    /// The columns that make a line the header: each one's name in messages, and its spellings.
    pub required: &'static [(&'static str, &'static [Names])],
    pub optional: &'static [Names],
    /// The advice for a file that is not such a table.
    pub fix: &'static str,
}

impl Schema {
    /// The required columns that `headings` lack.
    fn missing(&self, headings: &[Heading]) -> Vec<&'static str> {
        let lacks = |names: &Names| find(headings, names).is_none();
        self.required
            .iter()
            .filter(|(_, all)| all.iter().all(lacks))
            .map(|(name, _)| *name)
            .collect()
    }

    fn knows(&self, cell: &str) -> bool {
        let key = Heading::new(cell).key;
        let mut columns = self.required.iter().flat_map(|(_, names)| *names).chain(self.optional);
        columns.any(|names| names.contains(&key.as_str()))
    }
}

/// The line that names a table's columns.
struct Header {
    line: usize,
    headings: Vec<Heading>,
    /// What separates the rows below, which in a comment may differ from the header's own.
    separator: Separator,
}

#[derive(Default)]
pub(crate) struct Table<'a> {
    text: &'a str,
    /// Which sheet this is, if its workbook has several.
    sheet: Option<String>,
    separator: Separator,
    first_line: usize,
    header_line: Option<usize>,
    /// Empty until a table without a header is given [`Table::assume`].
    pub headings: Vec<Heading>,
    pub width: usize,
    /// How many cells a row must have. The columns beyond may be left off.
    pub least_width: usize,
    /// Cells are one space apart, so two spaces enclose an empty cell.
    single_spaced: bool,
    /// Full rows end in spaces, so spaces at the end of a row are not an empty cell.
    space_padded: bool,
    /// Cells are lined up with runs of tabs.
    tab_aligned: bool,
    pub decimals: Decimals,
    remarks: RefCell<Remarks>,
}

/// A row with exactly one cell for each column.
pub(crate) struct Row<'a> {
    pub line: usize,
    pub cells: Cells<'a>,
}

impl<'a> Table<'a> {
    /// Of a workbook, this opens the first sheet that has the schema's header, or else the first.
    pub fn open(decoded: &'a Decoded, schema: &Schema) -> Result<Self> {
        let sheets = iter::once(&decoded.text).chain(&decoded.further_sheets);
        let headed = sheets.enumerate().find_map(|(index, text)| {
            Some(
                sniff::sniff(text, schema).ok().filter(Table::has_header)?.of_sheet(decoded, index),
            )
        });
        if let Some(table) = headed {
            return Ok(table);
        }
        other_formats::refuse(&decoded.text, schema.fix)?;
        let table = sniff::sniff(&decoded.text, schema).map(|table| table.of_sheet(decoded, 0));
        table.map_err(|error| in_sheet(sheet_name(decoded, 0).as_deref(), error))
    }

    /// Records which sheet this is, and how the file was decoded.
    fn of_sheet(mut self, decoded: &Decoded, index: usize) -> Self {
        decoded.notice.iter().for_each(|notice| self.remark(notice));
        self.sheet = sheet_name(decoded, index);
        if let Some(sheet) = &self.sheet {
            let names = &decoded.sheet_names;
            let others = [&names[..index], &names[index + 1..]].concat();
            self.remark(format!("read {sheet}, and not {}", listed(&others)));
        }
        self
    }

    /// The rows start at `first_line`.
    fn headed(text: &'a str, header: Header, first_line: usize) -> Self {
        let Header { line, headings, separator } = header;
        let (header_line, width) = (Some(line), headings.len());
        let mut table =
            Self { text, separator, first_line, header_line, headings, width, ..Self::default() };
        table.detect_conventions();
        table
    }

    fn headerless(text: &'a str, separator: Separator, first_line: usize, width: usize) -> Self {
        let mut table = Self { text, separator, first_line, width, ..Self::default() };
        table.detect_conventions();
        table
    }

    fn detect_conventions(&mut self) {
        (self.least_width, self.decimals) = (self.width, Decimals::new(self.separator));
        let sample = self.lines().filter(|line| !line.is_comment).take(SAMPLE_ROWS);
        let rows: Vec<_> =
            sample.map(|line| (line.text, self.separator.cells(line.text))).collect();
        rows.iter().flat_map(|(_, cells)| cells).for_each(|cell| self.decimals.observe(cell));
        let full = || rows.iter().filter(|(_, cells)| cells.len() == self.width).map(|row| row.0);
        self.single_spaced = self.separator == Separator::Blanks
            && !full().any(|line| trim(line).contains("  ") || line.contains('\t'));
        self.space_padded = full().any(|line| line.ends_with(' '));
        if self.separator == Separator::Mark('\t') {
            self.align_tabs(rows.into_iter().map(|(_, cells)| cells).collect());
        }
    }

    /// Runs of tabs only line cells up if every row then has the same number of them.
    fn align_tabs(&mut self, rows: Vec<Cells>) {
        let filled = |cells: &Cells| cells.iter().filter(|cell| !cell.is_empty()).count();
        let named = self.headings.iter().filter(|heading| !heading.name.is_empty()).count();
        let width = if self.headings.is_empty() { rows.first().map_or(0, filled) } else { named };
        let is_ragged = rows.iter().any(|cells| cells.len() != self.width);
        if is_ragged && rows.iter().all(|cells| filled(cells) == width) {
            self.headings.retain(|heading| !heading.name.is_empty());
            (self.tab_aligned, self.width, self.least_width) = (true, width, width);
        }
    }

    pub fn has_header(&self) -> bool {
        self.header_line.is_some()
    }

    /// Whether the header is a row of its own, and not a comment.
    pub fn has_header_row(&self) -> bool {
        let header =
            self.header_line.and_then(|at| lines(self.text).find(|line| line.number == at));
        header.is_some_and(|line| !line.is_comment)
    }

    pub fn column_names(&self) -> Vec<&str> {
        self.headings.iter().map(|heading| heading.name.as_str()).collect()
    }

    /// Names the columns of a table that has no header.
    pub fn assume(&mut self, names: &[impl AsRef<str>]) {
        self.headings = names.iter().map(|name| Heading::new(name.as_ref())).collect();
        self.width = names.len();
        self.detect_conventions();
    }

    /// Gives `error` the header's line, or the first row's if there is no header.
    pub fn at_top(&self, error: FileError) -> FileError {
        self.at_line(self.header_line.unwrap_or(self.first_line), error)
    }

    /// Gives `error` a line, and names the sheet.
    pub fn at_line(&self, line: usize, error: FileError) -> FileError {
        in_sheet(self.sheet.as_deref(), error.at_line(line))
    }

    pub fn needs_header(&self, schema: &Schema) -> FileError {
        let cause = format!("no header says what the {} hold", counted(self.width, "column"));
        self.at_top(FileError::new(cause, schema.fix))
    }

    /// The column that has one of `names`, which then counts as read.
    pub fn column(&self, names: Names) -> Result<Option<usize>> {
        self.refuse_duplicate_columns(names)?;
        Ok(find(&self.headings, names).inspect(|&column| self.mark_read(column)))
    }

    pub fn refuse_duplicate_columns(&self, names: Names) -> Result<()> {
        let Some(column) = find(&self.headings, names) else { return Ok(()) };
        let heading = &self.headings[column];
        if self.headings[column + 1..].iter().any(|other| other.key == heading.key) {
            let cause = format!("two columns are named {}", quoted(&heading.name));
            return Err(self.at_top(FileError::new(cause, "rename or remove one")));
        }
        Ok(())
    }

    /// See [`Heading::scale`].
    pub fn unit_of<T: Copy>(&self, column: usize, units: &[(Names, T)]) -> Result<T> {
        self.headings[column].scale(units).map_err(|error| self.at_top(error))
    }

    /// A column of the schema's required ones.
    pub fn required(&self, names: Names) -> Result<usize> {
        let missing = || FileError::new(format!("there is no {} column", names[0]), "add one");
        self.column(names)?.ok_or_else(|| self.at_top(missing()))
    }

    fn lines(&self) -> impl Iterator<Item = Line<'a>> + use<'a> {
        let first_line = self.first_line;
        lines(self.text).skip_while(move |line| line.number < first_line)
    }

    /// Every row below the header, or what is wrong with its shape.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row<'a>>> {
        let mut next_line = 0;
        self.lines().filter_map(move |line| {
            if line.is_comment || line.number < next_line {
                return None;
            }
            let cells = self.separator.split(line.onward).and_then(|(cells, length)| {
                if self.repeats_header(&line, &cells) {
                    return Ok(None);
                }
                let cells = self.fit(cells, line.text)?;
                next_line = line.number + 1 + line.onward[..length].matches('\n').count();
                Ok(Some(Row { line: line.number, cells }))
            });
            cells.map_err(|error| self.at_line(line.number, error)).transpose()
        })
    }

    /// The first well-formed rows.
    pub fn sample(&self) -> impl Iterator<Item = Row<'a>> {
        self.rows().take(SAMPLE_ROWS).flatten()
    }

    /// Whether two rows have the same cells in `columns`.
    pub fn has_duplicates<const N: usize>(&self, columns: [usize; N]) -> bool {
        let mut seen = HashSet::new();
        self.rows().flatten().any(|row| !seen.insert(columns.map(|at| row.cells[at].clone())))
    }

    /// The lines of comments that would pass for rows. An id may start with a comment mark.
    pub fn commented_rows(&self) -> impl Iterator<Item = usize> {
        let is_row = |line: &Line| {
            let cells = self.separator.cells(line.text);
            let least_values = if line.text.starts_with(' ') { 2 } else { 1 };
            cells.len() == self.width
                && cells.iter().filter(|cell| sniff::is_value(cell)).count() >= least_values
        };
        lines(self.text).filter(move |line| line.is_comment && is_row(line)).map(|line| line.number)
    }

    /// Concatenated files repeat their header.
    fn repeats_header(&self, line: &Line, cells: &Cells) -> bool {
        let same = |(cell, heading): (&Cow<str>, &Heading)| Heading::new(cell).key == heading.key;
        Some(line.number) == self.header_line
            || (self.has_header()
                && cells.len() >= self.width
                && !cells.iter().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()))
                && cells.iter().zip(&self.headings).all(same))
    }

    /// Gives `cells` the table's width, unless that could move a value into another column.
    fn fit(&self, mut cells: Cells<'a>, line: &'a str) -> Result<Cells<'a>> {
        if self.tab_aligned {
            cells.retain(|cell| !cell.is_empty());
        }
        let is_remark = |cell: &Cow<str>| cell.starts_with('#') || cell.starts_with("//");
        if cells.get(self.width).is_some_and(is_remark) {
            cells.truncate(self.width);
        }
        if self.single_spaced && cells.len() < self.width && !line.contains(['"', '\t']) {
            let line = if self.space_padded { line.trim() } else { line.trim_start() };
            let spaced = line.split(' ').take(self.width + 1);
            let spaced: Cells = spaced.map(Cow::Borrowed).collect();
            if spaced.len() == self.width {
                cells = spaced;
            }
        }
        let filled = filled_width(&cells);
        if filled > self.width || cells.len() < self.least_width {
            let fix = match self.separator {
                Separator::Mark(',') if filled > self.width => {
                    "put cells that hold a comma in quotes, or use decimal points"
                }
                _ => "give the row one cell for each column",
            };
            let cause = format!("the row has {}, not {}", counted(filled, "cell"), self.width);
            return Err(FileError::new(format!("{cause}: {}", quoted(trim(line))), fix));
        }
        cells.resize(self.width, Cow::Borrowed(""));
        Ok(cells)
    }

    /// Gives `error` a cell's line and column.
    pub fn at_cell(&self, row: &Row, column: usize, error: FileError) -> FileError {
        let column = format!("column {}", quoted(&self.headings[column].name));
        self.at_line(row.line, error.about(&column))
    }

    pub fn number(&self, row: &Row, column: usize) -> Result<f64> {
        self.decimals.parse(&row.cells[column]).map_err(|error| self.at_cell(row, column, error))
    }

    pub fn id<'r>(&self, row: &'r Row, column: usize) -> Result<Cow<'r, str>> {
        checked_id(&row.cells[column]).map_err(|error| self.at_cell(row, column, error))
    }
}

/// None unless the workbook has several.
fn sheet_name(decoded: &Decoded, index: usize) -> Option<String> {
    let names = &decoded.sheet_names;
    (names.len() > 1).then(|| format!("sheet {}", quoted(&names[index])))
}

fn in_sheet(sheet: Option<&str>, error: FileError) -> FileError {
    match sheet {
        Some(sheet) => error.about(sheet),
        None => error,
    }
}
