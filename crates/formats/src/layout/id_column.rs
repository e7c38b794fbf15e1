//! Which column of a table names the nodes.

use std::collections::HashMap;

use super::columns::{Columns, unnamed_index};
use crate::table::header::{Names, find};
use crate::table::number::is_missing;
use crate::table::{Row, Table};
use crate::trace::clock::TIME;

/// Columns that name a node's site. Nodes may share a site, or have none.
const SITES: Names = &["siteid", "sitename", "site", "locationname", "address"];

/// The id column, chosen by its name. A site's column counts only if it is unique to each node.
pub(super) fn find_in(table: &Table, columns: &Columns) -> Option<usize> {
    let key = |column: usize| table.headings[column].key.as_str();
    if columns.id.is_some_and(|id| !SITES.contains(&key(id))) {
        return columns.id;
    }
    let is_placed = |row: &Row| columns.coordinates().any(|axis| !is_missing(&row.cells[axis]));
    let rows = || table.rows().flatten().filter(is_placed);
    let is_log = find(&table.headings, TIME).is_some();
    let is_unique = |&column: &usize| {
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
    let mut sites = SITES.chunks(1).filter_map(|name| find(&table.headings, name));
    (find(&table.headings, &["address"]).filter(is_network_address))
        .or_else(|| sites.find(is_unique))
        .or_else(|| unnamed_index(&table.headings))
}
