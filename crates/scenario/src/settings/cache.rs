use std::collections::BTreeMap;

use motecache_mote::{Invalid, NATIVE_POLICY};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::refuse_if;
use crate::keys::unknown_choice;
use crate::{Registered, Registry};

/// The scenario's `[cache]` table. Cache sizes and eviction. See
/// docs/eviction.md.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CacheSettings {
    /// The size of each sensor's cache.
    pub bytes: u64,
    /// The size of the sink's cache. Default: `bytes`.
    pub sink_bytes: Option<u64>,
    /// The size of each relay's cache. Default: `bytes`.
    pub relay_bytes: Option<u64>,
    /// Whether an expired copy is revalidated by version, not sent again. See
    /// docs/stack.md#renewal.
    pub renew: bool,
    /// The eviction policy.
    pub policy: String,
    /// Each policy's own settings, by its name.
    #[serde(flatten)]
    pub policies: BTreeMap<String, Value>,
}

impl Default for CacheSettings {
    fn default() -> Self {
        let policy = NATIVE_POLICY.to_owned();
        Self {
            bytes: 800_000,
            sink_bytes: None,
            relay_bytes: None,
            renew: false,
            policy,
            policies: BTreeMap::new(),
        }
    }
}

impl CacheSettings {
    /// Refuses a policy that is unknown or that `protocol` would ignore, and fills in the
    /// policies' default settings.
    pub(crate) fn complete(
        &mut self,
        protocol: &Registered,
        registry: &Registry,
    ) -> Result<(), Invalid> {
        let (policy, name) = (&self.policy, protocol.name());
        let names = [vec![NATIVE_POLICY], registry.policies.names()].concat();
        if !names.contains(&policy.as_str()) {
            return Err(unknown_choice("policy", "policy", policy, &names));
        }
        let problem =
            format!("is {policy}, but {name} evicts only by a rule of its own; use native");
        refuse_if(policy != NATIVE_POLICY && !protocol.follows_policy(), "policy", &problem)?;
        let problem = format!("is true, but {name} cannot renew its copies");
        refuse_if(self.renew && !protocol.renews(), "renew", &problem)?;
        registry.policies.complete_tables(&mut self.policies, policy)
    }

    /// Reports which of the `settings` of `protocol` the policy overrides. One counts if it differs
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
        protocol.native_eviction_keys.iter().filter_map(notice).collect()
    }
}
