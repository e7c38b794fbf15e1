use std::path::Path;

use crate::FileError;
use crate::error::{counted, printable};
use crate::table::{Row, Table};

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
    pub(super) fn add(&mut self, fault: &FileError) {
        self.count += 1;
        if self.examples.len() < MAX_EXAMPLES {
            self.examples.push(fault.summary());
        }
    }

    fn corrupt_rows(&self) -> Option<String> {
        let more = if self.count > self.examples.len() { "; ..." } else { "" };
        let (count, examples) = (counted(self.count, "corrupt row"), self.examples.join("; "));
        (self.count > 0).then(|| format!("skipped {count} ({examples}{more})"))
    }

    /// `lack`, and the corrupt rows that may be its cause.
    pub(super) fn beside(&self, lack: &str) -> String {
        self.corrupt_rows().map_or(lack.to_owned(), |rows| format!("{rows}, and then {lack}"))
    }

    /// One line that tells the user all this about the file at `path`, if there is anything.
    pub fn notice(&self, path: &Path) -> Option<String> {
        let parts: Vec<_> = self.corrupt_rows().into_iter().chain(self.remarks.clone()).collect();
        (!parts.is_empty()).then(|| printable(&format!("{}: {}", path.display(), parts.join("; "))))
    }
}

/// Hands each row to `take` and counts those it refuses. A table with no good row is an error.
pub(super) fn take_valid_rows(
    table: &Table,
    mut take: impl FnMut(&Row) -> Result<(), FileError>,
) -> Result<Skipped, FileError> {
    let (mut skipped, mut first_fault, mut any_kept) = (Skipped::default(), None, false);
    let commented = table.commented_rows().map(|line| {
        let fix = "put a first cell that starts with #, % or // in quotes";
        Err(FileError::new("the row starts with a comment mark", fix).at_line(line))
    });
    for row in table.rows().chain(commented) {
        let Err(fault) = row.and_then(|row| take(&row).map_err(|fault| fault.at_line(row.line)))
        else {
            any_kept = true;
            continue;
        };
        skipped.add(&fault);
        first_fault.get_or_insert(fault);
    }
    match first_fault {
        _ if any_kept => Ok(Skipped { remarks: table.remarks(), ..skipped }),
        Some(fault) => {
            let count = counted(skipped.count, "corrupt row");
            Err(fault.leading_to(&format!("skipped {count}, which leaves none")))
        }
        None => Err(table.at_top(FileError::new("no rows follow the header", "add some"))),
    }
}
