//! Everything that runs on a motecache node, with no sockets, clocks or files.
//!
//! A caching protocol implements [`Protocol`] and acts through a [`Context`]. The stack below it
//! discovers neighbours, routes packets and fragments large messages. A [`Mote`] is the whole node.

mod application;
mod cache;
pub mod codec;
mod content;
mod context;
mod describer;
mod download;
mod dyn_protocol;
mod expiring;
mod item;
mod link;
pub mod lowpan;
pub mod machine;
mod mote;
#[doc(hidden)]
pub mod no_cache;
mod node;
mod node_info;
mod node_map;
mod pattern;
mod protocol;
mod recent;
mod region;
mod renewal;
mod reports;
mod requests;
pub mod routing;
mod settings;
mod setup;
mod stack;
pub mod testnet;
#[cfg(test)]
mod tests;
mod timers;
mod true_graph;
mod units;
mod upcall;
mod wire;

pub use application::{Application, Task, Workload};
pub use cache::{
    Cache, Evictor, Fifo, Gdsf, Lfu, Lru, LruCache, NATIVE_POLICY, Policy, Random, S3Fifo, Sieve,
    Slru, SlruSettings, Store, TinyLfu, TinyLfuSettings,
};
pub use context::Context;
pub use describer::{Describer, FrameDecoder};
pub use download::Object;
pub use dyn_protocol::ErasedProtocol;
pub use item::{Body, Hit, Item, Sources};
pub use link::{LinkCapabilities, LinkCosts, MacCommand, MacEvent, Neighbour, Strength};
pub use machine::{CachedItem, Duty, RequestId};
pub use mote::Mote;
pub use node_info::{NodeInfo, WorkloadKind};
pub use node_map::NodeMap;
pub use pattern::Pattern;
pub use protocol::{Beacons, Caveat, Message, Parcel, Passing, Protocol, Tunable, Watch};
pub use region::{Attribute, Reading, RegionQuery};
pub use reports::ReportSchedule;
pub use routing::built_in::{RegisterRouter, register_routers};
pub use routing::forwarding::RouterFactory;
pub use settings::{BeaconSettings, ForwardingSettings, NoSettings, Settings, TransportSettings};
pub use setup::{Setup, StackSettings};
pub use stack::min_frame_bytes;
pub use true_graph::Graph;
pub use units::*;
