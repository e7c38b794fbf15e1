//! The next hop of a packet: up the DODAG until some node has a downward route.

use super::Rpl;
use super::dodag::Dodag;
use super::messages::{Label, RANK_STEP, dag_rank};
use crate::NodeId;
use crate::routing::Link;

#[derive(Debug, Clone, Copy)]
pub(super) struct Path {
    pub next_hop: NodeId,
    pub label: Label,
    /// An estimate, for a target that is neither a root nor below this node.
    pub hops: u8,
}

impl Rpl {
    /// The path of a packet that starts here, or that came from `via` with `label`.
    pub(super) fn path(
        &self,
        link: &Link,
        target: NodeId,
        label: Label,
        via: Option<NodeId>,
    ) -> Option<Path> {
        let joined = |root| self.dodags.get(&root).filter(|dodag| dodag.is_joined());
        match (label, via) {
            (Label::Down { root } | Label::Returned { root }, Some(via)) => {
                let dodag = self.dodags.get(&root);
                let back = if label == (Label::Down { root }) { Some(via) } else { dodag?.parent };
                let returned =
                    |next_hop| Path { next_hop, label: Label::Returned { root }, hops: 0 };
                dodag.and_then(|dodag| down(dodag, target)).or(back.map(returned))
            }
            _ => joined(target).and_then(|dodag| up(dodag, 1)).or_else(|| {
                let upward = match label {
                    Label::Up { root, .. } if via.is_some() => joined(root),
                    _ => None,
                };
                self.path_nearby(link, target, via.is_none())
                    .or_else(|| up(upward.or_else(|| self.nearest_dodag())?, 2))
            }),
        }
    }

    /// A downward route, a direct link, or at the packet's origin a two-hop path known from
    /// beacons.
    fn path_nearby(&self, link: &Link, target: NodeId, starts_here: bool) -> Option<Path> {
        let below = self.dodags.values().filter_map(|dodag| down(dodag, target));
        let below = below.min_by_key(|path| path.hops);
        // A hop in a DODAG costs up to about two transmissions.
        let max_cost =
            below.map_or(u16::MAX, |path| u16::from(path.hops).saturating_mul(2 * RANK_STEP));
        let is_good = |neighbour| match self.links.get(neighbour) {
            Some(known) => known.cost <= max_cost && !known.is_poor(false),
            None => link.neighbour(neighbour).is_some(),
        };
        let free = |next_hop, hops| Path { next_hop, label: Label::Free, hops };
        if is_good(target) && !link.health.is_suspect(target, link.now) {
            return Some(free(target, 1));
        }
        let may_shortcut = starts_here && below.is_none_or(|path| path.hops > 2);
        if !may_shortcut {
            return below;
        }
        let preferred = link.preferred().filter(|&id| link.is_relay(id, target));
        let relay = preferred.chain(link.any_relay_to(target)).find(|&id| is_good(id));
        relay.map(|relay| free(relay, 2)).or(below)
    }

    fn nearest_dodag(&self) -> Option<&Dodag> {
        self.dodags.values().filter(|dodag| dodag.is_joined()).min_by_key(|dodag| dodag.own.rank)
    }
}

fn down(dodag: &Dodag, target: NodeId) -> Option<Path> {
    let (branch, root) = (dodag.downward.route(target)?, dodag.own.root);
    Some(Path { next_hop: branch.child, label: Label::Down { root }, hops: branch.hops })
}

/// Estimates the whole path as `lengths` times the path to the root.
fn up(dodag: &Dodag, lengths: u8) -> Option<Path> {
    Some(Path {
        next_hop: dodag.parent?,
        label: Label::Up { root: dodag.own.root, rank: dag_rank(dodag.own.rank) },
        hops: dodag.own.depth.saturating_mul(lengths),
    })
}
