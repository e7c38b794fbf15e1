//! Protocols, routers and eviction policies by name.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;

use crate::describe::{Describer, Opened};
use crate::dyn_protocol::{DynProtocol, Typed};
use crate::loading::{Loaded, Loader};
use crate::machine::Machine;
use crate::mote::Mote;
use crate::routing::Router;
use crate::{
    Application, Invalid, NATIVE_POLICY, Policy, Protocol, RegisteredPolicy, RegisteredRouter,
    Settings, Setup, WorkloadKind,
};

type Built<T> = Result<Box<T>, Invalid>;
type Complete = dyn Fn(Value) -> Result<Value, Invalid> + Send + Sync + RefUnwindSafe;
type Build = dyn Fn(&Setup) -> Built<dyn DynProtocol> + Send + Sync + RefUnwindSafe;

/// Protocols, routers and eviction policies by name.
#[derive(Debug, Clone)]
pub struct Implementations {
    protocols: Vec<Registered>,
    routers: Vec<RegisteredRouter>,
    policies: Vec<RegisteredPolicy>,
    loader: Option<Arc<dyn Loader>>,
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
    tunable: &'static [crate::Tunable],
    caveats: &'static [crate::Caveat],
    native_eviction_keys: &'static [&'static str],
    /// `None` for a protocol that is compiled in.
    imports: Option<Vec<PathBuf>>,
    complete_settings: Arc<Complete>,
    notice: fn(&Value, WorkloadKind) -> Option<String>,
    build: Arc<Build>,
    name_frame: fn(&Opened) -> String,
}

impl fmt::Debug for Registered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registered").field("name", &self.name).finish_non_exhaustive()
    }
}

impl Default for Implementations {
    /// The stack's own routers, and nothing else.
    fn default() -> Self {
        let routers = RegisteredRouter::built_in();
        Self { protocols: Vec::new(), routers, policies: Vec::new(), loader: None }
    }
}

impl Implementations {
    /// Adds `P`, in place of any protocol of the same name.
    #[must_use]
    pub fn with<P: Protocol>(self) -> Self {
        self.with_registered(Registered::of::<P>())
    }

    /// Adds `protocol`, in place of any of the same name.
    #[doc(hidden)]
    #[must_use]
    pub fn with_registered(mut self, protocol: Registered) -> Self {
        self.protocols.retain(|entry| entry.name != protocol.name);
        self.protocols.push(protocol);
        self
    }

    /// Lets [`Implementations::load`] read protocols from files.
    #[doc(hidden)]
    #[must_use]
    pub fn with_loader(self, loader: impl Loader + 'static) -> Self {
        Self { loader: Some(Arc::new(loader)), ..self }
    }

    /// The protocol in `file`, under `name`.
    #[doc(hidden)]
    pub fn load(&self, name: &str, file: &Path) -> Result<Registered, String> {
        self.loader.as_ref().ok_or("this program reads no protocols from files")?.load(name, file)
    }

    /// The protocol called `name`.
    pub fn get(&self, name: &str) -> Option<&Registered> {
        self.iter().find(|entry| entry.name == name)
    }

    /// All protocols, in the order they were added.
    pub fn iter(&self) -> impl Iterator<Item = &Registered> {
        self.protocols.iter()
    }

    /// Adds the router `R`, in place of any of the same name.
    ///
    /// # Panics
    /// If `R` is called like a key of the scenario's `[routing]` table.
    #[must_use]
    pub fn with_router<R: Router>(mut self) -> Self {
        self.routers.retain(|entry| entry.name() != R::NAME);
        self.routers.push(RegisteredRouter::of::<R>());
        self
    }

    /// The router called `name`.
    pub fn router(&self, name: &str) -> Option<&RegisteredRouter> {
        self.routers().find(|entry| entry.name() == name)
    }

    /// All routers, in the order they were added.
    pub fn routers(&self) -> impl Iterator<Item = &RegisteredRouter> {
        self.routers.iter()
    }

    /// Adds the eviction policy `P`, in place of any of the same name.
    ///
    /// # Panics
    /// If `P` is called `native`, or like a key of the scenario's `[cache]` table.
    #[must_use]
    pub fn with_policy<P: Policy>(mut self) -> Self {
        self.policies.retain(|entry| entry.name() != P::NAME);
        self.policies.push(RegisteredPolicy::of::<P>());
        self
    }

    /// The eviction policy called `name`.
    pub fn policy(&self, name: &str) -> Option<&RegisteredPolicy> {
        self.policies().find(|entry| entry.name() == name)
    }

    /// All eviction policies, in the order they were added. `native` is none of them.
    pub fn policies(&self) -> impl Iterator<Item = &RegisteredPolicy> {
        self.policies.iter()
    }

