//! Who gets an entry in a full neighbour table, after the three versions of rpl-nbr-policy.c.

use std::cmp::Reverse;

use super::Node;
use crate::NodeId;
use crate::routing::rpl::contiki::Cx;
use crate::routing::rpl::contiki::neighbours::{Entry, Reason};
use crate::routing::rpl::messages::{INFINITE_RANK, RANK_STEP};
use crate::routing::rpl::settings::Release;

impl Node {
    /// `nbr_table_add_lladdr`: the entry of `id`, which is added if the policy allows.
    pub fn admit(&mut self, cx: &mut Cx<'_>, id: NodeId, reason: Reason) -> Option<&mut Entry> {
        if self.neighbours.get(id).is_none() {
            if self.neighbours.entries.len() >= self.neighbours.capacity {
                cx.count("neighbour_table_full");
                let evicted = self.evictable(reason)?;
                self.neighbours.entries.retain(|entry| entry.id != evicted);
                self.urgent_probe.take_if(|urgent| *urgent == evicted);
            }
            self.neighbours.push(id);
        }
        let entry = self.neighbours.get_mut(id)?;
        entry.is_cached |= reason != Reason::LinkStats;
        Some(entry)
    }

    /// Whether IPv6 can send to `next_hop`, which needs an entry in its neighbour cache.
    pub fn resolve(&mut self, cx: &mut Cx<'_>, next_hop: NodeId) -> bool {
        self.admit(cx, next_hop, Reason::NextHop).is_some()
    }

    /// The entry that offers the worst rank, if `reason` justifies evicting it. The preferred
    /// parent and the next hops of routes are locked.
    fn evictable(&self, reason: Reason) -> Option<NodeId> {
        let is_contiki_3 = self.release == Release::Contiki3;
        let (entries, capacity) = (&self.neighbours.entries, self.neighbours.capacity);
        let worst = entries
            .iter()
            .filter(|entry| entry.routes == 0 && self.parent != Some(entry.id))
            .filter(|entry| self.other.is_none_or(|other| other.parent != Some(entry.id)))
            // Contiki 3 searches only the neighbour cache.
            .filter(|entry| entry.is_cached || !is_contiki_3)
            .min_by_key(|entry| Reverse(self.rank_via(entry)))?;
        let is_justified = match reason {
            _ if self.is_lite() => true,
            Reason::Dio { .. } if is_contiki_3 && !self.is_joined => false,
            Reason::Dio { rank } => {
                let worst_rank = self.rank_via(worst);
                worst_rank == INFINITE_RANK || rank.saturating_add(RANK_STEP * 3 / 2) < worst_rank
            }
            Reason::Dao => {
                let kept_for_parents = if is_contiki_3 && !self.is_root { 2 } else { 0 };
                let children = entries.iter().filter(|entry| entry.routes > 0).count();
                children + kept_for_parents < capacity
            }
            Reason::LinkStats | Reason::NextHop => false,
        };
        is_justified.then_some(worst.id)
    }
}
