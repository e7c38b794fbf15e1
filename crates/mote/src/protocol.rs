//! What a caching protocol implements.

use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{
    CachedItem, Context, Item, ItemId, NodeId, NodeInfo, RegionQuery, RequestId, Settings, Traffic,
    WorkloadKind,
};

/// One node's part in a caching protocol.
///
/// Every node runs one instance, servers included. An instance sees only its own [`Context`],
/// and must take all randomness and time from there for runs to repeat.
///
/// A protocol describes itself to the experiment commands: [`Protocol::TUNABLE`] lists each
/// [`Tunable`] setting that `recommend` searches, and [`Protocol::CAVEATS`] lists each [`Caveat`]
/// that a comparison must mention.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::testnet::Blueprint;
/// use motecache::{Context, Hit, ItemId, LruCache, NoSettings, NodeInfo, Parcel, Protocol, Traffic};
///
/// #[derive(Debug, serde::Serialize, serde::Deserialize)]
/// enum Message {
///     Request(ItemId),
///     Reply,
/// }
///
/// impl motecache::Message for Message {
///     fn traffic(&self) -> Traffic {
///         if matches!(self, Self::Reply) { Traffic::Data } else { Traffic::Request }
///     }
/// }
///
/// struct LocalOnly(LruCache);
///
/// impl Protocol for LocalOnly {
///     const NAME: &'static str = "local-only";
///     const SUMMARY: &'static str = "a node caches what it has fetched";
///     type Settings = NoSettings;
///     type Message = Message;
///     type Timer = ();
///
///     fn new(_: &NoSettings, node: &NodeInfo) -> Self {
///         Self(LruCache::new(node.cache_bytes))
///     }
///
///     fn on_request(&mut self, cx: &mut Context<'_, Self>, id: ItemId, _attempt: u32) {
///         match self.0.get(id, cx.now()) {
///             Some(item) => _ = cx.deliver(&item, Hit::Local, cx.id()),
///             None => cx.send(cx.source_of(id), &Message::Request(id)),
///         }
///     }
///
///     fn on_message(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Message>) {
///         if let Message::Request(id) = parcel.message
///             && let Some(item) = cx.own_item(id)
///         {
///             cx.send_item(parcel.from, &Message::Reply, &item);
///         } else if let Some(item) = parcel.item
///             && cx.deliver(&item, Hit::Global, parcel.from)
///         {
///             self.0.insert(item, cx.now());
///         }
///     }
/// }
///
/// // Node 2 asks twice for item 7, whose source is node 0.
/// let mut net = Blueprint::chain(3).start::<LocalOnly>();
/// assert_eq!(net.fetch(2, 7), Some((Hit::Global, 0)));
/// assert_eq!(net.fetch(2, 7), Some((Hit::Local, 2)));
/// ```
#[allow(unused_variables)]
pub trait Protocol: Sized + Send + 'static {
    /// The name that `--protocol` takes.
    const NAME: &'static str;
    /// A one-line description.
    const SUMMARY: &'static str;
    /// The workloads it can serve.
    const WORKLOADS: &'static [WorkloadKind] = &[
        WorkloadKind::Pull,
        WorkloadKind::SinkQuery,
        WorkloadKind::PeerQuery,
        WorkloadKind::Dissemination,
    ];
    /// Whether it moves the blocks of a dissemination by itself, with [`Context::block`] and
    /// [`Context::store_block`]. If not, each node requests them one after another.
    const DISSEMINATES: bool = false;
    /// What it needs to know of its neighbourhood. More detail makes beacons larger.
    const BEACONS: Beacons = Beacons::Off;
    /// Which forwarded messages it wants to see.
    const WATCH: Watch = Watch::Nothing;
    /// Whether `cache.policy` governs everything that it caches, as in a [`crate::Cache`]. If not,
    /// a scenario with any policy but `native` is refused.
    const FOLLOWS_POLICY: bool = false;
    /// The keys of its settings that only its native eviction reads. Setting one under another
    /// policy prints a notice that it has no effect.
    const NATIVE_EVICTION_KEYS: &'static [&'static str] = &[];
    /// Whether it implements [`Protocol::copy`] and [`Message::asks_for`], which is all that
    /// `cache.renew` needs. If not, a scenario with that setting is refused.
    const RENEWS: bool = false;
    /// Whether it caches anything. The first registered protocol of a workload that does not is the
    /// baseline against which `recommend` measures a cache's gain.
    const CACHES: bool = true;
    /// The settings that `recommend` searches.
    const TUNABLE: &'static [Tunable] = &[];
    /// The caveats that a comparison must mention.
    const CAVEATS: &'static [Caveat] = &[];

    /// The scenario's `[protocols.NAME]` table.
    type Settings: Settings;
    /// The messages that its nodes exchange.
    type Message: Message;
    /// Identifies its timers.
    type Timer: Ord + Clone + Send;

    /// A notice that the user needs to interpret its results, such as work that only it does.
    fn notice(settings: &Self::Settings, workload: WorkloadKind) -> Option<String> {
        None
    }

    /// The state of a node that was just switched on.
    fn new(settings: &Self::Settings, node: &NodeInfo) -> Self;

    /// Called once, right after [`Protocol::new`].
    fn on_start(&mut self, cx: &mut Context<'_, Self>) {}

    /// This node requests `item`. Complete the request with [`Context::deliver`]. Each retry calls
    /// this again, with `attempt` counting up from 0.
    fn on_request(&mut self, cx: &mut Context<'_, Self>, item: ItemId, attempt: u32) {}

    /// The sink queries an area's readings. Complete the query with [`Context::deliver_readings`].
    fn on_region_query(
        &mut self,
        cx: &mut Context<'_, Self>,
        request: RequestId,
        query: &RegionQuery,
        attempt: u32,
    ) {
    }

    /// A message for this node, or a neighbour's broadcast, has arrived. It may be a duplicate.
    fn on_message(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Self::Message>);

    /// A message of one frame and without an item is about to be forwarded.
    /// Needs [`Watch::Messages`] or more.
    fn on_passing(
        &mut self,
        cx: &mut Context<'_, Self>,
        parcel: &Parcel<Self::Message>,
    ) -> Passing<Self::Message> {
        Passing::Forward
    }

    /// A message with an item, or of several frames, has been forwarded completely. Needs
    /// [`Watch::Everything`].
    fn on_passed(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Self::Message>) {}

    /// A sensor's report has come `hops` hops with its `reading`, an item that nodes may request. A
    /// gateway sees every report. A forwarding node needs [`Watch::Messages`], or
    /// [`Watch::Everything`] if a report takes several frames.
    fn on_report(&mut self, cx: &mut Context<'_, Self>, reading: Item, hops: u8) {}

    /// A timer has fired.
    fn on_timer(&mut self, cx: &mut Context<'_, Self>, timer: Self::Timer) {}

    /// A beacon is about to be sent. A message returned here is piggybacked on it, and reaches the
    /// neighbours through [`Protocol::on_message`].
    fn on_beacon(&mut self, cx: &mut Context<'_, Self>) -> Option<Self::Message> {
        None
    }

    /// The router is about to broadcast a frame with `room` bytes to spare. A message returned here
    /// is piggybacked on it, or broadcast separately if it does not fit. Needs `routing.shortcuts`.
    fn on_router_broadcast(
        &mut self,
        cx: &mut Context<'_, Self>,
        room: u32,
    ) -> Option<Self::Message> {
        None
    }

    /// A neighbour came or went, or its own neighbours changed.
    fn on_neighbours_changed(&mut self, cx: &mut Context<'_, Self>) {}

    /// `neighbour` has stopped acknowledging frames.
    fn on_link_broken(&mut self, cx: &mut Context<'_, Self>, neighbour: NodeId) {}

    /// No route to `node` was found, or it never confirmed a message.
    fn on_unreachable(&mut self, cx: &mut Context<'_, Self>, node: NodeId) {}

    /// This node's copy of `item`, valid or expired, as from [`crate::Cache::copy`].
    fn copy(&self, item: ItemId) -> Option<Item> {
        None
    }

    /// What this node caches, for metrics and the live map.
    fn cached(&self) -> Vec<CachedItem> {
        Vec::new()
    }
}

/// A setting of a protocol that `recommend` searches.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tunable {
    /// Its key in the `[protocols.NAME]` table.
    pub key: &'static str,
    /// The values to try beside the scenario's own, written as for `--set`.
    pub values: &'static [&'static str],
}

/// A reason why a comparison with other protocols may be unfair, such as work that they do not do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Caveat {
    /// It applies if a run of the protocol counted this event with [`Context::count`].
    pub event: &'static str,
    /// The clause that is added to the verdict.
    pub text: &'static str,
}

/// A protocol's messages, usually one enum. Their encoded size is what they cost on the air.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{Hit, ItemId, Message, Traffic};
///
/// #[derive(Debug, serde::Serialize, serde::Deserialize)]
/// enum Packet {
///     Request(ItemId),
///     // The item travels beside this message, not in it.
///     Reply(Hit),
/// }
///
/// impl Message for Packet {
///     fn traffic(&self) -> Traffic {
///         match self {
///             Self::Request(_) => Traffic::Request,
///             Self::Reply(_) => Traffic::Data,
///         }
///     }
///
///     fn asks_for(&self) -> Option<ItemId> {
///         if let Self::Request(id) = self { Some(*id) } else { None }
///     }
/// }
///
/// assert_eq!(Packet::Request(ItemId(7)).asks_for(), Some(ItemId(7)));
/// assert_eq!(Packet::Reply(Hit::Global).traffic(), Traffic::Data);
/// ```
pub trait Message: Serialize + DeserializeOwned + Debug + Send {
    /// The kind of traffic that this message is counted as.
    fn traffic(&self) -> Traffic;

    /// The item that this message requests, if the reply may be sent with [`Context::send_item`].
    fn asks_for(&self) -> Option<ItemId> {
        None
    }
}

/// What a node advertises in its beacons.
///
/// [`Context`] has an example.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Beacons {
    /// No beacons are sent, and no neighbours are known, unless the router needs them.
    Off,
    /// Its presence and its battery level.
    OneHop,
    /// Also its neighbour list.
    TwoHop,
    /// Also their battery levels.
    TwoHopWithEnergy,
}

/// Which forwarded messages a protocol is shown.
///
/// The front page of the `motecache` crate has an example.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Watch {
    /// None.
    Nothing,
    /// Messages of one frame without an item, through [`Protocol::on_passing`].
    Messages,
    /// Also all other messages, through [`Protocol::on_passed`].
    Everything,
}

/// A message as it arrives.
///
/// [`Protocol`] has an example.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Parcel<M> {
    /// Its origin.
    pub from: NodeId,
    /// Its destination; `None` for a broadcast.
    pub to: Option<NodeId>,
    /// The previous hop.
    pub via: NodeId,
    /// The number of hops it has travelled.
    pub hops: u8,
    /// The link quality of the last hop, from 0 to 1.
    pub link_quality: f32,
    /// The message.
    pub message: M,
    /// The item sent with it.
    pub item: Option<Item>,
}

/// What to do with a message that is about to be forwarded.
///
/// The front page of the `motecache` crate has an example.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Passing<M> {
    /// Forward it unchanged.
    Forward,
    /// Drop it.
    Stop,
    /// Send this message to this node instead. It keeps its origin, so that a reply needs no route
    /// discovery.
    Redirect(NodeId, M),
    /// Forward this message instead, to the same destination. It must fit one frame too.
    Amend(M),
}
