//! The protocols that the others are measured against.

mod direct;
mod en_route;
mod replacement;
mod rules;
#[cfg(test)]
mod tests;

pub(crate) use direct::{NoCache, Simple};
use en_route::EnRoute;
use rules::{CacheData, CachePath, Hybrid};

use crate::Registry;

pub(super) fn register(registry: Registry) -> Registry {
    registry
        .with::<NoCache>()
        .with::<Simple>()
        .with::<EnRoute<CacheData>>()
        .with::<EnRoute<CachePath>>()
        .with::<EnRoute<Hybrid>>()
}
