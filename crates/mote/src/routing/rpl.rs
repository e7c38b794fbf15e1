//! An idealised RPL (RFC 6550) in storing mode. Each server is the root of a DODAG. A node joins
//! them all, or only that of the one data center that it requests from while that is alive.
//!
//! [`contiki`] is RPL as firmware runs it.

mod contiki;
mod dodag;
mod downward;
mod etx;
mod messages;
mod parents;
mod paths;
mod settings;
#[cfg(test)]
mod tests;
pub(super) mod trickle;

use std::collections::BTreeMap;

use dodag::Dodag;
use messages::{Label, Message, RANK_STEP, dag_rank};

use super::{Link, Route, Router, RouterContext, RouterFactory};
use crate::machine::Discard;
use crate::{NodeId, NodeInfo, Span, Time};

type Cx<'a> = RouterContext<'a, Rpl>;
type Packet = super::Packet<Label>;

/// A node outside a DODAG sends a DIS after this many of Trickle's shortest intervals.
const FIRST_DIS_WAIT: u64 = 2;
/// The wait then doubles up to this. With jitter its mean is 30 s, as in Contiki-NG.
const MAX_DIS_WAIT: Span = Span::from_secs(40);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    /// The Trickle timer of this root's DODAG.
    Dio(NodeId),
    /// Sends or retransmits a DAO in this root's DODAG.
    Dao(NodeId),
    /// Sends a No-Path DAO to this former parent, in this root's DODAG.
    NoPath(NodeId, NodeId),
    /// Sends a DIS if the node is still outside a DODAG.
    Dis,
    /// Probes the link to a candidate parent, and the lost children.
    Probe,
    /// Advertises the downward routes again.
    Refresh,
    /// Notifies the protocol that this node is unreachable.
    Unreachable(NodeId),
}

/// The settings, converted to the units in which they are used.
#[derive(Debug, Clone, Copy)]
struct Config {
    shortest_interval: Span,
    longest_interval: Span,
    redundancy: u32,
    switch_threshold: u16,
    probe_interval: Span,
    route_lifetime: Span,
    /// Ends counting to infinity in a part that has lost its root.
    max_depth: u8,
}

pub(crate) struct Rpl {
    is_root: bool,
    home: Option<NodeId>,
    config: Config,
    dodags: BTreeMap<NodeId, Dodag>,
    links: etx::Estimates,
    dis_wait: Span,
    /// Rate-limits the DIOs that rank errors trigger.
    next_correction: Time,
}

impl Rpl {
    /// The only root whose DODAG this node joins, if there is such a limit.
    fn only_root(&self, link: &Link) -> Option<NodeId> {
        self.home.filter(|home| !link.backhaul.down.contains(home))
    }

    /// Sets `timer` to a random delay between half of `longest` and all of it.
    fn set_jittered(cx: &mut Cx<'_>, timer: Timer, longest: Span) {
        let wait = longest / 2 + cx.random().span_below(longest / 2);
        cx.set_timer(timer, wait);
    }

    fn schedule_probe(&self, cx: &mut Cx<'_>) {
        let Config { probe_interval, shortest_interval, .. } = self.config;
        if probe_interval > Span::ZERO {
            Self::set_jittered(cx, Timer::Probe, probe_interval.max(shortest_interval) * 4 / 3);
        }
    }

    /// Sends a DIO over the stalest link: to the parent if its estimate is stale, else to a
    /// candidate.
    fn probe(&self, cx: &mut Cx<'_>) {
        let now = cx.now;
        let stale = self.dodags.values().flat_map(|dodag| {
            dodag.candidates().filter_map(move |id| {
                Some(((dodag.parent != Some(id), self.links.stale_since(id, now)?, id), dodag.own))
            })
        });
        if let Some(((.., neighbour), dio)) = stale.min_by_key(|(order, _)| *order) {
            cx.send(Some(neighbour), &Message::Dio(dio));
        }
    }

    /// Sends a DIS while this node is in no DODAG, or is outside a known one. Naming the DODAG
    /// avoids resetting the Trickle timers of the others.
    fn dis_due(&mut self, cx: &mut Cx<'_>) {
        let Config { shortest_interval, longest_interval, .. } = self.config;
        let first_wait = shortest_interval * FIRST_DIS_WAIT;
        if !self.dodags.values().any(Dodag::is_joined) {
            let dis = self.only_root(cx).map_or(Message::Dis, |root| Message::DisFor { root });
            cx.send(None, &dis);
        } else if self.dodags.values().all(Dodag::is_joined) {
            self.dis_wait = first_wait;
            return;
        } else {
            for (&root, _) in self.dodags.iter().filter(|(_, dodag)| !dodag.is_joined()) {
                cx.send(None, &Message::DisFor { root });
            }
        }
        self.dis_wait = (self.dis_wait * 2).min(MAX_DIS_WAIT.max(first_wait)).min(longest_interval);
        Self::set_jittered(cx, Timer::Dis, self.dis_wait);
    }

