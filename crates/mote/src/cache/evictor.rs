//! A running policy, with its type erased.

use std::fmt::{self, Debug};
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::{ItemId, NodeInfo, Policy, Stream};

/// The scenario's [`Policy`], for items that lie in no [`Cache`](crate::Cache) of this node, such
/// as those that a cluster head places with its members.
///
/// Each method calls the policy's of the same name, and its caller keeps to what that promises.
///
/// ```
/// # mod motecache { pub use {crate::*, crate::*}; }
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
pub struct Evictor(Box<dyn Erased>);

impl Evictor {
    /// The policy of an empty pool as large as `node`'s cache, or `None` under `native`.
    pub fn new(node: &NodeInfo) -> Option<Self> {
        Self::start(node, "pooled eviction")
    }

    pub(super) fn start(node: &NodeInfo, purpose: &str) -> Option<Self> {
        Some((node.policy.as_ref()?.0)(node, purpose))
    }

    pub(super) fn of(policy: impl Policy) -> Self {
        Self(Box::new(policy))
    }

    /// See [`Policy::on_insert`].
    pub fn on_insert(&mut self, id: ItemId, bytes: u32) {
        self.0.tell(Event::Insert(id, bytes));
    }

    /// See [`Policy::on_remove`].
    pub fn on_remove(&mut self, id: ItemId) {
        self.0.tell(Event::Remove(id));
    }

    /// See [`Policy::on_hit`].
    pub fn on_hit(&mut self, id: ItemId) {
        self.0.tell(Event::Hit(id));
    }

    /// See [`Policy::on_miss`].
    pub fn on_miss(&mut self, id: ItemId) {
        self.0.tell(Event::Miss(id));
    }

    /// See [`Policy::on_evict`].
    pub fn on_evict(&mut self, id: ItemId) {
        self.0.tell(Event::Evict(id));
    }

    /// See [`Policy::on_resize`].
    pub fn on_resize(&mut self, capacity: u64) {
        self.0.tell(Event::Resize(capacity));
    }

    /// See [`Policy::admits`].
    pub fn admits(&mut self, id: ItemId, bytes: u32) -> bool {
        self.0.ask_admission(id, bytes)
    }

    /// See [`Policy::victim`].
    ///
    /// # Panics
    /// If the policy names an item that is not eligible.
    pub fn victim(&mut self, eligible: impl Fn(ItemId) -> bool) -> Option<ItemId> {
        self.0.ask_victim(&eligible)
    }
}

impl Clone for Evictor {
    fn clone(&self) -> Self {
        self.0.duplicate()
    }
}

/// Takes the node, and the label of the policy's random stream.
type Start = dyn Fn(&NodeInfo, &str) -> Evictor + Send + Sync + RefUnwindSafe;

/// Starts a node's policy, once for each of its caches.
#[derive(Clone)]
pub(crate) struct EvictorFactory(Arc<Start>);

impl EvictorFactory {
    pub fn of<P: Policy>(
        seed: u64,
        settings: impl Fn() -> P::Settings + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self(Arc::new(move |node, purpose| {
            let random = Stream::new(seed, purpose, node.id.0.into());
            Evictor::of(P::new(&settings(), node.cache_bytes, random))
        }))
    }
}

impl Debug for EvictorFactory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("EvictorFactory")
    }
}

impl PartialEq for EvictorFactory {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

enum Event {
    Insert(ItemId, u32),
    Remove(ItemId),
    Hit(ItemId),
    Miss(ItemId),
    Evict(ItemId),
    Resize(u64),
}

/// [`Policy`] has constants, so it cannot be a trait object itself.
trait Erased: Debug + Send + Sync {
    fn tell(&mut self, event: Event);
    fn ask_admission(&mut self, id: ItemId, bytes: u32) -> bool;
    fn ask_victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId>;
    fn duplicate(&self) -> Evictor;
}

impl<P: Policy> Erased for P {
    fn tell(&mut self, event: Event) {
        match event {
            Event::Insert(id, bytes) => self.on_insert(id, bytes),
            Event::Remove(id) => self.on_remove(id),
            Event::Hit(id) => self.on_hit(id),
            Event::Miss(id) => self.on_miss(id),
            Event::Evict(id) => self.on_evict(id),
            Event::Resize(capacity) => self.on_resize(capacity),
        }
    }

    fn ask_admission(&mut self, id: ItemId, bytes: u32) -> bool {
        self.admits(id, bytes)
    }

    fn ask_victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        let victim = self.victim(eligible)?;
        assert!(eligible(victim), "policy {} named item {victim}, which is not eligible", P::NAME);
        Some(victim)
    }

    fn duplicate(&self) -> Evictor {
        Evictor::of(self.clone())
    }
}
