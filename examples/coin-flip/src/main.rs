//! A custom protocol: each node that forwards an item caches it with some probability, and answers
//! later requests that pass through it.

use std::process::ExitCode;

use motecache::{
    CachedItem, Context, Hit, Invalid, ItemId, LruCache, NodeId, NodeInfo, Parcel, Passing,
    Protocol, Registry, Traffic, Watch,
};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    probability: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { probability: 0.3 }
    }
}

impl motecache::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("probability", self.probability, 0.0..=1.0)
    }
}

#[derive(Debug, Serialize, Deserialize)]
enum Message {
    Request(ItemId),
    Reply(Hit),
}

impl motecache::Message for Message {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Request(_) => Traffic::Request,
            Self::Reply(_) => Traffic::Data,
        }
    }
}

struct CoinFlip {
    probability: f64,
    cache: LruCache,
}

impl CoinFlip {
    /// Sends `requester` the item if this node has it, and returns whether it did.
    fn serve(&mut self, cx: &mut Context<'_, Self>, id: ItemId, requester: NodeId) -> bool {
        let hit = if requester == cx.id() { Hit::Local } else { Hit::Remote };
        let own = cx.own_item(id).map(|item| (item, Hit::Global));
        let found = own.or_else(|| Some((self.cache.get(id, cx.now())?, hit)));
        if let Some((item, hit)) = &found {
            cx.send_item(requester, &Message::Reply(*hit), item);
        }
        found.is_some()
    }
}

impl Protocol for CoinFlip {
    const NAME: &'static str = "coin-flip";
    const SUMMARY: &'static str = "forwarders keep passing items by chance";
    const WATCH: Watch = Watch::Everything;

    type Settings = Settings;
    type Message = Message;
    type Timer = ();

    fn new(settings: &Settings, node: &NodeInfo) -> Self {
        Self { probability: settings.probability, cache: LruCache::new(node.cache_bytes) }
    }

    fn on_request(&mut self, cx: &mut Context<'_, Self>, id: ItemId, _attempt: u32) {
        if !self.serve(cx, id, cx.id()) {
            cx.send(cx.source_of(id), &Message::Request(id));
        }
    }

    fn on_passing(
        &mut self,
        cx: &mut Context<'_, Self>,
        parcel: &Parcel<Message>,
    ) -> Passing<Message> {
        match parcel.message {
            Message::Request(id) if self.serve(cx, id, parcel.from) => Passing::Stop,
            _ => Passing::Forward,
        }
    }

    fn on_passed(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Message>) {
        if let Some(item) = parcel.item.filter(|_| cx.random().chance(self.probability)) {
            self.cache.insert(item, cx.now());
        }
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Message>) {
        match (parcel.message, parcel.item) {
            (Message::Request(id), _) => _ = self.serve(cx, id, parcel.from),
            (Message::Reply(hit), Some(item)) if cx.deliver(&item, hit, parcel.from) => {
                self.cache.insert(item, cx.now());
            }
            _ => {}
        }
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}

fn main() -> ExitCode {
    motecache::main(Registry::default().with::<CoinFlip>())
}
