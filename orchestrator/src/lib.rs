//! An emulator for cooperative caching in wireless sensor networks.
//!
//! This library is the `motecache` command, and what a protocol, router or eviction policy of
//! your own needs in order to join it: implement [`Protocol`], [`routing::Router`] or [`Policy`],
//! add it to a [`Registry`], and call [`main`].
//!
//! This protocol leaves a copy at every node that an item passes. [`testnet`] tries it on a few
//! nodes, and the registry offers it to the command line.
//!
//! ```
//! use motecache::testnet::Blueprint;
//! use motecache::{Context, Hit, ItemId, LruCache, NoSettings, NodeId, NodeInfo};
//! use motecache::{Parcel, Passing, Protocol, Registry, Traffic, Watch};
//!
//! #[derive(Debug, serde::Serialize, serde::Deserialize)]
//! enum Message {
//!     Request(ItemId),
//!     Reply(Hit),
//! }
//!
//! impl motecache::Message for Message {
//!     fn traffic(&self) -> Traffic {
//!         if matches!(self, Self::Reply(_)) { Traffic::Data } else { Traffic::Request }
//!     }
//! }
//!
//! struct Everywhere(LruCache);
//!
//! impl Everywhere {
//!     /// Sends `requester` the item if this node has it, and says whether it did.
//!     fn serve(&mut self, cx: &mut Context<'_, Self>, id: ItemId, requester: NodeId) -> bool {
//!         let own = cx.own_item(id).map(|item| (item, Hit::Global));
//!         let found = own.or_else(|| Some((self.0.get(id, cx.now())?, Hit::Remote)));
//!         found.map(|(item, hit)| cx.send_item(requester, &Message::Reply(hit), &item)).is_some()
//!     }
//! }
//!
//! impl Protocol for Everywhere {
//!     const NAME: &'static str = "everywhere";
//!     const SUMMARY: &'static str = "forwarders keep every passing item";
//!     const WATCH: Watch = Watch::Everything;
//!     type Settings = NoSettings;
//!     type Message = Message;
//!     type Timer = ();
//!
//!     fn new(_: &NoSettings, node: &NodeInfo) -> Self {
//!         Self(LruCache::new(node.cache_bytes))
//!     }
//!
//!     fn on_request(&mut self, cx: &mut Context<'_, Self>, id: ItemId, _attempt: u32) {
//!         cx.send(cx.source_of(id), &Message::Request(id));
//!     }
//!
//!     fn on_passing(
//!         &mut self,
//!         cx: &mut Context<'_, Self>,
//!         parcel: &Parcel<Message>,
//!     ) -> Passing<Message> {
//!         match parcel.message {
//!             Message::Request(id) if self.serve(cx, id, parcel.from) => Passing::Stop,
//!             _ => Passing::Forward,
//!         }
//!     }
//!
//!     fn on_passed(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Message>) {
//!         if let Some(item) = parcel.item {
//!             self.0.insert(item, cx.now());
//!         }
//!     }
//!
//!     fn on_message(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Message>) {
//!         match (parcel.message, parcel.item) {
//!             (Message::Request(id), _) => _ = self.serve(cx, id, parcel.from),
//!             (Message::Reply(hit), Some(item)) => _ = cx.deliver(&item, hit, parcel.from),
//!             _ => {}
//!         }
//!     }
//! }
//!
//! // Node 2 asks for item 7, whose source is node 0. The second time, node 1 has a copy.
//! let mut net = Blueprint::chain(3).start::<Everywhere>();
//! assert_eq!(net.fetch(2, 7), Some((Hit::Global, 0)));
//! assert_eq!(net.story(), ["2>1 Request", "1>0 Request", "0>1 Reply", "1>2 Reply"]);
//! assert_eq!(net.fetch(2, 7), Some((Hit::Remote, 1)));
//!
//! let registry = Registry::default().with::<Everywhere>();
//! assert!(registry.get("everywhere").is_some());
//! ```

mod capture;
mod cli;
mod commands;
mod summary_text;

/// The `main` of a program that adds an eviction policy, `Newest`, to the command:
///
/// ```
/// # use motecache::{ItemId, NoSettings, Policy, Stream};
/// # #[derive(Debug, Clone)]
/// # struct Newest(Vec<ItemId>);
/// # impl Policy for Newest {
/// #     const NAME: &'static str = "newest";
/// #     const SUMMARY: &'static str = "the newest item leaves first";
/// #     type Settings = NoSettings;
/// #     fn new(_: &NoSettings, _: u64, _: Stream) -> Self { Self(Vec::new()) }
/// #     fn on_insert(&mut self, id: ItemId, _: u32) { self.0.push(id) }
/// #     fn on_remove(&mut self, id: ItemId) { self.0.retain(|&held| held != id) }
/// #     fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
/// #         self.0.iter().copied().rfind(|&id| eligible(id))
/// #     }
/// # }
/// fn main() -> std::process::ExitCode {
/// #     // A test has no arguments, so it starts itself again with one.
/// #     if !std::env::args().any(|argument| argument == "scenario") {
/// #         let mut again = std::process::Command::new(std::env::current_exe().unwrap());
/// #         let listing = String::from_utf8(again.arg("scenario").output().unwrap().stdout).unwrap();
/// #         assert!(listing.contains(Newest::SUMMARY), "{listing}");
/// #         return std::process::ExitCode::SUCCESS;
/// #     }
///     motecache::main(motecache::Registry::default().with_policy::<Newest>())
/// }
/// ```
///
pub use cli::main;
pub use motecache_mote::{
    Attribute, Beacons, Body, Cache, CachedItem, Caveat, Context, Duty, Energy, Evictor, Hit,
    Invalid, Item, ItemId, LinkCosts, LruCache, Message, Neighbour, NoSettings, NodeId, NodeInfo,
    NodeMap, Object, Parcel, Passing, Policy, Position, Protocol, Reading, Rectangle, RegionQuery,
    ReportSchedule, RequestId, Role, Settings, Sources, Span, Store, Stream, Time, Traffic,
    Tunable, Watch, WorkloadKind, mix, routing, testnet,
};
pub use motecache_scenario::Registry;
use motecache_terminal::{console, failure, interrupt};

/// The built-in eviction policies, for [`testnet::Blueprint::evicting_by`].
///
/// ```
/// use motecache::policies::{Fifo, Lru};
/// use motecache::{ItemId, NoSettings, Policy, Stream};
///
/// /// Items 1 and 2 come in, and then item 1 is used.
/// fn victim_of<P: Policy<Settings = NoSettings>>() -> Option<ItemId> {
///     let mut policy = P::new(&NoSettings {}, 200, Stream::new(1, "eviction", 0));
///     policy.on_insert(ItemId(1), 100);
///     policy.on_insert(ItemId(2), 100);
///     policy.on_hit(ItemId(1));
///     policy.victim(&|_| true)
/// }
///
/// assert_eq!(victim_of::<Fifo>(), Some(ItemId(1)));
/// assert_eq!(victim_of::<Lru>(), Some(ItemId(2)));
/// ```
pub mod policies {
    pub use motecache_mote::{
        Fifo, Gdsf, Lfu, Lru, Random, S3Fifo, Sieve, Slru, SlruSettings, TinyLfu, TinyLfuSettings,
    };
}
