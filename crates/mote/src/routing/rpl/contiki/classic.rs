//! RPL Classic: storing mode without DAO-ACKs, after Contiki's core/net/rpl and Contiki-NG's
//! os/net/routing/rpl-classic.

mod dodags;

use std::collections::BTreeMap;

use super::messages::{Label, Message, RplOption, lollipop_greater, lollipop_increment};
use super::neighbours::{Candidate, Reason};
use super::node::{DAO_DELAY, Node, is_running, send_local, set_around};
use super::{Cx, Driver, Timer};
use crate::routing::Link;
use crate::routing::rpl::messages::{INFINITE_RANK, RANK_STEP};
use crate::routing::rpl::settings::Release;
use crate::{NodeId, Span, Time};

/// The period of the firmware's timer. We wake only for the ticks that have work.
const TICK: Span = Span::from_secs(1);
const DIS_INTERVAL: Span = Span::from_secs(60);
const DIS_START_DELAY: Span = Span::from_secs(5);
const NO_PATH_REMOVAL_DELAY: Span = Span::from_secs(60);

#[derive(Debug, Clone, Copy)]
struct DownwardRoute {
    next_hop: NodeId,
    expires: Time,
    has_no_path: bool,
}

pub(super) struct Classic {
    node: Node,
    routes: BTreeMap<NodeId, DownwardRoute>,
    next_dis: Time,
}

fn send_no_path(cx: &mut Cx<'_>, parent: Option<NodeId>, target: NodeId) {
    if parent.is_some() {
        send_local(cx, parent, &Message::NoPath { target });
    }
}

impl Classic {
    pub fn new(node: Node) -> Self {
        Self { routes: BTreeMap::new(), next_dis: node.boot, node }
    }

    /// Makes sure that the periodic timer fires by its first tick after `at`.
    fn tick_after(&self, cx: &mut Cx<'_>, at: Time) {
        let ticks = (at.max(cx.now) - self.node.boot).as_nanos() / TICK.as_nanos() + 1;
        let due = self.node.boot + TICK * ticks;
        if cx.timers.due_at(&Timer::Periodic).is_none_or(|set| due < set) {
            cx.set_timer(Timer::Periodic, due - cx.now);
        }
    }

    /// Contiki 3 sends no DIS once it has joined, even if it loses every parent.
    fn needs_dis(&self) -> bool {
        let Node { is_joined, rank, release, .. } = self.node;
        !is_joined || (rank == INFINITE_RANK && release != Release::Contiki3)
    }

    fn set_rank(&mut self, cx: &mut Cx<'_>, rank: u16) {
        self.node.rank = rank;
        if self.needs_dis() {
            self.tick_after(cx, self.next_dis);
        }
    }

    /// `handle_periodic_timer`.
    fn tick(&mut self, cx: &mut Cx<'_>) {
        self.purge_other_dodag(cx.now);
        self.purge_routes(cx);
        for index in 0..self.node.neighbours.entries.len() {
            let entry = &mut self.node.neighbours.entries[index];
            if entry.candidate.as_mut().is_some_and(|it| std::mem::take(&mut it.is_updated)) {
                let id = entry.id;
                self.process_parent_event(cx, id);
            }
        }
        if self.needs_dis() && cx.now > self.next_dis {
            self.next_dis = cx.now + (DIS_INTERVAL - TICK);
            send_local(cx, None, &Message::Dis);
        }
        let expiries = self.routes.values().map(|route| route.expires);
        if let Some(next) = expiries.chain(self.needs_dis().then_some(self.next_dis)).min() {
            self.tick_after(cx, next);
        }
    }

    /// `rpl_purge_routes`. Each expiry sends a No-Path DAO, so one route expires per tick.
    fn purge_routes(&mut self, cx: &mut Cx<'_>) {
        while let Some((&target, _)) = self.routes.iter().find(|(_, route)| route.expires < cx.now)
        {
            self.remove_route(target);
            if !self.node.is_root {
                return send_no_path(cx, self.node.parent, target);
            }
        }
    }

    fn remove_route(&mut self, target: NodeId) {
        let route = self.routes.remove(&target);
        if let Some(entry) = route.and_then(|route| self.node.neighbours.get_mut(route.next_hop)) {
            entry.routes -= 1;
        }
    }

