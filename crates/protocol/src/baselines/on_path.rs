//! On-path caching: the first copy on the route to the source answers, and a [`Placement`] decides
//! which nodes on the return path cache the item. The requester is the path's last cache.

use std::fmt::Debug;

use motecache_mote::{
    Cache, CachedItem, Context, Hit, Item, ItemId, NodeInfo, Parcel, Passing, Protocol, Traffic,
    Tunable, Watch,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::placement::{Placement, ReplyInfo, RequestInfo};

/// `N` is the placement's header.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message<N> {
    Request(ItemId, N),
    /// Carries the item, and the number of hops that the request made.
    Reply(Hit, u8, N),
}

impl<N: Debug + Send + Serialize + DeserializeOwned> motecache_mote::Message for Message<N> {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Request(..) => Traffic::Request,
            Self::Reply(..) => Traffic::Data,
        }
    }

    fn asks_for(&self) -> Option<ItemId> {
        match self {
            Self::Request(item, _) => Some(*item),
            Self::Reply(..) => None,
        }
    }
}

pub(super) struct OnPath<P> {
    placement: P,
    cache: Cache,
}

impl<P: Placement> OnPath<P> {
    fn serve(&mut self, cx: &mut Context<Self>, parcel: &Parcel<Message<P::Header>>) -> bool {
        let Message::Request(id, header) = parcel.message else { return false };
        let cached = || Some((self.cache.lookup(id, cx.now())?.0.clone(), Hit::Remote));
        let found = cx.own_item(id).map(|item| (item, Hit::Global)).or_else(cached);
        let Some((item, hit)) = found else { return false };
        cx.send_item(parcel.from, &Message::Reply(hit, parcel.hops, header), &item);
        true
    }
}

impl<P: Placement> Protocol for OnPath<P> {
    const NAME: &'static str = P::NAME;
    const SUMMARY: &'static str = P::SUMMARY;
    const WATCH: Watch = Watch::Everything;
    const FOLLOWS_POLICY: bool = true;
    const RENEWS: bool = true;
    const TUNABLE: &'static [Tunable] = P::TUNABLE;

    type Settings = P::Settings;
    type Message = Message<P::Header>;
    type Timer = ();

    fn new(settings: &P::Settings, node: &NodeInfo) -> Self {
        Self { placement: P::new(settings), cache: Cache::new(node) }
    }

    fn on_request(&mut self, cx: &mut Context<Self>, id: ItemId, _attempt: u32) {
        let copy = self.cache.lookup(id, cx.now());
        if !copy.is_some_and(|(item, ())| cx.deliver(item, Hit::Local, cx.id())) {
            let (header, source) = (P::Header::default(), cx.source_of(id));
            let request = RequestInfo { header, source, via: None, hops: 0, now: cx.now() };
            let header = self.placement.update_header(cx.node(), request);
            cx.send(source, &Message::Request(id, header));
        }
    }

    fn on_passing(
        &mut self,
        cx: &mut Context<Self>,
        parcel: &Parcel<Self::Message>,
    ) -> Passing<Self::Message> {
        match parcel.message {
            _ if self.serve(cx, parcel) => Passing::Stop,
            Message::Request(id, header) => {
                let (source, via) = (cx.source_of(id), Some(parcel.via));
                let request = RequestInfo { header, source, via, hops: parcel.hops, now: cx.now() };
                let header = self.placement.update_header(cx.node(), request);
                Passing::Amend(Message::Request(id, header))
            }
            Message::Reply(..) => Passing::Forward,
        }
    }

    fn on_message(&mut self, cx: &mut Context<Self>, parcel: Parcel<Self::Message>) {
        if let (Message::Reply(hit, ..), Some(item)) = (&parcel.message, &parcel.item) {
            cx.deliver(item, *hit, parcel.from);
            self.on_passed(cx, parcel);
        } else {
            self.serve(cx, &parcel);
        }
    }

    fn on_passed(&mut self, cx: &mut Context<Self>, parcel: Parcel<Self::Message>) {
        let Message::Reply(hit, request_hops, header) = parcel.message else { return };
        let Some(item) = parcel.item else { return };
        self.cache.remove_expired(cx.now());
        let reply = ReplyInfo {
            header,
            hit,
            request_hops,
            hops: parcel.hops,
            lifetime: item.expires - cx.now(),
            battery_level: cx.battery_level().into(),
            free_fraction: self.cache.free() as f64 / self.cache.capacity().max(1) as f64,
        };
        // A renewal always refreshes a copy that is already cached.
        let is_held = self.cache.copy(item.id).is_some() && cx.node().renews;
        let probability = self.placement.probability(&reply);
        if item.is_valid(cx.now()) && (is_held || cx.random().chance(probability)) {
            self.cache.insert(item, (), cx.now()).iter().for_each(|_| cx.count("evictions"));
        }
    }

    fn on_report(&mut self, cx: &mut Context<Self>, reading: Item, _hops: u8) {
        super::keep_report(&mut self.cache, reading, (), cx.now());
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
