//! Builds a scenario from a preset, a file and overrides.

mod brief;
mod defaults;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use motecache_mote::Invalid;
use toml::{Table, Value};

use crate::inputs::Verifier;
use crate::keys::{did_you_mean, is_path_key, look_up, with_suggestion};
use crate::run_length::Source;
use crate::{
    Firmware, PRESETS, Preset, Profile, Registry, Scenario, ScenarioError, migration, python,
    unused_keys,
};

/// The first key of a pair has no effect while the second is set, so setting it clears the second.
const EXCLUSIVE_KEYS: [(&str, &str); 3] = [
    ("topology.degree", "radio.range_m"),
    ("items.count", "items.per_sensor"),
    ("energy.initial_j", "energy.battery_mah"),
];
const MAX_KEY_DEPTH: usize = 8;

/// Builds a [`Scenario`]. Later settings override earlier ones.
#[derive(Debug, Clone, Default)]
pub struct ScenarioBuilder {
    table: Table,
    /// Where each key that the user gave came from.
    origins: BTreeMap<String, String>,
    /// The preset or file that was opened.
    name: String,
    /// The preset that it started from.
    preset: Option<&'static str>,
    /// The settings as they stood after the file was read.
    file: Table,
    /// Whether the file's format is older than `firmware`.
    is_old: bool,
    consent: python::Consent,
    verifier: Verifier,
    /// What the user should know about the conversion of a file in an earlier format.
    notices: Vec<String>,
}

impl ScenarioBuilder {
    /// Starts from the preset of this name, or else from the file at this path.
    pub fn open(preset_or_file: &Path) -> Result<Self, ScenarioError> {
        let name = preset_or_file.to_string_lossy();
        if Preset::named(&name).is_some() {
            return Self::from_preset(&name, &name, false);
        }
        if !preset_or_file.exists() {
            return Err(no_such_preset(&name, &name, "there is no such file or preset"));
        }
        let folder = preset_or_file.parent().unwrap_or(Path::new(""));
        Self::parse(&motecache_formats::read_text(preset_or_file)?, &name, folder)
    }

    /// Starts from the `text` of a scenario file called `name` in `folder`.
    pub fn parse(text: &str, name: &str, folder: &Path) -> Result<Self, ScenarioError> {
        let mut table: Table = text.parse().map_err(|error| ScenarioError::at(name, error))?;
        // Checked first: a newer file's unknown keys are not typing errors.
        let format = table.get("format").and_then(Value::as_integer);
        if let Some(format) = format
            && !(1..=Scenario::FORMAT.into()).contains(&format)
        {
            let known = Scenario::FORMAT;
            let problem =
                format!("`format` is {format}, but this motecache reads formats 1 to {known}");
            return Err(ScenarioError::at(name, problem));
        }
        let is_old = format.is_some_and(|format| format < migration::FIRST_WITH_FIRMWARE);
        if is_old {
            table.entry("firmware").or_insert(String::from(Firmware::Ideal).into());
        }
        let mut builder = match table.remove("preset") {
            Some(Value::String(preset)) => Self::from_preset(&preset, name, is_old)?,
            Some(_) => return Err(ScenarioError::at(name, "`preset` must be a name in quotes")),
            None => Self::default(),
        };
        (builder.name, builder.is_old) = (name.to_owned(), is_old);
        if let Some(checksums) = table.remove("checksums") {
            builder.put_checksums(checksums, folder);
        }
        let mut settings = Vec::new();
        flatten("", table, &mut settings);
        builder.notices = migration::upgrade(format, &mut settings)
            .map_err(|problem| ScenarioError::at(name, problem))?;
        // Cleared before any is set, so that a file may give both keys of a pair.
        settings.iter().for_each(|(key, _)| builder.clear_overriding_key(key));
        for (key, value) in settings {
            builder.put(&key, value, name, folder)?;
        }
        // Naming a Python file in a scenario is not consent to run it.
        builder.consent.named_files.clear();
        builder.file = builder.table.clone();
        Ok(builder)
    }

