use std::ops::Deref;

use motecache_mote::loading::Loader;
use motecache_mote::routing::Router;
use motecache_mote::{
    Fifo, Gdsf, Implementations, Lfu, Lru, Policy, Protocol, Random, Registered, S3Fifo, Sieve,
    Slru, TinyLfu,
};

/// What a `motecache` command offers by name.
///
/// Start from the default, and add your own with [`Registry::with`] and the like. The front page of
/// the `motecache` crate does that.
///
/// ```
/// # use motecache_scenario::Registry;
/// # use motecache_mote::WorkloadKind;
///
/// let registry = Registry::default();
/// let serves_regions = registry.iter().filter(|p| p.workloads().contains(&WorkloadKind::RegionQuery));
/// assert_eq!(serves_regions.map(|p| p.name()).collect::<Vec<_>>(), ["pcc", "mqp"]);
/// assert!(registry.get("coin-flip").is_none());
/// ```
#[derive(Debug, Clone)]
pub struct Registry(Implementations);

impl Default for Registry {
    /// All that comes with motecache.
    fn default() -> Self {
        motecache_protocol::register(Self(Implementations::default()))
            .with_policy::<Lru>()
            .with_policy::<Fifo>()
            .with_policy::<Lfu>()
            .with_policy::<Random>()
            .with_policy::<Slru>()
            .with_policy::<Gdsf>()
            .with_policy::<TinyLfu>()
            .with_policy::<S3Fifo>()
            .with_policy::<Sieve>()
    }
}

impl motecache_protocol::Register for Registry {
    fn with<P: Protocol>(self) -> Self {
        Registry::with::<P>(self)
    }
}

impl Registry {
    /// Adds `protocol`, in place of any of the same name.
    #[doc(hidden)]
    #[must_use]
    pub fn with_registered(self, protocol: Registered) -> Self {
        Self(self.0.with_registered(protocol))
    }

    /// Adds `P`, in place of any protocol of the same name.
    #[must_use]
    pub fn with<P: Protocol>(self) -> Self {
        Self(self.0.with::<P>())
    }

    /// Adds the router `R`, in place of any of the same name.
    ///
    /// # Panics
    /// If `R` is called like a key of the scenario's `[routing]` table.
    #[must_use]
    pub fn with_router<R: Router>(self) -> Self {
        Self(self.0.with_router::<R>())
    }

    /// Adds the eviction policy `P`, in place of any of the same name.
    ///
    /// # Panics
    /// If `P` is called `native`, or like a key of the scenario's `[cache]` table.
    #[must_use]
    pub fn with_policy<P: Policy>(self) -> Self {
        Self(self.0.with_policy::<P>())
    }

    /// Lets scenarios name protocols by their files.
    #[doc(hidden)]
    #[must_use]
    pub fn with_loader(self, loader: impl Loader + 'static) -> Self {
        Self(self.0.with_loader(loader))
    }

    /// The protocol called `name`.
    pub fn get(&self, name: &str) -> Option<&Registered> {
        self.0.get(name)
    }

    /// All protocols, in the order they were added.
    pub fn iter(&self) -> impl Iterator<Item = &Registered> {
        self.0.iter()
    }
}

impl Deref for Registry {
    type Target = Implementations;

    fn deref(&self) -> &Implementations {
        &self.0
    }
}
