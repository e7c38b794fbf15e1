//! Recognises kinds of table that are not read, so that the error names the real cause.

use super::number::{is_missing, is_number};
use super::sniff::is_value;
use super::split::{SAMPLE_LINES, lines, trim};
use crate::{FileError, Result};

const MARKS: [char; 4] = ['\t', ';', '|', ','];

fn rows(text: &str) -> impl Iterator<Item = &str> {
    lines(text).filter(|line| !line.is_comment).map(|line| line.text)
}

/// Refuses a square matrix with a row and a column for each node, with or without their names.
pub(crate) fn refuse_matrix(text: &str) -> Result<()> {
    if !is_matrix(text) {
        return Ok(());
    }
    Err(FileError::new(
        "is a matrix, which motecache does not read",
        "give `radio.links` a table with the header from,to,delivery and a row for each \
         direction, a k7 trace or TOSSIM's gains",
    ))
}

fn is_matrix(text: &str) -> bool {
    let Some(top) = rows(text).next() else { return false };
    let mark = MARKS.into_iter().find(|&mark| top.contains(mark));
    let cells = |row| cells_between(mark, row);
    let top = cells(top);
    let height = rows(text).take(top.len() + 2).count();
    let names = || rows(text).skip(1).map(|row| cells(row)[0]);
    // The corner may hold a label, or be left out.
    let is_named = match top.len().checked_sub(height - 1) {
        Some(0) => names().eq(top.iter().copied()),
        Some(1) => !is_number(top[0]) && names().eq(top[1..].iter().copied()),
        _ => false,
    };
    if is_named {
        return height > 2 && rows(text).skip(1).all(|row| cells(row).len() == height);
    }
    // Three columns are from, to and delivery, unless their ids too could all be probabilities.
    let is_entry = |cell: &&str| match height {
        3 => cell.replace(',', ".").parse().is_ok_and(|value: f64| (0.0..=1.0).contains(&value)),
        _ => is_number(cell) || is_missing(cell),
    };
    let fits = |(index, row): (usize, Vec<&str>)| {
        row.len() == height && row[index] == top[0] && row.iter().all(is_entry)
    };
    height > 2 && height == top.len() && rows(text).map(cells).enumerate().all(fits)
}

/// A matrix may be wider than a table's limit.
fn cells_between(mark: Option<char>, row: &str) -> Vec<&str> {
    let cells: Vec<_> = match mark {
        Some(mark) => row.split(mark).collect(),
        None => row.split_whitespace().collect(),
    };
    cells.into_iter().map(|cell| trim(cell).trim_matches('"')).collect()
}

/// Why `text` was refused, if only their alignment separates its cells.
pub(crate) fn aligned_columns(text: &str) -> Option<FileError> {
    let rows: Vec<_> = rows(text).take(SAMPLE_LINES).collect();
    let (header, below) = rows.split_first()?;
    let columns = |row: &str| row.split("  ").filter(|cell| !trim(cell).is_empty()).count();
    let words = |row: &str| row.split_whitespace().count();
    let is_aligned = !header.contains(MARKS)
        && !header.split_whitespace().any(is_value)
        && columns(header) > 1
        && below.iter().all(|row| columns(row) == columns(header) && !row.contains('"'))
        && below.iter().any(|row| words(row) > columns(row) && words(row) != words(header));
    is_aligned.then(|| {
        FileError::new(
            "has aligned columns whose cells hold spaces, which motecache does not read",
            "separate the cells with commas, semicolons or tabs, or put those with spaces in quotes",
        )
    })
}
