//! The state and the rules that RPL Lite and RPL Classic have in common.

mod admission;
mod mrhof;

use super::headers;
use super::link_stats::Estimator;
use super::messages::{LOLLIPOP_INIT, Message};
use super::neighbours::{Candidate, Entry, Neighbours, Reason};
use super::{Cx, Timer};
use crate::routing::Link;
use crate::routing::rpl::messages::{INFINITE_RANK, RANK_STEP, dag_rank};
use crate::routing::rpl::settings::{IMIN_DUTY_CYCLED, Implementation, Release, Settings};
use crate::routing::rpl::trickle::Trickle;
use crate::{MacCommand, NodeId, NodeInfo, Span, Time};

/// `RPL_DAO_DELAY`.
pub(super) const DAO_DELAY: Span = Span::from_secs(4);
/// `TSCH_EB_PERIOD`, which a node without a rank returns to.
const DEFAULT_EB_PERIOD: Span = Span::from_secs(16);

/// RPL Classic: a DODAG that the node has heard of, but is not in.
#[derive(Debug, Clone, Copy)]
pub(super) struct OtherDodag {
    pub root: NodeId,
    pub parent: Option<NodeId>,
    pub lowest_rank: u16,
    pub expires: Time,
}

pub(super) struct Node {
    pub settings: Settings,
    pub release: Release,
    pub boot: Time,
    /// The root of its DODAG, once it has joined one.
    pub root: NodeId,
    pub other: Option<OtherDodag>,
    pub is_root: bool,
    /// Whether it has an RPL instance, with or without a parent.
    pub is_joined: bool,
    pub rank: u16,
    /// The lowest rank since it last had no parent.
    pub lowest_rank: u16,
    /// The preferred parent, which is also the default route.
    pub parent: Option<NodeId>,
    pub dtsn: u8,
    pub trickle: Trickle,
    pub neighbours: Neighbours,
    /// The best candidate, while its link statistics are not fresh.
    pub urgent_probe: Option<NodeId>,
}

/// Sets `timer` to a random delay between half of `mean` and one and a half times it.
pub(super) fn set_around(cx: &mut Cx<'_>, timer: Timer, mean: Span) {
    let wait = mean / 2 + cx.random().span_below(mean);
    cx.set_timer(timer, wait);
}

pub(super) fn is_running(cx: &Cx<'_>, timer: Timer) -> bool {
    cx.timers.due_at(&timer).is_some()
}

/// Sends a message to a neighbour's link-local address, or to all RPL nodes.
pub(super) fn send_local(cx: &mut Cx<'_>, to: Option<NodeId>, message: &Message) {
    cx.send_sized(to, message, headers::link_local_bytes(message, to.is_none()));
}

impl Node {
    pub fn new(settings: &Settings, info: &NodeInfo, link: &Link) -> Self {
        let is_root = info.gateways.contains(info.id);
        let border_router = settings.root_routes.filter(|_| is_root).map(|routes| routes as usize);
        let capacity = border_router.or(link.neighbour_capacity()).unwrap_or(usize::MAX);
        let mut node = Self {
            settings: settings.clone(),
            release: settings.release,
            boot: link.now,
            root: info.id,
            other: None,
            is_root,
            is_joined: is_root,
            rank: if is_root { RANK_STEP } else { INFINITE_RANK },
            lowest_rank: INFINITE_RANK,
            parent: None,
            dtsn: LOLLIPOP_INIT,
            trickle: Trickle::default(),
            neighbours: Neighbours { capacity, entries: Vec::new() },
            urgent_probe: None,
        };
        node.init_trickle();
        node
    }

    fn is_lite(&self) -> bool {
        self.settings.implementation == Implementation::RplLite
    }

    fn estimator(&self) -> Estimator {
        Estimator { release: self.release, boot: self.boot }
    }

    pub fn route_lifetime(&self) -> Span {
        Span::from_secs_f64(self.settings.route_lifetime_s)
    }

    pub fn route_capacity(&self) -> usize {
        let Settings { routes, root_routes, .. } = self.settings;
        let limit = if self.is_root { root_routes.or(routes) } else { routes };
        limit.map_or(usize::MAX, |limit| limit as usize)
    }

    /// The hops to the root, estimated from the rank as if each cost one transmission.
    pub fn depth(&self) -> Option<u8> {
        let is_child_of_root = self.parent? == self.root;
        Some(if is_child_of_root { 1 } else { dag_rank(self.rank).saturating_sub(1).max(2) })
    }

    /// `rpl_find_parent`: the neighbour `id`, if it is a candidate in this node's DODAG.
    pub fn candidate_in_dodag(&mut self, id: NodeId) -> Option<&mut Candidate> {
        self.neighbours.candidate(id).filter(|candidate| candidate.root == self.root)
    }

    /// `link_stats_input_callback`.
    pub fn hear(&mut self, cx: &mut Cx<'_>, from: NodeId) {
        let (estimator, rssi_dbm) = (self.estimator(), cx.rssi_dbm());
        if let Some(entry) = self.admit(cx, from, Reason::LinkStats) {
            entry.stats.get_or_insert_with(|| estimator.first_heard(rssi_dbm.map(f64::from)));
        }
    }

