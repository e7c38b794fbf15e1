//! RPL Lite: non-storing mode with DAO-ACKs, after Contiki-NG's os/net/routing/rpl-lite.

mod links;

use links::Links;

use super::headers::{self, Hop};
use super::messages::{
    LOLLIPOP_INIT, Label, Message, NonStoringDao, RplOption, SourceRoute, lollipop_increment,
};
use super::neighbours::Reason;
use super::node::{DAO_DELAY, Node, is_running, send_local, set_around};
use super::{Cx, Driver, HOP_LIMIT, Timer};
use crate::routing::Link;
use crate::routing::rpl::messages::{INFINITE_RANK, RANK_STEP};
use crate::{NodeId, Span};

const DIS_INTERVAL: Span = Span::from_secs(30);
const PERIODIC_DELAY: Span = Span::from_secs(60);
const DELAY_BEFORE_LEAVING: Span = Span::from_secs(300);
const DAO_RETRANSMISSION_TIMEOUT: Span = Span::from_secs(5);
const DAO_MAX_TRANSMISSIONS: u8 = 5;
/// A DAO is renewed one to two of these before it expires.
const DAO_REFRESH_MARGIN: Span = Span::from_secs(60);
const SIGNIFICANT_RANK_CHANGE: u16 = 4 * RANK_STEP;

#[derive(Debug, Clone, Copy, PartialEq)]
enum State {
    /// Without a parent.
    Initialized,
    Joined,
    /// The root has acknowledged a DAO. Only now does the node multicast DIOs.
    Reachable,
}

pub(super) struct Lite {
    node: Node,
    state: State,
    last_advertised_rank: u16,
    has_unprocessed_switch: bool,
    dao_sequence: u8,
    dao_transmissions: u8,
    /// Empty, except at the root.
    links: Links,
}

fn schedule_dis(cx: &mut Cx<'_>) {
    if !is_running(cx, Timer::Dis) {
        set_around(cx, Timer::Dis, DIS_INTERVAL);
    }
}

fn schedule_leaving(cx: &mut Cx<'_>) {
    if !is_running(cx, Timer::Leave) {
        cx.set_timer(Timer::Leave, DELAY_BEFORE_LEAVING);
    }
}

/// `rpl_timers_schedule_dao`. The firmware has one timer for new DAOs and retransmissions.
fn schedule_dao(cx: &mut Cx<'_>) {
    cx.cancel_timer(&Timer::DaoRetransmission);
    set_around(cx, Timer::Dao, DAO_DELAY);
}

impl Lite {
    pub fn new(node: Node) -> Self {
        Self {
            state: if node.is_root { State::Reachable } else { State::Initialized },
            last_advertised_rank: INFINITE_RANK,
            has_unprocessed_switch: false,
            dao_sequence: LOLLIPOP_INIT,
            dao_transmissions: 0,
            links: Links::new(node.root, node.route_capacity()),
            node,
        }
    }

    /// `rpl_timers_dio_reset`.
    fn reset_trickle(&mut self, cx: &mut Cx<'_>) {
        if self.state == State::Reachable {
            self.node.reset_trickle(cx);
        }
    }

    /// `rpl_neighbor_select_best`. A first parent must have been probed until it is fresh.
    fn select_best(&mut self, cx: &mut Cx<'_>) -> Option<NodeId> {
        let node = &mut self.node;
        let dodag = (node.root, node.parent);
        let (best, is_fresh) = node.best_parent(dodag, false, cx.now)?;
        if is_fresh || !node.probes() {
            node.urgent_probe = None;
            return Some(best);
        }
        if node.urgent_probe.is_none() {
            node.probe_urgently(cx, best);
        }
        if node.parent == Some(best) {
            return Some(best);
        }
        node.best_parent(dodag, true, cx.now).map(|(id, _)| id).or(node.parent.and(Some(best)))
    }

    /// `rpl_dag_update_state`.
    fn update_state(&mut self, cx: &mut Cx<'_>) {
        if !self.node.is_joined || self.node.is_root {
            return;
        }
        let had_parent = self.node.parent.is_some();
        let best = self.select_best(cx);
        self.has_unprocessed_switch |= self.node.set_parent(cx, best);
        let rank = self.node.rank_via_parent();
        self.node.rank = rank;
        for index in 0..self.node.neighbours.entries.len() {
            let is_better = self.node.rank_via(&self.node.neighbours.entries[index]) < rank;
            if let Some(candidate) = &mut self.node.neighbours.entries[index].candidate {
                candidate.better_since =
                    is_better.then(|| candidate.better_since.unwrap_or(cx.now));
            }
        }
        if !had_parent || rank < self.node.lowest_rank {
            self.node.lowest_rank = rank;
        }
        if rank.max(self.last_advertised_rank) != INFINITE_RANK
            && rank.abs_diff(self.last_advertised_rank) > SIGNIFICANT_RANK_CHANGE
        {
            self.last_advertised_rank = rank;
            self.reset_trickle(cx);
        }
        if !std::mem::take(&mut self.has_unprocessed_switch) {
            return;
        }
        if best.is_none() {
            self.state = State::Initialized;
            schedule_dis(cx);
            return schedule_leaving(cx);
        }
        if !had_parent {
            self.state = State::Joined;
            cx.cancel_timer(&Timer::Leave);
        }
        schedule_dao(cx);
    }

