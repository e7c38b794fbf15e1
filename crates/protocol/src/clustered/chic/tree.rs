//! The tree along which data travels to the sink. It prefers heads as relays.

use motecache_mote::routing;
use serde::{Deserialize, Serialize};

/// A hop to a head costs less than one to a member, so members relay only where that saves hops
/// or no head is in range.
const HEAD_COST: u16 = 2;
const MEMBER_COST: u16 = 3;

/// The first head on a path to the sink.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct NextHead {
    pub chsi: u32,
    pub hops: u8,
}

/// Each node advertises to its children the next head toward the sink.
pub(super) type Tree = routing::Tree<Option<NextHead>>;
pub(super) type TreeAdvert = routing::Place<Option<NextHead>>;

pub(super) fn next_head(tree: &Tree) -> Option<NextHead> {
    tree.parents_note().flatten()
}

/// What a node advertises of the tree. `chsi` is its CHSI if it is a head.
pub(super) fn advert(tree: &Tree, chsi: Option<u32>) -> Option<TreeAdvert> {
    let further = |head: NextHead| NextHead { hops: head.hops.saturating_add(1), ..head };
    match chsi {
        Some(chsi) => tree.place(HEAD_COST, Some(NextHead { chsi, hops: 1 })),
        None => tree.place(MEMBER_COST, next_head(tree).map(further)),
    }
}
