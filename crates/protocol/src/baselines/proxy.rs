//! `gateway-cache` and `parent-cache`: an always-available node answers in a sensor's place.

use motecache_mote::{
    Cache, CachedItem, Context, Hit, Item, ItemId, NodeId, NodeInfo, Parcel, Passing, Protocol,
    Time, Traffic, Tunable, Watch, WorkloadKind,
};
use serde::{Deserialize, Serialize};

/// The most requests for which a node awaits the source's reply. A new one replaces the oldest.
const MAX_PENDING: usize = 256;

/// The gateway keeps every reading, and all requests go to it.
pub(super) type GatewayCache = Proxy<true>;
/// A node keeps its children's readings, and the replies to their requests.
pub(super) type ParentCache = Proxy<false>;

/// The scenario's table of `gateway-cache` or `parent-cache`. See
/// docs/protocols/baselines.md#from-deployed-networks.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// Whether a sensor pushes each new version of the items that its reports do not carry.
    pub push: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { push: true }
    }
}

impl motecache_mote::Settings for Settings {}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message {
    Request(ItemId),
    /// Carries the item.
    Reply(Hit),
    /// Carries a new version of the sender's item.
    Push,
}

impl motecache_mote::Message for Message {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Request(_) => Traffic::Request,
            Self::Reply(_) => Traffic::Data,
            Self::Push => Traffic::Sync,
        }
    }

    fn asks_for(&self) -> Option<ItemId> {
        if let Self::Request(item) = self { Some(*item) } else { None }
    }
}

/// Another node's request that this one could not answer.
struct Pending {
    requester: NodeId,
    item: ItemId,
    until: Time,
}

pub(super) struct Proxy<const AT_GATEWAY: bool> {
    pushes: bool,
    cache: Cache,
    pending: Vec<Pending>,
}

impl<const AT_GATEWAY: bool> Proxy<AT_GATEWAY> {
    /// The node that answers for this one.
    fn proxy(cx: &Context<Self>) -> Option<NodeId> {
        if AT_GATEWAY { Some(cx.gateway()) } else { cx.parent() }
    }

    /// Answers `requester` if this node is the source of the item or has a valid copy.
    fn serve(&mut self, cx: &mut Context<Self>, requester: NodeId, id: ItemId) -> bool {
        let cached = || Some((self.cache.lookup(id, cx.now())?.0.clone(), Hit::Remote));
        let found = cx.own_item(id).map(|item| (item, Hit::Global)).or_else(cached);
        let Some((item, hit)) = found else { return false };
        cx.send_item(requester, &Message::Reply(hit), &item);
        true
    }

    fn add_pending(&mut self, cx: &Context<Self>, requester: NodeId, item: ItemId) {
        let is_same = |other: &Pending| (other.requester, other.item) == (requester, item);
        self.pending.retain(|other| cx.now() < other.until && !is_same(other));
        if self.pending.len() == MAX_PENDING {
            self.pending.remove(0);
        }
        self.pending.push(Pending { requester, item, until: cx.now() + cx.node().request_timeout });
    }

    /// Removes and returns the nodes that wait for `item`.
    fn take_pending(&mut self, item: ItemId) -> Vec<NodeId> {
        self.pending.extract_if(.., |own| own.item == item).map(|own| own.requester).collect()
    }

    /// Caches `item`, unless a newer version has overtaken it.
    fn store(&mut self, cx: &mut Context<Self>, item: Item) {
        if self.cache.copy(item.id).is_none_or(|held| held.version <= item.version) {
            self.cache.insert(item, (), cx.now()).iter().for_each(|_| cx.count("evictions"));
        }
    }

    fn schedule_push(&self, cx: &mut Context<Self>) {
        if let Some((at, item)) = cx.next_production().filter(|_| self.pushes) {
            cx.set_timer(item, at - cx.now());
        }
    }
}

