//! Tables for people.

use std::fmt;

/// Rows of text under a header. `Display` lays them out for a terminal.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Table {
    /// What the table shows.
    pub title: String,
    /// The columns' names.
    pub header: Vec<String>,
    /// The cells.
    pub rows: Vec<Vec<String>>,
    /// Sentences on how to read it.
    pub notes: Vec<String>,
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = || [&self.header].into_iter().chain(&self.rows);
        let width = |column| {
            lines().filter_map(|line| line.get(column)).map(|c: &String| c.chars().count()).max()
        };
        let widths: Vec<usize> = (0..self.header.len()).filter_map(width).collect();
        write!(f, "{}", self.title)?;
        for line in lines() {
            let cells = line.iter().zip(&widths).map(|(cell, width)| format!("  {cell:width$}"));
            write!(f, "\n{}", cells.collect::<String>().trim_end())?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\n{note}"))
    }
}
