//! Layouts as CSV or plain tables.

use super::columns::{self, Columns, ID, LATITUDE, LONGITUDE, POINT, ROLE, X, Y, Z};
use super::{GIVE_A_LAYOUT, LayoutBuilder, id_column, misplaced, position_log};
use crate::Result;
use crate::error::counted;
use crate::table::header::{Names, key_of};
use crate::table::id::plain_id;
use crate::table::number::is_number;
use crate::table::{Row, Schema, Table};
use crate::text::Decoded;

const KNOWN: &[Names] = &[ID, X, Y, Z, ROLE, LATITUDE, LONGITUDE];

const fn schema(required: &'static [(&'static str, &'static [Names])]) -> Schema {
    Schema { required, optional: KNOWN, fix: GIVE_A_LAYOUT }
}

const ON_A_PLANE: Schema = schema(&[("x", &[X]), ("y", &[Y])]);
const ON_EARTH: Schema = schema(&[("latitude", &[LATITUDE]), ("longitude", &[LONGITUDE])]);
const HALF_ON_EARTH: &[Schema] =
    &[schema(&[("latitude", &[LATITUDE])]), schema(&[("longitude", &[LONGITUDE])])];
const AS_POINTS: Schema = schema(&[("geometry", &[POINT])]);

/// What spreadsheets call a last row that sums up the others.
const SUMMARY_LABELS: [&str; 6] = ["total", "totals", "grandtotal", "sum", "average", "mean"];

pub(super) fn read(decoded: &Decoded, builder: &mut LayoutBuilder) -> Result<()> {
    builder.layout.format = "table";
    let mut table = open(decoded)?;
    let mut numbering = None;
    if !table.has_header() {
        numbering = row_of_column_numbers(&table, builder);
        let names = columns_by_shape(&table)?;
        table.assume(names);
        builder.has_unnamed_axes = true;
    }
    for names in KNOWN {
        table.refuse_duplicate_columns(names)?;
    }
    let mut columns =
        Columns::new(&table.headings, builder).map_err(|error| table.at_top(error))?;
    table.least_width = columns.coordinates().max().map_or(0, |last| last + 1);
    columns.id = id_column::find_in(&table, &columns);
    columns.read().for_each(|column| table.mark_read(column));
    if columns.id.is_some_and(|id| table.headings[id].name.is_empty()) {
        builder.assume("the first column has no name, and was read as the ids");
    }
    table.least_width = columns.placing().max().map_or(0, |last| last + 1);
    match position_log::id_column(&table, &columns) {
        Some(id) => position_log::read(&table, &columns, id, builder)?,
        None => add_rows(&table, &columns, numbering, builder)?,
    }

    table.remarks().into_iter().for_each(|remark| builder.assume(remark));
    let mut commented = table.commented_rows();
    if let Some(first) = commented.next() {
        let count = counted(1 + commented.count(), "commented-out row");
        builder.assume(format!("skipped {count}, from line {first}"));
    }
    Ok(())
}

fn open(decoded: &Decoded) -> Result<Table<'_>> {
    let plane = Table::open(decoded, &ON_A_PLANE);
    if plane.as_ref().is_ok_and(Table::has_header) {
        return plane;
    }
    let headed = |schema| Table::open(decoded, schema).ok().filter(Table::has_header);
    // `Position` may as well be a word of a title.
    let is_of_points = |table: &Table| {
        let Ok(Some(column)) = table.column(POINT) else { return false };
        table.sample().any(|row| row.cells[column].ends_with([')', ']']))
    };
    if let Some(table) = headed(&ON_EARTH).or_else(|| headed(&AS_POINTS).filter(is_of_points)) {
        return Ok(table);
    }
    // With only a latitude or a longitude, the error should ask for the other, not for an x.
    match plane {
        Err(_) if HALF_ON_EARTH.iter().any(|half| headed(half).is_some()) => {
            Table::open(decoded, &ON_EARTH)
        }
        plane => plane,
    }
}

fn add_rows(
    table: &Table,
    columns: &Columns,
    skipped_line: Option<usize>,
    builder: &mut LayoutBuilder,
) -> Result<()> {
    let mut rows = table.rows().peekable();
    while let Some(row) = rows.next() {
        let row = row?;
        let id = columns.id.map(|id| &row.cells[id]).filter(|id| !id.is_empty());
        let label = || {
            id.or(row.cells.iter().find(|cell| !cell.is_empty()))
                .map_or(String::new(), |cell| key_of(cell))
        };
        if rows.peek().is_none() && SUMMARY_LABELS.contains(&label().as_str()) {
            builder.assume(format!("skipped the {} in line {}", label(), row.line));
        } else if Some(row.line) != skipped_line {
            let added = columns.add(&row.cells, table.decimals, builder);
            added.map_err(|error| table.at_line(row.line, error))?;
        }
    }
    Ok(())
}

/// The line of the `0,1` or `,0,1` that pandas writes above columns without names.
fn row_of_column_numbers(table: &Table, builder: &mut LayoutBuilder) -> Option<usize> {
    let first = table.sample().next()?;
    let has_index = first.cells[0].is_empty();
    let mut names = first.cells.iter().skip(usize::from(has_index)).zip(0..);
    if !names.all(|(name, number): (_, u32)| table.decimals.parse(name) == Ok(number.into())) {
        return None;
    }
    let has_decimals = |row: Row| row.cells.iter().any(|cell| cell.contains(['.', ',']));
    let (line, cells) = (first.line, first.cells.join(","));
    let mut others = table.sample().skip(1).peekable();
    let is_header = has_index
        || (others.peek().is_some() && others.all(has_decimals) && !has_decimals(first))
        || (table.width > 2 && table.sample().skip(1).any(|row| row.cells[0] == "0"));
    builder.assume(if is_header {
        format!("skipped line {line}, as {cells} is the header that pandas gives unnamed columns")
    } else {
        format!("line {line} was read as a node, but {cells} may be the header that pandas writes")
    });
    is_header.then_some(line)
}

fn columns_by_shape(table: &Table) -> Result<&'static [&'static str]> {
    let any =
        |column: usize, test: fn(&str) -> bool| table.sample().any(|row| test(&row.cells[column]));
    let is_role = |cell: &str| matches!(columns::role(cell), Ok(Some(_)));
    let is_fraction = |cell: &str| match plain_id(cell).parse::<f64>() {
        Ok(number) => cell.contains(['.', '-']) && (number < 0.0 || number.fract() != 0.0),
        Err(_) => is_number(cell),
    };
    Ok(match table.width {
        2 => &["x", "y"],
        // These could as well be x, y and z.
        _ if any(0, is_fraction) => return Err(table.needs_header(&ON_A_PLANE)),
        3 => return misplaced::refuse_bare_links(table).map(|()| &["id", "x", "y"][..]),
        4 if any(1, is_role) => &["id", "role", "x", "y"],
        4 if any(3, is_role) => &["id", "x", "y", "role"],
        4 if position_log::has_cooja_columns(table) => &position_log::COOJA_COLUMNS,
        4 => &["id", "x", "y", "z"],
        5 if any(1, is_role) => &["id", "role", "x", "y", "z"],
        5 if any(4, is_role) => &["id", "x", "y", "z", "role"],
        _ => return Err(table.needs_header(&ON_A_PLANE)),
    })
}
