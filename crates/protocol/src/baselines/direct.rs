//! `none` and `simple`: every miss goes straight to the source, and nobody on the way helps.

use motecache_mote::{
    Cache, CachedItem, Context, Hit, Item, ItemId, NoSettings, NodeInfo, Parcel, Protocol, Traffic,
};
use serde::{Deserialize, Serialize};

/// Caches nothing.
pub(crate) type NoCache = Direct<false>;
/// The requester keeps what it fetched.
pub(crate) type Simple = Direct<true>;

pub(crate) struct Direct<const KEEPS: bool> {
    cache: Cache,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    Request(ItemId),
    Reply,
}

impl motecache_mote::Message for Message {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Request(_) => Traffic::Request,
            Self::Reply => Traffic::Data,
        }
    }

    fn asks_for(&self) -> Option<ItemId> {
        match self {
            Self::Request(item) => Some(*item),
            Self::Reply => None,
        }
    }
}

impl<const KEEPS: bool> Protocol for Direct<KEEPS> {
    const NAME: &'static str = if KEEPS { "simple" } else { "none" };
    const SUMMARY: &'static str = if KEEPS {
        "the requester keeps what it fetched, least recently used out first"
    } else {
        "no caching: every request goes to the source"
    };
    const FOLLOWS_POLICY: bool = true;
    const RENEWS: bool = true;
    const CACHES: bool = KEEPS;

    type Settings = NoSettings;
    type Message = Message;
    type Timer = ();

    fn new(_: &NoSettings, node: &NodeInfo) -> Self {
        Self { cache: Cache::new(node) }
    }

    fn on_request(&mut self, cx: &mut Context<'_, Self>, id: ItemId, _attempt: u32) {
        match self.cache.lookup(id, cx.now()) {
            Some((item, ())) => {
                cx.deliver(item, Hit::Local, cx.id());
            }
            None => cx.send(cx.source_of(id), &Message::Request(id)),
        }
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Message>) {
        match (parcel.message, parcel.item) {
            (Message::Request(id), _) => {
                if let Some(item) = cx.own_item(id) {
                    cx.send_item(parcel.from, &Message::Reply, &item);
                }
            }
            (Message::Reply, Some(item)) if !KEEPS => _ = cx.deliver_fresh(&item, parcel.from),
            (Message::Reply, Some(item)) => {
                if cx.deliver(&item, Hit::Global, parcel.from) {
                    for _ in self.cache.insert(item, (), cx.now()) {
                        cx.count("evictions");
                    }
                }
            }
            (Message::Reply, None) => {}
        }
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
