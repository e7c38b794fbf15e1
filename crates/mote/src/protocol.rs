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
/// struct Keeper(LruCache);
///
/// impl Protocol for Keeper {
///     const NAME: &'static str = "keeper";
///     const SUMMARY: &'static str = "a node keeps what it has fetched";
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
/// let mut net = Blueprint::chain(3).start::<Keeper>();
/// assert_eq!(net.fetch(2, 7), Some((Hit::Global, 0)));
/// assert_eq!(net.fetch(2, 7), Some((Hit::Local, 2)));
/// ```
#[allow(unused_variables)]
pub trait Protocol: Sized + Send + 'static {
    /// The name that `--protocol` takes.
    const NAME: &'static str;
    /// One line on what it does.
    const SUMMARY: &'static str;
    /// The workloads it can serve.
    const WORKLOADS: &'static [WorkloadKind] = &[WorkloadKind::Pull, WorkloadKind::SinkQuery];
    /// How much of its surroundings it needs to know, and pays for in beacons.
    const BEACONS: Beacons = Beacons::Off;
    /// Which of the messages it forwards for others it wants to see.
    const WATCH: Watch = Watch::Nothing;
    /// Whether all that it caches is evicted by `cache.policy`, as in a [`crate::Cache`]. If not,
    /// a scenario with any policy but `native` is refused.
    const FOLLOWS_POLICY: bool = false;
    /// The keys of its settings that only its native eviction reads. A user who sets one under
    /// another policy is told that it has no effect.
    const NATIVE_EVICTION_KEYS: &'static [&'static str] = &[];
    /// Whether it implements [`Protocol::copy`] and [`Message::asks_for`], which is all that
    /// `cache.renew` needs. If not, a scenario with that setting is refused.
    const RENEWS: bool = false;
    /// Whether it caches anything. The first registered protocol of a workload that does not is the
    /// baseline against which `recommend` measures a cache's gain.
    const CACHES: bool = true;
    /// The settings that `recommend` searches.
    const TUNABLE: &'static [Tunable] = &[];
    /// What a comparison must say about it.
    const CAVEATS: &'static [Caveat] = &[];

    /// The scenario's `[protocols.NAME]` table.
    type Settings: Settings;
    /// What its nodes say to each other.
    type Message: Message;
    /// Names its timers.
    type Timer: Ord + Clone + Send;

    /// What the user must know to read its results, such as work that it alone does.
    fn notice(settings: &Self::Settings, workload: WorkloadKind) -> Option<String> {
        None
    }

    /// The state of a node that was just switched on.
    fn new(settings: &Self::Settings, node: &NodeInfo) -> Self;

    /// Called once, right after [`Protocol::new`].
    fn on_start(&mut self, cx: &mut Context<'_, Self>) {}

    /// This node wants `item`; answer with [`Context::deliver`]. While it stays unanswered this is
    /// called again, with `attempt` counting up from 0.
    fn on_request(&mut self, cx: &mut Context<'_, Self>, item: ItemId, attempt: u32) {}

    /// The sink wants an area's readings; answer with [`Context::deliver_readings`].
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

    /// All of a message with an item, or of several frames, has been forwarded.
    /// Needs [`Watch::Everything`].
    fn on_passed(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Self::Message>) {}

    /// A timer has fired.
    fn on_timer(&mut self, cx: &mut Context<'_, Self>, timer: Self::Timer) {}

    /// A beacon is about to be sent. A message returned here rides on it, and reaches the
    /// neighbours through [`Protocol::on_message`].
    fn on_beacon(&mut self, cx: &mut Context<'_, Self>) -> Option<Self::Message> {
        None
    }

    /// The router is about to broadcast a frame with `room` bytes to spare. A message returned here
    /// rides on it as on a beacon, or goes out by itself if it does not fit.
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
/// enum Talk {
///     Request(ItemId),
///     // The item travels beside this message, not in it.
///     Reply(Hit),
/// }
///
/// impl Message for Talk {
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
/// assert_eq!(Talk::Request(ItemId(7)).asks_for(), Some(ItemId(7)));
/// assert_eq!(Talk::Reply(Hit::Global).traffic(), Traffic::Data);
/// ```
pub trait Message: Serialize + DeserializeOwned + Debug + Send {
    /// The account that this message is booked to.
    fn traffic(&self) -> Traffic;

    /// The item that this message asks for, if it may be answered with [`Context::send_item`].
    fn asks_for(&self) -> Option<ItemId> {
        None
    }
}

/// What beacons tell a node's neighbours.
///
/// [`Context`] has an example.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Beacons {
    /// No beacons are sent, and no neighbours are known, unless the router needs them.
    Off,
    /// That it is there, and its battery level.
    OneHop,
    /// Also who its own neighbours are.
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
    /// Those that [`Protocol::on_passing`] takes.
    Messages,
    /// Also those that [`Protocol::on_passed`] takes.
    Everything,
}

/// A message as it arrives.
///
/// [`Protocol`] has an example.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Parcel<M> {
    /// Who first sent it.
    pub from: NodeId,
    /// Whom it is for; `None` for a broadcast.
    pub to: Option<NodeId>,
    /// The neighbour that handed it over.
    pub via: NodeId,
    /// How many hops it has come.
    pub hops: u8,
    /// What the radio reported of the link from that neighbour, from 0 to 1.
    pub link_quality: f32,
    /// The message.
    pub message: M,
    /// The item sent with it.
    pub item: Option<Item>,
}

/// What becomes of a message in passing.
///
/// The front page of the `motecache` crate has an example.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Passing<M> {
    /// It goes on unchanged.
    Forward,
    /// It ends here.
    Stop,
    /// This message goes to this node in its place, still from the first sender, so that an
    /// answer finds the way back without a route discovery.
    Redirect(NodeId, M),
    /// This message goes on in its place, by the same way. It must fit one frame too.
    Amend(M),
}
