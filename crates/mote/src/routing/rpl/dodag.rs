//! One node's state in one DODAG, and the DIOs and DAOs that advertise it.

use std::collections::BTreeMap;

use super::downward::Downward;
use super::etx::Estimates;
use super::messages::{Dio, INFINITE_RANK, Message, RANK_STEP};
use super::parents::{Choice, Parents};
use super::trickle::Trickle;
use super::{Config, Cx, FIRST_DIS_WAIT, Timer};
use crate::{NodeId, Time};

/// A change of rank larger than this resets the Trickle timer.
const SIGNIFICANT_CHANGE: u16 = 4 * RANK_STEP;
/// A DAO's kind, root, sequence number and count of targets.
const DAO_HEADER_BYTES: usize = 10;
/// In shortest Trickle intervals: how long a former parent keeps its routes, so that the new ones
/// reach the root first; and the wait for a DAO's acknowledgement.
const OVERLAP: u64 = 16;
const DAO_ACK_WAIT: u64 = 2;
const MAX_DAO_DOUBLINGS: u32 = 5;
/// A parent is dropped after this many unanswered DAOs, as in Contiki-NG, but only if its radio has
/// acknowledged nothing meanwhile: under load, DAOs are lost to full queues.
const MAX_DAO_TRANSMISSIONS: u32 = 5;

pub(super) struct Dodag {
    /// What this node advertises.
    pub own: Dio,
    pub parent: Option<NodeId>,
    pub downward: Downward,
    parents: Parents,
    broadcast_rank: u16,
    trickle: Trickle,
    unanswered_daos: u32,
    /// The DAOs sent since the parent last acknowledged a frame.
    daos_since_ack: u32,
    /// Children whose links have broken, and until when each is probed.
    lost_children: BTreeMap<NodeId, Time>,
    config: Config,
}

impl Dodag {
    pub fn new(cx: &Cx<'_>, root: NodeId, config: Config) -> Self {
        let Config { shortest_interval, longest_interval, redundancy, .. } = config;
        let rank = if root == cx.id { RANK_STEP } else { INFINITE_RANK };
        Self {
            own: Dio { root, rank, depth: 0, dtsn: cx.first_serial() as u8 },
            parent: None,
            downward: Downward::default(),
            parents: Parents::default(),
            broadcast_rank: rank,
            trickle: Trickle::new(shortest_interval, longest_interval, redundancy),
            unanswered_daos: 0,
            daos_since_ack: 0,
            lost_children: BTreeMap::new(),
            config,
        }
    }

    pub fn is_joined(&self) -> bool {
        self.own.rank < INFINITE_RANK
    }

    /// Whether `neighbour` is nearer to the root than this node.
    fn is_above(&self, neighbour: NodeId) -> bool {
        self.parents
            .dios
            .get(neighbour)
            .is_some_and(|dio| dio.rank.saturating_add(RANK_STEP) <= self.own.rank)
            && self.downward.route(neighbour).is_none()
    }

    /// The neighbours that could be its parent if their links were good.
    pub fn candidates(&self) -> impl Iterator<Item = NodeId> {
        self.parents.dios.iter().map(|(id, _)| id).filter(|&id| self.is_above(id))
    }

    pub fn reset_trickle(&mut self, cx: &mut Cx<'_>) {
        if let Some(wait) = self.trickle.reset(cx.now, cx.random()) {
            cx.set_timer(Timer::Dio(self.own.root), wait);
        }
    }

    pub fn dio_due(&mut self, cx: &mut Cx<'_>) {
        let (sends, wait) = self.trickle.fire(cx.now, cx.random());
        if sends {
            self.broadcast_rank = self.own.rank;
            cx.send(None, &Message::Dio(self.own));
        }
        cx.set_timer(Timer::Dio(self.own.root), wait);
    }

    pub fn handle_dio(&mut self, cx: &mut Cx<'_>, from: NodeId, dio: Dio, links: &Estimates) {
        let before = self.parents.dios.remove(from);
        if dio.rank < INFINITE_RANK && dio.depth < self.config.max_depth {
            self.parents.dios.get_or_insert_with(from, || dio);
            // Only a DIO of lower rank counts as consistent (RFC 6550, section 8.3).
            if dio.rank < self.own.rank {
                self.trickle.hear_consistent();
            }
        }
        if self.parent == Some(from) && before.is_some_and(|before| before.dtsn != dio.dtsn) {
            self.downward.readvertise_all(cx.id);
        }
        self.choose_parent(cx, links);
    }

    /// Removes `neighbour` from the candidate set until its next DIO.
    pub fn remove_parent(&mut self, cx: &mut Cx<'_>, neighbour: NodeId, links: &Estimates) {
        self.parents.dios.remove(neighbour);
        self.choose_parent(cx, links);
    }

    /// An unreachable neighbour leaves the candidate set until its next DIO (RFC 6550, section
    /// 8.2.1). Otherwise every neighbour ever heard over a weak link would be probed for ever.
    pub fn drop_candidate(&mut self, neighbour: NodeId) {
        if self.parent != Some(neighbour) {
            self.parents.dios.remove(neighbour);
        }
    }

    /// The failure may have been transient, so a new DTSN requests DAOs from all children.
    pub fn lose_child(&mut self, cx: &mut Cx<'_>, child: NodeId) {
        if self.downward.remove_child(child) {
            self.own.dtsn = self.own.dtsn.wrapping_add(1);
            self.reset_trickle(cx);
            // By that time the child has refreshed its routes anyway.
            self.lost_children.insert(child, cx.now + self.config.route_lifetime / 2);
        }
    }