    /// `link_stats_packet_sent`. Contiki-NG keeps no statistics for a link that has only failed.
    pub fn count_transmission(&mut self, cx: &mut Cx<'_>, to: NodeId, attempts: u32, acked: bool) {
        let estimator = self.estimator();
        let is_known = self.neighbours.get(to).is_some_and(|entry| entry.stats.is_some());
        if (is_known || acked || self.release == Release::Contiki3)
            && let Some(entry) = self.admit(cx, to, Reason::LinkStats)
        {
            let stats = entry.stats.get_or_insert_with(|| estimator.first_used());
            estimator.update(stats, attempts, acked, cx.now);
        }
    }

    pub fn is_fresh(&self, entry: &Entry, now: Time) -> bool {
        entry.stats.is_some_and(|stats| self.estimator().is_fresh(&stats, now))
    }

    /// `rpl_set_preferred_parent`. Returns whether that changed anything.
    pub fn set_parent(&mut self, cx: &mut Cx<'_>, parent: Option<NodeId>) -> bool {
        let old = std::mem::replace(&mut self.parent, parent);
        if old != parent {
            cx.configure_mac(MacCommand::Parent(parent));
            if old.is_some() {
                cx.count("parent_changes");
            }
        }
        old != parent
    }

    pub fn send_dio(&self, cx: &mut Cx<'_>, to: Option<NodeId>) {
        send_local(cx, to, &Message::Dio { root: self.root, rank: self.rank, dtsn: self.dtsn });
    }

    pub fn init_trickle(&mut self) {
        let Settings { dio_min_s, dio_max_s, redundancy, .. } = self.settings;
        let shortest = dio_min_s.map_or(IMIN_DUTY_CYCLED, Span::from_secs_f64);
        // RPL Lite's root never suppresses a DIO.
        let redundancy = if self.is_root && self.is_lite() { 0 } else { redundancy };
        self.trickle = Trickle::new(shortest, Span::from_secs_f64(dio_max_s), redundancy);
    }

    pub fn reset_trickle(&mut self, cx: &mut Cx<'_>) {
        if let Some(wait) = self.trickle.reset(cx.now, cx.random()) {
            self.set_dio_timer(cx, wait);
        }
    }

    /// `handle_dio_timer`. Returns whether to multicast a DIO.
    pub fn fire_trickle(&mut self, cx: &mut Cx<'_>) -> bool {
        let (transmits, wait) = self.trickle.fire(cx.now, cx.random());
        self.set_dio_timer(cx, wait);
        transmits
    }

    /// With `tsch_rpl_callback_new_dio_interval`.
    fn set_dio_timer(&self, cx: &mut Cx<'_>, wait: Span) {
        cx.set_timer(Timer::Dio, wait);
        if let Some(interval) = self.trickle.new_interval() {
            let period = if self.rank == INFINITE_RANK { DEFAULT_EB_PERIOD } else { interval };
            cx.configure_mac(MacCommand::DioInterval(period));
        }
    }

    /// Without probing, the firmware also ignores freshness when it selects a parent.
    pub fn probes(&self) -> bool {
        self.settings.probe_interval_s > 0.0
    }

    /// `rpl_schedule_probing`.
    pub fn schedule_probe(&self, cx: &mut Cx<'_>) {
        if self.probes() {
            // The floor keeps a tiny setting from stalling the clock.
            let interval = Span::from_secs_f64(self.settings.probe_interval_s.max(1.0));
            set_around(cx, Timer::Probe, interval);
        }
    }

    /// `rpl_schedule_probing_now`.
    pub fn probe_urgently(&mut self, cx: &mut Cx<'_>, target: NodeId) {
        self.urgent_probe = Some(target);
        let longest = Span::from_secs(if self.release == Release::Contiki3 { 10 } else { 4 });
        let wait = cx.random().span_below(longest);
        cx.set_timer(Timer::Probe, wait);
    }

    /// `get_probing_target`. RPL Lite probes only stale links, and RPL Classic always probes one.
    pub fn probing_target(&self, cx: &mut Cx<'_>) -> Option<NodeId> {
        let now = cx.now;
        let stale = || self.neighbours.candidates().filter(|entry| !self.is_fresh(entry, now));
        let stale_parent = || self.parent.filter(|&id| stale().any(|entry| entry.id == id));
        if let Some(target) = self.urgent_probe.or_else(stale_parent) {
            return Some(target);
        }
        let best_stale = || stale().min_by_key(|entry| self.rank_via(entry)).map(|entry| entry.id);
        let last_used = |entry: &Entry| Some((entry.stats?.last_transmission, entry.id));
        let oldest = |entries: &mut dyn Iterator<Item = &Entry>| {
            entries.filter_map(last_used).min_by_key(|(at, _)| *at).map(|(_, id)| id)
        };
        if self.is_lite() {
            if cx.random().below(3) != 0 { best_stale() } else { oldest(&mut stale()) }
        } else {
            let best = if cx.random().below(2) == 0 { best_stale() } else { None };
            best.or_else(|| oldest(&mut self.neighbours.candidates()))
        }
    }
}
