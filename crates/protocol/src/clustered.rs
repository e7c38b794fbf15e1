//! Protocols that group nodes into clusters, each with a cluster head.

mod c3s;
mod chic;
mod cluster;
#[cfg(test)]
mod fixtures;
mod popularity;

use crate::Register;

pub(super) fn register<R: Register>(registry: R) -> R {
    registry.with::<c3s::C3s>().with::<chic::Chic>()
}
