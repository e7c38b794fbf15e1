//! The caching protocols that come with motecache, by family.
//!
//! They use only the public API of `motecache-mote`, as a protocol of an outside crate does.

mod baselines;
mod clustered;
mod deluge;
mod fifo_map;
mod larder;
mod mediated;
mod region;

use motecache_mote::Protocol;

/// A collection of protocols.
pub trait Register: Sized {
    /// Adds `P`.
    #[must_use]
    fn with<P: Protocol>(self) -> Self;
}

/// Adds every built-in protocol to `registry`.
pub fn register<R: Register>(registry: R) -> R {
    let registry = mediated::register(baselines::register(registry));
    region::register(clustered::register(registry))
        .with::<deluge::Deluge>()
        .with::<larder::Larder>()
}