    /// An upward packet must come from a higher rank (RFC 6550, section 11.2.2.2), and a rank error
    /// triggers a DIO. So does a packet from a lost child, as the new DTSN requests its routes.
    fn check_rank(&mut self, cx: &mut Cx<'_>, root: NodeId, senders_rank: u8, via: NodeId) {
        let dodag = self.dodags.entry(root).or_insert_with(|| Dodag::new(cx, root, self.config));
        if dodag.parent == Some(via) {
            cx.count("routing_loops");
            dodag.remove_parent(cx, via, &self.links);
        }
        let needs_dio = senders_rank <= dag_rank(dodag.own.rank) || dodag.has_lost(via);
        if needs_dio && cx.now >= self.next_correction {
            self.next_correction = cx.now + self.config.shortest_interval;
            cx.send(Some(via), &Message::Dio(dodag.own));
        }
    }
}

impl Router for Rpl {
    const NAME: &'static str = "rpl";
    const SUMMARY: &'static str = "a tree for each server, by expected transmissions (RFC 6550)";
    const LABEL_BYTES: u32 = 7;
    const REPORTS: bool = true;

    type Settings = settings::Settings;
    type Label = Label;
    type Message = Message;
    type Timer = Timer;

    fn new(settings: &settings::Settings, node: &NodeInfo, link: &Link) -> Self {
        let shortest_interval = settings.shortest_interval(link);
        let config = Config {
            shortest_interval,
            longest_interval: Span::from_secs_f64(settings.dio_max_s).max(shortest_interval),
            redundancy: settings.redundancy,
            switch_threshold: (settings.switch_etx * f64::from(RANK_STEP)) as u16,
            probe_interval: Span::from_secs_f64(settings.probe_interval_s),
            route_lifetime: Span::from_secs_f64(settings.route_lifetime_s),
            max_depth: (16 + 3 * link.width_hops).min(node.nodes).min(250) as u8,
        };
        Self {
            is_root: !node.role.is_mote(),
            home: node.home,
            config,
            dodags: BTreeMap::new(),
            links: etx::Estimates::default(),
            dis_wait: shortest_interval * FIRST_DIS_WAIT,
            next_correction: Time::ZERO,
        }
    }

    fn factory(settings: settings::Settings) -> RouterFactory {
        match settings.implementation {
            settings::Implementation::Ideal => RouterFactory::exactly::<Self>(settings),
            _ => RouterFactory::exactly::<contiki::Contiki>(settings),
        }
    }

    fn label(&self, _: &Link, _origin: NodeId) -> Option<Label> {
        Some(Label::Free)
    }

    fn route_to(&self, link: &Link, target: NodeId) -> Route {
        let path = self.path(link, target, Label::Free, None);
        path.map_or(Route::Unreachable, |path| Route::Known { hops: path.hops })
    }

    fn route(&mut self, cx: &mut Cx<'_>, mut packet: Packet, via: Option<NodeId>) {
        let target = packet.target();
        if packet.hops() >= self.config.max_depth.saturating_mul(2) {
            return cx.link.discard(Discard::HopLimit);
        }
        if let Some(path) = self.path(cx, target, packet.label, via) {
            packet.label = path.label;
            return cx.forward(path.next_hop, packet);
        }
        cx.discard(packet);
        if via.is_none() && cx.timers.due_at(&Timer::Unreachable(target)).is_none() {
            cx.set_timer(Timer::Unreachable(target), cx.traversal);
        }
    }

    fn is_next_hop(&self, link: &Link, neighbour: NodeId, target: NodeId) -> bool {
        self.path(link, target, Label::Free, None).is_some_and(|path| path.next_hop == neighbour)
    }

    fn on_start(&mut self, cx: &mut Cx<'_>) {
        if self.is_root && self.home.is_none_or(|home| home == cx.id) {
            let mut dodag = Dodag::new(cx, cx.id, self.config);
            dodag.reset_trickle(cx);
            self.dodags.insert(cx.id, dodag);
        }
        Self::set_jittered(cx, Timer::Dis, self.dis_wait);
        Self::set_jittered(cx, Timer::Refresh, self.config.route_lifetime / 2);
        self.schedule_probe(cx);
    }

