//! Converting a table of a scenario to typed settings.

use std::collections::BTreeMap;

use motecache_mote::{Invalid, Settings};
use serde_json::Value;

/// Each implementation's settings, by its name.
pub(crate) type Tables = BTreeMap<String, Value>;

pub(super) fn unreadable(error: serde_json::Error) -> Invalid {
    Invalid::new("settings", format!("cannot be read: {error}"))
}

/// Validates a table of settings and fills in the defaults.
pub(super) fn complete_settings<S: Settings>(given: Value) -> Result<Value, Invalid> {
    // One key at a time, so that the error can name the key.
    for (key, value) in given.as_object().into_iter().flatten() {
        let mut alone = serde_json::to_value(S::default()).map_err(unreadable)?;
        if let Some(table) = alone.as_object_mut() {
            table.insert(key.clone(), value.clone());
        }
        if let Err(error) = serde_json::from_value::<S>(alone) {
            return Err(Invalid::new(key, format!("cannot be used: {error}")));
        }
    }
    let settings: S = serde_json::from_value(given).map_err(unreadable)?;
    settings.validate()?;
    serde_json::to_value(settings).map_err(unreadable)
}

/// Replaces the `settings` of `table` with their completed form. Errors name that table.
pub(crate) fn complete_table(
    table: &str,
    settings: &mut Value,
    complete: impl Fn(Value) -> Result<Value, Invalid>,
) -> Result<(), Invalid> {
    if !settings.is_object() {
        return Err(Invalid::new(table, "must be a table of settings"));
    }
    *settings = complete(settings.take()).map_err(|invalid| match invalid.key.is_empty() {
        true => Invalid::new(table, invalid.problem),
        false => invalid.in_table(table),
    })?;
    drop_nulls(settings);
    Ok(())
}

/// TOML has no null: an unset setting is omitted.
fn drop_nulls(value: &mut Value) {
    if let Value::Object(table) = value {
        table.retain(|_, value| !value.is_null());
        table.values_mut().for_each(drop_nulls);
    }
}
