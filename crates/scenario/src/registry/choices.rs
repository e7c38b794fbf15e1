//! The registered routers, or eviction policies, and their tables in a scenario.

use motecache_mote::{Invalid, Settings};
use serde_json::{Value, json};

use super::json::{Tables, complete_settings, complete_table};

/// One router or eviction policy. `T` is what its layer needs to build it.
#[derive(Debug, Clone)]
pub struct Choice<T> {
    name: &'static str,
    summary: &'static str,
    complete_settings: fn(Value) -> Result<Value, Invalid>,
    pub(crate) parts: T,
}

impl<T> Choice<T> {
    /// The name that `routing.kind` or `cache.policy` takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// A one-line description.
    pub fn summary(&self) -> &'static str {
        self.summary
    }
}

/// The implementations of one layer.
#[derive(Debug, Clone)]
pub(crate) struct Choices<T> {
    /// The keys that are beside the implementations' tables.
    other_keys: &'static [&'static str],
    pub entries: Vec<Choice<T>>,
}

impl<T> Choices<T> {
    pub fn beside(other_keys: &'static [&'static str]) -> Self {
        Self { other_keys, entries: Vec::new() }
    }

    /// Adds an implementation whose settings are `S`, replacing any of the same name.
    pub fn add<S: Settings>(&mut self, name: &'static str, summary: &'static str, parts: T) {
        // Its table would hide that key.
        assert!(!self.other_keys.contains(&name), "a router or a policy cannot be called {name:?}");
        self.entries.retain(|entry| entry.name != name);
        self.entries.push(Choice {
            name,
            summary,
            complete_settings: complete_settings::<S>,
            parts,
        });
    }

    pub fn get(&self, name: &str) -> Option<&Choice<T>> {
        self.entries.iter().find(|entry| entry.name == name)
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.entries.iter().map(Choice::name).collect()
    }

    /// Checks `tables`, adds that of the implementation in use, and fills in their defaults.
    pub fn complete_tables(&self, tables: &mut Tables, chosen: &str) -> Result<(), Invalid> {
        if self.get(chosen).is_some() {
            tables.entry(chosen.to_owned()).or_insert(json!({}));
        }
        for (name, settings) in tables.iter_mut() {
            let entry = self.get(name).ok_or_else(|| self.unknown_key(name))?;
            complete_table(name, settings, entry.complete_settings)?;
        }
        tables.retain(|_, settings| *settings != json!({}));
        Ok(())
    }

    pub fn default_tables(&self) -> Tables {
        let defaults = |entry: &Choice<T>| {
            Some((entry.name.to_owned(), (entry.complete_settings)(json!({})).ok()?))
        };
        self.entries.iter().filter_map(defaults).collect()
    }

    /// Worded as serde words it, so that it gets the same suggestions as other tables' keys.
    fn unknown_key(&self, key: &str) -> Invalid {
        let known = [self.other_keys, &self.names()].concat().join("`, `");
        Invalid::new(key, format!("unknown field `{key}`, expected one of `{known}`"))
    }
}
