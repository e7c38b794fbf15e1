mod centrality;
mod discovery;
mod election;
mod replacement;
mod steering;

use motecache_mote::testnet::{Blueprint, TestNet};

use super::ebccoca::Ebccoca;
use super::nicoca::Nicoca;
use super::{Mediated, Variant};

type Net<V = Nicoca> = TestNet<Mediated<V>>;

/// Node 1 links the source, 0, to nodes 2, 3 and 4, and is the mediator of them all.
const STAR: &[(u32, u32)] = &[(0, 1), (1, 2), (1, 3), (1, 4)];

fn start<V: Variant>(blueprint: Blueprint, settings: impl Fn() -> V::Settings) -> Net<V> {
    let mut net = blueprint.boot(settings);
    net.settle();
    net
}

fn mediators<V: Variant>(net: &Net<V>, node: u32) -> Vec<u32> {
    net.protocol(node).election.mediators.iter().map(|mediator| mediator.0).collect()
}
