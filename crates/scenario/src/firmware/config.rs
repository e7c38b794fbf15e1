//! The files that configure a scenario's firmware as the scenario models it.
//!
//! Each firmware's module writes the options that it knows. Any other setting of the MAC or the
//! router that differs from the profile's is listed as a gap, so that none is dropped in silence.

mod contiki;
mod rpl;
#[cfg(test)]
mod tests;
mod zephyr;

use std::collections::{BTreeMap, BTreeSet};

use toml::{Table, Value};

use super::{Figure, Platform};
use crate::builder::flatten;
use crate::keys::{LAYER_KEYS, is_same_value};
use crate::{Plan, Registered, Registry, Scenario};

/// The width to which comments are wrapped.
const WIDTH: usize = 96;

/// What a build of the firmware needs.
#[derive(Debug, Clone, PartialEq)]
pub struct FirmwareConfig {
    /// The firmware and the chip, such as `Contiki-NG 5.0 on cc2650`.
    pub target: String,
    /// Each file's name and text. The first is for the nodes on batteries.
    pub files: Vec<(&'static str, String)>,
    /// Each way in which a build with these files would differ from the scenario.
    pub gaps: Vec<String>,
}

impl FirmwareConfig {
    /// Every name that a file may have.
    pub const FILE_NAMES: [&str; 3] = [contiki::FILE, zephyr::CHILD_FILE, zephyr::ROUTER_FILE];
}

/// A macro or a Kconfig symbol.
struct BuildOption {
    name: String,
    value: String,
    /// The setting that it stands for, or another reason.
    reason: String,
}

/// A scenario's settings, and which of them the options have covered so far.
struct Settings<'a> {
    plan: &'a Plan,
    platform: &'a Platform,
    values: BTreeMap<String, Value>,
    covered: BTreeSet<String>,
    options: Vec<BuildOption>,
    /// What the application must call, as no option sets it.
    calls: Vec<String>,
    gaps: Vec<String>,
}

impl Plan {
    /// `None` under `ideal`, on a chip that the firmware lacks, and for a user's profile that is
    /// not based on a built-in one.
    pub fn firmware_config(&self) -> Option<FirmwareConfig> {
        let scenario = self.scenario();
        let profile = scenario.profile.as_ref()?;
        let platform = profile.platform(scenario.hardware)?;
        // What follows in brackets is the commit.
        let release = profile.release.split(" (").next().unwrap_or_default();
        let target = format!("{release} on {}", platform.name);
        let mut settings = Settings {
            plan: self,
            platform,
            values: values_of(scenario),
            covered: LAYER_KEYS.map(str::to_owned).into(),
            options: Vec::new(),
            calls: Vec::new(),
            gaps: self.unsupported(),
        };
        let title = format!("Written by motecache for {} on {}.", profile.release, platform.name);
        let files = match profile.base.as_deref()? {
            "contiki-ng" => contiki::contiki_ng(&mut settings, title),
            "contiki-3" => contiki::contiki_3(&mut settings, title),
            _ => zephyr::openthread(&mut settings, title),
        };
        Some(FirmwareConfig { target, files, gaps: settings.gaps })
    }
}

fn values_of(scenario: &Scenario) -> BTreeMap<String, Value> {
    let mut values = Vec::new();
    flatten("", Table::try_from(scenario).unwrap_or_default(), &mut values);
    values.into_iter().collect()
}

