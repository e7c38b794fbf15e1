use std::collections::BTreeMap;

use motecache_stack::{Implementations, NATIVE_POLICY, Registered, RegisteredPolicy};
use motecache_units::Invalid;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::keys::did_you_mean;
use crate::scenario::drop_nulls;

/// The scenario's `[cache]` table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CacheSettings {
    /// The size of each sensor's cache.
    pub bytes: u64,
    /// The size of the sink's cache. Left out, it is a sensor's.
    pub sink_bytes: Option<u64>,
    /// What leaves a full cache: `native`, which is the protocol's own rule, or a policy's name.
    pub policy: String,
    /// Each policy's own settings, by its name.
    #[serde(flatten)]
    pub policies: BTreeMap<String, Value>,
}

impl Default for CacheSettings {
    fn default() -> Self {
        let policy = NATIVE_POLICY.to_owned();
        Self { bytes: 800_000, sink_bytes: None, policy, policies: BTreeMap::new() }
    }
}

impl CacheSettings {
    /// Refuses a policy that is unknown or that `protocol` would ignore, and fills in the
    /// policies' default settings.
    pub(crate) fn complete(
        &mut self,
        protocol: &Registered,
        registry: &Implementations,
    ) -> Result<(), Invalid> {
        let names: Vec<&str> = registry.policies().map(RegisteredPolicy::name).collect();
        if self.policy != NATIVE_POLICY {
            self.check_policy(protocol, &names)?;
            self.policies.entry(self.policy.clone()).or_insert(json!({}));
        }
        for (name, settings) in &mut self.policies {
            let policy = registry.policy(name).ok_or_else(|| unknown_key(name, &names))?;
            if !settings.is_object() {
                return Err(Invalid::new(name, "must be a table of settings"));
            }
            *settings = policy.complete_settings(settings.take()).map_err(|e| e.in_table(name))?;
            drop_nulls(settings);
        }
        self.policies.retain(|_, settings| *settings != json!({}));
        Ok(())
    }

    fn check_policy(&self, protocol: &Registered, names: &[&str]) -> Result<(), Invalid> {
        let policy = self.policy.as_str();
        let problem = if !names.contains(&policy) {
            let all = [&[NATIVE_POLICY], names].concat();
            let hint = did_you_mean(policy, all.iter().copied());
            format!("names no policy: {policy:?}.{hint} There are: {}", all.join(", "))
        } else if !protocol.follows_policy() {
            let protocol = protocol.name();
            format!("is {policy}, but {protocol} evicts only by a rule of its own; use native")
        } else {
            return Ok(());
        };
        Err(Invalid::new("policy", problem))
    }

    /// The settings of the policy in use, as JSON.
    pub(crate) fn policy_settings(&self) -> String {
        self.policies.get(&self.policy).map_or_else(|| "{}".to_owned(), Value::to_string)
    }

    /// The default table, with the default settings of every policy in `registry`.
    pub(crate) fn with_every_policy(registry: &Implementations) -> Self {
        let defaults = |policy: &RegisteredPolicy| {
            (policy.name().to_owned(), policy.complete_settings(json!({})).unwrap_or_default())
        };
        Self { policies: registry.policies().map(defaults).collect(), ..Self::default() }
    }

    /// Says which of the `settings` of `protocol` the policy overrides. One counts if it differs
    /// from its default or `is_deliberate`.
    pub(crate) fn notices_of_overridden_keys(
        &self,
        protocol: &Registered,
        settings: &Value,
        is_deliberate: impl Fn(&str) -> bool,
    ) -> Vec<String> {
        if self.policy == NATIVE_POLICY {
            return Vec::new();
        }
        let defaults = protocol.complete_settings(json!({})).unwrap_or_default();
        let notice = |name: &&str| {
            let key = format!("protocols.{}.{name}", protocol.name());
            (settings[name] != defaults[name] || is_deliberate(&key))
                .then(|| format!("`{key}` has no effect, as `cache.policy` is {}", self.policy))
        };
        protocol.native_eviction_keys().iter().filter_map(notice).collect()
    }
}

/// Worded as serde words it, so that it gets the same suggestions as other tables' keys.
fn unknown_key(key: &str, policies: &[&str]) -> Invalid {
    let known = [&["bytes", "sink_bytes", "policy"], policies].concat().join("`, `");
    Invalid::new(key, format!("unknown field `{key}`, expected one of `{known}`"))
}
