//! Recognising a study that another release began, which spelt the same settings differently.
//!
//! A study's fingerprint is a hash of its scenarios' text, so it changes with the file format.

use std::collections::BTreeSet;
use std::path::Path;

use motecache_scenario::{Draft, Registry};
use toml::{Table, Value};

use crate::analysis::Design;
use crate::experiments::fingerprint::without_paths;
use crate::experiments::grid::scenario_at;

/// Whether two first scenarios of `design` are different spellings of one study.
pub(crate) fn is_respelt(design: &Design, texts: [&str; 2], registry: &Registry) -> bool {
    let read = |text| {
        let mut draft = Draft::parse(text, "", Path::new("")).ok()?;
        // One text is from the study's directory, which may be anybody's.
        draft.check_only();
        draft.keep_unused_python();
        draft.set("checksums=").ok()?;
        Some((without_paths(&draft.scenario(registry).ok()?).to_toml(), draft))
    };
    let [Some((ours, draft)), Some((theirs, _))] = texts.map(read) else { return false };
    // In one spelling the fingerprints decide, since they cover every point.
    spelling(texts[0]) != spelling(texts[1])
        && ours == theirs
        && first_point_shows_all(design, &draft, registry)
}

/// False if a later point may use a setting that the first point's scenario leaves out.
fn first_point_shows_all(design: &Design, draft: &Draft, registry: &Registry) -> bool {
    // A swept table replaces what the user set in it, but an empty one lets that through.
    let is_empty_table = |text: &String| text.parse().ok() == Some(Value::Table(Table::new()));
    if design.axes.iter().flat_map(|axis| &axis.values).any(is_empty_table) {
        return false;
    }
    let keys_at = |point| {
        let protocol = Some(design.protocol(point));
        spelling(&scenario_at(design, point, protocol, draft, registry).ok()?.to_toml())
    };
    let first = keys_at(0);
    first.is_some() && (1..design.points()).all(|point| keys_at(point) == first)
}

/// The format and the keys of a scenario file.
fn spelling(text: &str) -> Option<(Option<i64>, BTreeSet<String>)> {
    let mut table: Table = text.parse().ok()?;
    // Every point holds what the user set for any protocol, and only adds its own defaults.
    table.remove("protocols");
    table.remove("checksums");
    Some((table.get("format").and_then(Value::as_integer), keys(&table).into_iter().collect()))
}

fn keys(table: &Table) -> Vec<String> {
    let below = |(name, value): (&String, &Value)| match value {
        Value::Table(inner) => keys(inner).iter().map(|key| format!("{name}.{key}")).collect(),
        _ => vec![name.clone()],
    };
    table.iter().flat_map(below).collect()
}
