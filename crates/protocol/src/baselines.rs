//! The protocols that the others are measured against.

mod direct;
mod en_route;
mod hash_routing;
mod on_path;
mod placement;
mod proxy;
mod replacement;
mod rules;
#[cfg(test)]
mod tests;

use direct::{NoCache, Simple};
use en_route::EnRoute;
use hash_routing::HashRouting;
use motecache_mote::{Cache, Item, Time};
use on_path::OnPath;
use placement::{Bernoulli, Betweenness, Lcd, Pcasting, ProbCache};
use proxy::{GatewayCache, ParentCache};
use rules::{CacheData, CachePath, Hybrid};

use crate::Register;

/// Keeps the `reading` of a forwarded report in space that is free, as nobody has asked for it yet.
fn keep_report<N>(cache: &mut Cache<N>, reading: Item, notes: N, now: Time) {
    if cache.copy(reading.id).is_none_or(|held| held.version <= reading.version) {
        cache.remove(reading.id);
        cache.remove_expired(now);
        cache.insert_if_room(reading, notes, now);
    }
}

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
        .with::<GatewayCache>()
        .with::<ParentCache>()
}
