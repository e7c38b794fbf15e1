//! The YAML topologies of OpenThread's simulator, OTNS.

use motecache_mote::Position;
use serde_json::{Map, Value};
use yaml_rust2::parser::{Event, Parser};

use super::json::{cell, too_deep};
use super::{GIVE_A_LAYOUT, LayoutBuilder, plain_number};
use crate::error::quoted;
use crate::limits::MAX_NESTING;
use crate::{FileError, Result};

const DEFAULT_RANGE: f64 = 220.0;
const SAVE_AGAIN: &str = "repair it, or save it from OTNS again";

pub(super) fn recognises(text: &str) -> bool {
    text.contains("pos:") && text.lines().any(|line| line.trim_start().starts_with("nodes:"))
}

pub(super) fn read(text: &str, builder: &mut LayoutBuilder) -> Result<()> {
    builder.layout.format = "otns";
    // Text pasted from a web page has spaces that YAML takes for letters.
    let text = text.replace('\u{a0}', " ");
    let document = value(&mut Parser::new_from_str(&text), 0)?.unwrap_or_default();
    let (network, nodes) = (&document["network"], document["nodes"].as_array());
    let nodes = nodes.ok_or_else(|| {
        FileError::wrong_format("YAML of another kind than OTNS's", GIVE_A_LAYOUT)
    })?;
    let shift = axes(&network["pos-shift"])?.unwrap_or_default();
    let base_id = number(&network["base-id"])?;
    let usual_range = number(&network["radio-range"])?;
    let mut ranges = Vec::new();
    for node in nodes {
        let id = match (&node["id"], base_id) {
            (Value::Null, _) => builder.next_number(),
            (id, Some(base)) => (plain_number(&cell(id))? + base).to_string(),
            (id, None) => cell(id).into_owned(),
        };
        let about = |error: FileError| error.about(&format!("node {}", quoted(&id)));
        match axes(&node["pos"]).map_err(about)? {
            Some(own) => {
                let [x, y, z] = [0, 1, 2].map(|axis| own[axis] + shift[axis]);
                builder.add(&id, Position { x, y, z })?;
            }
            None => builder.add_unplaced(&id)?,
        }
        ranges.push(number(&node["radio-range"]).map_err(about)?.or(usual_range));
        skip_other_keys(node, &["id", "pos", "radio-range"], builder);
    }
    skip_other_keys(&document, &["network", "nodes"], builder);
    skip_other_keys(network, &["pos-shift", "base-id", "radio-range"], builder);

    builder
        .assume("OTNS's units were read as metres, though its own radio models take one for 0.1 m");
    let is_shared = ranges.iter().all(|range| *range == ranges[0]);
    if !is_shared {
        builder.ignore("the ranges of single nodes");
    }
    let range = if is_shared { ranges.first().copied().flatten() } else { usual_range };
    if range.is_none() {
        builder.assume(format!("the file's range is OTNS's default of {DEFAULT_RANGE}"));
    }
    match range.unwrap_or(DEFAULT_RANGE) {
        range if range > 0.0 => builder.layout.range_m = Some(range),
        range => builder.ignore(format!("a radio range of {range}")),
    }
    Ok(())
}

fn skip_other_keys(mapping: &Value, read: &[&str], builder: &mut LayoutBuilder) {
    let keys = mapping.as_object().into_iter().flat_map(Map::keys);
    keys.filter(|key| !read.contains(&key.as_str())).for_each(|key| builder.skip_column(key));
}

fn number(value: &Value) -> Result<Option<f64>> {
    (!value.is_null()).then(|| plain_number(&cell(value))).transpose()
}

fn axes(value: &Value) -> Result<Option<[f64; 3]>> {
    match (number(&value[0])?, number(&value[1])?, number(&value[2])?, &value[3]) {
        (Some(x), Some(y), z, Value::Null) => Ok(Some([x, y, z.unwrap_or(0.0)])),
        _ if value.is_null() => Ok(None),
        _ => Err(FileError::new(
            "a position is not a list of 2 or 3 numbers",
            "write it as [100, 120, 0]",
        )),
    }
}

/// The next value, with its scalars as text, or none at the end of a list or a mapping.
fn value(parser: &mut Parser<std::str::Chars>, depth: usize) -> Result<Option<Value>> {
    loop {
        let (event, at) = parser.next_token().map_err(|error| {
            FileError::new(format!("invalid YAML: {}", error.info()), SAVE_AGAIN)
                .at_line(error.marker().line())
        })?;
        let mut inner = || value(parser, depth + 1).transpose();
        return Ok(Some(match event {
            _ if depth > MAX_NESTING => return Err(too_deep().at_line(at.line())),
            Event::Nothing | Event::StreamStart | Event::DocumentStart => continue,
            Event::Scalar(text, ..) if ["", "~", "null"].contains(&text.as_str()) => Value::Null,
            Event::Scalar(text, ..) => Value::String(text),
            Event::SequenceStart(..) => std::iter::from_fn(inner).collect::<Result<_>>()?,
            Event::MappingStart(..) => {
                let mut mapping = Map::new();
                while let Some(key) = inner().transpose()? {
                    let entry = inner().transpose()?.unwrap_or_default();
                    if mapping.insert(cell(&key).into_owned(), entry).is_some() {
                        let cause = format!("the key {} is used twice", quoted(&cell(&key)));
                        return Err(FileError::new(cause, SAVE_AGAIN).at_line(at.line()));
                    }
                }
                Value::Object(mapping)
            }
            // A few lines of aliases can expand to gigabytes.
            Event::Alias(_) => {
                let error =
                    FileError::new("YAML's aliases are not expanded", "write the value out");
                return Err(error.at_line(at.line()));
            }
            Event::SequenceEnd | Event::MappingEnd | Event::DocumentEnd | Event::StreamEnd => {
                return Ok(None);
            }
        }));
    }
}
