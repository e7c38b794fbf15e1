//! Text in other formats, which could otherwise be misread as a table without a header.

use serde::de::IgnoredAny;

use super::split::SAMPLE_LINES;
use crate::error::quoted;
use crate::{FileError, Result, xml};

/// How lines start in Graphviz, GML, Pajek and ns-2 files, whose other lines can pass for rows.
const GRAPH_KEYWORDS: [&str; 6] =
    ["digraph ", "graph {", "graph G {", "graph [", "*Vertices ", "$node_("];

/// Refuses text that is plainly something other than a table.
pub(crate) fn refuse(text: &str, fix: &str) -> Result<()> {
    let kind = if xml::recognises(text) {
        &format!("XML of the kind {}", quoted(&xml::root(text).unwrap_or_default()))
    } else if is_json(text) {
        "JSON"
    } else if text.starts_with("version https://git-lfs") {
        "a Git LFS pointer"
    } else if text.lines().any(|line| is_setting(line.trim()) && line.contains(".initialX")) {
        "an INI file for OMNeT++'s INET"
    } else if first_lines(text).any(|line| GRAPH_KEYWORDS.iter().any(|k| line.starts_with(k))) {
        "a description of a graph or a network"
    } else if text.trim_end().ends_with("EOF") && text.contains("NODE_COORD_SECTION") {
        "a TSPLIB problem"
    } else if is_yaml(text) {
        "YAML"
    } else if is_mostly(text, is_setting) {
        "a file of settings (INI or TOML)"
    } else {
        return Ok(());
    };
    Err(FileError::wrong_format(kind, fix))
}

fn first_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty()).take(SAMPLE_LINES)
}

/// The titles above a table may look like anything, but its last row does not.
fn is_mostly(text: &str, test: fn(&str) -> bool) -> bool {
    let lines: Vec<_> = first_lines(text).filter(|line| !line.starts_with(['#', ';'])).collect();
    let last_words = lines.last().map_or("", |line| line);
    lines.iter().filter(|line| test(line)).count() * 3 > lines.len() * 2
        && (test(last_words) || !last_words.ends_with(|c: char| c.is_ascii_digit()))
}

/// One document or JSON Lines, but not a k7 trace, whose table follows a line of JSON.
fn is_json(text: &str) -> bool {
    let opens = |text: &str| text.trim_start().starts_with(['{', '[']);
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>();
    opens(text) && matches!(values.next(), Some(Ok(_))) && {
        let rest = &text[values.byte_offset()..];
        rest.trim().is_empty() || opens(rest)
    }
}

fn is_key(text: &str) -> bool {
    !text.is_empty() && !text.contains([' ', '\t', ',', ';', '|'])
}

fn is_yaml(text: &str) -> bool {
    let is_entry = |line: &str| {
        let key = line.strip_suffix(':').or(line.split_once(": ").map(|(key, _)| key));
        line == "---" || line.starts_with("- ") || key.is_some_and(is_key)
    };
    // `n1: 10 20` may be a table's row.
    let has_name =
        |line: &str| line.split_once(':').is_some_and(|(key, _)| !key.contains(char::is_numeric));
    is_mostly(text, is_entry)
        && first_lines(text).any(|line| !line.starts_with('#') && has_name(line))
}

/// `/map?tile=3` is a line of a list of requests.
fn is_setting(line: &str) -> bool {
    (line.starts_with('[') && line.ends_with(']') && !line.contains(','))
        || line
            .split_once('=')
            .is_some_and(|(key, _)| is_key(key.trim_end()) && !key.contains(['/', '?']))
}
