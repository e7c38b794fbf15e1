//! Other next hops that are as good as a route's own, for a protocol that prefers some.

use rustc_hash::FxHashMap;

use super::messages::Sequence;
use super::table::{Advert, Route};
use crate::routing::Link;
use crate::{NodeId, Time};

struct Alternate {
    next_hop: NodeId,
    hops: u8,
    sequence: Sequence,
    /// When the neighbour's own route expires, unless packets use it.
    expires: Time,
}

/// The latest advertisement of each neighbour, by target. Empty if the protocol has no preference.
#[derive(Default)]
pub(super) struct Alternates(FxHashMap<NodeId, Vec<Alternate>>);

impl Alternates {
    pub fn note(&mut self, link: &Link, target: NodeId, advert: Advert) {
        if link.preferred.is_some() {
            let Advert { next_hop, hops, sequence, lifetime, .. } = advert;
            let known = self.0.entry(target).or_default();
            known.retain(|a| a.next_hop != next_hop && !sequence.is_newer_than(a.sequence));
            known.push(Alternate { next_hop, hops, sequence, expires: link.now + lifetime });
        }
    }

    /// The first preferred neighbour whose route is as fresh as `route` and no longer. It is nearer
    /// to the target than this node, so no loop can form.
    pub fn preferred(&self, link: &Link, target: NodeId, route: &Route) -> Option<(NodeId, u8)> {
        let known = self.0.get(&target)?;
        link.preferred().find_map(|neighbour| {
            if neighbour == route.next_hop {
                return Some((neighbour, route.hops));
            }
            let alternate = known.iter().find(|alternate| alternate.next_hop == neighbour)?;
            let is_live = link.now < alternate.expires;
            let is_as_good =
                Some(alternate.sequence) == route.sequence && alternate.hops <= route.hops;
            (is_live && is_as_good).then_some((neighbour, alternate.hops))
        })
    }

    pub fn forget(&mut self, neighbour: NodeId, target: NodeId) {
        if let Some(known) = self.0.get_mut(&target) {
            known.retain(|a| a.next_hop != neighbour);
        }
    }

    pub fn forget_neighbour(&mut self, neighbour: NodeId) {
        self.0.values_mut().for_each(|known| known.retain(|a| a.next_hop != neighbour));
    }
}
