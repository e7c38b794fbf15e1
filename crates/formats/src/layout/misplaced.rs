//! Recognises link tables and traces that were given as a layout.

use std::collections::BTreeSet;

use super::columns::{LATITUDE, POINT, X};
use crate::table::Table;
use crate::table::header::{Heading, Names};
use crate::trace::links::columns::{FROM, TO};
use crate::{FileError, Result};

const TIME: Names = &["time", "timestamp", "datetime"];
const ITEM: Names = &["item", "object", "objectid", "objid", "key", "content", "url"];
const MEASURED: Names = &["temperature", "humidity", "value", "reading"];
/// A header may follow a title, or the first line of a k7 trace.
const EXAMINED_LINES: usize = 5;

fn misplaced(kind: &str, key: &str) -> FileError {
    let cause = format!("is {kind}, which gives no positions");
    FileError::new(cause, format!("give it as `{key}`, beside a layout"))
}

fn misplaced_links(kind: &str) -> FileError {
    misplaced(kind, "radio.links").for_holding_links()
}

/// The error for `text`, if it is another kind of input file.
pub(super) fn refusal(text: &str) -> Option<FileError> {
    if text.trim_start().starts_with('<') {
        return None;
    }
    for line in text.lines().filter(|line| !line.trim().is_empty()).take(EXAMINED_LINES) {
        let words = line.split([',', ';', '\t', ' ', '|']).filter(|word| !word.is_empty());
        let keys: Vec<_> = words.take(64).map(|word| Heading::new(word).key).collect();
        let has = |names: Names| keys.iter().any(|key| names.contains(&key.as_str()));
        return Some(if has(X) || has(LATITUDE) || has(POINT) {
            break;
        } else if keys.len() == 8 && line.trim_start().starts_with("2004-") {
            misplaced("the Intel lab's readings", "sensing.trace")
        } else if line.contains(['{', ':', '=', '#']) {
            continue;
        } else if keys.len() == 4 && ["gain", "noise"].contains(&keys[0].as_str()) {
            misplaced_links("a list of TOSSIM gains")
        } else if has(FROM) && has(TO) {
            misplaced_links("a table of links")
        } else if has(TIME) && has(ITEM) {
            misplaced("a trace of requests", "workload.trace")
        } else if has(TIME) && has(MEASURED) {
            misplaced("a trace of readings", "sensing.trace")
        } else {
            continue;
        });
    }
    None
}

/// Three columns without a header are links if senders recur and the last is a probability.
pub(super) fn refuse_bare_links(table: &Table) -> Result<()> {
    let is_share = |cell: &str| {
        cell.is_empty() || table.decimals.parse(cell).is_ok_and(|p| (0.0..=1.0).contains(&p))
    };
    let senders: BTreeSet<_> = table.sample().map(|row| row.cells[0].to_string()).collect();
    if senders.len() < table.sample().count()
        && table.sample().all(|row| is_share(&row.cells[2]))
        && table
            .sample()
            .any(|row| row.cells[1] != row.cells[0] && senders.contains(&*row.cells[1]))
    {
        return Err(misplaced_links("a table of links, by the look of it"));
    }
    Ok(())
}
