//! A registered eviction policy.

use motecache_mote::{Invalid, NATIVE_POLICY, Policy, Setup};
use serde_json::Value;

use super::json::{complete_settings, unreadable};

/// `native`, and the keys of `[cache]`, which a policy's table would hide.
const RESERVED_NAMES: [&str; 6] =
    [NATIVE_POLICY, "policy", "bytes", "sink_bytes", "relay_bytes", "renew"];

/// One eviction policy, with its types erased.
#[derive(Debug, Clone)]
pub struct RegisteredPolicy {
    name: &'static str,
    summary: &'static str,
    complete_settings: fn(Value) -> Result<Value, Invalid>,
    /// Takes settings that were completed.
    install: fn(&mut Setup, Value),
}

impl RegisteredPolicy {
    pub(super) fn of<P: Policy>() -> Self {
        assert!(!RESERVED_NAMES.contains(&P::NAME), "a policy cannot be called {:?}", P::NAME);
        Self {
            name: P::NAME,
            summary: P::SUMMARY,
            complete_settings: complete_settings::<P::Settings>,
            install: |setup, settings| {
                setup.set_policy::<P>(move || {
                    serde_json::from_value(settings.clone()).expect("the settings were validated")
                });
            },
        }
    }

    /// The name that `cache.policy` takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// A one-line description.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// Validates a table of settings and fills in the defaults.
    #[doc(hidden)]
    pub fn complete_settings(&self, given: Value) -> Result<Value, Invalid> {
        (self.complete_settings)(given)
    }

    /// Makes this the policy of the node's caches.
    pub(super) fn install(&self, setup: &mut Setup, json: &str) -> Result<(), Invalid> {
        let given = serde_json::from_str(json).map_err(unreadable)?;
        (self.install)(setup, self.complete_settings(given)?);
        Ok(())
    }
}
