//! The notice that says how a table was read.

use std::collections::BTreeSet;

use super::Table;
use super::sniff::declared_separator;
use super::split::{lines, trim};
use crate::error::{counted, listed, note, quoted};

#[derive(Default)]
pub(super) struct Remarks {
    read_columns: BTreeSet<usize>,
    from_reader: Vec<String>,
    needs_no_header: bool,
}

impl Table<'_> {
    /// Counts a column as read that [`Table::column`] did not find.
    pub fn mark_read(&self, column: usize) {
        self.remarks.borrow_mut().read_columns.insert(column);
    }

    /// Names and reads all columns of a table whose rows each start with a keyword.
    pub fn read_by_keyword(&mut self, names: &[&str]) {
        self.assume(names);
        let remarks = self.remarks.get_mut();
        (remarks.read_columns, remarks.needs_no_header) = ((0..names.len()).collect(), true);
    }

    /// Adds a reader's own remark to the notice.
    pub fn remark(&self, remark: impl Into<String>) {
        note(&mut self.remarks.borrow_mut().from_reader, remark.into());
    }

    /// All that was assumed or left out, corrupt rows aside.
    pub fn remarks(&self) -> Vec<String> {
        let own = [self.assumed_columns(), self.lines_above(), self.unread_columns()];
        own.into_iter().flatten().chain(self.remarks.borrow().from_reader.clone()).collect()
    }

    fn assumed_columns(&self) -> Option<String> {
        let names = self.column_names().join(", ");
        (!self.has_header() && !self.remarks.borrow().needs_no_header)
            .then(|| format!("there is no header, so the columns were read as {names}"))
    }

    fn lines_above(&self) -> Option<String> {
        let top = self.header_line.unwrap_or(self.first_line);
        let above = lines(self.text).take_while(|line| line.number < top);
        let mut titles =
            above.filter(|line| !line.is_comment && declared_separator(line.text).is_none());
        let first = quoted(trim(titles.next()?.text));
        let count = counted(1 + titles.count(), "line");
        Some(format!("left out {count} above the table, starting with {first}"))
    }

    fn unread_columns(&self) -> Option<String> {
        let read = &self.remarks.borrow().read_columns;
        let name = |column: usize| match self.headings[column].name.as_str() {
            "" => (self.sample().any(|row| !row.cells[column].is_empty()))
                .then(|| format!("column {}", column + 1)),
            name => Some(name.to_owned()),
        };
        let unread = (0..self.headings.len()).filter(|column| !read.contains(column));
        let names: Vec<_> = unread.filter_map(name).collect();
        (!names.is_empty()).then(|| format!("left out the values of {}", listed(&names)))
    }
}