    /// `schedule_dao`.
    fn schedule_dao(&self, cx: &mut Cx<'_>) {
        if !is_running(cx, Timer::Dao) {
            set_around(cx, Timer::Dao, DAO_DELAY);
            self.set_dao_lifetime_timer(cx);
        }
    }

    fn set_dao_lifetime_timer(&self, cx: &mut Cx<'_>) {
        let lifetime = self.node.route_lifetime();
        let wait = lifetime / 2 + cx.random().span_below(lifetime / 4);
        cx.set_timer(Timer::DaoLifetime, wait);
    }

    /// `rpl_nullify_parent`.
    fn nullify_parent(&mut self, cx: &mut Cx<'_>, id: NodeId) {
        if self.node.parent.is_none_or(|parent| parent == id) {
            send_no_path(cx, self.node.parent, cx.id);
            self.node.set_parent(cx, None);
            self.set_rank(cx, INFINITE_RANK);
        }
    }

    /// `rpl_select_parent`, in `root`'s DODAG. A better candidate that is not fresh is probed first.
    fn select_parent(
        &mut self,
        cx: &mut Cx<'_>,
        root: NodeId,
        parent: Option<NodeId>,
    ) -> Option<NodeId> {
        let node = &mut self.node;
        let (best, is_fresh) = node.best_parent((root, parent), false, cx.now)?;
        if is_fresh || !node.probes() {
            node.urgent_probe.take_if(|_| node.release != Release::Contiki3);
            return Some(best);
        }
        node.probe_urgently(cx, best);
        Some(node.best_parent((root, parent), true, cx.now).map_or(best, |(id, _)| id))
    }

    /// `rpl_select_dag`, after an event in `root`'s DODAG. Returns whether the node has a parent.
    fn select_dag(&mut self, cx: &mut Cx<'_>, root: NodeId) -> bool {
        let (last_parent, best) = (self.node.parent, self.select_dodag(cx, root));
        self.node.set_parent(cx, best);
        let rank = self.node.rank_via_parent();
        self.set_rank(cx, rank);
        if best.is_none() {
            return false;
        }
        if last_parent.is_none() || rank < self.node.lowest_rank {
            self.node.lowest_rank = rank;
        }
        if !self.node.is_acceptable_rank(rank, self.node.lowest_rank) {
            self.node.set_parent(cx, None);
            send_no_path(cx, last_parent, cx.id);
            return false;
        }
        if best != last_parent {
            send_no_path(cx, last_parent, cx.id);
            lollipop_increment(&mut self.node.dtsn);
            self.schedule_dao(cx);
            self.node.reset_trickle(cx);
        }
        true
    }

    /// `rpl_process_parent_event`. Returns whether `id` is still acceptable.
    fn process_parent_event(&mut self, cx: &mut Cx<'_>, id: NodeId) -> bool {
        let node = &self.node;
        let Some(entry) = node.neighbours.get(id) else { return false };
        let rank = match entry.candidate {
            Some(candidate) if node.release == Release::Contiki3 => candidate.rank,
            _ => node.rank_via(entry),
        };
        let root = entry.candidate.map_or(node.root, |candidate| candidate.root);
        if entry.routes > 0 && node.is_fresh(entry, cx.now) && !node.has_usable_link(entry) {
            let routes = self.routes.values_mut().filter(|route| route.next_hop == id);
            routes.for_each(|route| route.expires = cx.now);
            self.tick_after(cx, cx.now);
        }
        let other = self.node.other.filter(|other| other.root == root);
        let lowest_rank = other.map_or(self.node.lowest_rank, |other| other.lowest_rank);
        if !self.node.is_acceptable_rank(rank, lowest_rank) {
            match &mut self.node.other {
                Some(other) if other.root == root => _ = other.parent.take_if(|p| *p == id),
                _ => self.nullify_parent(cx, id),
            }
            return false;
        }
        let had_parent = self.node.parent.is_some();
        if !self.select_dag(cx, root) && had_parent {
            self.local_repair(cx);
            return false;
        }
        true
    }

    /// `rpl_join_instance`. The sender of the first DIO becomes the parent.
    fn join(&mut self, cx: &mut Cx<'_>, parent: NodeId, root: NodeId) {
        (self.node.is_joined, self.node.root) = (true, root);
        self.node.schedule_probe(cx);
        self.node.set_parent(cx, Some(parent));
        self.node.lowest_rank = self.node.rank_via_parent();
        self.set_rank(cx, self.node.lowest_rank);
        self.node.reset_trickle(cx);
        self.schedule_dao(cx);
    }

