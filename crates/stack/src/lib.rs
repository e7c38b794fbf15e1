//! The layers of a motecache node below its caching protocol, free of sockets and clocks.
//!
//! A caching protocol implements [`Protocol`] and acts through a [`Context`]. The stack below it
//! finds neighbours and routes, and cuts large messages into frames.

mod application;
mod cache;
pub mod codec;
mod context;
mod item;
pub mod machine;
mod mote;
#[cfg(test)]
mod no_cache;
mod node_info;
mod node_map;
mod protocol;
mod region;
mod registry;
mod requests;
mod stack;
pub mod testnet;
mod timers;

pub use application::{Application, Task, Workload};
pub use cache::{
    Cache, Evictor, Fifo, Lfu, Lru, LruCache, NATIVE_POLICY, Policy, Random, RegisteredPolicy,
    Store,
};
pub use context::Context;
pub use item::{Body, Item, Sources};
pub use machine::{CachedItem, Duty, Hit, RequestId};
pub use node_info::{NodeInfo, Setup, WorkloadKind};
pub use node_map::NodeMap;
pub use protocol::{Beacons, Message, NoSettings, Parcel, Passing, Protocol, Settings, Watch};
pub use region::{Attribute, Reading, RegionQuery};
pub use registry::{Implementations, Registered};
pub use stack::{
    BeaconSettings, LinkTiming, Neighbour, RoutingSettings, StackSettings, TransportSettings,
};