    /// The keys of this table are paths, so their dots separate nothing.
    fn put_checksums(&mut self, mut checksums: Value, folder: &Path) {
        if let Value::Table(table) = &mut checksums {
            let resolve = |(path, checksum): (String, Value)| {
                (absolute(folder, &path).unwrap_or(path), checksum)
            };
            *table = std::mem::take(table).into_iter().map(resolve).collect();
        }
        self.table.insert("checksums".to_owned(), checksums);
    }

    fn from_preset(preset: &str, origin: &str, is_old: bool) -> Result<Self, ScenarioError> {
        let found = Preset::named(preset)
            .ok_or_else(|| no_such_preset(preset, origin, "`preset` names no preset"))?;
        let text = if is_old { found.text_in_format_4() } else { found.text };
        let table = text.parse().map_err(|error| ScenarioError::at(preset, error))?;
        Ok(Self {
            table,
            name: format!("preset {preset}"),
            preset: Some(found.name),
            ..Self::default()
        })
    }

    /// Applies `KEY=VALUE` as `--set` does. Words need no quotes; no value restores the default.
    pub fn set(&mut self, assignment: &str) -> Result<(), ScenarioError> {
        let origin = format!("--set {}", assignment.escape_debug());
        let Some((key, text)) = assignment.split_once('=') else {
            return Err(ScenarioError::at(origin, "write KEY=VALUE, such as topology.nodes=50"));
        };
        let (key, text) = (key.trim(), text.trim());
        if text.is_empty() {
            if !self.remove(key) && !is_known_key(key) {
                let problem = migration::replacement_of(key).unwrap_or("is not a setting".into());
                return Err(ScenarioError::at(origin, format!("`{key}` {problem}")));
            }
            return Ok(());
        }
        let parsed = text.parse::<Value>().ok();
        let parsed = parsed.filter(|value| value.is_str() || !is_path_key(key));
        self.set_value(key, parsed.unwrap_or_else(|| text.into()), &origin)
    }

    /// Sets `key`. Errors about it will name `origin`.
    pub fn set_value(
        &mut self,
        key: &str,
        value: impl Into<Value>,
        origin: &str,
    ) -> Result<(), ScenarioError> {
        self.clear_overriding_key(key);
        self.put(key, value.into(), origin, Path::new(""))
    }

    /// The names of `protocols`, of which some may be Python files. Those are registered,
    /// so that their settings are known whichever protocol is run.
    pub fn add_protocols(
        &mut self,
        protocols: &[String],
        origin: &str,
    ) -> Result<Vec<String>, ScenarioError> {
        let mut files = BTreeMap::new();
        let mut names = Vec::new();
        for protocol in protocols.iter().map(|protocol| protocol.trim()) {
            if let Some(name) = python::name_of(protocol)
                && let Some(other) = files.insert(name, protocol).filter(|&o| o != protocol)
            {
                let problem = format!("{other} and {protocol} are both called {name}; rename one");
                return Err(ScenarioError::at(origin, problem));
            }
            names.push(self.add_protocol(protocol, origin, Path::new(""))?);
        }
        // A Python protocol that is not among them will not run, so it must not be loaded.
        if let (Some(first), Some(Value::String(own))) = (names.first(), self.table.get("protocol"))
            && look_up(&self.table, &format!("{}{own}", python::PREFIX)).is_some()
            && !names.contains(own)
        {
            self.set_value("protocol", first.as_str(), origin)?;
        }
        self.consent.wanted.extend(names.iter().cloned());
        Ok(names)
    }

    fn add_protocol(
        &mut self,
        protocol: &str,
        origin: &str,
        folder: &Path,
    ) -> Result<String, ScenarioError> {
        let Some(name) = python::name_of(protocol) else { return Ok(protocol.to_owned()) };
        python::check_name(name).map_err(|problem| ScenarioError::at(origin, problem))?;
        self.put(&format!("{}{name}", python::PREFIX), protocol.into(), origin, folder)?;
        Ok(name.to_owned())
    }

