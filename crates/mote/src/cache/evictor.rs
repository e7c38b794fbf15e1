//! A running policy, with its type erased.

use super::dyn_policy::{DynPolicy, Event};
use crate::{ItemId, NodeInfo, Policy};

/// The scenario's [`Policy`], for items that are not in a [`Cache`](crate::Cache) of this node,
/// such as those that a cluster head stores with its members.
///
/// Each method calls the policy's method of the same name, and the caller must follow its contract.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{Evictor, ItemId};
/// # let node = std::cell::RefCell::new(None);
/// # let lru = motecache::testnet::Blueprint::chain(2);
/// # let lru = lru.evicting_by::<motecache::Lru>(&motecache::NoSettings {});
/// # let _ = lru.each(|info| drop(node.replace(Some(info.clone()))));
/// # let node = node.take().unwrap();
///
/// // This node was deployed with `cache.policy=lru`.
/// let mut pool = Evictor::new(&node).unwrap();
/// pool.on_insert(ItemId(1), 100);
/// pool.on_insert(ItemId(2), 100);
/// pool.on_hit(ItemId(1));
/// assert_eq!(pool.victim(|_| true), Some(ItemId(2)));
/// assert_eq!(pool.victim(|id| id != ItemId(2)), Some(ItemId(1)));
/// ```
#[derive(Debug)]
pub struct Evictor(Box<dyn DynPolicy>);

impl Evictor {
    /// The policy of an empty pool as large as `node`'s cache, or `None` under `native`.
    pub fn new(node: &NodeInfo) -> Option<Self> {
        Self::start(node, "pooled eviction")
    }

    pub(super) fn start(node: &NodeInfo, purpose: &str) -> Option<Self> {
        Some(Self(node.policy.as_ref()?.start(node.id, node.cache_bytes, purpose)))
    }

    pub(super) fn of(policy: impl Policy) -> Self {
        Self(Box::new(policy))
    }

    /// See [`Policy::on_insert`].
    pub fn on_insert(&mut self, id: ItemId, bytes: u32) {
        self.0.notify(Event::Insert(id, bytes));
    }

    /// See [`Policy::on_remove`].
    pub fn on_remove(&mut self, id: ItemId) {
        self.0.notify(Event::Remove(id));
    }

    /// See [`Policy::on_hit`].
    pub fn on_hit(&mut self, id: ItemId) {
        self.0.notify(Event::Hit(id));
    }

    /// See [`Policy::on_miss`].
    pub fn on_miss(&mut self, id: ItemId) {
        self.0.notify(Event::Miss(id));
    }

    /// See [`Policy::on_evict`].
    pub fn on_evict(&mut self, id: ItemId) {
        self.0.notify(Event::Evict(id));
    }

    /// See [`Policy::on_resize`].
    pub fn on_resize(&mut self, capacity: u64) {
        self.0.notify(Event::Resize(capacity));
    }

    /// See [`Policy::admits`].
    pub fn admits(&mut self, id: ItemId, bytes: u32) -> bool {
        self.0.dyn_admits(id, bytes)
    }

    /// See [`Policy::victim`].
    ///
    /// # Panics
    /// If the policy names an item that is not eligible.
    pub fn victim(&mut self, eligible: impl Fn(ItemId) -> bool) -> Option<ItemId> {
        self.0.dyn_victim(&eligible)
    }
}

impl Clone for Evictor {
    fn clone(&self) -> Self {
        Self(self.0.boxed_clone())
    }
}
