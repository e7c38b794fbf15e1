//! `none` and `simple`: every miss goes to the source, and forwarding nodes do not cache.

use motecache_mote::{
    Cache, CachedItem, Context, Hit, Item, ItemId, NoSettings, NodeInfo, Parcel, Protocol, Traffic,
};
use serde::{Deserialize, Serialize};

/// Caches nothing.
pub(super) type NoCache = Direct<false>;
/// The requester caches what it fetched.
pub(super) type Simple = Direct<true>;

pub(super) struct Direct<const CACHING: bool> {
    cache: Cache,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message {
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

impl<const CACHING: bool> Protocol for Direct<CACHING> {
    const NAME: &'static str = if CACHING { "simple" } else { "none" };
    const SUMMARY: &'static str = if CACHING {
        "only the requester caches, and it evicts by LRU"
    } else {
        "no caching: every request goes to the source"
    };
    const FOLLOWS_POLICY: bool = true;
    const RENEWS: bool = true;
    const CACHES: bool = CACHING;

    type Settings = NoSettings;
    type Message = Message;
    type Timer = ();

    fn new(_: &NoSettings, node: &NodeInfo) -> Self {
        Self { cache: Cache::new(node) }
    }

    fn on_request(&mut self, cx: &mut Context<Self>, id: ItemId, _attempt: u32) {
        match self.cache.lookup(id, cx.now()) {
            Some((item, ())) => _ = cx.deliver(item, Hit::Local, cx.id()),
            None => cx.send(cx.source_of(id), &Message::Request(id)),
        }
    }

    fn on_message(&mut self, cx: &mut Context<Self>, parcel: Parcel<Message>) {
        if let Message::Request(id) = parcel.message {
            if let Some(item) = cx.own_item(id) {
                cx.send_item(parcel.from, &Message::Reply, &item);
            }
        } else if let Some(item) = parcel.item {
            if !CACHING {
                cx.deliver_fresh(&item, parcel.from);
            } else if cx.deliver(&item, Hit::Global, parcel.from) {
                self.cache.insert(item, (), cx.now()).iter().for_each(|_| cx.count("evictions"));
            }
        }
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
