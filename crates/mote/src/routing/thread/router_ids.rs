//! The leader's assignment of router IDs, and how a child becomes a router (`mle_ftd.cpp`).

use super::attaching::Wanted;
use super::border_routers::{reserved_id, reserved_ids};
use super::children::State;
use super::link_quality::MIN_ROUTER_MARGIN_DB;
use super::messages::{Body, Partition, RouterId, RouterSet, is_newer};
use super::{Context, Role, Thread, Timer, set_within};
use crate::{MacCommand, NodeId, Span, Time};

/// The most routers in a partition (`MLE_MAX_ROUTERS`).
pub const MAX_ROUTERS: usize = 32;
/// With this many routers, only a node that a child needs becomes one (`kRouterUpgradeThreshold`).
const UPGRADE_THRESHOLD: usize = 16;
const ROUTER_IDS: u8 = 63;
/// `kRouterSelectionJitter`.
const SELECTION_JITTER: Span = Span::from_secs(120);
/// `kRouterIdSequencePeriod`.
const SEQUENCE_PERIOD: Span = Span::from_secs(10);
/// The leader is lost once the sequence has not risen for this long (`kNetworkIdTimeout`).
pub(super) const NETWORK_ID_TIMEOUT: Span = Span::from_secs(120);
/// The leader releases the ID of a router that is unreachable (`kMaxLeaderToRouterTimeout`).
const RELEASE_TIMEOUT: Span = Span::from_secs(90);
/// CoAP's ACK_TIMEOUT and MAX_RETRANSMIT (RFC 7252, section 4.8).
const ACK_TIMEOUT: Span = Span::from_secs(2);
const MAX_RETRANSMIT: u8 = 4;

/// An Address Solicit that waits for its reply.
#[derive(Debug, Clone, Copy)]
pub(super) struct Solicit {
    has_child: bool,
    sent: u8,
}

/// The leader's record of a router ID.
#[derive(Debug, Clone, Copy)]
pub(super) struct Owner {
    node: NodeId,
    last_reachable: Time,
}

impl Thread {
    /// Forms a new partition. The children stay, as the router ID does.
    pub(super) fn become_leader(&mut self, cx: &mut Context<'_>) {
        cx.count("partitions_formed");
        self.leave_partition(cx);
        self.attach.succeed(cx);
        let bits = cx.random().bits();
        let drawn = reserved_ids(cx) + (bits >> 32) as u8 % (ROUTER_IDS - reserved_ids(cx));
        let leader = reserved_id(cx, cx.id()).or(self.previous_id).unwrap_or(drawn);
        self.partition = Partition { id: bits as u32, leader };
        self.owners.insert(leader, Owner { node: cx.id(), last_reachable: cx.now });
        self.routers.replace_set(RouterSet { sequence: (bits >> 40) as u8, mask: 1 << leader });
        cx.set_timer(Timer::IdSequence, SEQUENCE_PERIOD);
        cx.configure_mac(MacCommand::Parent(Some(cx.id())));
        self.become_router(cx, leader);
    }

    fn become_router(&mut self, cx: &mut Context<'_>, id: RouterId) {
        if self.previous_id.replace(id) != Some(id) {
            self.remove_children(cx, |state| state == State::Valid);
        }
        self.role = Role::Router(id);
        self.start_advertising(cx);
        self.send_child_id_responses(cx);
    }

    /// Announces the leader's set of IDs under the next sequence number.
    fn publish_router_ids(&mut self, cx: &mut Context<'_>) {
        let sequence = self.routers.set().sequence.wrapping_add(1);
        let mask = self.owners.keys().map(|id| 1 << id).sum();
        self.replace_router_set(cx, RouterSet { sequence, mask });
    }

    pub(super) fn renew_router_ids(&mut self, cx: &mut Context<'_>) {
        if !self.is_leader() {
            return;
        }
        self.owners.retain(|&id, owner| {
            if id == self.partition.leader || self.routers.path(id).is_some() {
                owner.last_reachable = cx.now;
            }
            cx.now - owner.last_reachable < RELEASE_TIMEOUT
        });
        self.publish_router_ids(cx);
        cx.set_timer(Timer::IdSequence, SEQUENCE_PERIOD);
    }

    fn replace_router_set(&mut self, cx: &mut Context<'_>, set: RouterSet) {
        if set.mask != self.routers.set().mask {
            self.addresses.forget(|_, locator| !set.contains(locator.router));
        }
        if self.routers.replace_set(set) {
            self.reset_trickle(cx);
        }
    }

