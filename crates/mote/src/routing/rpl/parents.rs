//! Parent selection: the fewest expected transmissions to the root (MRHOF, RFC 6719).

use super::etx::{Estimate, Estimates};
use super::messages::{Dio, RANK_STEP};
use crate::{NodeId, NodeMap, Span, Time};

const MAX_RANK: u16 = 32_768;
/// How long each change of parent is remembered.
const MEMORY: Span = Span::from_secs(300);
/// Each change beyond the first few raises the threshold for the next. Collisions count as ETX, so
/// under load nodes would otherwise oscillate between parents.
const FREE_CHANGES: u64 = 2;
const MAX_CHANGES: u64 = 8;
/// A preferred neighbour may give a rank this much above the lowest. It is less than a hop, and
/// well within the default threshold for switching parents.
const PREFERENCE_SLACK: u16 = RANK_STEP / 2;

/// A parent, and the rank and depth that it gives this node.
#[derive(Debug, Clone, Copy)]
pub(super) struct Choice {
    pub parent: NodeId,
    pub rank: u16,
    pub depth: u8,
}

#[derive(Default)]
pub(super) struct Parents {
    /// The latest DIO of each neighbour that is in the DODAG.
    pub dios: NodeMap<Dio>,
    /// When all changes of parent will be forgotten.
    settled_at: Time,
}

impl Parents {
    /// The best neighbour that is not a known descendant, or the first `preferred` one that is
    /// about as good. Replies come down through the parent, so only this choice can reroute them.
    pub fn choose(
        &mut self,
        now: Time,
        current: Option<Choice>,
        threshold: u16,
        links: &Estimates,
        is_descendant: impl Fn(NodeId) -> bool,
        mut preferred: impl Iterator<Item = NodeId>,
    ) -> Option<Choice> {
        let changes = (self.settled_at - now).as_nanos().div_ceil(MEMORY.as_nanos());
        let threshold = threshold.saturating_mul(1 + changes.saturating_sub(FREE_CHANGES) as u16);
        let score = |(parent, dio, link): (NodeId, &Dio, &Estimate)| {
            let is_current = current.is_some_and(|own| own.parent == parent);
            let rank = dio.rank.saturating_add(link.cost.max(RANK_STEP));
            let to_beat = if is_current { rank.saturating_sub(threshold) } else { rank };
            // DAOs lag, so a neighbour of such a rank may be a descendant that is not yet known.
            let may_loop =
                current.is_some_and(|own| !is_current && dio.rank >= own.rank + RANK_STEP);
            let order = (may_loop, link.is_poor(is_current), to_beat, !is_current);
            (rank < MAX_RANK).then_some((order, Choice { parent, rank, depth: dio.depth + 1 }))
        };
        let is_possible = |choice: &Choice| {
            current.is_some_and(|own| own.parent == choice.parent) || !is_descendant(choice.parent)
        };
        let scored = || links.join(&self.dios).filter_map(score);
        let mut least = None;
        for (order, choice) in scored() {
            if least.is_none_or(|(to_beat, _)| order < to_beat) && is_possible(&choice) {
                least = Some((order, choice));
            }
        }
        let best = least.map(|(_, best)| {
            let usable = || {
                let usable = scored().filter(|&((may_loop, is_poor, ..), _)| !may_loop && !is_poor);
                usable.map(|(_, choice)| choice).filter(is_possible)
            };
            let as_good = |id: NodeId| {
                if id == best.parent {
                    return Some(best);
                }
                let choice = usable().find(|choice| choice.parent == id)?;
                let is_near_best =
                    usable().all(|other| choice.rank <= other.rank + PREFERENCE_SLACK);
                (is_near_best && changes <= FREE_CHANGES).then_some(choice)
            };
            preferred.find_map(as_good).unwrap_or(best)
        });
        if current.is_some_and(|own| best.is_none_or(|best| best.parent != own.parent)) {
            self.settled_at = (self.settled_at.max(now) + MEMORY).min(now + MEMORY * MAX_CHANGES);
        }
        best
    }
}
