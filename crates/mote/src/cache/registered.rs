//! Policies by name, and the way from a name in a [`Setup`] to a node's cache.

use serde_json::Value;

use crate::registry::{complete_settings, unreadable};
use crate::{Evictor, Invalid, Policy, Setup, Stream};

/// The value of `cache.policy` that leaves eviction to the protocol.
pub const NATIVE_POLICY: &str = "native";

type Start = fn(&Value, u64, Stream) -> Evictor;

/// One eviction policy, with its types erased.
#[derive(Debug, Clone)]
pub struct RegisteredPolicy {
    name: &'static str,
    summary: &'static str,
    complete_settings: fn(Value) -> Result<Value, Invalid>,
    start: Start,
}

impl RegisteredPolicy {
    pub(crate) fn of<P: Policy>() -> Self {
        let taken = [NATIVE_POLICY, "policy", "bytes", "sink_bytes", "relay_bytes", "renew"];
        assert!(!taken.contains(&P::NAME), "a policy cannot be called {:?}", P::NAME);
        Self {
            name: P::NAME,
            summary: P::SUMMARY,
            complete_settings: complete_settings::<P::Settings>,
            start: |settings, capacity, random| {
                let settings = serde_json::from_value(settings.clone());
                Evictor::of(P::new(&settings.expect("they were read before"), capacity, random))
            },
        }
    }

    /// The name that `cache.policy` takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// One line on what it does.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// Checks a table of settings and fills in the defaults.
    #[doc(hidden)]
    pub fn complete_settings(&self, given: Value) -> Result<Value, Invalid> {
        (self.complete_settings)(given)
    }

    /// Makes this the policy of the caches that the node of `setup` will build.
    pub(crate) fn install(&self, setup: &mut Setup) -> Result<(), Invalid> {
        let given = serde_json::from_str(&setup.policy_settings).map_err(unreadable)?;
        let settings = self.complete_settings(given)?;
        setup.node.policy = Some(ChosenPolicy { policy: self.clone(), settings, seed: setup.seed });
        Ok(())
    }
}

/// All that it takes to start a node's policy.
#[derive(Debug, Clone)]
pub(crate) struct ChosenPolicy {
    policy: RegisteredPolicy,
    settings: Value,
    pub seed: u64,
}

impl ChosenPolicy {
    pub fn start(&self, capacity: u64, random: Stream) -> Evictor {
        (self.policy.start)(&self.settings, capacity, random)
    }
}

impl PartialEq for ChosenPolicy {
    fn eq(&self, other: &Self) -> bool {
        (self.policy.name, &self.settings, self.seed)
            == (other.policy.name, &other.settings, other.seed)
    }
}