    /// `rpl_process_dio`.
    fn process_dio(&mut self, cx: &mut Cx<'_>, from: NodeId, root: NodeId, rank: u16, dtsn: u8) {
        let (is_root, is_joined) = (self.node.is_root, self.node.is_joined);
        if is_joined && !self.hear_dodag(cx.now, root) {
            return;
        }
        let Some(entry) = self.node.admit(cx, from, Reason::Dio { rank }) else { return };
        if is_root {
            if rank != INFINITE_RANK {
                self.node.trickle.hear_consistent();
            }
            return;
        }
        let is_consistent =
            entry.candidate.is_some_and(|known| (known.root, known.rank) == (root, rank));
        let candidate =
            entry.candidate.get_or_insert(Candidate { root, dtsn, ..Candidate::default() });
        candidate.rank = rank;
        let (last_dtsn, last_root) = (candidate.dtsn, std::mem::replace(&mut candidate.root, root));
        if !is_joined {
            return self.join(cx, from, root);
        }
        if last_root != root {
            self.move_candidate(cx, from, last_root);
        }
        if is_consistent && root == self.node.root {
            self.node.trickle.hear_consistent();
        }
        if rank == INFINITE_RANK && self.node.parent == Some(from) {
            self.node.reset_trickle(cx);
        }
        self.link_callback(cx, from);
        if !self.process_parent_event(cx, from) {
            return;
        }
        if self.node.parent == Some(from) && lollipop_greater(dtsn, last_dtsn) {
            lollipop_increment(&mut self.node.dtsn);
            self.schedule_dao(cx);
        }
        if let Some(candidate) = self.node.neighbours.candidate(from) {
            candidate.dtsn = dtsn;
        }
    }

    /// The loop check of `dao_input_storing`: a DAO must not come from above.
    fn accepts_dao(&mut self, cx: &mut Cx<'_>, from: NodeId) -> bool {
        let Node { rank, parent, is_joined, .. } = self.node;
        if let Some(sender) = self.node.candidate_in_dodag(from)
            && (sender.rank / RANK_STEP < rank / RANK_STEP || parent == Some(from))
        {
            sender.rank = INFINITE_RANK;
            cx.count("routing_loops");
            self.link_callback(cx, from);
            return false;
        }
        is_joined
    }

    /// The rest of `dao_input_storing`. A DAO that finds no room is not forwarded.
    fn process_dao(&mut self, cx: &mut Cx<'_>, from: NodeId, target: NodeId) {
        let has_room =
            self.routes.len() < self.node.route_capacity() || self.routes.contains_key(&target);
        let Some(entry) = self.node.admit(cx, from, Reason::Dao) else { return };
        if !has_room {
            return cx.count("route_table_full");
        }
        entry.routes += 1;
        self.remove_route(target);
        let expires = cx.now + self.node.route_lifetime();
        self.routes.insert(target, DownwardRoute { next_hop: from, expires, has_no_path: false });
        self.tick_after(cx, expires);
        self.send_dao(cx, target);
        if let Some(hops) = self.hops_down(cx, target) {
            cx.link.register_host(target, hops);
        }
    }

    fn process_no_path(&mut self, cx: &mut Cx<'_>, from: NodeId, target: NodeId) {
        if let Some(route) = self.routes.get_mut(&target)
            && route.next_hop == from
            && !route.has_no_path
        {
            let expires = cx.now + NO_PATH_REMOVAL_DELAY;
            (route.has_no_path, route.expires) = (true, expires);
            self.tick_after(cx, expires);
            send_no_path(cx, self.node.parent, target);
        }
    }

    fn send_dao(&self, cx: &mut Cx<'_>, target: NodeId) {
        if self.node.parent.is_some() {
            send_local(cx, self.node.parent, &Message::Dao { target });
        }
    }
}

impl Driver for Classic {
    fn node(&self) -> &Node {
        &self.node
    }

    fn node_mut(&mut self) -> &mut Node {
        &mut self.node
    }

