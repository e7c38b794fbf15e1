use std::ops::Deref;

use crate::{
    Fifo, Implementations, Lfu, Lru, Policy, Protocol, Random, baselines, clustered, mediated,
    region,
};

/// What a `motecache` command offers by name.
#[derive(Debug, Clone)]
pub struct Registry(Implementations);

impl Default for Registry {
    /// All that comes with motecache.
    fn default() -> Self {
        [baselines::register, mediated::register, clustered::register, region::register]
            .into_iter()
            .fold(Self(Implementations::default()), |registry, add_family| add_family(registry))
            .with_policy::<Lru>()
            .with_policy::<Fifo>()
            .with_policy::<Lfu>()
            .with_policy::<Random>()
    }
}

impl Registry {
    /// Adds `P`, in place of any protocol of the same name.
    #[must_use]
    pub fn with<P: Protocol>(self) -> Self {
        Self(self.0.with::<P>())
    }

    /// Adds the eviction policy `P`, in place of any of the same name.
    ///
    /// # Panics
    /// If `P` is called `native`, or like a key of the scenario's `[cache]` table.
    #[must_use]
    pub fn with_policy<P: Policy>(self) -> Self {
        Self(self.0.with_policy::<P>())
    }
}

impl Deref for Registry {
    type Target = Implementations;

    fn deref(&self) -> &Implementations {
        &self.0
    }
}
