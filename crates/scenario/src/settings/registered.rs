//! The tables of routers and eviction policies, whose names and keys only a registry knows.

use std::collections::BTreeMap;

use motecache_mote::Invalid;
use serde_json::{Value, json};

type Tables = BTreeMap<String, Value>;
type Complete<'a> = dyn Fn(&str, Value) -> Option<Result<Value, Invalid>> + 'a;

/// The registered implementations of one layer.
pub(super) struct Choices<'a> {
    /// The keys that are beside their tables.
    pub other_keys: &'static [&'static str],
    pub names: Vec<&'static str>,
    /// Checks the table of that name and fills in its defaults, if there is such an implementation.
    pub complete: Box<Complete<'a>>,
}

impl Choices<'_> {
    /// Checks `tables`, adds that of the implementation in use, and fills in their defaults.
    pub fn complete_tables(
        &self,
        tables: &mut Tables,
        chosen: Option<&str>,
    ) -> Result<(), Invalid> {
        if let Some(chosen) = chosen {
            tables.entry(chosen.to_owned()).or_insert(json!({}));
        }
        for (name, settings) in tables.iter_mut() {
            let is_table = settings.is_object();
            let completed = (self.complete)(name, settings.take());
            let completed = completed.ok_or_else(|| self.unknown_key(name))?;
            if !is_table {
                return Err(Invalid::new(name, "must be a table of settings"));
            }
            *settings = completed.map_err(|invalid| invalid.in_table(name))?;
            drop_nulls(settings);
        }
        tables.retain(|_, settings| *settings != json!({}));
        Ok(())
    }

    pub fn default_tables(&self) -> Tables {
        let defaults =
            |&name: &&str| Some((name.to_owned(), (self.complete)(name, json!({}))?.ok()?));
        self.names.iter().filter_map(defaults).collect()
    }

    /// Worded as serde words it, so that it gets the same suggestions as other tables' keys.
    fn unknown_key(&self, key: &str) -> Invalid {
        let known = [self.other_keys, &self.names].concat().join("`, `");
        Invalid::new(key, format!("unknown field `{key}`, expected one of `{known}`"))
    }
}

pub(super) fn table_as_json(tables: &Tables, name: &str) -> String {
    tables.get(name).map_or_else(|| "{}".to_owned(), Value::to_string)
}

/// TOML has no null: an unset setting is omitted.
pub(crate) fn drop_nulls(value: &mut Value) {
    if let Value::Object(table) = value {
        table.retain(|_, value| !value.is_null());
        table.values_mut().for_each(drop_nulls);
    }
}