    /// `rpl_reset_periodic_timer` starts the DIS counter part of the way through its interval.
    fn start(&mut self, cx: &mut Cx<'_>) {
        if self.node.is_root {
            return self.node.reset_trickle(cx);
        }
        let counted = DIS_INTERVAL / 2 + cx.random().span_below(DIS_INTERVAL) - DIS_START_DELAY;
        self.next_dis = cx.now + (DIS_INTERVAL - counted);
        self.tick_after(cx, self.next_dis);
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, from: NodeId, message: Message) {
        match message {
            Message::Dis if self.node.is_joined => self.node.reset_trickle(cx),
            Message::Dio { root, rank, dtsn } => self.process_dio(cx, from, root, rank, dtsn),
            Message::Dao { target } if self.accepts_dao(cx, from) => {
                self.process_dao(cx, from, target);
            }
            Message::NoPath { target } if self.accepts_dao(cx, from) => {
                self.process_no_path(cx, from, target);
            }
            _ => {}
        }
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match timer {
            Timer::Dio if self.node.fire_trickle(cx) => {
                self.node.send_dio(cx, None);
                // `RPL_DIO_REFRESH_DAO_ROUTES`: each DIO of the root asks for all DAOs again.
                if self.node.is_root {
                    lollipop_increment(&mut self.node.dtsn);
                }
            }
            Timer::Dao | Timer::DaoLifetime => {
                self.send_dao(cx, cx.id);
                cx.cancel_timer(&Timer::Dao);
                if !is_running(cx, Timer::DaoLifetime) {
                    self.set_dao_lifetime_timer(cx);
                }
            }
            Timer::Probe => {
                if let Some(target) = self.node.probing_target(cx) {
                    self.node.send_dio(cx, Some(target));
                    self.node.urgent_probe.take_if(|_| self.node.release == Release::Contiki3);
                }
                self.node.schedule_probe(cx);
            }
            Timer::Periodic => self.tick(cx),
            _ => {}
        }
    }

    fn link_callback(&mut self, cx: &mut Cx<'_>, neighbour: NodeId) {
        if let Some(candidate) = self.node.neighbours.candidate(neighbour) {
            candidate.is_updated = true;
            self.tick_after(cx, cx.now);
        }
    }

    /// `rpl_local_repair`.
    fn local_repair(&mut self, cx: &mut Cx<'_>) {
        if self.node.is_joined {
            cx.count("local_repairs");
            self.nullify_parent(cx, self.node.parent.unwrap_or(cx.id));
            self.node.other.iter_mut().for_each(|other| other.parent = None);
            self.node.reset_trickle(cx);
            lollipop_increment(&mut self.node.dtsn);
        }
    }

    /// `rpl_ext_header_hbh_update`. A packet's second rank error drops it.
    fn check_option(&mut self, cx: &mut Cx<'_>, via: NodeId, option: &mut RplOption) -> bool {
        if !self.node.is_joined {
            return false;
        }
        let is_loop = option.is_down != (option.sender_rank < self.node.rank);
        if let Some(sender) = self.node.candidate_in_dodag(via) {
            if option.has_rank_error {
                sender.rank = option.sender_rank;
            }
            if is_loop {
                self.node.send_dio(cx, Some(via));
            }
        }
        if is_loop {
            cx.count("routing_loops");
            if std::mem::replace(&mut option.has_rank_error, true) {
                self.node.reset_trickle(cx);
                return false;
            }
        }
        true
    }

    /// `update_hbh_header`. A downward packet without a route is dropped, and draws a No-Path DAO.
    fn next_hop(
        &mut self,
        cx: &mut Cx<'_>,
        target: NodeId,
        received: Option<(NodeId, RplOption)>,
    ) -> Option<(NodeId, Label)> {
        // The root replaces the option.
        let received = received.filter(|_| !self.node.is_root);
        let down = self.routes.get(&target).map(|route| route.next_hop);
        if let (None, Some((via, RplOption { is_down: true, .. }))) = (down, received) {
            send_no_path(cx, self.node.neighbours.candidate(via).and(Some(via)), target);
            return None;
        }
        let option = RplOption {
            is_down: down.is_some(),
            has_rank_error: received.is_some_and(|(_, option)| option.has_rank_error),
            sender_rank: self.node.rank,
        };
        Some((down.or(self.node.parent)?, Label::HopByHop(option)))
    }

    /// A route has no hop count, so a distant target is taken to be half the field away.
    fn hops_down(&self, link: &Link, target: NodeId) -> Option<u8> {
        let distant = (link.width_hops / 2).clamp(2, u8::MAX.into()) as u8;
        self.routes.get(&target).map(|route| if route.next_hop == target { 1 } else { distant })
    }

    fn routes(&self) -> usize {
        self.routes.len()
    }
}
