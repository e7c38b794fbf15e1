//! MRHOF (RFC 6719), after the two versions of rpl-mrhof.c.

use super::Node;
use crate::routing::rpl::contiki::neighbours::Entry;
use crate::routing::rpl::messages::{INFINITE_RANK, RANK_STEP};
use crate::{NodeId, Span, Time};

const MAX_PATH_COST: u16 = 32768;
/// RPL Lite switches for any gain that has lasted this long.
const TIME_THRESHOLD: Span = Span::from_secs(600);

fn advertised_rank(entry: &Entry) -> u16 {
    entry.candidate.map_or(INFINITE_RANK, |candidate| candidate.rank)
}

fn etx(entry: &Entry) -> u16 {
    entry.stats.map_or(u16::MAX, |stats| stats.etx)
}

impl Node {
    fn link_cost(&self, entry: &Entry) -> u16 {
        let squared = u32::from(etx(entry)).pow(2) / u32::from(RANK_STEP);
        if self.settings.squared_etx { squared.min(u16::MAX.into()) as u16 } else { etx(entry) }
    }

    fn path_cost(&self, entry: &Entry) -> u16 {
        advertised_rank(entry).saturating_add(self.link_cost(entry))
    }

    /// `rank_via_nbr`.
    pub fn rank_via(&self, entry: &Entry) -> u16 {
        self.path_cost(entry).max(advertised_rank(entry).saturating_add(RANK_STEP))
    }

    pub fn rank_through(&self, parent: Option<NodeId>) -> u16 {
        let parent = parent.and_then(|id| self.neighbours.get(id));
        parent.map_or(INFINITE_RANK, |entry| self.rank_via(entry))
    }

    pub fn rank_via_parent(&self) -> u16 {
        self.rank_through(self.parent)
    }

    /// `MAX_LINK_METRIC`: an ETX of 4, or of 8 in RPL Classic unless it is squared.
    pub fn has_usable_link(&self, entry: &Entry) -> bool {
        let max_etx = if self.is_lite() || self.settings.squared_etx { 4 } else { 8 };
        etx(entry) <= max_etx * RANK_STEP
    }

    /// `acceptable_rank`, with the default `RPL_MAX_RANKINC` of each implementation.
    pub fn is_acceptable_rank(&self, rank: u16, lowest_rank: u16) -> bool {
        let [rank, lowest, step] = [rank, lowest_rank, RANK_STEP].map(u32::from);
        let is_within_limit = if self.is_lite() {
            rank <= lowest + 8 * step
        } else {
            rank / step <= lowest / step + 7
        };
        rank != u32::from(INFINITE_RANK) && (is_within_limit || !self.settings.max_rank_increase)
    }

    /// Whether `other` is not enough of an improvement on the preferred `parent`.
    fn is_within_hysteresis(&self, parent: &Entry, other: &Entry, now: Time) -> bool {
        let threshold = (self.settings.switch_etx * f64::from(RANK_STEP)) as u32;
        let better_since = other.candidate.and_then(|candidate| candidate.better_since);
        u32::from(self.path_cost(other)) + threshold > u32::from(self.path_cost(parent))
            && better_since.is_none_or(|since| now - since <= TIME_THRESHOLD)
    }

    /// `best_parent` among all candidates or only the fresh ones, and whether it is fresh. `dodag`
    /// is a root, and the preferred parent toward it.
    pub fn best_parent(
        &self,
        dodag: (NodeId, Option<NodeId>),
        fresh_only: bool,
        now: Time,
    ) -> Option<(NodeId, bool)> {
        let (root, preferred) = dodag;
        let is_acceptable = |entry: &&Entry| {
            entry.candidate.is_some_and(|candidate| candidate.root == root)
                && self.has_usable_link(entry)
                && self.path_cost(entry) <= MAX_PATH_COST
                && (!self.is_lite()
                    || self.is_acceptable_rank(self.rank_via(entry), self.lowest_rank))
                && (!fresh_only || self.is_fresh(entry, now))
        };
        let stays = |parent: &Entry, other: &Entry| {
            preferred == Some(parent.id) && self.is_within_hysteresis(parent, other, now)
        };
        let best = self.neighbours.candidates().filter(is_acceptable).reduce(|best, next| {
            let is_cheaper = self.path_cost(best) < self.path_cost(next);
            if stays(best, next) || (is_cheaper && !stays(next, best)) { best } else { next }
        })?;
        Some((best.id, self.is_fresh(best, now)))
    }
}
