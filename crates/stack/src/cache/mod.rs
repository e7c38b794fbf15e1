//! Item storage that protocols build their policies on.

mod lru;
mod store;

pub use lru::LruCache;
pub use store::Store;
