//! Other next hops that are as good as a route's own, for a protocol that prefers some.

use motecache_units::NodeId;
use rustc_hash::FxHashMap;

use super::table::{Offer, Route};
use crate::routing::Link;

/// The latest offer of each neighbour, by target. Empty under a protocol with no preference.
#[derive(Default)]
pub(super) struct Alternates(FxHashMap<NodeId, Vec<Offer>>);

impl Alternates {
    pub fn note(&mut self, link: &Link, target: NodeId, offer: Offer) {
        if link.preferred.is_some() {
            let offers = self.0.entry(target).or_default();
            offers.retain(|o| {
                o.next_hop != offer.next_hop && !offer.sequence.is_newer_than(o.sequence)
            });
            offers.push(offer);
        }
    }

    /// The first preferred neighbour that has offered a way as fresh as `route` and no longer.
    /// It is nearer to the target than this node, so no loop can form.
    pub fn preferred(&self, link: &Link, target: NodeId, route: &Route) -> Option<(NodeId, u8)> {
        link.preferred().find_map(|neighbour| {
            let offer = self.0.get(&target)?.iter().find(|offer| offer.next_hop == neighbour);
            let as_good =
                |offer: &&Offer| Some(offer.sequence) == route.sequence && offer.hops <= route.hops;
            offer.filter(as_good).map(|offer| (neighbour, offer.hops))
        })
    }

    pub fn forget(&mut self, neighbour: NodeId, target: NodeId) {
        self.0.entry(target).and_modify(|offers| offers.retain(|o| o.next_hop != neighbour));
    }

    pub fn forget_neighbour(&mut self, neighbour: NodeId) {
        self.0.values_mut().for_each(|offers| offers.retain(|o| o.next_hop != neighbour));
    }
}