    fn on_packet(&mut self, cx: &mut Cx<'_>, packet: &Packet, via: NodeId) {
        self.links.hear(via, cx.quality);
        match packet.label {
            Label::Up { root, rank } => self.check_rank(cx, root, rank, via),
            Label::Returned { root } => {
                if let Some(dodag) = self.dodags.get_mut(&root) {
                    dodag.downward.remove(packet.target(), via);
                    dodag.schedule_dao(cx);
                }
            }
            Label::Free | Label::Down { .. } => {}
        }
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, from: NodeId, message: Message) {
        self.links.hear(from, cx.quality);
        let root = match message {
            Message::Dis => {
                let joined = self.dodags.values_mut().filter(|dodag| dodag.is_joined());
                return joined.for_each(|dodag| dodag.reset_trickle(cx));
            }
            Message::Dio(messages::Dio { root, .. })
            | Message::Dao { root, .. }
            | Message::DaoAck { root, .. }
            | Message::NoPath { root }
            | Message::DisFor { root } => root,
        };
        if self.only_root(cx).is_some_and(|home| home != root) && !self.dodags.contains_key(&root) {
            return;
        }
        let dodag = self.dodags.entry(root).or_insert_with(|| Dodag::new(cx, root, self.config));
        match message {
            Message::Dio(dio) => dodag.handle_dio(cx, from, dio, &self.links),
            Message::Dao { sequence, targets, .. } => {
                dodag.handle_dao(cx, from, &targets, &self.links);
                cx.send(Some(from), &Message::DaoAck { root, sequence });
            }
            Message::DaoAck { sequence, .. } => dodag.handle_dao_ack(cx, from, sequence),
            Message::NoPath { .. } => dodag.handle_no_path(cx, from),
            Message::DisFor { .. } if dodag.is_joined() => dodag.reset_trickle(cx),
            // A node that has just booted may be the only link to a DODAG that it does not know
            // yet.
            Message::DisFor { .. } if cx.timers.due_at(&Timer::Dis).is_none() => {
                Self::set_jittered(cx, Timer::Dis, self.dis_wait);
            }
            Message::Dis | Message::DisFor { .. } => {}
        }
    }

    fn on_report(&mut self, cx: &mut Cx<'_>, neighbour: NodeId, attempts: u32, acknowledged: bool) {
        self.links.sample(neighbour, attempts, acknowledged, cx.now);
        let is_unreachable =
            !acknowledged && self.links.get(neighbour).is_some_and(|link| link.is_poor(false));
        for dodag in self.dodags.values_mut() {
            if acknowledged {
                dodag.handle_link_ack(neighbour);
            } else if is_unreachable {
                dodag.drop_candidate(neighbour);
            }
            dodag.choose_parent(cx, &self.links);
        }
    }

    fn on_preference(&mut self, cx: &mut Cx<'_>) {
        self.dodags.values_mut().for_each(|dodag| dodag.choose_parent(cx, &self.links));
    }

    fn on_link_broken(&mut self, cx: &mut Cx<'_>, neighbour: NodeId) {
        for dodag in self.dodags.values_mut() {
            dodag.lose_child(cx, neighbour);
            dodag.remove_parent(cx, neighbour, &self.links);
        }
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match timer {
            Timer::Dio(root) => self.dodags.get_mut(&root).into_iter().for_each(|d| d.dio_due(cx)),
            Timer::Dao(root) => {
                self.dodags.get_mut(&root).into_iter().for_each(|d| d.dao_due(cx, &self.links))
            }
            Timer::NoPath(root, former) => cx.send(Some(former), &Message::NoPath { root }),
            Timer::Dis => self.dis_due(cx),
            Timer::Probe => {
                self.probe(cx);
                self.dodags.values_mut().for_each(|dodag| dodag.probe_lost_children(cx));
                self.schedule_probe(cx);
            }
            Timer::Refresh => {
                for dodag in self.dodags.values_mut() {
                    dodag.downward.remove_expired(cx.now);
                    dodag.downward.readvertise_all(cx.id);
                    dodag.schedule_dao(cx);
                }
                Self::set_jittered(cx, timer, self.config.route_lifetime / 2);
            }
            Timer::Unreachable(target) if self.route_to(cx, target) == Route::Unreachable => {
                cx.report_unreachable(target);
            }
            Timer::Unreachable(_) => {}
        }
    }

    fn has_lost(&self, server: NodeId) -> bool {
        !self.dodags.get(&server).is_some_and(Dodag::is_joined)
    }

    fn parent(&self, _: &Link, gateway: NodeId) -> Option<NodeId> {
        self.dodags.get(&gateway)?.parent
    }

    fn table_entries(&self) -> usize {
        let entries = |dodag: &Dodag| dodag.downward.len() + usize::from(dodag.parent.is_some());
        self.dodags.values().map(entries).sum()
    }
}
