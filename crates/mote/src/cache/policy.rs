//! What an eviction policy implements.

use std::fmt::Debug;

use crate::{ItemId, Settings, Stream};

/// The value of `cache.policy` that leaves eviction to the protocol.
pub const NATIVE_POLICY: &str = "native";

/// Decides which item is evicted from a full cache.
///
/// A policy holds no items. It is notified of insertions, hits and removals, and chooses victims.
/// Expired items are removed before it is asked. It is not notified when a fresher copy replaces a
/// valid one.
///
/// ```
/// # use motecache_mote as motecache;
/// use std::collections::BTreeMap;
///
/// use motecache::{ItemId, NoSettings, Policy, Stream};
///
/// #[derive(Debug, Clone)]
/// struct Largest(BTreeMap<ItemId, u32>);
///
/// impl Policy for Largest {
///     const NAME: &'static str = "largest";
///     const SUMMARY: &'static str = "evicts the largest item";
///     type Settings = NoSettings;
///
///     fn new(_: &NoSettings, _capacity: u64, _: Stream) -> Self {
///         Self(BTreeMap::new())
///     }
///
///     fn on_insert(&mut self, id: ItemId, bytes: u32) {
///         self.0.insert(id, bytes);
///     }
///
///     fn on_remove(&mut self, id: ItemId) {
///         self.0.remove(&id);
///     }
///
///     fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId> {
///         self.0.keys().copied().filter(|&id| eligible(id)).max_by_key(|id| self.0[id])
///     }
/// }
///
/// // The node has room for 10,000 bytes, and fetches items of 2,000, 7,000 and 3,000.
/// # use motecache::{Body, Cache, Item, Time, testnet::Blueprint};
/// # let node = std::cell::RefCell::new(None);
/// # let blueprint = Blueprint::chain(2).evicting_by::<Largest>(&NoSettings {});
/// # let _ = blueprint.each(|info| drop(node.replace(Some(info.clone()))));
/// # let node = node.take().unwrap();
/// # let item = |id, bytes| {
/// #     Item { id: ItemId(id), version: 0, expires: Time::NEVER, body: Body::Size(bytes) }
/// # };
/// let mut cache = Cache::new(&node);
/// cache.insert(item(1, 2000), (), Time::ZERO);
/// cache.insert(item(2, 7000), (), Time::ZERO);
/// let evicted = cache.insert(item(3, 3000), (), Time::ZERO);
/// assert_eq!(evicted, [(item(2, 7000), ())]);
/// ```
#[allow(unused_variables)]
pub trait Policy: Clone + Debug + Send + Sync + 'static {
    /// The name that `cache.policy` takes.
    const NAME: &'static str;
    /// A one-line description.
    const SUMMARY: &'static str;

    /// The scenario's `[cache.NAME]` table.
    type Settings: Settings;

    /// The policy of an empty cache of `capacity` bytes. All randomness must come from `random`, so
    /// that runs repeat.
    fn new(settings: &Self::Settings, capacity: u64, random: Stream) -> Self;

    /// `id` has been added to the cache.
    fn on_insert(&mut self, id: ItemId, bytes: u32);

    /// `id` has been removed other than by this policy, for example because it expired.
    fn on_remove(&mut self, id: ItemId);

    /// The next item to evict, among the `eligible` ones; a protocol may protect some. `None`
    /// rejects the new item.
    fn victim(&mut self, eligible: &dyn Fn(ItemId) -> bool) -> Option<ItemId>;

    /// The victim `id` has been evicted.
    fn on_evict(&mut self, id: ItemId) {
        self.on_remove(id);
    }

    /// The cached copy of `id` has served a request.
    fn on_hit(&mut self, id: ItemId) {}

    /// A request has found no valid copy of `id`.
    fn on_miss(&mut self, id: ItemId) {}

    /// Whether to admit `id`. Called once, before any eviction, and only if `id` does not fit.
    fn admits(&mut self, id: ItemId, bytes: u32) -> bool {
        true
    }

    /// The capacity has changed, as that of a cluster's pooled caches does with its members.
    fn on_resize(&mut self, capacity: u64) {}
}
