//! Lines and cells.
//!
//! The `csv` crate has no notion of runs of spaces, and lets one stray quote swallow the rest of a
//! file, where a trace should lose only that row.

use std::borrow::Cow;

use crate::limits::{MAX_COLUMNS, MAX_LINE_BYTES};
use crate::{FileError, Result};

/// How many lines a quoted cell may span.
const MAX_CELL_LINES: usize = 32;

/// How many lines are examined to identify a table.
pub(super) const SAMPLE_LINES: usize = 200;

pub(crate) type Cells<'a> = Vec<Cow<'a, str>>;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Separator {
    Mark(char),
    /// Any run of spaces and tabs.
    #[default]
    Blanks,
}

impl Separator {
    /// Those least likely to occur inside a cell come first.
    pub const ALL: [Self; 5] =
        [Self::Mark('\t'), Self::Mark(';'), Self::Mark('|'), Self::Mark(','), Self::Blanks];

    fn matches(self, c: char) -> bool {
        match self {
            Self::Mark(mark) => c == mark,
            Self::Blanks => is_padding(c),
        }
    }

    /// The cells of a single line, without the empty ones at its end; none if it is malformed.
    pub fn cells(self, line: &str) -> Cells<'_> {
        let mut cells = self.split(line).map(|(cells, _)| cells).unwrap_or_default();
        cells.truncate(filled_width(&cells));
        cells
    }

    /// The cells of the row that starts `text`, and the row's length in bytes.
    pub fn split(self, text: &str) -> Result<(Cells<'_>, usize)> {
        let is_indent =
            |c| c != '\n' && is_padding(c) && (self == Self::Blanks || !self.matches(c));
        let ends_cell = |c| c == '\n' || self.matches(c);
        if text.len() > MAX_LINE_BYTES && !text.as_bytes()[..=MAX_LINE_BYTES].contains(&b'\n') {
            let cause = format!("the line is longer than the limit of {MAX_LINE_BYTES} bytes");
            return Err(FileError::new(cause, "give each row a line of its own"));
        }
        let (mut cells, mut rest) = (Vec::new(), text);
        loop {
            rest = rest.trim_start_matches(is_indent);
            if let Some(inner) = rest.strip_prefix('"') {
                let (cell, after) = unquote(inner).ok_or_else(stray_quote)?;
                cells.push(cell);
                rest = after.trim_start_matches(|c| is_padding(c) && !ends_cell(c));
            } else {
                let (cell, after) = rest.split_at(rest.find(ends_cell).unwrap_or(rest.len()));
                if !cell.is_empty() || self != Self::Blanks {
                    cells.push(Cow::Borrowed(trim(cell)));
                }
                rest = after;
            }
            match rest.chars().next() {
                None | Some('\n') => break,
                Some(c) if !self.matches(c) => return Err(stray_quote()),
                Some(c) => rest = &rest[c.len_utf8()..],
            }
        }
        if filled_width(&cells) > MAX_COLUMNS {
            let cause = format!("the row is wider than the limit of {MAX_COLUMNS} columns");
            return Err(FileError::new(cause, "remove the columns that the run does not need"));
        }
        Ok((cells, text.len() - rest.len()))
    }
}

fn stray_quote() -> FileError {
    FileError::new("a quote does not close at the end of its cell", "remove or close the quote")
}

/// The content of a quoted cell whose opening quote is gone, and the text after its closing one.
fn unquote(text: &str) -> Option<(Cow<'_, str>, &str)> {
    let mut lines = 1;
    let mut bytes = text.bytes().enumerate().peekable();
    while let Some((at, byte)) = bytes.next() {
        lines += usize::from(byte == b'\n');
        if lines > MAX_CELL_LINES {
            break;
        }
        if byte == b'"' && bytes.next_if(|&(_, next)| next == b'"').is_none() {
            let cell = trim(&text[..at]);
            let cell =
                if cell.contains('"') { cell.replace("\"\"", "\"").into() } else { cell.into() };
            return Some((cell, &text[at + 1..]));
        }
    }
    None
}

/// The number of cells up to the last that holds something.
pub(super) fn filled_width(cells: &[Cow<str>]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// Concatenated files keep their byte-order marks, and pasted text its zero-width spaces.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(is_padding)
}

/// A line that holds more than separators and rules.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub number: usize,
    /// The line, without its comment mark if it has one.
    pub text: &'a str,
    pub is_comment: bool,
    /// The file from the start of this line on.
    pub onward: &'a str,
}

/// The first lines that are not comments.
pub(super) fn first_rows(text: &str) -> impl Iterator<Item = Line<'_>> {
    lines(text).filter(|line| !line.is_comment).take(SAMPLE_LINES)
}

pub(super) fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let mut offset = 0;
    text.split('\n').enumerate().filter_map(move |(index, line)| {
        let onward = &text[offset..];
        offset += line.len() + 1;
        let start = line.trim_start_matches(is_padding);
        let is_comment = start.starts_with(['#', '%']) || start.starts_with("//");
        let text = if is_comment { start.trim_start_matches(['#', '%', '/']) } else { line };
        let is_blank = start.starts_with("```")
            || text.chars().all(|c| is_padding(c) || ",;|\"-=+:".contains(c));
        (!is_blank).then_some(Line { number: index + 1, text, is_comment, onward })
    })
}