    /// Takes `set` if it is news from the leader. A node whose router has lost its ID detaches.
    pub(super) fn adopt_router_set(&mut self, cx: &mut Context<'_>, set: RouterSet) {
        let is_news =
            self.routers.count() == 0 || is_newer(set.sequence, self.routers.set().sequence);
        if !is_news || self.is_leader() {
            return;
        }
        self.replace_router_set(cx, set);
        cx.set_timer(Timer::LeaderAge, NETWORK_ID_TIMEOUT);
        if self.own_router().is_some_and(|id| !set.contains(id)) {
            self.detach(cx);
        }
    }

    pub(super) fn on_leader_timeout(&mut self, cx: &mut Context<'_>) {
        if self.attach.is_active() {
            cx.set_timer(Timer::LeaderAge, Span::from_secs(1));
        } else {
            cx.count("leader_timeouts");
            self.start_attaching(cx, Wanted::Same);
        }
    }

    /// A border router, or a former router that has children, asks for an ID at once. Any other
    /// node asks after a delay.
    pub(super) fn consider_upgrade(&mut self, cx: &mut Context<'_>) {
        let has_child = self.children.values().any(|child| child.state != State::ParentRequest);
        if has_child || reserved_id(cx, cx.id()).is_some() {
            self.solicit_router_id(cx, true);
        } else if !self.is_upgrade_pending && self.routers.count() < UPGRADE_THRESHOLD {
            self.is_upgrade_pending = true;
            set_within(cx, Timer::Upgrade, SELECTION_JITTER);
        }
    }

    pub(super) fn upgrade_if_too_few_routers(&mut self, cx: &mut Context<'_>) {
        self.is_upgrade_pending = false;
        let has_good_link = std::mem::take(&mut self.has_heard_good_router)
            || self.parent().is_some_and(|parent| parent.link.last_db >= MIN_ROUTER_MARGIN_DB);
        if self.routers.count() < UPGRADE_THRESHOLD && has_good_link {
            self.solicit_router_id(cx, false);
        }
    }

    pub(super) fn solicit_router_id(&mut self, cx: &mut Context<'_>, has_child: bool) {
        if self.parent().is_some() && self.solicit.is_none() {
            self.solicit = Some(Solicit { has_child, sent: 0 });
            self.send_address_solicit(cx);
        }
    }

    pub(super) fn send_address_solicit(&mut self, cx: &mut Context<'_>) {
        let Some(Solicit { has_child, sent }) = self.solicit else { return };
        if sent > MAX_RETRANSMIT {
            return self.stay_child(cx);
        }
        self.solicit = Some(Solicit { has_child, sent: sent + 1 });
        let body = Body::AddressSolicit { node: cx.id(), previous: self.previous_id, has_child };
        self.send_management(cx, self.partition.leader, body);
        cx.set_timer(Timer::AddressSolicit, ACK_TIMEOUT * (1 << sent));
    }

    fn stay_child(&mut self, cx: &mut Context<'_>) {
        self.solicit = None;
        self.remove_children(cx, |_| true);
    }

    /// The leader's answer to an Address Solicit (`ProcessAddressSolicit`).
    pub(super) fn assign_router_id(
        &mut self,
        cx: &mut Context<'_>,
        node: NodeId,
        previous: Option<RouterId>,
        has_child: bool,
    ) -> Option<RouterId> {
        let held = self.owners.iter().find(|(_, owner)| owner.node == node).map(|(&id, _)| id);
        if held.is_none()
            && self.owners.len() >= if has_child { MAX_ROUTERS } else { UPGRADE_THRESHOLD }
        {
            cx.count("router_ids_refused");
            return None;
        }
        let first = cx.random().below(ROUTER_IDS.into()) as u8;
        let mut ids = previous.into_iter().chain((first..ROUTER_IDS).chain(0..first));
        let is_free =
            |id: &u8| (reserved_ids(cx)..ROUTER_IDS).contains(id) && !self.owners.contains_key(id);
        let id = held.or(reserved_id(cx, node)).or_else(|| ids.find(is_free))?;
        self.owners.insert(id, Owner { node, last_reachable: cx.now });
        self.addresses.forget(|target, _| target == node);
        self.publish_router_ids(cx);
        Some(id)
    }

    pub(super) fn on_address_reply(
        &mut self,
        cx: &mut Context<'_>,
        router: Option<RouterId>,
        set: RouterSet,
    ) {
        let (Some(parent), Some(_)) = (self.parent(), self.solicit.take()) else { return };
        let Some(id) = router.filter(|&id| set.contains(id)) else { return self.stay_child(cx) };
        self.adopt_router_set(cx, set);
        if self.parent().is_some() {
            cx.count("router_upgrades");
            self.become_router(cx, id);
            self.establish_link(cx, parent.router, parent.node, parent.link);
            self.advertise(cx);
        }
    }
}
