//! The next hop of a packet: up a tree until some node knows the way down.

use super::Rpl;
use super::dodag::Dodag;
use super::messages::{Label, RANK_STEP, whole_steps};
use crate::NodeId;
use crate::routing::Link;

#[derive(Debug, Clone, Copy)]
pub(super) struct Way {
    pub next_hop: NodeId,
    pub label: Label,
    /// An estimate, for a target that is neither a root nor below this node.
    pub hops: u8,
}

impl Rpl {
    /// The way of a packet that starts here, or that `via` has handed over under `label`.
    pub(super) fn way(
        &self,
        link: &Link,
        target: NodeId,
        label: Label,
        via: Option<NodeId>,
    ) -> Option<Way> {
        let joined = |root| self.dodags.get(&root).filter(|dodag| dodag.is_joined());
        match (label, via) {
            (Label::Down { root } | Label::Returned { root }, Some(via)) => {
                let dodag = self.dodags.get(&root);
                let back = if label == (Label::Down { root }) { Some(via) } else { dodag?.parent };
                let returned =
                    |next_hop| Way { next_hop, label: Label::Returned { root }, hops: 0 };
                dodag.and_then(|dodag| down(dodag, target)).or(back.map(returned))
            }
            _ => joined(target).and_then(|dodag| up(dodag, 1)).or_else(|| {
                let climbing = match label {
                    Label::Up { root, .. } if via.is_some() => joined(root),
                    _ => None,
                };
                self.way_nearby(link, target, via.is_none())
                    .or_else(|| up(climbing.or_else(|| self.nearest_dodag())?, 2))
            }),
        }
    }

    /// Down a tree, straight to a neighbour, or from its origin over the two hops that beacons show.
    fn way_nearby(&self, link: &Link, target: NodeId, starts_here: bool) -> Option<Way> {
        let below = self.dodags.values().filter_map(|dodag| down(dodag, target));
        let below = below.min_by_key(|way| way.hops);
        // A hop of a tree costs up to about two transmissions.
        let most_cost =
            below.map_or(u16::MAX, |way| u16::from(way.hops).saturating_mul(2 * RANK_STEP));
        let is_good = |neighbour| match self.links.get(neighbour) {
            Some(known) => known.cost <= most_cost && !known.is_poor(false),
            None => link.neighbour(neighbour).is_some(),
        };
        let free = |next_hop, hops| Way { next_hop, label: Label::Free, hops };
        if is_good(target) && !link.health.is_suspect(target, link.now) {
            return Some(free(target, 1));
        }
        let may_cut = starts_here && below.is_none_or(|way| way.hops > 2);
        if !may_cut {
            return below;
        }
        let preferred = link.preferred().filter(|&id| link.is_gateway(id, target));
        let gateway = preferred.chain(link.any_gateway_to(target)).find(|&id| is_good(id));
        gateway.map(|gateway| free(gateway, 2)).or(below)
    }

    fn nearest_dodag(&self) -> Option<&Dodag> {
        self.dodags.values().filter(|dodag| dodag.is_joined()).min_by_key(|dodag| dodag.own.rank)
    }
}

fn down(dodag: &Dodag, target: NodeId) -> Option<Way> {
    let (branch, root) = (dodag.downward.route(target)?, dodag.own.root);
    Some(Way { next_hop: branch.child, label: Label::Down { root }, hops: branch.hops })
}

/// The whole way is taken to be `lengths` times that to the root.
fn up(dodag: &Dodag, lengths: u8) -> Option<Way> {
    Some(Way {
        next_hop: dodag.parent?,
        label: Label::Up { root: dodag.own.root, rank: whole_steps(dodag.own.rank) },
        hops: dodag.own.depth.saturating_mul(lengths),
    })
}
