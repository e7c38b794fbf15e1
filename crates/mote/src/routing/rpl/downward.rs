//! Storing mode: the routes to a node's descendants, and the updates that its parent still needs.

use std::collections::{BTreeMap, BTreeSet};

use crate::{NodeId, Time, codec};

/// A route to a target through one child.
#[derive(Debug, Clone, Copy)]
pub(super) struct Branch {
    pub child: NodeId,
    pub hops: u8,
    expires: Time,
}

#[derive(Debug, Default)]
pub(super) struct Downward {
    /// The route through every child is kept, newest last, so the order of DAOs does not matter.
    routes: BTreeMap<NodeId, Vec<Branch>>,
    pending: BTreeSet<NodeId>,
    /// The targets of the DAO that awaits its acknowledgement.
    unconfirmed: Vec<NodeId>,
    pub sequence: u8,
}

impl Downward {
    pub fn route(&self, target: NodeId) -> Option<Branch> {
        self.routes.get(&target)?.last().copied()
    }

    pub fn len(&self) -> usize {
        self.routes.len()
    }

    pub fn add(&mut self, target: NodeId, child: NodeId, hops: u8, expires: Time) {
        let before = self.route(target).map(|branch| branch.hops);
        let (branches, new) =
            (self.routes.entry(target).or_default(), Branch { child, hops, expires });
        match branches.iter_mut().find(|branch| branch.child == child) {
            Some(known) => *known = new,
            None => branches.push(new),
        }
        if self.route(target).map(|branch| branch.hops) != before {
            self.pending.insert(target);
        }
    }

    pub fn remove(&mut self, target: NodeId, child: NodeId) {
        let Some(branches) = self.routes.get_mut(&target) else { return };
        branches.retain(|branch| branch.child != child);
        if branches.is_empty() {
            self.routes.remove(&target);
            self.pending.insert(target);
        }
    }

    /// Returns whether any route led through `child`.
    pub fn remove_child(&mut self, child: NodeId) -> bool {
        self.remove_where(|branch| branch.child == child)
    }

    pub fn remove_expired(&mut self, now: Time) {
        self.remove_where(|branch| branch.expires <= now);
    }

    /// Marks this node, `own_id`, and all its descendants to be advertised again.
    pub fn readvertise_all(&mut self, own_id: NodeId) {
        self.pending.extend(self.routes.keys().copied().chain([own_id]));
    }

    pub fn has_updates(&self) -> bool {
        !self.pending.is_empty() || !self.unconfirmed.is_empty()
    }

    /// The targets of the next DAO, in at most `room` bytes. The last DAO counts as lost.
    pub fn next_targets(&mut self, own_id: NodeId, mut room: usize) -> Vec<(NodeId, u8)> {
        self.pending.extend(self.unconfirmed.drain(..));
        self.sequence = self.sequence.wrapping_add(1);
        let mut targets = Vec::new();
        while let Some(&target) = self.pending.first()
            && let Some(left) = room.checked_sub(codec::encode(&(target, 0u8)).len())
        {
            let below = if target == own_id { Some(0) } else { self.route(target).map(|b| b.hops) };
            targets.push((target, below.map_or(0, |hops| hops.saturating_add(1))));
            self.unconfirmed.extend(self.pending.pop_first());
            room = left;
        }
        targets
    }

    /// Returns whether `sequence` is that of the outstanding DAO.
    pub fn confirm(&mut self, sequence: u8) -> bool {
        sequence == self.sequence && !std::mem::take(&mut self.unconfirmed).is_empty()
    }

    fn remove_where(&mut self, is_gone: impl Fn(&Branch) -> bool) -> bool {
        let all = self.routes.iter().flat_map(|(&target, branches)| {
            branches.iter().filter(|b| is_gone(b)).map(move |b| (target, b.child))
        });
        let gone: Vec<_> = all.collect();
        gone.iter().for_each(|&(target, child)| self.remove(target, child));
        !gone.is_empty()
    }
}
