//! Thread: mesh link establishment (MLE), routing by link cost, and address queries.
//!
//! It follows OpenThread's `src/core`, whose names the constants cite. See docs/thread.md.

mod address_cache;
mod address_query;
mod advertising;
mod attaching;
mod border_routers;
mod children;
mod link_quality;
mod mesh;
mod messages;
mod router_ids;
mod router_table;
mod settings;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use address_cache::AddressCache;
use attaching::Attach;
use children::Child;
use link_quality::LinkInfo;
pub use link_quality::{MAX_ROUTE_COST, MIN_ROUTER_MARGIN_DB, link_cost, margin_db};
use messages::{MeshHeader, Message, Partition, RouterId};
pub use router_ids::MAX_ROUTERS;
use router_ids::{Owner, Solicit};
use router_table::RouterTable;
pub use settings::Settings;

use super::rpl::trickle::Trickle;
use super::{Link, Packet, Route, Router, RouterContext};
use crate::{Energy, MacEvent, NodeId, NodeInfo, Span};

/// The name that `routing.kind` takes.
pub const NAME: &str = "thread";

type Context<'a> = RouterContext<'a, Thread>;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Role {
    Detached,
    Child(Parent),
    /// A router, which may be the leader.
    Router(RouterId),
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Parent {
    node: NodeId,
    router: RouterId,
    link: LinkInfo,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    Attach,
    /// A child that does not poll sends its Child Update Request with this number.
    KeepAlive(u8),
    ParentResponse(NodeId),
    ChildTimeout(NodeId),
    /// The router selection jitter has passed.
    Upgrade,
    AddressSolicit,
    /// The leader raises the router ID sequence.
    IdSequence,
    LeaderAge,
    Advertisement,
    LinkRequest(NodeId),
    NeighbourAge(RouterId),
    AddressQuery(NodeId),
    /// The next broadcast of an Address Query, and how many follow it.
    Multicast(messages::AddressQuery, u8),
}

pub(crate) struct Thread {
    /// Whether this node is on mains. The others are end devices for good.
    is_router_eligible: bool,
    /// Whether it is an end device whose MAC polls.
    is_sleepy: bool,
    /// The first server forms the network.
    is_first_server: bool,
    role: Role,
    partition: Partition,
    attach: Attach,
    /// The router ID that it last held, and asks for again.
    previous_id: Option<RouterId>,
    solicit: Option<Solicit>,
    is_upgrade_pending: bool,
    /// Whether, as a child, it has heard a router over a link that would serve between routers.
    has_heard_good_router: bool,
    routers: RouterTable,
    /// On the leader, the node that holds each router ID.
    owners: BTreeMap<RouterId, Owner>,
    trickle: Trickle,
    max_children: usize,
    children: BTreeMap<NodeId, Child>,
    addresses: AddressCache<Packet<Option<MeshHeader>>>,
    multicasts: address_query::SeedSet,
    /// The border router that has last sent it a packet.
    last_gateway: Option<NodeId>,
}

impl Thread {
    fn router_id(&self) -> Option<RouterId> {
        if let Role::Router(id) = self.role { Some(id) } else { None }
    }

    fn parent(&self) -> Option<Parent> {
        if let Role::Child(parent) = self.role { Some(parent) } else { None }
    }

    fn is_leader(&self) -> bool {
        self.router_id() == Some(self.partition.leader)
    }

    /// Adds the frame being handled to the average margin of its sender.
    fn hear(&mut self, link: &Link, from: NodeId) {
        let margin_db = link_quality::frame_margin_db(link);
        if let Role::Child(parent) = &mut self.role
            && parent.node == from
        {
            parent.link.hear(margin_db);
        }
        if let Some(child) = self.children.get_mut(&from) {
            child.hear(margin_db, link.now);
        }
        if let Some((_, neighbour)) = self.routers.neighbour_mut(from) {
            neighbour.link.hear(margin_db);
        }
    }
}

fn send(cx: &mut Context<'_>, to: Option<NodeId>, message: &Message) {
    cx.send_sized(to, message, message.bytes());
}

/// Sets `timer` to a random delay below `longest`.
fn set_within(cx: &mut Context<'_>, timer: Timer, longest: Span) {
    let delay = cx.random().span_below(longest);
    cx.set_timer(timer, delay);
}

impl Router for Thread {
    const NAME: &'static str = NAME;
    const SUMMARY: &'static str = "Thread: routers on mains, and end devices that attach to them";
    const LABEL_BYTES: u32 = 5;
    const HEADER_BYTES: Option<u32> = Some(messages::packet_header_bytes(true));
    const FLOODS: bool = true;
    const REPORTS: bool = true;
    const BORDER_ROUTERS: bool = true;
    type Settings = Settings;
    type Label = Option<MeshHeader>;
    type Message = Message;
    type Timer = Timer;

    fn new(settings: &Settings, node: &NodeInfo, link: &Link) -> Self {
        let is_router_eligible = node.full_battery == Energy::MAINS || !node.role.is_mote();
        Self {
            is_router_eligible,
            is_sleepy: !is_router_eligible && link.capabilities.poll_period > Span::ZERO,
            is_first_server: node.id == node.gateways.first,
            role: Role::Detached,
            partition: Partition::default(),
            attach: Attach::new(link.now, node.workload_start),
            previous_id: None,
            solicit: None,
            is_upgrade_pending: false,
            has_heard_good_router: false,
            routers: RouterTable::default(),
            owners: BTreeMap::new(),
            trickle: Trickle::default(),
            max_children: settings.max_children,
            children: BTreeMap::new(),
            addresses: AddressCache::new(settings.address_cache_entries),
            multicasts: address_query::SeedSet::new(link),
            last_gateway: None,
        }
    }

    fn on_start(&mut self, cx: &mut Context<'_>) {
        self.switch_on(cx);
    }

    /// Routers learn a node's locator from the packets in its name, so no other node may send them.
    fn label(&self, link: &Link, origin: NodeId) -> Option<Self::Label> {
        (origin == link.id).then_some(None)
    }

    fn route_to(&self, link: &Link, target: NodeId) -> Route {
        self.route_state(link, target)
    }

    fn gateway(&self, link: &Link) -> Option<NodeId> {
        self.chosen_gateway(link)
    }

    fn parent(&self, link: &Link, gateway: NodeId) -> Option<NodeId> {
        let next_hop = || Some(self.routers.path(self.locator(link, gateway)?.router)?.0);
        Self::parent(self).map(|parent| parent.node).or_else(next_hop)
    }

    fn is_on_link(&self, _: &Link, neighbour: NodeId) -> bool {
        self.parent().is_some_and(|parent| parent.node == neighbour)
            || self.has_child(neighbour)
            || self.routers.id_of(neighbour).is_some()
    }

    fn route(&mut self, cx: &mut Context<'_>, packet: Packet<Self::Label>, via: Option<NodeId>) {
        self.route_packet(cx, packet, via);
    }

    fn on_packet(&mut self, cx: &mut Context<'_>, packet: &Packet<Self::Label>, via: NodeId) {
        self.hear(cx, via);
        let (origin, target) = (packet.origin(), packet.target());
        if cx.backhaul.joins(origin) {
            // Any border router may have sent it, so its mesh header does not locate its origin.
            self.last_gateway = if target == cx.id() { Some(origin) } else { self.last_gateway };
            return;
        }
        if cx.backhaul.joins(target) {
            cx.link.register_host(origin, packet.hops());
        }
        if let Some(header) = packet.label {
            self.snoop(cx, origin, header);
        }
    }

    fn on_message(&mut self, cx: &mut Context<'_>, from: NodeId, message: Message) {
        self.hear(cx, from);
        match message {
            Message::ParentRequest { asks_reeds } => self.on_parent_request(cx, from, asks_reeds),
            Message::ParentResponse(response) => self.on_parent_response(cx, from, response),
            Message::ChildIdRequest { is_sleepy, is_router_eligible } => {
                self.on_child_id_request(cx, from, is_sleepy, is_router_eligible);
            }
            Message::ChildIdResponse { partition, router, route64 } => {
                self.on_child_id_response(cx, from, partition, router, route64);
            }
            Message::ChildUpdateRequest => self.on_child_update_request(cx, from),
            Message::ChildUpdateResponse { is_child } => {
                self.on_child_update_response(cx, from, is_child);
            }
            Message::Advertisement { partition, router, route64 } => {
                self.on_advertisement(cx, from, partition, router, &route64);
            }
            Message::LinkRequest { partition, router } if partition == self.partition => {
                self.accept_link(cx, from, router);
            }
            Message::LinkAccept { partition, router, margin_db, is_request }
                if partition == self.partition =>
            {
                self.on_link_accept(cx, from, router, margin_db, is_request);
            }
            Message::LinkRequest { .. } | Message::LinkAccept { .. } => {}
            Message::AddressQuery(query) => self.on_address_query(cx, from, query),
            Message::Management(message) => self.on_management(cx, message),
        }
    }

    fn on_report(&mut self, cx: &mut Context<'_>, neighbour: NodeId, _: u32, acknowledged: bool) {
        self.on_candidate_report(cx, neighbour, acknowledged);
        if let Role::Child(parent) = &mut self.role {
            if parent.node == neighbour && parent.link.report(acknowledged) {
                cx.count("parents_lost");
                self.detach(cx);
            }
        } else if let Some((id, router)) = self.routers.neighbour_mut(neighbour) {
            if router.link.report(acknowledged) {
                self.remove_link(cx, id);
            }
        } else if let Some(child) = self.children.get_mut(&neighbour) {
            child.link.report(acknowledged);
        }
    }

    fn on_mac_event(&mut self, cx: &mut Context<'_>, event: MacEvent) {
        if let MacEvent::ChildSilent(child) = event {
            self.time_out_child(cx, child);
        }
    }

    fn on_timer(&mut self, cx: &mut Context<'_>, timer: Timer) {
        match timer {
            Timer::Attach => self.continue_attaching(cx),
            Timer::KeepAlive(attempt) => self.keep_alive(cx, attempt),
            Timer::ParentResponse(child) => self.send_parent_response(cx, child),
            Timer::ChildTimeout(child) => self.time_out_child(cx, child),
            Timer::Upgrade => self.upgrade_if_too_few_routers(cx),
            Timer::AddressSolicit => self.send_address_solicit(cx),
            Timer::IdSequence => self.renew_router_ids(cx),
            Timer::LeaderAge => self.on_leader_timeout(cx),
            Timer::Advertisement => self.fire_trickle(cx),
            Timer::LinkRequest(neighbour) => self.request_link(cx, neighbour),
            Timer::NeighbourAge(id) => self.check_neighbour_age(cx, id),
            Timer::AddressQuery(target) => self.fail_address_query(cx, target),
            Timer::Multicast(query, left) => self.multicast(cx, query, left),
        }
    }

    fn table_entries(&self) -> usize {
        self.routers.count() + self.children.len() + self.addresses.len()
    }
}
