use std::path::Path;

use crate::error::{counted, printable};
use crate::table::{Row, Table};
use crate::{FileError, Result};

const MAX_EXAMPLES: usize = 3;

/// What a reader left out or assumed.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Skipped {
    /// How many rows were corrupt.
    pub count: usize,
    /// The line and the cause of the first few.
    pub examples: Vec<String>,
    /// What else was left out, and what was assumed.
    pub remarks: Vec<String>,
}

impl Skipped {
    pub(super) fn add(&mut self, error: &FileError) {
        self.count += 1;
        if self.examples.len() < MAX_EXAMPLES {
            self.examples.push(error.summary());
        }
    }

    fn corrupt_rows(&self) -> Option<String> {
        let more = if self.count > self.examples.len() { "; ..." } else { "" };
        let (count, examples) = (counted(self.count, "corrupt row"), self.examples.join("; "));
        (self.count > 0).then(|| format!("skipped {count} ({examples}{more})"))
    }

    /// `problem`, after the corrupt rows that may have caused it.
    pub(super) fn explain(&self, problem: &str) -> String {
        self.corrupt_rows().map_or(problem.to_owned(), |rows| format!("{rows}, and then {problem}"))
    }

    /// The one-line notice for the file at `path`, if there is anything to report.
    pub fn notice(&self, path: &Path) -> Option<String> {
        let parts: Vec<_> = self.corrupt_rows().into_iter().chain(self.remarks.clone()).collect();
        (!parts.is_empty()).then(|| printable(&format!("{}: {}", path.display(), parts.join("; "))))
    }
}

/// Passes each row to `take`, and counts those that it refuses. A table with no good row is an error.
pub(super) fn take_valid_rows(
    table: &Table,
    mut take: impl FnMut(&Row) -> Result<()>,
) -> Result<Skipped> {
    let (mut skipped, mut first_error, mut any_kept) = (Skipped::default(), None, false);
    let commented = table.commented_rows().map(|line| {
        let fix = "put a first cell that starts with #, % or // in quotes";
        Err(FileError::new("the row starts with a comment mark", fix).at_line(line))
    });
    for row in table.rows().chain(commented) {
        let Err(error) = row.and_then(|row| take(&row).map_err(|error| error.at_line(row.line)))
        else {
            any_kept = true;
            continue;
        };
        skipped.add(&error);
        first_error.get_or_insert(error);
    }
    match first_error {
        _ if any_kept => Ok(Skipped { remarks: table.remarks(), ..skipped }),
        Some(error) => {
            let count = counted(skipped.count, "corrupt row");
            Err(error.with_consequence(&format!("skipped {count}, which leaves none")))
        }
        None => Err(table.at_top(FileError::new("no rows follow the header", "add some"))),
    }
}
