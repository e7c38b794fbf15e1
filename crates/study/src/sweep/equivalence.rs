//! Recognising a study that another release started, which wrote the same settings differently.

use std::collections::BTreeSet;
use std::path::Path;

use motecache_scenario::{Registry, ScenarioBuilder};
use toml::{Table, Value};

use super::axis::scenario_at;
use crate::comparison::Design;
use crate::store::fingerprint_text;

/// Whether two first scenarios of `design`, whose fingerprints differ, belong to the same study.
pub(super) fn differ_only_in_format(
    design: &Design,
    texts: [&str; 2],
    registry: &Registry,
) -> bool {
    let parse = |text| {
        let mut builder = ScenarioBuilder::parse(text, "", Path::new("")).ok()?;
        // One text comes from the study's directory, which is untrusted.
        builder.check_only();
        builder.keep_unused_python();
        builder.set("checksums=").ok()?;
        Some((fingerprint_text(&builder.scenario(registry).ok()?).0, builder))
    };
    let [Some((ours, builder)), Some((theirs, _))] = texts.map(parse) else { return false };
    // With equal formats and keys the fingerprints decide, since they cover every point.
    format_and_keys(texts[0]) != format_and_keys(texts[1])
        && ours == theirs
        && first_point_has_all_keys(design, &builder, registry)
}

/// False if a later point may use a setting that the first point's scenario omits.
fn first_point_has_all_keys(
    design: &Design,
    builder: &ScenarioBuilder,
    registry: &Registry,
) -> bool {
    // A swept table replaces what the user set in it, but an empty one does not.
    let is_empty_table = |text: &String| text.parse().ok() == Some(Value::Table(Table::new()));
    if design.axes.iter().flat_map(|axis| &axis.values).any(is_empty_table) {
        return false;
    }
    let keys_at = |point| {
        let protocol = Some(design.protocol(point));
        format_and_keys(&scenario_at(design, point, protocol, builder, registry).ok()?.to_toml())
    };
    let first = keys_at(0);
    first.is_some() && (1..design.points()).all(|point| keys_at(point) == first)
}

fn format_and_keys(text: &str) -> Option<(Option<i64>, BTreeSet<String>)> {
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
