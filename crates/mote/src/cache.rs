//! Caches, and the eviction policies that a scenario chooses among.
//!
//! [`Store`] holds items within a byte budget. [`Cache`] adds eviction, with victims chosen by the
//! scenario's [`Policy`], or under `native` by the protocol.

mod bounded;
mod dyn_policy;
mod evictor;
mod fifo;
mod gdsf;
mod lfu;
mod lru;
mod lru_cache;
mod policy;
mod queue;
mod random;
mod s3_fifo;
mod segment;
mod sieve;
mod slru;
mod store;
#[cfg(test)]
mod tests;
mod tiny_lfu;

pub use bounded::Cache;
pub(crate) use dyn_policy::PolicyFactory;
pub use evictor::Evictor;
pub use fifo::Fifo;
pub use gdsf::Gdsf;
pub use lfu::Lfu;
pub use lru::Lru;
pub use lru_cache::LruCache;
pub use policy::{NATIVE_POLICY, Policy};
pub use random::Random;
pub use s3_fifo::S3Fifo;
pub use sieve::Sieve;
pub use slru::{Slru, SlruSettings};
pub use store::Store;
pub use tiny_lfu::{TinyLfu, TinyLfuSettings};
