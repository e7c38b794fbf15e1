//! The special rules of k7 traces, whose links are measured one after another, in rounds.

use std::collections::{BTreeSet, HashSet};

use super::{Link, LinkTable};
use crate::table::Table;

/// Empties the line of JSON above a trace's table, and says whether there was one. The rows say all
/// that it does, and a spreadsheet may have cut it into cells.
pub(super) fn take_preamble(text: &mut String) -> bool {
    let start = text.len() - text.trim_start().len();
    let line = text[start..].lines().next().unwrap_or_default();
    let is_preamble = line.trim_start_matches('"').starts_with('{')
        && ["node_count", "start_date", "tx_length"].iter().any(|key| line.contains(key));
    if is_preamble {
        text.replace_range(start..start + line.len(), "");
    }
    is_preamble
}

pub(super) fn has_its_columns(table: &Table) -> bool {
    let has = |key: &&str| table.headings.iter().any(|heading| heading.key == *key);
    ["datetime", "meanrssi", "pdr"].iter().all(has)
}

/// As in the 6TiSCH simulator, the first round holds from the start: a link was there before its turn
/// to be measured came. Links that deliver nothing have no row.
pub(super) fn complete(table: &mut LinkTable) {
    let mut measured = HashSet::new();
    let is_first = |link: &&mut Link| measured.insert(link.key());
    table.links.iter_mut().take_while(is_first).for_each(|link| link.at_s = 0.0);
    let channels: BTreeSet<u8> = table.links.iter().filter_map(|link| link.channel).collect();
    table.channels = channels.into_iter().collect();
    table.format = Some("k7");
}
