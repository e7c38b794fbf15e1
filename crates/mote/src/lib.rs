//! The layers of a motecache node below its caching protocol, free of sockets and clocks.
//!
//! A caching protocol implements [`Protocol`] and acts through a [`Context`]. The stack below it
//! finds neighbours and routes, and cuts large messages into frames.

mod application;
mod cache;
pub mod codec;
mod content;
mod context;
mod describer;
mod dyn_protocol;
mod item;
mod link;
pub mod machine;
mod mote;
#[cfg(test)]
mod no_cache;
mod node;
mod node_info;
mod node_map;
mod pattern;
mod protocol;
mod region;
mod renewal;
mod requests;
pub mod routing;
mod settings;
mod stack;
pub mod testnet;
#[cfg(test)]
mod tests;
mod timers;
mod transport;
mod units;
mod wire;

pub use application::{Application, Task, Workload};
pub use cache::{
    Cache, Evictor, Fifo, Gdsf, Lfu, Lru, LruCache, NATIVE_POLICY, Policy, Random, S3Fifo, Sieve,
    Slru, SlruSettings, Store, TinyLfu, TinyLfuSettings,
};
pub use context::Context;
pub use describer::{Describer, FrameDecoder};
pub use dyn_protocol::ErasedProtocol;
pub use item::{Body, Item, Sources};
pub use link::{LinkCosts, Neighbour};
pub use machine::{CachedItem, Duty, Hit, RequestId};
pub use mote::Mote;
pub use node_info::{NodeInfo, Setup, WorkloadKind};
pub use node_map::NodeMap;
pub use pattern::Pattern;
pub use protocol::{
    Beacons, Caveat, Message, NoSettings, Parcel, Passing, Protocol, Settings, Tunable, Watch,
};
pub use region::{Attribute, Reading, RegionQuery};
pub use routing::built_in::{RegisterRouter, register_routers};
pub use routing::forwarding::RouterFactory;
pub use routing::true_graph::Graph;
pub use settings::{
    BeaconSettings, ForwardingSettings, LinkCapabilities, StackSettings, TransportSettings,
};
pub use transport::min_frame_bytes;
pub use units::*;
