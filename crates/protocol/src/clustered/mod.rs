//! Protocols built on clusters with a head.

mod c3s;
mod chic;
mod cluster;
#[cfg(test)]
mod fixtures;
mod popularity;

use crate::Registry;

pub(super) fn register(registry: Registry) -> Registry {
    registry.with::<c3s::C3s>().with::<chic::Chic>()
}
