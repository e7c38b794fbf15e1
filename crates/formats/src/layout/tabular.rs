//! Layouts as CSV or plain tables.

use super::Draft;
use super::columns::{self, Columns, DEGREES, ID, ROLE, X, Y, Z};
use crate::FileError;
use crate::error::counted;
use crate::table::header::key_of;
use crate::table::number::is_number;
use crate::table::{Schema, Table};
use crate::text::Decoded;

const SCHEMA: Schema = Schema {
    required: &[("x", X), ("y", Y)],
    optional: &[ID, Z, ROLE, DEGREES],
    fix: "give a table with the header id,x,y (in metres, not degrees), \
          a Cooja simulation, an ns-2 scenario or a FIT IoT-LAB list",
};

/// What spreadsheets call a last row that sums up the others.
const SUMMARY_LABELS: [&str; 6] = ["total", "totals", "grandtotal", "sum", "average", "mean"];

pub(super) fn read(decoded: &Decoded, draft: &mut Draft) -> Result<(), FileError> {
    let mut table = Table::open(decoded, &SCHEMA)?;
    if !table.has_header() {
        let names = columns_by_shape(&table)?;
        table.assume(names);
        draft.assume(format!(
            "there is no header, so the columns were read as {}",
            names.join(", ")
        ));
    }
    for names in [ID, X, Y, Z, ROLE] {
        table.column(names)?;
    }
    let columns = Columns::new(&table.headings, draft).map_err(|error| table.at_top(error))?;
    table.least_width = columns.placing().max().map_or(0, |last| last + 1);
    let mut rows = table.rows().peekable();
    while let Some(row) = rows.next() {
        let row = row?;
        let label = columns.id().map_or(String::new(), |id| key_of(&row.cells[id]));
        if rows.peek().is_none() && SUMMARY_LABELS.contains(&label.as_str()) {
            draft.assume(format!("skipped the {label} in line {}", row.line));
            break;
        }
        let added = columns.add(&row.cells, |cell| table.decimals.parse(cell), draft);
        added.map_err(|error| error.at_line(row.line))?;
    }

    let mut commented = table.commented_rows();
    if let Some(first) = commented.next() {
        let count = counted(1 + commented.count(), "commented-out row");
        draft.assume(format!("skipped {count}, from line {first}"));
    }
    Ok(())
}

fn columns_by_shape(table: &Table) -> Result<&'static [&'static str], FileError> {
    let any =
        |column: usize, test: fn(&str) -> bool| table.sample().any(|row| test(&row.cells[column]));
    let is_role = |cell: &str| matches!(columns::role(cell), Ok(Some(_)));
    // NumPy writes whole ids as 1.000e+00.
    let is_fraction = |cell: &str| match cell.parse::<f64>() {
        Ok(number) => cell.contains(['.', '-']) && (number < 0.0 || number.fract() != 0.0),
        Err(_) => is_number(cell),
    };
    Ok(match table.width {
        2 => &["x", "y"],
        // These could as well be x, y and z.
        _ if any(0, is_fraction) => return Err(table.needs_header(&SCHEMA)),
        3 => &["id", "x", "y"],
        4 if any(1, is_role) => &["id", "role", "x", "y"],
        4 if any(3, is_role) => &["id", "x", "y", "role"],
        4 => &["id", "x", "y", "z"],
        5 if any(1, is_role) => &["id", "role", "x", "y", "z"],
        5 if any(4, is_role) => &["id", "x", "y", "z", "role"],
        _ => return Err(table.needs_header(&SCHEMA)),
    })
}
