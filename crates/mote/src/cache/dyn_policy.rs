//! An eviction policy as a trait object.

use std::fmt::{self, Debug};
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::{ItemId, NodeId, Policy, Stream};

pub(super) enum Event {
    Insert(ItemId, u32),
    Remove(ItemId),
    Hit(ItemId),
    Miss(ItemId),
    Evict(ItemId),
    Resize(u64),
}

/// [`Policy`] has constants, so it cannot be a trait object itself.
pub(super) trait DynPolicy: Debug + Send + Sync {
    fn notify(&mut self, event: Event);
    fn dyn_admits(&mut self, id: ItemId, bytes: u32) -> bool;
    fn dyn_victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId>;
    fn boxed_clone(&self) -> Box<dyn DynPolicy>;
}

impl<P: Policy> DynPolicy for P {
    fn notify(&mut self, event: Event) {
        match event {
            Event::Insert(id, bytes) => self.on_insert(id, bytes),
            Event::Remove(id) => self.on_remove(id),
            Event::Hit(id) => self.on_hit(id),
            Event::Miss(id) => self.on_miss(id),
            Event::Evict(id) => self.on_evict(id),
            Event::Resize(capacity) => self.on_resize(capacity),
        }
    }

    fn dyn_admits(&mut self, id: ItemId, bytes: u32) -> bool {
        self.admits(id, bytes)
    }

    fn dyn_victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
        let victim = self.victim(eligible)?;
        assert!(eligible(victim), "policy {} named item {victim}, which is not eligible", P::NAME);
        Some(victim)
    }

    fn boxed_clone(&self) -> Box<dyn DynPolicy> {
        Box::new(self.clone())
    }
}

/// Takes the node, the capacity, and the label of the policy's random stream.
type Start = dyn Fn(NodeId, u64, &str) -> Box<dyn DynPolicy> + Send + Sync + RefUnwindSafe;

/// Starts a node's policy, once for each of its caches.
#[derive(Clone)]
pub(crate) struct PolicyFactory(Arc<Start>);

impl PolicyFactory {
    pub fn of<P: Policy>(
        seed: u64,
        settings: impl Fn() -> P::Settings + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self(Arc::new(move |node, capacity, purpose| {
            Box::new(P::new(&settings(), capacity, Stream::new(seed, purpose, node.0.into())))
        }))
    }

    pub(super) fn start(&self, node: NodeId, capacity: u64, purpose: &str) -> Box<dyn DynPolicy> {
        (self.0)(node, capacity, purpose)
    }
}

impl Debug for PolicyFactory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PolicyFactory")
    }
}

impl PartialEq for PolicyFactory {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
