//! The choice of a parent: the fewest expected transmissions to the root (MRHOF, RFC 6719).

use super::etx::{Estimate, Estimates};
use super::messages::{Dio, RANK_STEP};
use crate::{NodeId, NodeMap, Span, Time};

const MAX_RANK: u16 = 32_768;
/// How long a node bears in mind each change of parent.
const MEMORY: Span = Span::from_secs(300);
/// Each change beyond the first few raises the threshold for the next. Collisions count as ETX, so
/// under load nodes would otherwise chase each other from parent to parent.
const FREE_CHANGES: u64 = 2;
const MAX_CHANGES: u64 = 8;
/// A neighbour that the protocol prefers may give a rank so much above the least. It is less than
/// a hop, and well within the default threshold that keeps a parent.
const PREFERENCE_SLACK: u16 = RANK_STEP / 2;

/// A parent, and the place that it gives a node.
#[derive(Debug, Clone, Copy)]
pub(super) struct Choice {
    pub parent: NodeId,
    pub rank: u16,
    pub depth: u8,
}

#[derive(Default)]
pub(super) struct Parents {
    /// The latest DIO of each neighbour that is in the tree.
    pub offers: NodeMap<Dio>,
    /// When all changes of parent will be forgotten.
    settled_at: Time,
}

impl Parents {
    /// The best of the neighbours that are not known to be descendants, or the first `preferred`
    /// one that is about as good. Answers come down through the parent, so only this can move them.
    pub fn choose(
        &mut self,
        now: Time,
        present: Option<Choice>,
        threshold: u16,
        links: &Estimates,
        is_descendant: impl Fn(NodeId) -> bool,
        mut preferred: impl Iterator<Item = NodeId>,
    ) -> Option<Choice> {
        let changes = (self.settled_at - now).as_nanos().div_ceil(MEMORY.as_nanos());
        let threshold = threshold.saturating_mul(1 + changes.saturating_sub(FREE_CHANGES) as u16);
        let weigh = |(parent, offer, link): (NodeId, &Dio, &Estimate)| {
            let is_present = present.is_some_and(|own| own.parent == parent);
            let rank = offer.rank.saturating_add(link.cost.max(RANK_STEP));
            let to_beat = if is_present { rank.saturating_sub(threshold) } else { rank };
            // DAOs lag, so a neighbour of such a rank may be a descendant that has yet to say so.
            let may_loop =
                present.is_some_and(|own| !is_present && offer.rank >= own.rank + RANK_STEP);
            let order = (may_loop, link.is_poor(is_present), to_beat, !is_present);
            (rank < MAX_RANK).then_some((order, Choice { parent, rank, depth: offer.depth + 1 }))
        };
        let is_possible = |choice: &Choice| {
            present.is_some_and(|own| own.parent == choice.parent) || !is_descendant(choice.parent)
        };
        let weighed = || links.beside(&self.offers).filter_map(weigh);
        let mut least = None;
        for (order, choice) in weighed() {
            if least.is_none_or(|(to_beat, _)| order < to_beat) && is_possible(&choice) {
                least = Some((order, choice));
            }
        }
        let best = least.map(|(_, best)| {
            let sound = || {
                let sound = weighed().filter(|&((may_loop, is_poor, ..), _)| !may_loop && !is_poor);
                sound.map(|(_, choice)| choice).filter(is_possible)
            };
            let as_good = |id: NodeId| {
                if id == best.parent {
                    return Some(best);
                }
                let choice = sound().find(|choice| choice.parent == id)?;
                let is_near_least =
                    sound().all(|other| choice.rank <= other.rank + PREFERENCE_SLACK);
                (is_near_least && changes <= FREE_CHANGES).then_some(choice)
            };
            preferred.find_map(as_good).unwrap_or(best)
        });
        if present.is_some_and(|own| best.is_none_or(|best| best.parent != own.parent)) {
            self.settled_at = (self.settled_at.max(now) + MEMORY).min(now + MEMORY * MAX_CHANGES);
        }
        best
    }
}
