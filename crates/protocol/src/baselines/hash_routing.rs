//! Symmetric hash routing (Saino, Psaras and Pavlou, 2013). A hash of the item selects its home
//! among the caches near the requester. Requests go to the home, which fetches what it lacks.

use std::collections::BTreeMap;

use motecache_mote::{
    Beacons, Cache, CachedItem, Context, Hit, Invalid, Item, ItemId, NodeId, NodeInfo, Parcel,
    Protocol, Time, Traffic, mix,
};
use serde::{Deserialize, Serialize};

/// The scenario's `[protocols.hash-routing]` table. See
/// docs/protocols/baselines.md#from-information-centric-networking.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    /// The greatest distance from a requester to an item's home cache.
    pub radius_hops: u8,
}

impl Default for Settings {
    fn default() -> Self {
        Self { radius_hops: 2 }
    }
}

impl motecache_mote::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("radius_hops", self.radius_hops, 1..=32)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message {
    /// Piggybacked on beacons: the caches that the sender knows, with their distances.
    Caches(Vec<(NodeId, u8)>),
    Request(ItemId),
    /// Carries the item, and names the node that served it.
    Reply(Hit, NodeId),
}

impl motecache_mote::Message for Message {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Caches(_) => Traffic::Index,
            Self::Request(_) => Traffic::Request,
            Self::Reply(..) => Traffic::Data,
        }
    }

    fn asks_for(&self) -> Option<ItemId> {
        if let Self::Request(item) = self { Some(*item) } else { None }
    }
}

pub(super) struct HashRouting {
    radius_hops: u8,
    cache: Cache,
    /// The caches that each neighbour last advertised.
    advertised: BTreeMap<NodeId, Vec<(NodeId, u8)>>,
    /// The requests that wait at this home: requester, item and deadline.
    waiting: Vec<(NodeId, ItemId, Time)>,
}

impl HashRouting {
    fn caches(&self, cx: &Context<Self>) -> impl Iterator<Item = (NodeId, u8)> {
        let heard =
            self.advertised.values().flatten().map(|&(id, hops)| (id, hops.saturating_add(1)));
        heard.chain((self.cache.capacity() > 0).then_some((cx.id(), 0)))
    }

    /// Rendezvous hashing: the highest hash wins, so requesters with similar views mostly agree.
    fn home(&self, cx: &Context<Self>, item: ItemId) -> Option<NodeId> {
        self.caches(cx).map(|(id, _)| id).max_by_key(|id| mix(item.0.into(), id.0.into()))
    }
}

impl Protocol for HashRouting {
    const NAME: &'static str = "hash-routing";
    const SUMMARY: &'static str = "a hash assigns each item to one nearby cache";
    const BEACONS: Beacons = Beacons::OneHop;
    const FOLLOWS_POLICY: bool = true;
    const RENEWS: bool = true;

    type Settings = Settings;
    type Message = Message;
    type Timer = ();

    fn new(settings: &Settings, node: &NodeInfo) -> Self {
        let (advertised, waiting) = Default::default();
        Self { radius_hops: settings.radius_hops, cache: Cache::new(node), advertised, waiting }
    }

    fn on_beacon(&mut self, cx: &mut Context<Self>) -> Option<Message> {
        let mut caches: Vec<_> =
            self.caches(cx).filter(|&(_, hops)| hops < self.radius_hops).collect();
        caches.sort_unstable();
        caches.dedup_by_key(|(id, _)| *id);
        Some(Message::Caches(caches))
    }

    fn on_neighbours_changed(&mut self, cx: &mut Context<Self>) {
        self.advertised.retain(|&id, _| cx.neighbour(id).is_some());
    }

    fn on_request(&mut self, cx: &mut Context<Self>, id: ItemId, attempt: u32) {
        let copy = self.cache.lookup(id, cx.now());
        if copy.is_some_and(|(item, ())| cx.deliver(item, Hit::Local, cx.id())) {
            return;
        }
        // A retry skips the home, which may have died.
        let home = self.home(cx, id).filter(|&home| home != cx.id() && attempt == 0);
        cx.send(home.unwrap_or(cx.source_of(id)), &Message::Request(id));
    }

    fn on_message(&mut self, cx: &mut Context<Self>, parcel: Parcel<Message>) {
        let (from, now) = (parcel.from, cx.now());
        match (parcel.message, parcel.item) {
            (Message::Caches(caches), _) => {
                let neighbours = caches.iter().filter(|(_, hops)| *hops == 1);
                cx.learn_links(from, neighbours.map(|(id, _)| *id).collect());
                self.advertised.insert(from, caches);
            }
            (Message::Request(id), _) => {
                if let Some(item) = cx.own_item(id) {
                    cx.send_item(from, &Message::Reply(Hit::Global, cx.id()), &item);
                } else if let Some((item, ())) = self.cache.lookup(id, now) {
                    cx.send_item(from, &Message::Reply(Hit::Proximity, cx.id()), item);
                } else if cx.source_of(id) != cx.id() {
                    self.waiting.retain(|&(.., until)| now < until);
                    self.waiting.push((from, id, now + cx.node().request_timeout));
                    cx.send(cx.source_of(id), &Message::Request(id));
                }
            }
            (Message::Reply(hit, served_by), Some(item)) => {
                cx.deliver(&item, hit, served_by);
                let mut is_home = self.home(cx, item.id) == Some(cx.id());
                for (requester, ..) in self.waiting.extract_if(.., |(_, id, _)| *id == item.id) {
                    cx.send_item(requester, &Message::Reply(hit, served_by), &item);
                    is_home = true;
                }
                self.cache.remove_expired(now);
                if is_home || self.cache.free() >= item.size().into() {
                    self.cache.insert(item, (), now).iter().for_each(|_| cx.count("evictions"));
                }
            }
            (Message::Reply(..), None) => {}
        }
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
