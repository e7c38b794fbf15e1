//! A registered protocol.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;

use motecache_mote::{
    Beacons, Caveat, Describer, ErasedProtocol, FrameDecoder, Invalid, NodeInfo, Protocol, Tunable,
    Watch, WorkloadKind,
};
use serde_json::Value;

use super::json::{complete_settings, unreadable};

type Complete = dyn Fn(Value) -> Result<Value, Invalid> + Send + Sync + RefUnwindSafe;
/// Takes the settings as JSON.
type Build =
    dyn Fn(&str, &NodeInfo) -> Result<ErasedProtocol, Invalid> + Send + Sync + RefUnwindSafe;

/// A protocol loaded from a file. It supplies at run time what a compiled protocol declares in its
/// constants and its settings type.
pub trait Loaded: fmt::Debug + Send + Sync + RefUnwindSafe + 'static {
    /// The adapter that runs it on a node.
    type Protocol: Protocol;

    /// Replaces [`Protocol::WATCH`].
    fn watch(&self) -> Watch;

    /// Replaces [`Protocol::BEACONS`].
    fn beacons(&self) -> Beacons {
        Beacons::Off
    }

    /// Replaces [`Protocol::CACHES`].
    fn caches(&self) -> bool {
        true
    }

    /// Replaces [`Protocol::TUNABLE`].
    fn tunable(&self) -> &'static [Tunable] {
        &[]
    }

    /// Replaces [`Protocol::CAVEATS`].
    fn caveats(&self) -> &'static [Caveat] {
        &[]
    }

    /// The user's other files that its code comes from.
    fn imports(&self) -> Vec<PathBuf>;

    /// Validates a table of settings and fills in the defaults. An error about the whole table
    /// has an empty key.
    fn complete_settings(&self, given: Value) -> Result<Value, Invalid>;

    /// The adapter's settings, given a table that was completed.
    fn settings(&self, table: Value) -> <Self::Protocol as Protocol>::Settings;
}

/// One protocol, with its types erased.
#[derive(Clone)]
pub struct Registered {
    name: &'static str,
    summary: &'static str,
    workloads: &'static [WorkloadKind],
    follows_policy: bool,
    renews: bool,
    caches: bool,
    sends_beacons: bool,
    inspects_packets: bool,
    tunable: &'static [Tunable],
    caveats: &'static [Caveat],
    /// The keys of its settings that only its native eviction reads.
    pub(crate) native_eviction_keys: &'static [&'static str],
    /// See [`Loaded::imports`]. `None` for a protocol that is compiled in.
    pub(crate) imports: Option<Vec<PathBuf>>,
    complete_settings: Arc<Complete>,
    /// See [`Protocol::notice`].
    pub(crate) notice: fn(&Value, WorkloadKind) -> Option<String>,
    pub(super) build: Arc<Build>,
    pub(super) describer: fn(FrameDecoder) -> Describer,
}

impl fmt::Debug for Registered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registered").field("name", &self.name).finish_non_exhaustive()
    }
}

impl Registered {
    pub(super) fn of<P: Protocol>() -> Self {
        Self {
            name: P::NAME,
            summary: P::SUMMARY,
            workloads: P::WORKLOADS,
            follows_policy: P::FOLLOWS_POLICY,
            renews: P::RENEWS,
            caches: P::CACHES,
            sends_beacons: P::BEACONS != Beacons::Off,
            inspects_packets: P::WATCH != Watch::Nothing,
            tunable: P::TUNABLE,
            caveats: P::CAVEATS,
            native_eviction_keys: P::NATIVE_EVICTION_KEYS,
            imports: None,
            complete_settings: Arc::new(complete_settings::<P::Settings>),
            notice: |settings, workload| {
                P::notice(&serde_json::from_value(settings.clone()).ok()?, workload)
            },
            build: Arc::new(|json, node| {
                let settings = serde_json::from_str(json).map_err(unreadable)?;
                Ok(ErasedProtocol::new::<P>(settings, P::WATCH, node))
            }),
            describer: Describer::new::<P::Message>,
        }
    }

    /// A protocol that was loaded from a file.
    #[doc(hidden)]
    pub fn loaded<L: Loaded>(name: &str, loaded: L) -> Self {
        let loaded = Arc::new(loaded);
        let checker = loaded.clone();
        Self {
            // Leaks a few bytes for each load, so that names can stay static.
            name: name.to_owned().leak(),
            caches: loaded.caches(),
            sends_beacons: loaded.beacons() != Beacons::Off,
            inspects_packets: loaded.watch() != Watch::Nothing,
            tunable: loaded.tunable(),
            caveats: loaded.caveats(),
            imports: Some(loaded.imports()),
            complete_settings: Arc::new(move |given| checker.complete_settings(given)),
            build: Arc::new(move |json, node| {
                let settings = loaded.settings(serde_json::from_str(json).map_err(unreadable)?);
                let protocol = ErasedProtocol::new::<L::Protocol>(settings, loaded.watch(), node);
                Ok(protocol.with_beacons(loaded.beacons()))
            }),
            ..Self::of::<L::Protocol>()
        }
    }

    /// Whether it was loaded from a file.
    #[doc(hidden)]
    pub fn is_loaded(&self) -> bool {
        self.imports.is_some()
    }

    /// The name that `--protocol` takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// A one-line description.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// The workloads it can serve.
    pub fn workloads(&self) -> &'static [WorkloadKind] {
        self.workloads
    }

    /// Whether it runs under any `cache.policy`, and not only under `native`.
    pub fn follows_policy(&self) -> bool {
        self.follows_policy
    }

    /// Whether it runs under `cache.renew`.
    pub fn renews(&self) -> bool {
        self.renews
    }

    /// See [`Protocol::CACHES`].
    pub fn caches(&self) -> bool {
        self.caches
    }

    /// Whether it asks for beacons.
    pub fn sends_beacons(&self) -> bool {
        self.sends_beacons
    }

    /// Whether it asks to see the packets that its node forwards.
    pub fn inspects_packets(&self) -> bool {
        self.inspects_packets
    }

    /// The settings that `recommend` searches.
    pub fn tunable(&self) -> &'static [Tunable] {
        self.tunable
    }

    /// What a comparison must say about it.
    pub fn caveats(&self) -> &'static [Caveat] {
        self.caveats
    }

    /// Validates a table of settings and fills in the defaults.
    #[doc(hidden)]
    pub fn complete_settings(&self, given: Value) -> Result<Value, Invalid> {
        (self.complete_settings)(given)
    }
}
