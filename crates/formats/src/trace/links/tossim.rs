//! The topology files of TinyOS's simulator: `gain SENDER RECEIVER DB` and `noise NODE DBM RANGE`.

use std::collections::HashMap;

use super::columns::decibels;
use super::{Link, LinkTable, LinkTableBuilder, Strength};
use crate::error::quoted;
use crate::table::Table;
use crate::trace::skipped::take_valid_rows;
use crate::{FileError, Result};

pub(super) fn recognises(table: &Table) -> bool {
    let is_keyword = |cell: &str| ["gain", "noise"].iter().any(|k| cell.eq_ignore_ascii_case(k));
    !table.has_header() && table.width == 4 && table.sample().any(|row| is_keyword(&row.cells[0]))
}

pub(super) fn read(mut table: Table) -> Result<LinkTable> {
    table.read_by_keyword(&["keyword", "node", "receiver or noise", "gain or range"]);
    let (mut builder, mut noise_dbm) = (LinkTableBuilder::default(), HashMap::new());
    let mut skipped = take_valid_rows(&table, |row| {
        let node = table.id(row, 1)?;
        if row.cells[0].eq_ignore_ascii_case("noise") {
            let floor = decibels(&table, row, 2)?;
            noise_dbm.insert(builder.index_of(&node), floor);
        } else if row.cells[0].eq_ignore_ascii_case("gain") {
            let (to, gain) = (table.id(row, 2)?, decibels(&table, row, 3)?);
            let (from, to) = (builder.index_of(&node), builder.index_of(&to));
            let link = Link { from, to, strength: Some(Strength::GainDb(gain)), ..Link::default() };
            builder.rows.push((link, row.line));
        } else {
            let cause = format!("{} is neither gain nor noise", quoted(&row.cells[0]));
            return Err(FileError::new(cause, "start each line with one of them"));
        }
        Ok(())
    })?;
    if builder.rows.is_empty() {
        let fix = "add lines such as gain 1 2 -60";
        return Err(FileError::new(skipped.explain("gives noise floors but no gain"), fix));
    }
    if !noise_dbm.is_empty() {
        skipped.remarks.push("not modelled: how far the noise varies".to_owned());
    }
    builder.check_node_count()?;
    builder.deduplicate(&mut skipped)?;
    Ok(LinkTable { format: Some("TOSSIM"), noise_dbm, ..builder.into_table(skipped) })
}