    /// Replaces any Python protocol with `none`, for work that must not run a user's code.
    pub fn forget_python(&mut self) {
        if self.table.remove("python").is_some() {
            self.table.remove("protocols");
            self.table.insert("protocol".to_owned(), "none".into());
        }
    }

    /// Consents to running Python files that only the scenario file names.
    pub fn allow_python(&mut self) {
        self.consent.allows_all = true;
    }

    /// Makes [`ScenarioBuilder::scenario`] run no Python. Its scenarios can then be examined, but not run.
    pub fn check_only(&mut self) {
        self.consent.is_check = true;
    }

    /// Keeps the Python protocols that the scenario lists but does not use.
    pub fn keep_unused_python(&mut self) {
        let listed = self.table.get("python").and_then(Value::as_table);
        self.consent.wanted.extend(listed.into_iter().flat_map(Table::keys).cloned());
    }

    /// Validates the settings against the protocols in `registry`, and its files against their checksums.
    /// That runs the Python files that it uses, or fails if the user has not consented.
    pub fn scenario(&self, registry: &Registry) -> Result<Scenario, ScenarioError> {
        let defaults::Filled { builder, profile, keys } = self.filled(registry)?;
        builder.validated(registry, profile, &keys)
    }

    fn validated(
        &self,
        registry: &Registry,
        profile: Option<Arc<Profile>>,
        implied_keys: &BTreeSet<String>,
    ) -> Result<Scenario, ScenarioError> {
        let read = serde_path_to_error::deserialize(Value::Table(self.table.clone()));
        let mut scenario: Scenario = read.map_err(|error| {
            let problem = format!("cannot be used: {}", in_plain_words(error.inner().message()));
            self.with_origin(Invalid::new(&error.path().to_string(), problem))
        })?;
        scenario.notices.clone_from(&self.notices);
        self.consent.drop_unused(&mut scenario);
        self.verifier.verify(&mut scenario, &self.name)?;
        let loaded = self.consent.load(&mut scenario, registry);
        let registry = &*loaded.map_err(|invalid| self.with_origin(invalid))?;
        scenario.complete(registry).map_err(|invalid| self.with_origin(invalid))?;
        scenario
            .resolve_stop(|key| self.source(key))
            .map_err(|invalid| self.with_origin(invalid))?;
        let (degree, range) = EXCLUSIVE_KEYS[0];
        scenario.range_is_chosen =
            self.origins.contains_key(degree) || self.origins.contains_key(range);
        scenario.profile = profile;
        scenario.note_unused_keys(registry, implied_keys, |key| self.is_from_flag(key));
        Ok(scenario)
    }

    /// Whether `key` was given on the command line, and not by a preset or a file.
    pub fn is_from_flag(&self, key: &str) -> bool {
        self.origins.get(key).is_some_and(|origin| origin.starts_with("--"))
    }

    fn source(&self, key: &str) -> Source {
        match look_up(&self.table, key) {
            None => Source::Default,
            Some(_) if self.is_from_flag(key) => Source::Flag,
            Some(_) if self.origins.contains_key(key) => Source::File,
            Some(_) => Source::Preset,
        }
    }

    /// Prefixes an error with the file or flag that gave the offending key.
    fn with_origin(&self, invalid: Invalid) -> ScenarioError {
        let is_related = |key: &str| invalid.key.starts_with(key) || key.starts_with(&invalid.key);
        let related =
            self.origins.iter().find_map(|(key, origin)| is_related(key).then_some(origin));
        let origin = self.origins.get(&invalid.key).or(related).unwrap_or(&self.name);
        ScenarioError::at(origin, with_suggestion(invalid, true))
    }

    fn clear_overriding_key(&mut self, key: &str) {
        if let Some((_, overriding)) = EXCLUSIVE_KEYS.iter().find(|(first, _)| *first == key) {
            self.remove(overriding);
        }
    }

