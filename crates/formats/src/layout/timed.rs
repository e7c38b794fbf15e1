//! Tables that place a node anew at given times, as the file of Cooja's Mobility plugin does.

use std::collections::{BTreeMap, BTreeSet};

use super::columns::Columns;
use super::draft::{Draft, check_count};
use super::track::{Track, checked_time};
use crate::FileError;
use crate::error::{counted, listed};
use crate::table::header::{Names, find};
use crate::table::id::plain_id;
use crate::table::{Row, Table};

pub(super) const COOJA_COLUMNS: [&str; 4] = ["node", "time", "x", "y"];
pub(super) const TIME: Names = &["time", "t", "seconds", "timestamp"];
const SECONDS: &[(Names, f64)] =
    &[(&["s", "sec", "seconds"], 1.0), (&["ms"], 1e-3), (&["min"], 60.0), (&["h"], 3600.0)];
/// A first time beyond this is a date, in Unix time.
const LATEST_START_S: f64 = 1e8;

fn is_index(cell: &str) -> bool {
    plain_id(cell).parse::<u32>().is_ok()
}

fn repeats_a_node(table: &Table, id: usize) -> bool {
    let mut seen = BTreeSet::new();
    table.rows().flatten().any(|row| !seen.insert(row.cells[id].to_string()))
}

/// Whether four columns without a header are Cooja's: nodes come again, each time later, or
/// as id, x, y and z they would all hang on one wall.
pub(super) fn has_coojas_shape(table: &Table) -> bool {
    let (mut latest, mut repeats) = (BTreeMap::new(), false);
    for row in table.rows().flatten() {
        let Some(at_s) =
            table.decimals.parse(&row.cells[1]).ok().filter(|_| is_index(&row.cells[0]))
        else {
            break;
        };
        match latest.insert(row.cells[0].to_string(), at_s) {
            Some(earlier) if earlier > at_s => return false,
            earlier => repeats |= earlier.is_some(),
        }
    }
    // A table of id, x, y and z with one id typed twice does not start with everyone at 0 s.
    let starts_at_0 = |row: Row| table.decimals.parse(&row.cells[1]) == Ok(0.0);
    let rows = table.rows().count();
    let varies = |column: usize| {
        table.sample().zip(table.sample().skip(1)).any(|(a, b)| a.cells[column] != b.cells[column])
    };
    if !repeats {
        return latest.len() == rows && table.sample().all(starts_at_0) && varies(2) && varies(3);
    }
    latest.len() * 2 <= rows || table.sample().take(2).all(starts_at_0)
}

/// The columns of the node and the time, if the table is about movement and not a dated survey.
pub(super) fn columns_of(table: &Table, columns: &Columns) -> Option<(usize, usize)> {
    let (id, time) = (columns.id()?, find(&table.headings, TIME)?);
    let starts_at_0 = table.sample().next().is_some_and(|row| table.number(&row, time) == Ok(0.0));
    ((is_coojas(table, id, time) && starts_at_0) || repeats_a_node(table, id)).then_some((id, time))
}

fn is_coojas(table: &Table, id: usize, time: usize) -> bool {
    (id, time) == (0, 1) && table.sample().all(|row| is_index(&row.cells[id]))
}

pub(super) fn read(
    table: &Table,
    columns: &Columns,
    (id, time): (usize, usize),
    draft: &mut Draft,
) -> Result<(), FileError> {
    table.mark_read(time);
    let unit_s = table.headings[time].scale(SECONDS).map_err(|error| table.at_top(error))?;
    let (mut nodes, mut places) = (Vec::new(), BTreeMap::new());
    let mut take = |row: &Row| {
        let name = table.id(row, id)?.into_owned();
        let place = columns.place(&name, &row.cells, table.decimals)?;
        let Some(place) = place.filter(|place| place.plane.is_some()) else {
            let cause = "a table of positions over time needs an x and a y in each row";
            return Err(FileError::new(
                cause,
                "give them in metres, or keep one row for each node",
            ));
        };
        let at_s = checked_time(table.number(row, time)? * unit_s)?;
        let node = *places.entry(name.clone()).or_insert(nodes.len());
        if node == nodes.len() {
            check_count(node + 1)?;
            nodes.push((name, Vec::new()));
        }
        nodes[node].1.push((at_s, place.position()));
        Ok(at_s)
    };
    let mut times = Vec::new();
    for row in table.rows() {
        let row = row?;
        times.push(take(&row).map_err(|error| error.at_line(row.line))?);
    }
    let first_s = times.iter().copied().fold(f64::INFINITY, f64::min);
    let origin_s = if first_s > LATEST_START_S { first_s } else { 0.0 };
    let last_s = times.iter().copied().fold(0.0, f64::max) - origin_s;

    draft.assume("each row makes its node jump to that place at that time");
    if origin_s > 0.0 {
        draft.assume("times count from the earliest row");
    }
    if is_coojas(table, id, time) {
        (draft.format, draft.numbered_by_order) = ("cooja-positions", true);
        draft.repeats_after_s = (last_s > 0.0).then_some(last_s);
        if last_s > 0.0 {
            draft.assume(format!(
                "as in Cooja, the movement starts over at its last row, at {last_s} s"
            ));
        }
        if !times.is_sorted() {
            draft.assume("the rows were sorted by time, which Cooja does not do");
        }
    }
    let mut late = Vec::new();
    for (name, mut jumps) in nodes {
        jumps.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut track = Track::new(jumps[0].1);
        jumps.iter().for_each(|&(at_s, position)| track.jump(at_s - origin_s, position));
        draft.add_moving(&name, track)?;
        late.extend((jumps[0].0 > origin_s).then_some(name));
    }
    if !late.is_empty() {
        let (count, ids) = (counted(late.len(), "node"), listed(&late));
        draft
            .assume(format!("the first row is also the start of {count} with none at 0 s ({ids})"));
    }
    Ok(())
}
