//! Node lists in JSON, as FIT IoT-LAB and `motecache layout --json` write them.

use std::borrow::Cow;

use serde_json::{Map, Value};

use super::columns::{Columns, ID, LATITUDE, LONGITUDE, X, Y};
use super::{GIVE_A_LAYOUT, LayoutBuilder, geojson};
use crate::limits::MAX_NESTING;
use crate::table::header::{Heading, find, key_of};
use crate::table::number::Decimals;
use crate::{FileError, Result};

/// Keys under which a document may keep its nodes.
const LIST_KEYS: [&str; 3] = ["nodes", "items", "motes"];
/// Keys under which a node may keep its coordinates.
const POSITION_KEYS: [&str; 9] =
    ["position", "pos", "coordinates", "coords", "location", "loc", "geo", "gps", "geometry"];

pub(super) fn recognises(text: &str) -> bool {
    // A table's title may start with a bracket too.
    let inside = text.trim_start().strip_prefix(['{', '[']).map(str::trim_start);
    inside.is_some_and(|inside| {
        inside.is_empty() || inside.starts_with(['{', '[', '"', ']', '}', '\''])
    })
}

pub(super) fn read(text: &str, builder: &mut LayoutBuilder) -> Result<()> {
    builder.layout.format = "json";
    // A stream of documents, as JSON Lines is, reads like a list of them.
    for document in serde_json::Deserializer::from_str(text).into_iter() {
        let document = document.map_err(|error| invalid(&error).at_line(error.line()))?;
        visit(&document, None, 0, builder)?;
    }
    if builder.nodes.is_empty() && builder.layout.format == "json" {
        let cause = "is JSON in which no object has an x and a y, or a latitude and a longitude";
        return Err(FileError::new(cause, GIVE_A_LAYOUT));
    }
    Ok(())
}

fn invalid(error: &serde_json::Error) -> FileError {
    match error.to_string().split(" at line ").next().unwrap_or_default() {
        "recursion limit exceeded" => too_deep(),
        cause => FileError::new(format!("invalid JSON: {cause}"), "repair it or export it again"),
    }
}

pub(super) fn too_deep() -> FileError {
    let cause = format!("values are nested deeper than the limit of {MAX_NESTING}");
    FileError::new(cause, "give a flat list of nodes")
}

/// `key` is the value's key in its parent. It names a node that has no id of its own.
fn visit(
    value: &Value,
    key: Option<&str>,
    depth: usize,
    builder: &mut LayoutBuilder,
) -> Result<()> {
    if depth > MAX_NESTING {
        return Err(too_deep());
    }
    let object = match value {
        Value::Array(all) => {
            return all.iter().try_for_each(|one| visit(one, None, depth + 1, builder));
        }
        Value::Object(object) => object,
        _ => return Ok(()),
    };
    if geojson::recognises(object) {
        return geojson::read(object, builder);
    }
    // Beside the list there may be an area or an origin, with an x and a y of its own.
    let is_list = |(key, value): &(&String, &Value)| {
        LIST_KEYS.contains(&key_of(key).as_str()) && (value.is_array() || value.is_object())
    };
    if let Some((list_key, list)) = object.iter().find(is_list) {
        let others = object.keys().filter(|key| *key != list_key);
        others.for_each(|key| builder.skip_column(key));
        return visit(list, None, depth + 1, builder);
    }
    let (mut headings, mut cells) = fields(object);
    let has = |names| find(&headings, names).is_some();
    let is_node = (has(X) && has(Y))
        || (has(LATITUDE) && has(LONGITUDE))
        || has(&["networkaddress"])
        || (has(ID) && key.is_none() && is_flat(object));
    if !is_node {
        return object
            .iter()
            .try_for_each(|(key, value)| visit(value, Some(key), depth + 1, builder));
    }
    if let Some(key) = key.filter(|_| !has(ID)) {
        headings.push(Heading::new("id"));
        cells.push(key.into());
    }
    let columns = Columns::new(&headings, builder)?;
    columns.note_unread(&headings, builder);
    columns.add(&cells, Decimals::default(), builder)
}

fn is_flat(object: &Map<String, Value>) -> bool {
    object.values().all(|value| !value.is_array() && !value.is_object())
}

/// An object as a table row, with the coordinates of a nested position flattened.
fn fields(object: &Map<String, Value>) -> (Vec<Heading>, Vec<Cow<'_, str>>) {
    let mut fields: Vec<(&str, &Value)> = Vec::new();
    for (key, value) in object {
        let is_position = POSITION_KEYS.iter().any(|name| key.eq_ignore_ascii_case(name));
        match value {
            Value::Object(_) if is_position && value["type"] == "Point" => {
                let axes = value["coordinates"].as_array().into_iter().flatten();
                fields.extend(["longitude", "latitude", "z"].into_iter().zip(axes));
            }
            Value::Object(axes) if is_position => {
                fields.extend(axes.iter().map(|(axis, value)| (axis.as_str(), value)));
            }
            Value::Array(axes) if is_position => {
                fields.extend(["x", "y", "z"].into_iter().zip(axes))
            }
            _ => fields.push((key, value)),
        }
    }
    fields.into_iter().map(|(key, value)| (Heading::new(key), cell(value))).unzip()
}

pub(super) fn cell(value: &Value) -> Cow<'_, str> {
    match value {
        Value::Null => "".into(),
        Value::String(text) => text.trim().into(),
        Value::Array(_) => "[...]".into(),
        Value::Object(_) => "{...}".into(),
        Value::Bool(_) | Value::Number(_) => value.to_string().into(),
    }
}