impl<const AT_GATEWAY: bool> Protocol for Proxy<AT_GATEWAY> {
    const NAME: &'static str = if AT_GATEWAY { "gateway-cache" } else { "parent-cache" };
    const SUMMARY: &'static str = if AT_GATEWAY {
        "sensors push their readings to the gateway, which answers for them"
    } else {
        "the first hop answers for its children, as a Thread parent can"
    };
    const WORKLOADS: &'static [WorkloadKind] = if AT_GATEWAY {
        &[WorkloadKind::Pull, WorkloadKind::SinkQuery, WorkloadKind::PeerQuery]
    } else {
        &[
            WorkloadKind::Pull,
            WorkloadKind::SinkQuery,
            WorkloadKind::PeerQuery,
            WorkloadKind::Dissemination,
        ]
    };
    const WATCH: Watch = if AT_GATEWAY { Watch::Nothing } else { Watch::Everything };
    const FOLLOWS_POLICY: bool = true;
    const RENEWS: bool = true;
    const TUNABLE: &'static [Tunable] = &[Tunable { key: "push", values: &["true", "false"] }];

    type Settings = Settings;
    type Message = Message;
    /// This item of the node's own has changed.
    type Timer = ItemId;

    fn new(settings: &Settings, node: &NodeInfo) -> Self {
        Self { pushes: settings.push, cache: Cache::new(node), pending: Vec::new() }
    }

    fn on_start(&mut self, cx: &mut Context<Self>) {
        self.schedule_push(cx);
    }

    fn on_timer(&mut self, cx: &mut Context<Self>, id: ItemId) {
        let is_reported = cx.node().reports.is_some_and(|schedule| schedule.item == Some(id));
        if let Some((proxy, item)) = Self::proxy(cx).zip(cx.own_item(id))
            && !is_reported
            && cx.now() >= cx.node().workload_start
        {
            cx.send_item(proxy, &Message::Push, &item);
        }
        self.schedule_push(cx);
    }

    fn on_request(&mut self, cx: &mut Context<Self>, id: ItemId, attempt: u32) {
        let copy = self.cache.lookup(id, cx.now());
        if copy.is_some_and(|(item, ())| cx.deliver(item, Hit::Local, cx.id())) {
            return;
        }
        let is_proxy = cx.gateway() != cx.id() && !cx.node().sources.contains(cx.gateway());
        // The gateway may have died, so alternate attempts go round it.
        let asks_gateway = AT_GATEWAY && is_proxy && attempt.is_multiple_of(2);
        cx.send(if asks_gateway { cx.gateway() } else { cx.source_of(id) }, &Message::Request(id));
    }

    fn on_message(&mut self, cx: &mut Context<Self>, parcel: Parcel<Message>) {
        match (parcel.message, parcel.item) {
            (Message::Request(id), _) => {
                if !self.serve(cx, parcel.from, id) && cx.source_of(id) != cx.id() {
                    self.add_pending(cx, parcel.from, id);
                    cx.send(cx.source_of(id), &Message::Request(id));
                }
            }
            (Message::Reply(hit), Some(item)) => {
                cx.deliver(&item, hit, parcel.from);
                for requester in self.take_pending(item.id) {
                    cx.send_item(requester, &Message::Reply(hit), &item);
                }
                self.store(cx, item);
            }
            (Message::Push, Some(item)) => self.store(cx, item),
            (Message::Reply(_) | Message::Push, None) => {}
        }
    }

    fn on_report(&mut self, cx: &mut Context<Self>, reading: Item, hops: u8) {
        if AT_GATEWAY || hops == 1 {
            self.store(cx, reading);
        }
    }

    fn on_passing(&mut self, cx: &mut Context<Self>, parcel: &Parcel<Message>) -> Passing<Message> {
        let Message::Request(id) = parcel.message else { return Passing::Forward };
        if self.serve(cx, parcel.from, id) {
            return Passing::Stop;
        }
        if parcel.hops == 1 {
            self.add_pending(cx, parcel.from, id);
        }
        Passing::Forward
    }

    fn on_passed(&mut self, cx: &mut Context<Self>, parcel: Parcel<Message>) {
        let Some(item) = parcel.item else { return };
        let is_for_child = !self.take_pending(item.id).is_empty();
        let is_from_child = parcel.hops == 1 && parcel.from == cx.source_of(item.id);
        if is_for_child || is_from_child && cx.node().workload.reads_sensors() {
            self.store(cx, item);
        }
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