    /// `rpl_neighbor_remove_all`.
    fn remove_candidates(&mut self, cx: &mut Cx<'_>) {
        self.state = State::Initialized;
        self.has_unprocessed_switch |= self.node.set_parent(cx, None);
        self.node.neighbours.entries.iter_mut().for_each(|entry| entry.candidate = None);
        self.node.urgent_probe = None;
        self.update_state(cx);
    }

    /// `rpl_dag_leave`.
    fn leave(&mut self, cx: &mut Cx<'_>) {
        self.node.neighbours.reset_link_stats();
        self.remove_candidates(cx);
        for timer in [Timer::Leave, Timer::Dio, Timer::Dao, Timer::DaoRetransmission, Timer::Probe]
        {
            cx.cancel_timer(&timer);
        }
        self.node.is_joined = false;
    }

    /// `rpl_process_dio`. A node joins the first DODAG that it hears of, and ignores the others
    /// until it has left that one.
    fn process_dio(&mut self, cx: &mut Cx<'_>, from: NodeId, root: NodeId, rank: u16) {
        if self.node.is_joined && root != self.node.root {
            return;
        }
        if !self.node.is_joined {
            if ![cx.id, root].contains(&self.node.root) {
                cx.count("dodag_changes");
            }
            (self.node.is_joined, self.node.root) = (true, root);
            self.node.init_trickle();
            (self.last_advertised_rank, self.dao_sequence) = (INFINITE_RANK, LOLLIPOP_INIT);
            self.node.schedule_probe(cx);
            schedule_leaving(cx);
        }
        if rank != INFINITE_RANK {
            self.node.trickle.hear_consistent();
        }
        if let Some(entry) = self.node.admit(cx, from, Reason::Dio { rank }) {
            let candidate = entry.candidate.get_or_insert_default();
            (candidate.root, candidate.rank) = (root, rank);
        }
        self.update_state(cx);
    }

    /// `rpl_icmp6_dio_output`.
    fn send_dio(&mut self, cx: &mut Cx<'_>, to: Option<NodeId>) {
        self.update_state(cx);
        self.node.send_dio(cx, to);
    }

    /// `rpl_icmp6_dao_output`.
    fn send_dao(&mut self, cx: &mut Cx<'_>) {
        self.dao_transmissions += 1;
        self.update_state(cx);
        if let Some(parent) = self.node.parent {
            let (sequence, option) = (self.dao_sequence, RplOption::default());
            let dao = NonStoringDao { target: cx.id, parent, sequence, hops: 0, option };
            self.send_up(cx, dao, self.node.root);
        }
    }

    /// Sends a DAO for `root` one hop up.
    fn send_up(&self, cx: &mut Cx<'_>, mut dao: NonStoringDao, root: NodeId) {
        let Some(parent) = self.node.parent.filter(|_| dao.hops < HOP_LIMIT) else { return };
        let hop = Hop { is_first: dao.hops == 0, is_last: parent == root };
        (dao.hops, dao.option.sender_rank) = (dao.hops + 1, self.node.rank);
        let message = match cx.backhaul.joins(root) {
            true => Message::DaoToNamedRoot(dao, root),
            false => Message::DaoToRoot(dao),
        };
        cx.send_sized(Some(parent), &message, headers::non_storing_dao_bytes(hop));
    }

    /// A DAO reaches the wrong root, and gets no answer, if an ancestor has changed its DODAG.
    fn receive_dao(&mut self, cx: &mut Cx<'_>, via: NodeId, mut dao: NonStoringDao, root: NodeId) {
        match self.check_option(cx, via, &mut dao.option) {
            true if root == cx.id => self.process_dao(cx, dao),
            true => self.send_up(cx, dao, root),
            false => {}
        }
    }

    /// Sends a DAO-ACK one hop along its source route.
    fn send_down(&mut self, cx: &mut Cx<'_>, target: NodeId, sequence: u8, mut route: SourceRoute) {
        let next_hop = route.advance(target);
        let bytes = headers::dao_ack_bytes(&route, self.node.is_root);
        if self.node.resolve(cx, next_hop) {
            cx.send_sized(Some(next_hop), &Message::DaoAck { target, sequence, route }, bytes);
        }
    }

    /// `rpl_process_dao`. A root whose table is full does not answer.
    fn process_dao(&mut self, cx: &mut Cx<'_>, dao: NonStoringDao) {
        let NonStoringDao { target, parent, sequence, .. } = dao;
        if !self.links.update(target, parent, cx.now + self.node.route_lifetime()) {
            cx.count("route_table_full");
        } else if let Some(route) = self.links.route(target) {
            cx.link.register_host(target, route.addresses.saturating_add(1));
            self.send_down(cx, target, sequence, route);
        }
    }