    /// Builds the node that `setup` describes.
    #[doc(hidden)]
    pub fn build(&self, mut setup: Setup, application: Box<dyn Application>) -> Built<dyn Machine> {
        let lacks =
            |key, name: &str| Invalid::new(key, format!("is {name:?}, which this program lacks"));
        let protocol =
            self.get(&setup.protocol).ok_or_else(|| lacks("protocol", &setup.protocol))?;
        if setup.policy != NATIVE_POLICY {
            let policy = self.policy(&setup.policy);
            policy.ok_or_else(|| lacks("cache.policy", &setup.policy))?.install(&mut setup)?;
        }
        let router = self.router(&setup.stack.router);
        let router = router.ok_or_else(|| lacks("routing.kind", &setup.stack.router))?;
        let (protocol, network) =
            ((protocol.build)(&setup)?, (router.network)(&setup.stack.router_settings)?);
        Ok(Box::new(Mote::new(setup, protocol, network, application)))
    }

    /// What names the frames of `protocol` over `router`.
    #[doc(hidden)]
    pub fn describer(&self, protocol: &str, router: &str) -> Option<Describer> {
        Some(Describer { open: self.router(router)?.open, name: self.get(protocol)?.name_frame })
    }
}

impl Registered {
    fn of<P: Protocol>() -> Self {
        Self {
            name: P::NAME,
            summary: P::SUMMARY,
            workloads: P::WORKLOADS,
            follows_policy: P::FOLLOWS_POLICY,
            renews: P::RENEWS,
            caches: P::CACHES,
            tunable: P::TUNABLE,
            caveats: P::CAVEATS,
            native_eviction_keys: P::NATIVE_EVICTION_KEYS,
            imports: None,
            complete_settings: Arc::new(complete_settings::<P::Settings>),
            notice: |settings, workload| {
                P::notice(&serde_json::from_value(settings.clone()).ok()?, workload)
            },
            build: Arc::new(build::<P>),
            name_frame: Opened::name::<P::Message>,
        }
    }

    /// A protocol that was read from a file.
    #[doc(hidden)]
    pub fn loaded<L: Loaded>(name: &str, loaded: L) -> Self {
        let loaded = Arc::new(loaded);
        let checker = loaded.clone();
        Self {
            // A few bytes for each load, so that names can stay static.
            name: name.to_owned().leak(),
            imports: Some(loaded.imports()),
            complete_settings: Arc::new(move |given| checker.complete_settings(given)),
            build: Arc::new(move |setup| {
                let table = serde_json::from_str(&setup.protocol_settings).map_err(unreadable)?;
                let settings = loaded.settings(table);
                Ok(Typed::<L::Protocol>::watching(loaded.watch(), settings, &setup.node))
            }),
            ..Self::of::<L::Protocol>()
        }
    }

    /// See [`Loaded::imports`].
    #[doc(hidden)]
    pub fn imports(&self) -> &[PathBuf] {
        self.imports.as_deref().unwrap_or_default()
    }

    /// Whether it was read from a file.
    #[doc(hidden)]
    pub fn is_loaded(&self) -> bool {
        self.imports.is_some()
    }

    /// The name that `--protocol` takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// One line on what it does.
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

    /// The settings that `recommend` searches.
    pub fn tunable(&self) -> &'static [crate::Tunable] {
        self.tunable
    }

    /// What a comparison must say about it.
    pub fn caveats(&self) -> &'static [crate::Caveat] {
        self.caveats
    }

    /// The keys of its settings that only its native eviction reads.
    #[doc(hidden)]
    pub fn native_eviction_keys(&self) -> &'static [&'static str] {
        self.native_eviction_keys
    }

    /// See [`Protocol::notice`].
    #[doc(hidden)]
    pub fn notice(&self, settings: &Value, workload: WorkloadKind) -> Option<String> {
        (self.notice)(settings, workload)
    }

    /// Checks a table of settings and fills in the defaults.
    #[doc(hidden)]
    pub fn complete_settings(&self, given: Value) -> Result<Value, Invalid> {
        (self.complete_settings)(given)
    }
}

pub(crate) fn unreadable(error: serde_json::Error) -> Invalid {
    Invalid::new("settings", format!("cannot be read: {error}"))
}

pub(crate) fn complete_settings<S: Settings>(given: Value) -> Result<Value, Invalid> {
    // One key at a time, so that the complaint can name it.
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

fn build<P: Protocol>(setup: &Setup) -> Built<dyn DynProtocol> {
    let settings = serde_json::from_str(&setup.protocol_settings).map_err(unreadable)?;
    Ok(Typed::<P>::boxed(settings, &setup.node))
}