    fn remove(&mut self, key: &str) -> bool {
        self.origins.remove(key);
        let mut parts: Vec<&str> = key.split('.').collect();
        let last = parts.pop().unwrap_or_default();
        let table =
            parts.into_iter().try_fold(&mut self.table, |t, part| t.get_mut(part)?.as_table_mut());
        table.and_then(|table| table.remove(last)).is_some()
    }

    fn put(
        &mut self,
        key: &str,
        mut value: Value,
        origin: &str,
        folder: &Path,
    ) -> Result<(), ScenarioError> {
        if let ("protocol", Value::String(protocol)) = (key, &mut value) {
            *protocol = self.add_protocol(protocol, origin, folder)?;
        }
        // Each key of an inline table is set on its own, so that paths in it are resolved.
        let inline = value.as_table_mut().map(std::mem::take).unwrap_or_default();
        let refuse = |problem: String| ScenarioError::at(origin, problem);
        if let Value::String(path) = &mut value
            && (is_path_key(key) || key == "firmware" && Firmware::is_path(path))
        {
            let named = if path == "-" { "/dev/stdin" } else { &*path };
            *path = absolute(folder, named)
                .map_err(|error| refuse(format!("`{key}` is no usable path: {error}")))?;
            if key.starts_with(python::PREFIX) {
                self.consent.named_files.insert(path.as_str().into());
            }
        }
        let mut parts: Vec<&str> = key.split('.').collect();
        if parts.len() > MAX_KEY_DEPTH || parts.contains(&"") {
            return Err(refuse(format!("{key:?} is not a key; keys look like topology.nodes")));
        }
        let last = parts.pop().unwrap_or_default();
        let mut table = &mut self.table;
        for part in parts {
            let inner = table.entry(part).or_insert_with(|| Table::new().into()).as_table_mut();
            table = inner.ok_or_else(|| refuse(format!("`{part}` in `{key}` is not a table")))?;
        }
        // An empty table is kept only so that a misspelt name is still noticed.
        if !(value.is_table() && inline.is_empty() && table.contains_key(last)) {
            table.insert(last.to_owned(), value);
        }
        self.origins.insert(key.to_owned(), origin.to_owned());
        let mut settings = Vec::new();
        flatten(&format!("{key}."), inline, &mut settings);
        settings.into_iter().try_for_each(|(key, value)| self.put(&key, value, origin, folder))
    }
}

pub(crate) fn flatten(prefix: &str, table: Table, settings: &mut Vec<(String, Value)>) {
    for (name, value) in table {
        match value {
            Value::Table(inner) if !inner.is_empty() => {
                flatten(&format!("{prefix}{name}."), inner, settings)
            }
            value => settings.push((format!("{prefix}{name}"), value)),
        }
    }
}

fn absolute(folder: &Path, path: &str) -> std::io::Result<String> {
    Ok(std::path::absolute(folder.join(path))?.to_string_lossy().into_owned())
}

fn is_known_key(key: &str) -> bool {
    let pointer = format!("/{}", key.replace('.', "/"));
    let defaults = serde_json::to_value(Scenario::default()).unwrap_or_default();
    let unlisted = ["faults", "checksums"].contains(&key)
        || EXCLUSIVE_KEYS.iter().any(|(_, overriding)| *overriding == key)
        || is_path_key(key);
    let registered = key.starts_with("protocols.") || unused_keys::is_in_registered_table(key);
    unlisted || registered || defaults.pointer(&pointer).is_some()
}

fn in_plain_words(message: &str) -> String {
    let whole = "a whole number from 0";
    [("u8", "a whole number from 0 to 255"), ("u32", whole), ("u64", whole), ("f64", "a number")]
        .iter()
        .fold(message.to_owned(), |text, (rust, plain)| {
            text.replace(&format!("expected {rust}"), &format!("expected {plain}"))
        })
}

fn no_such_preset(name: &str, origin: &str, problem: &str) -> ScenarioError {
    let names: Vec<&str> = PRESETS.iter().map(|preset| preset.name).collect();
    let hint = did_you_mean(name, names.iter().copied());
    ScenarioError::at(origin, format!("{problem}.{hint} The presets are: {}", names.join(", ")))
}