    /// `rpl_process_dao_ack` and `schedule_dao_refresh`.
    fn process_dao_ack(&mut self, cx: &mut Cx<'_>, sequence: u8) {
        if !self.node.is_joined || sequence != self.dao_sequence {
            return;
        }
        if self.state == State::Joined {
            self.state = State::Reachable;
            self.reset_trickle(cx);
        }
        let lifetime = self.node.route_lifetime();
        let margin = DAO_REFRESH_MARGIN + cx.random().span_below(DAO_REFRESH_MARGIN);
        cx.cancel_timer(&Timer::DaoRetransmission);
        cx.set_timer(Timer::Dao, if lifetime > margin { lifetime - margin } else { lifetime });
    }

    fn needs_parent(&self) -> bool {
        !self.node.is_root && self.node.parent.is_none()
    }
}

impl Driver for Lite {
    fn node(&self) -> &Node {
        &self.node
    }

    fn node_mut(&mut self) -> &mut Node {
        &mut self.node
    }

    fn start(&mut self, cx: &mut Cx<'_>) {
        cx.set_timer(Timer::Periodic, PERIODIC_DELAY);
        schedule_dis(cx);
        self.reset_trickle(cx);
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, from: NodeId, message: Message) {
        match message {
            Message::Dis => self.reset_trickle(cx),
            Message::Dio { root, rank, .. } => self.process_dio(cx, from, root, rank),
            Message::DaoToRoot(dao) => self.receive_dao(cx, from, dao, self.node.root),
            Message::DaoToNamedRoot(dao, root) => self.receive_dao(cx, from, dao, root),
            Message::DaoAck { target, sequence, .. } if target == cx.id => {
                self.process_dao_ack(cx, sequence);
            }
            Message::DaoAck { target, sequence, route } => {
                self.send_down(cx, target, sequence, route);
            }
            Message::Dao { .. } | Message::NoPath { .. } => {}
        }
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match timer {
            Timer::Dio if self.state == State::Reachable && self.node.fire_trickle(cx) => {
                self.last_advertised_rank = self.node.rank;
                self.send_dio(cx, None);
            }
            Timer::Dis if self.needs_parent() => {
                self.update_state(cx);
                send_local(cx, None, &Message::Dis);
                schedule_dis(cx);
            }
            Timer::Dao => {
                self.dao_transmissions = 0;
                lollipop_increment(&mut self.dao_sequence);
                set_around(cx, Timer::DaoRetransmission, DAO_RETRANSMISSION_TIMEOUT);
                self.send_dao(cx);
            }
            Timer::DaoRetransmission => {
                self.send_dao(cx);
                if self.dao_transmissions < DAO_MAX_TRANSMISSIONS {
                    cx.cancel_timer(&Timer::Dao);
                    set_around(cx, timer, DAO_RETRANSMISSION_TIMEOUT);
                } else {
                    self.local_repair(cx);
                }
            }
            Timer::Probe => {
                if let Some(target) = self.node.probing_target(cx) {
                    self.send_dio(cx, Some(target));
                }
                self.node.schedule_probe(cx);
            }
            Timer::Periodic => {
                self.links.remove_expired(cx.now);
                if self.needs_parent() {
                    schedule_dis(cx);
                }
                self.update_state(cx);
                cx.set_timer(timer, PERIODIC_DELAY);
            }
            Timer::Leave => self.leave(cx),
            _ => {}
        }
    }

    fn link_callback(&mut self, cx: &mut Cx<'_>, _neighbour: NodeId) {
        self.update_state(cx);
    }

    /// `rpl_local_repair`.
    fn local_repair(&mut self, cx: &mut Cx<'_>) {
        if self.node.is_joined {
            cx.count("local_repairs");
            self.remove_candidates(cx);
        }
    }

    /// `rpl_process_hbh`. A loop draws a DIO, but only the hop limit drops the packet.
    fn check_option(&mut self, cx: &mut Cx<'_>, via: NodeId, option: &mut RplOption) -> bool {
        if !self.node.is_joined {
            return false;
        }
        let is_loop = option.sender_rank < self.node.rank;
        if is_loop {
            cx.count("routing_loops");
        }
        if let Some(sender) = self.node.neighbours.candidate(via) {
            if option.has_rank_error {
                sender.rank = option.sender_rank;
                self.update_state(cx);
            }
            if is_loop {
                self.send_dio(cx, Some(via));
            }
        }
        option.has_rank_error |= is_loop;
        true
    }

    /// `rpl_ext_header_update`.
    fn next_hop(
        &mut self,
        _: &mut Cx<'_>,
        target: NodeId,
        received: Option<(NodeId, RplOption)>,
    ) -> Option<(NodeId, Label)> {
        if self.node.is_root {
            let mut route = self.links.route(target)?;
            return Some((route.advance(target), Label::SourceRouted(route)));
        }
        let option = received.map(|(_, option)| option).unwrap_or_default();
        let option = RplOption { sender_rank: self.node.rank, ..option };
        Some((self.node.parent?, Label::HopByHop(option)))
    }

    fn hops_down(&self, _: &Link, target: NodeId) -> Option<u8> {
        self.links.route(target).map(|route| route.addresses.saturating_add(1))
    }

    fn routes(&self) -> usize {
        self.links.len()
    }
}
