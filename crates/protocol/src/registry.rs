use std::ops::Deref;

use crate::{Implementations, Protocol, baselines, clustered, mediated, region};

/// What a `motecache` command offers by name.
#[derive(Debug, Clone)]
pub struct Registry(Implementations);

impl Default for Registry {
    /// All that comes with motecache.
    fn default() -> Self {
        [baselines::register, mediated::register, clustered::register, region::register]
            .into_iter()
            .fold(Self(Implementations::default()), |registry, add_family| add_family(registry))
    }
}

impl Registry {
    /// Adds `P`, in place of any protocol of the same name.
    #[must_use]
    pub fn with<P: Protocol>(self) -> Self {
        Self(self.0.with::<P>())
    }
}

impl Deref for Registry {
    type Target = Implementations;

    fn deref(&self) -> &Implementations {
        &self.0
    }
}
