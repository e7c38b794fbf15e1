//! The protocols that the others are measured against.

mod direct;
mod en_route;
mod hash_routing;
mod on_path;
mod placement;
mod replacement;
mod rules;
#[cfg(test)]
mod tests;

use direct::{NoCache, Simple};
use en_route::EnRoute;
use hash_routing::HashRouting;
use on_path::OnPath;
use placement::{Bernoulli, Betweenness, Lcd, Pcasting, ProbCache};
use rules::{CacheData, CachePath, Hybrid};

use crate::Register;

pub(super) fn register<R: Register>(registry: R) -> R {
    registry
        .with::<NoCache>()
        .with::<Simple>()
        .with::<EnRoute<CacheData>>()
        .with::<EnRoute<CachePath>>()
        .with::<EnRoute<Hybrid>>()
        .with::<OnPath<Lcd>>()
        .with::<OnPath<ProbCache>>()
        .with::<OnPath<Bernoulli>>()
        .with::<OnPath<Betweenness>>()
        .with::<HashRouting>()
        .with::<OnPath<Pcasting>>()
}