impl Settings<'_> {
    /// The value of `key`, for which the caller then answers.
    fn take(&mut self, key: &str) -> Option<Value> {
        self.covered.insert(key.to_owned());
        self.values.get(key).cloned()
    }

    fn number(&mut self, key: &str) -> Option<f64> {
        let value = self.take(key)?;
        value.as_float().or(value.as_integer().map(|number| number as f64))
    }

    fn is_on(&mut self, key: &str) -> bool {
        self.take(key) == Some(true.into())
    }

    fn text(&self, key: &str) -> &str {
        self.values.get(key).and_then(Value::as_str).unwrap_or_default()
    }

    /// Adds an option that stands for the setting `key`, or else for the reason that `key` gives.
    fn set(&mut self, name: &str, value: impl ToString, key: &str) {
        let reason = self.values.get(key).map_or(key.to_owned(), |own| format!("{key} = {own}"));
        self.options.push(BuildOption { name: name.to_owned(), value: value.to_string(), reason });
    }

    /// Adds an option that has the value of `key`.
    fn copy(&mut self, name: &str, key: &str) {
        if let Some(number) = self.number(key) {
            self.set(name, number, key);
        }
    }

    /// Adds an option that counts retries, where `key` counts attempts.
    fn retries(&mut self, name: &str, key: &str) {
        if let Some(attempts) = self.number(key) {
            self.set(name, attempts - 1.0, key);
        }
    }

    /// Records a gap if the firmware gets `built` in place of the `wanted` value of `key`.
    fn check_exact(&mut self, key: &str, wanted: f64, built: f64) {
        if (built - wanted).abs() > 1e-6 * wanted.abs() {
            self.gaps
                .push(format!("`{key}` is {wanted}, but the nearest that can be built is {built}"));
        }
    }

    /// Whether `key` belongs to the MAC or the router in use.
    fn is_of_stack(&self, key: &str) -> bool {
        match key.rsplit_once('.') {
            Some(("radio", name)) => ["long_addresses", "security"].contains(&name),
            Some((table, _)) => {
                table == "routing"
                    || table.strip_prefix("radio.") == Some(self.text("radio.mac"))
                    || table.strip_prefix("routing.") == Some(self.text("routing.kind"))
            }
            None => false,
        }
    }

    /// Deals with the settings that no option has covered: adds the `build_option`s that the profile
    /// gives for them, and lists the others as gaps if they differ from the profile.
    fn cover_the_rest(&mut self) {
        let defaults = values_of(&Scenario::with_default_tables(&Registry::default()));
        for (key, value) in self.values.clone() {
            if self.covered.contains(&key) {
                continue;
            }
            let figure = self.platform.settings.get(&key);
            let usual = figure.map(|figure| &figure.value).or(defaults.get(&key));
            let is_usual = usual.is_some_and(|usual| is_same_value(&value, usual));
            let is_unused_layer = !key.starts_with("energy.") && !self.is_of_stack(&key);
            match figure {
                _ if is_unused_layer => {}
                Some(Figure { build_option: Some(option), .. }) if is_usual => {
                    match as_assignment(option) {
                        Some((name, value)) => self.set(name, value, &key),
                        None => self.gaps.push(format!("`{key}` needs {option}")),
                    }
                }
                _ if is_usual || key.starts_with("energy.") => {}
                _ => self.gaps.push(format!("no known build option sets `{key}` to {value}")),
            }
        }
    }

    /// The settings that no firmware has, as `KEY = VALUE`.
    fn application_settings(&self) -> Vec<String> {
        let protocol = self.text("protocol");
        let own_table = format!("protocols.{protocol}.");
        let policy_table = format!("cache.{}.", self.text("cache.policy"));
        let reports = self.values.get("reports.period_s").is_some_and(|p| *p != 0.0.into());
        let disseminates = self.text("workload.kind") == "dissemination";
        let sends_beacons = Registry::default().get(protocol).is_none_or(Registered::sends_beacons);
        let is_wanted = |key: &str| match key.rsplit_once('.').map_or(key, |(table, _)| table) {
            "protocol" | "transport" => true,
            "reports" => reports,
            "dissemination" => disseminates,
            "workload" => ["workload.timeout_s", "workload.attempts"].contains(&key),
            _ if protocol == "none" => false,
            "cache" => true,
            _ => {
                key == "items.ttl_s" && !disseminates
                    || key == "beacons.interval_s" && sends_beacons
                    || key.starts_with(&own_table)
                    || key.starts_with(&policy_table)
            }
        };
        let mut wanted = Vec::from_iter(self.values.iter().filter(|(key, _)| is_wanted(key)));
        wanted.sort_by_key(|(key, _)| *key != "protocol");
        wanted.into_iter().map(|(key, value)| format!("{key} = {value}")).collect()
    }

    /// The lines of a file's opening comment, which has `title` and then `usage`.
    fn introduction(&self, title: &str, usage: Vec<String>) -> Vec<String> {
        let mut lines = wrapped(title, "");
        let mut section = |heading: &str, items: &[String]| {
            if !items.is_empty() {
                lines.push(String::new());
                lines.extend(wrapped(heading, ""));
                lines.extend(items.iter().flat_map(|item| wrapped(item, "    ")));
            }
        };
        if let Some((heading, items)) = usage.split_first() {
            section(heading, items);
        }
        section("This build DIFFERS from the scenario:", &self.gaps);
        section("Call this in your application, as no option sets it:", &self.calls);
        section(
            "The firmware has none of the following, so no option sets it. Requests, reports and any \
             caching protocol are application code that you must supply. The figures assume these \
             settings, which motecache's docs/settings.md explains:",
            &self.application_settings(),
        );
        lines
    }
}

/// `NAME=VALUE`, if that can stand in a configuration file as it is.
fn as_assignment(option: &str) -> Option<(&str, &str)> {
    let is_word = |text: &str| {
        !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    let (name, value) = option.split_once('=')?;
    let is_for_make = name.starts_with("MAKE_") || name == "TARGET";
    (is_word(name) && is_word(value) && !is_for_make).then_some((name, value))
}

/// `text` as lines for a comment. Nothing that a user wrote can end the comment or its line.
fn wrapped(text: &str, indent: &str) -> Vec<String> {
    let text = text.replace(char::is_control, " ").replace("*/", "* /").replace("/*", "/ *");
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!("{indent}{word}")),
        }
    }
    lines
}
