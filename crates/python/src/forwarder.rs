//! The Rust protocol that forwards a node's callbacks to Python.

use motecache_mote::{
    Cache, CachedItem, Context, Item, ItemId, NodeInfo, Parcel, Passing, Protocol, Settings,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::calls::{self, CallbackScope};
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
    cache: Cache,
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
        let event = (callback, cx.id(), cx.now().as_secs_f64(), arguments);
        let scope = CallbackScope { cx, cache: &mut self.cache, items: Vec::from_iter(item) };
        self.module.run(callback, &event, scope)
    }

    fn call_with_parcel(
        &mut self,
        cx: &mut Context<'_, Self>,
        callback: &str,
        parcel: &Parcel<Packed>,
    ) -> bool {
        let Parcel { from, to, via, hops, message, item, .. } = parcel;
        let view = item.as_ref().map(|item| calls::item_view(0, item));
        let arguments = (from, to, via, hops, message.kind, &message.fields, view);
        self.call(cx, callback, arguments, item.clone())
    }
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
        Self { module, settings: binding.table.clone(), cache: Cache::new(node) }
    }

    fn on_start(&mut self, cx: &mut Context<'_, Self>) {
        let NodeInfo { nodes, sources, .. } = *cx.node();
        let arguments = (nodes, sources.first, sources.count.max(1), self.settings.clone());
        self.call(cx, "on_start", arguments, None);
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

    fn on_timer(&mut self, cx: &mut Context<'_, Self>, timer: u64) {
        self.call(cx, "on_timer", (timer,), None);
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
