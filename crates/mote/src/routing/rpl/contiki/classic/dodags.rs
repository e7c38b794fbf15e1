//! RPL Classic with several roots. A node keeps a preferred parent in a second DODAG
//! (`RPL_MAX_DAG_PER_INSTANCE`), and joins the one in which its rank is lower.

use super::Classic;
use crate::routing::rpl::contiki::Cx;
use crate::routing::rpl::contiki::node::OtherDodag;
use crate::routing::rpl::messages::INFINITE_RANK;
use crate::{NodeId, Span, Time};

/// `RPL_DAG_LIFETIME`, in Trickle's longest intervals.
const LIFETIME_INTERVALS: f64 = 3.0;

impl Classic {
    fn dodag_expiry(&self, now: Time) -> Time {
        now + Span::from_secs_f64(self.node.settings.dio_max_s * LIFETIME_INTERVALS)
    }

    /// `rpl_purge_dags`.
    pub(super) fn purge_other_dodag(&mut self, now: Time) {
        if let Some(OtherDodag { root, .. }) = self.node.other.take_if(|other| other.expires < now)
        {
            for entry in &mut self.node.neighbours.entries {
                entry.candidate.take_if(|candidate| candidate.root == root);
            }
        }
    }

    /// Takes note of a DIO of `root`'s DODAG, as `rpl_add_dag` does of a new one. Returns false if
    /// the node has no room for that DODAG.
    pub(super) fn hear_dodag(&mut self, now: Time, root: NodeId) -> bool {
        self.purge_other_dodag(now);
        if root == self.node.root {
            return true;
        }
        let expires = self.dodag_expiry(now);
        let new = OtherDodag { root, parent: None, lowest_rank: INFINITE_RANK, expires };
        let other = self.node.other.get_or_insert(new);
        if other.root == root {
            other.expires = expires;
        }
        other.root == root
    }

    /// `rpl_move_parent`: the neighbour `id` has left the DODAG of `former_root`.
    pub(super) fn move_candidate(&mut self, cx: &mut Cx<'_>, id: NodeId, former_root: NodeId) {
        if former_root != self.node.root {
            self.node.other.iter_mut().for_each(|other| _ = other.parent.take_if(|p| *p == id));
        } else if self.node.parent == Some(id) {
            self.node.set_parent(cx, None);
            self.set_rank(cx, INFINITE_RANK);
        } else {
            let below = self.routes.iter().filter(|(_, route)| route.next_hop == id);
            for target in below.map(|(&target, _)| target).collect::<Vec<_>>() {
                self.remove_route(target);
            }
        }
    }

    /// The first half of `rpl_select_dag`, after an event in `root`'s DODAG: the preferred parent
    /// in the better DODAG, which becomes the current one. As in the firmware, there is no hysteresis.
    pub(super) fn select_dodag(&mut self, cx: &mut Cx<'_>, root: NodeId) -> Option<NodeId> {
        let mut parent = self.node.parent;
        let Some(mut other) = self.node.other else { return self.select_parent(cx, root, parent) };
        if root == other.root {
            other.parent = self.select_parent(cx, root, other.parent);
        } else {
            parent = self.select_parent(cx, root, parent);
        }
        let rank = self.node.rank_through(other.parent);
        if other.lowest_rank == INFINITE_RANK {
            other.lowest_rank = rank;
        }
        if rank < self.node.rank_through(parent) {
            cx.count("dodag_changes");
            self.routes.clear();
            self.node.neighbours.entries.iter_mut().for_each(|entry| entry.routes = 0);
            std::mem::swap(&mut other.root, &mut self.node.root);
            std::mem::swap(&mut other.parent, &mut parent);
            std::mem::swap(&mut other.lowest_rank, &mut self.node.lowest_rank);
            other.expires = self.dodag_expiry(cx.now);
        }
        self.node.other = Some(other);
        parent
    }
}
