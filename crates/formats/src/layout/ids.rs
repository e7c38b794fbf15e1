//! Which column of a table names the nodes.

use std::collections::HashMap;

use super::columns::{Columns, unnamed_index};
use crate::table::header::{Names, find};
use crate::table::number::is_missing;
use crate::table::{Row, Table};
use crate::trace::clock::TIME;

/// Columns that say where a node is. Nodes may share such a place, or lack one.
const PLACES: Names = &["siteid", "sitename", "site", "locationname", "address"];

/// The column that its name suggests, but a place only if it tells all nodes apart.
pub(super) fn column(table: &Table, columns: &Columns) -> Option<usize> {
    let key = |column: usize| table.headings[column].key.as_str();
    if columns.id.is_some_and(|id| !PLACES.contains(&key(id))) {
        return columns.id;
    }
    let is_placed = |row: &Row| columns.coordinates().any(|axis| !is_missing(&row.cells[axis]));
    let rows = || table.rows().flatten().filter(is_placed);
    let is_log = find(&table.headings, TIME).is_some();
    let tells_nodes_apart = |&column: &usize| {
        let mut positions = HashMap::new();
        rows().all(|row| {
            let position: Vec<_> = columns.coordinates().map(|at| row.cells[at].clone()).collect();
            let earlier = positions.insert(row.cells[column].clone(), position.clone());
            !row.cells[column].is_empty() && earlier.is_none_or(|at| is_log && at == position)
        })
    };
    let is_network_address = |&column: &usize| {
        rows().all(|row| !row.cells[column].is_empty() && !row.cells[column].contains(' '))
    };
    let mut places = PLACES.chunks(1).filter_map(|name| find(&table.headings, name));
    (find(&table.headings, &["address"]).filter(is_network_address))
        .or_else(|| places.find(tells_nodes_apart))
        .or_else(|| unnamed_index(&table.headings))
}
