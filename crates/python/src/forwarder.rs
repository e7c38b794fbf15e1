//! The Rust protocol that forwards a node's callbacks to Python.

use motecache_mote::{
    CachedItem, Context, Energy, Item, ItemId, NodeId, NodeInfo, Parcel, Passing, Position,
    Protocol, Role, Settings,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::cache::NodeCache;
use crate::calls::{self, CallbackScope, percent};
use crate::message::Packed;
use crate::module::Module;

/// The user's class and its settings.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Binding {
    /// Set whenever a node is built. Only the trait's bounds require a default.
    #[serde(skip)]
    pub module: Option<Module>,
    pub table: Value,
}

impl Settings for Binding {}

pub struct Forwarder {
    module: Module,
    settings: Value,
    cache: NodeCache,
}

/// The part of a node's configuration that Python's `Context` holds.
#[derive(Serialize)]
struct NodeView {
    id: NodeId,
    nodes: u32,
    /// The range of the sources' ids.
    sources: (u32, u32),
    role: Role,
    position: Position,
    is_on_mains: bool,
    is_sleepy: bool,
    cache_bytes: u64,
    /// Whether the class has `on_cache_full`, and `cache.policy` does not replace it.
    chooses_victims: bool,
}

impl Forwarder {
    /// Runs a callback, if the class has it, and returns whether it stopped a passing message.
    fn call(
        &mut self,
        cx: &mut Context<'_, Self>,
        callback: &str,
        arguments: impl Serialize,
        item: Option<Item>,
    ) -> bool {
        if !self.module.has(callback) {
            return false;
        }
        let event = (callback, cx.id(), cx.now().as_secs_f64(), stand_ins(cx), arguments);
        let scope = CallbackScope { cx, cache: &mut self.cache, items: Vec::from_iter(item) };
        self.module.run(callback, &event, scope)
    }

    fn call_with_parcel(
        &mut self,
        cx: &mut Context<'_, Self>,
        callback: &str,
        parcel: &Parcel<Packed>,
    ) -> bool {
        let Parcel { from, to, via, hops, link_quality, message, item, .. } = parcel;
        let view = item.as_ref().map(|item| calls::item_view(0, item));
        let quality = percent(*link_quality);
        let arguments = (from, to, via, hops, message.kind, &message.fields, view, quality);
        self.call(cx, callback, arguments, item.clone())
    }
}

/// Each gateway whose items this node now gets from another, with that other. Passing these with
/// every event saves `source_of` a round trip.
fn stand_ins(cx: &Context<'_, Forwarder>) -> Vec<(NodeId, NodeId)> {
    let NodeInfo { sources, workload, .. } = *cx.node();
    let gateways = if workload.reads_sensors() { 0 } else { sources.count.max(1) };
    let pairs = (0..gateways).map(ItemId).map(|item| (sources.of(item), cx.source_of(item)));
    pairs.filter(|(usual, current)| usual != current).collect()
}

impl Protocol for Forwarder {
    const NAME: &'static str = "python";
    const SUMMARY: &'static str = "written in Python";
    const FOLLOWS_POLICY: bool = true;

    type Settings = Binding;
    type Message = Packed;
    /// Python numbers the names that the protocol gives.
    type Timer = u64;

    fn new(binding: &Binding, node: &NodeInfo) -> Self {
        let module = binding.module.clone().expect("only a module registers this protocol");
        Self { module, settings: binding.table.clone(), cache: NodeCache::new(node) }
    }

    fn on_start(&mut self, cx: &mut Context<'_, Self>) {
        let NodeInfo { id, nodes, sources, role, position, full_battery, cache_bytes, .. } =
            *cx.node();
        let view = NodeView {
            id,
            nodes,
            sources: (sources.first.0, sources.first.0 + sources.count.max(1)),
            role,
            position,
            is_on_mains: full_battery == Energy::MAINS,
            is_sleepy: cx.is_sleepy(),
            cache_bytes,
            chooses_victims: self.module.has("on_cache_full") && self.cache.is_native(),
        };
        self.call(cx, "on_start", (view, self.settings.clone()), None);
    }

    fn on_request(&mut self, cx: &mut Context<'_, Self>, item: ItemId, attempt: u32) {
        self.call(cx, "on_request", (item, attempt), None);
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Packed>) {
        self.call_with_parcel(cx, "on_message", &parcel);
    }

    fn on_passing(
        &mut self,
        cx: &mut Context<'_, Self>,
        parcel: &Parcel<Packed>,
    ) -> Passing<Packed> {
        let stops = self.call_with_parcel(cx, "on_passing", parcel);
        if stops { Passing::Stop } else { Passing::Forward }
    }

    fn on_passed(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Packed>) {
        self.call_with_parcel(cx, "on_passed", &parcel);
    }

    fn on_report(&mut self, cx: &mut Context<'_, Self>, reading: Item, hops: u8) {
        self.call(cx, "on_report", (calls::item_view(0, &reading), hops), Some(reading));
    }

    fn on_timer(&mut self, cx: &mut Context<'_, Self>, timer: u64) {
        self.call(cx, "on_timer", (timer,), None);
    }

    fn on_neighbours_changed(&mut self, cx: &mut Context<'_, Self>) {
        self.call(cx, "on_neighbours_changed", [(); 0], None);
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