    pub fn has_lost(&self, child: NodeId) -> bool {
        self.lost_children.contains_key(&child)
    }

    /// An idle child does not notice an outage, so it must be sent the new DTSN.
    pub fn probe_lost_children(&mut self, cx: &mut Cx<'_>) {
        let downward = &self.downward;
        self.lost_children.retain(|&id, until| cx.now < *until && downward.route(id).is_none());
        for &child in self.lost_children.keys() {
            cx.send(Some(child), &Message::Dio(self.own));
        }
    }

    pub fn handle_no_path(&mut self, cx: &mut Cx<'_>, child: NodeId) {
        self.lost_children.remove(&child);
        self.downward.remove_child(child);
        self.schedule_dao(cx);
    }

    pub fn choose_parent(&mut self, cx: &mut Cx<'_>, links: &Estimates) {
        if self.own.root == cx.id {
            return;
        }
        let (threshold, downward) = (self.config.switch_threshold, &self.downward);
        let is_descendant = |id| downward.route(id).is_some();
        let Dio { rank, depth, .. } = self.own;
        let current = self.parent.map(|parent| Choice { parent, rank, depth });
        let best =
            self.parents.choose(cx.now, current, threshold, links, is_descendant, cx.preferred());
        let (parent, rank, depth) = best
            .map_or((None, INFINITE_RANK, 0), |best| (Some(best.parent), best.rank, best.depth));
        let is_significant =
            depth != self.own.depth || rank.abs_diff(self.broadcast_rank) > SIGNIFICANT_CHANGE;
        (self.own.rank, self.own.depth) = (rank, depth);
        if parent != self.parent {
            self.change_parent(cx, parent);
        }
        if is_significant {
            self.broadcast_rank = rank;
            self.reset_trickle(cx);
        }
        self.schedule_dao(cx);
    }

    fn change_parent(&mut self, cx: &mut Cx<'_>, parent: Option<NodeId>) {
        let root = self.own.root;
        if let Some(former) = std::mem::replace(&mut self.parent, parent) {
            cx.count("parent_changes");
            cx.set_timer(Timer::NoPath(root, former), self.config.shortest_interval * OVERLAP);
        }
        (self.unanswered_daos, self.daos_since_ack) = (0, 0);
        cx.cancel_timer(&Timer::Dao(root));
        match parent {
            Some(parent) => {
                cx.cancel_timer(&Timer::NoPath(root, parent));
                self.downward.readvertise_all(cx.id);
            }
            // The node detaches. Its descendants must find other parents, and may then become its
            // parent.
            None => {
                self.downward = Downward::default();
                self.parents.dios = Default::default();
                self.own.dtsn = self.own.dtsn.wrapping_add(1);
                cx.send(None, &Message::Dio(self.own));
                cx.send_within(self.config.shortest_interval, None, &Message::DisFor { root });
                cx.set_timer(Timer::Dis, self.config.shortest_interval * FIRST_DIS_WAIT);
            }
        }
    }

    pub fn handle_dao(
        &mut self,
        cx: &mut Cx<'_>,
        child: NodeId,
        targets: &[(NodeId, u8)],
        links: &Estimates,
    ) {
        self.lost_children.remove(&child);
        let expires = cx.now + self.config.route_lifetime;
        for &(target, hops) in targets.iter().filter(|(target, _)| *target != cx.id) {
            if (1..=self.config.max_depth).contains(&hops) {
                self.downward.add(target, child, hops, expires);
            } else {
                self.downward.remove(target, child);
            }
        }
        if self.parent == Some(child) {
            self.remove_parent(cx, child, links);
        }
        self.schedule_dao(cx);
    }

    /// Delays the DAO, so that it aggregates the updates of several children.
    pub fn schedule_dao(&mut self, cx: &mut Cx<'_>) {
        let timer = Timer::Dao(self.own.root);
        if self.parent.is_some()
            && self.downward.has_updates()
            && cx.timers.due_at(&timer).is_none()
        {
            let wait = cx.random().span_below(self.config.shortest_interval);
            cx.set_timer(timer, wait);
        }
    }

    /// One DAO is outstanding at a time, and is retransmitted with exponential backoff.
    pub fn dao_due(&mut self, cx: &mut Cx<'_>, links: &Estimates) {
        let Some(parent) = self.parent.filter(|_| self.downward.has_updates()) else { return };
        if self.daos_since_ack >= MAX_DAO_TRANSMISSIONS {
            return self.remove_parent(cx, parent, links);
        }
        let room = cx.capabilities.frame_bytes as usize - DAO_HEADER_BYTES;
        let (root, targets) = (self.own.root, self.downward.next_targets(cx.id, room));
        cx.send(Some(parent), &Message::Dao { root, sequence: self.downward.sequence, targets });
        let doubled = DAO_ACK_WAIT << self.unanswered_daos.min(MAX_DAO_DOUBLINGS);
        let wait = self.config.shortest_interval * doubled;
        self.daos_since_ack += 1;
        self.unanswered_daos += 1;
        cx.set_timer(Timer::Dao(root), wait);
    }

    /// The radio of `neighbour` has acknowledged a frame.
    pub fn handle_link_ack(&mut self, neighbour: NodeId) {
        if self.parent == Some(neighbour) {
            self.daos_since_ack = 0;
        }
    }

    pub fn handle_dao_ack(&mut self, cx: &mut Cx<'_>, from: NodeId, sequence: u8) {
        if self.parent == Some(from) && self.downward.confirm(sequence) {
            (self.unanswered_daos, self.daos_since_ack) = (0, 0);
            cx.cancel_timer(&Timer::Dao(self.own.root));
            self.schedule_dao(cx);
        }
    }
}
