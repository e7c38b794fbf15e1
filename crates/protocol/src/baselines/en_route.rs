//! `cache-data`, `cache-path` and `hybrid`: forwarding nodes cache items or paths to them.

use motecache_mote::{
    Cache, CachedItem, Context, Hit, Item, ItemId, NodeId, NodeInfo, Parcel, Passing, Protocol,
    Time, Traffic, Tunable, Watch,
};
use serde::{Deserialize, Serialize};

use super::replacement::Usage;
use super::rules::{Decision, ForwardedItem, Rule, hops_saved};
use crate::fifo_map::FifoMap;

/// The most items for which a node tracks a path and a request count.
const MAX_TRACKED_ITEMS: usize = 8192;

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message {
    Request(ItemId, Target),
    /// The node that a path led to does not have the item.
    Miss(ItemId),
    /// Carries the item.
    Reply(Hit),
}

impl motecache_mote::Message for Message {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Request(..) | Self::Miss(_) => Traffic::Request,
            Self::Reply(_) => Traffic::Data,
        }
    }

    fn asks_for(&self) -> Option<ItemId> {
        match self {
            Self::Request(item, _) => Some(*item),
            _ => None,
        }
    }
}

/// Where a request is heading.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Target {
    /// To the source, unless a forwarding node has a cached path.
    Source,
    /// Along a cached path.
    Redirected,
    /// To the source after a failure, ignoring all paths.
    Fallback,
}

/// What a forwarding node remembers of one item.
#[derive(Default)]
struct ItemRecord {
    /// The node that fetched it, and when that node's copy expires.
    path: Option<(NodeId, Time)>,
    requests: u32,
    first_via: Option<NodeId>,
    via_several: bool,
}

pub(super) struct EnRoute<R> {
    rule: R,
    cache: Cache<Usage>,
    records: FifoMap<ItemRecord, MAX_TRACKED_ITEMS>,
    items_seen: u64,
    bytes_seen: u64,
}

impl<R: Rule> EnRoute<R> {
    fn count_request(&mut self, item: ItemId, via: NodeId) {
        let record = self.records.get_or_default(item);
        record.requests = record.requests.saturating_add(1);
        record.via_several |= *record.first_via.get_or_insert(via) != via;
    }

    fn forget_path(&mut self, item: ItemId, holder: NodeId) {
        if let Some(record) = self.records.get_mut(item) {
            record.path.take_if(|(known, _)| *known == holder);
        }
    }

    /// Returns the valid copy of `id`, and counts the use.
    fn lookup(&mut self, id: ItemId, now: Time) -> Option<Item> {
        let (item, usage) = self.cache.lookup(id, now)?;
        *usage = Usage { requests: usage.requests.saturating_add(1), last_use: now };
        Some(item.clone())
    }

    /// The holder that the cached path leads to and its distance, if it is nearer than the source.
    /// A path whose route has expired is not worth a route discovery.
    fn usable_path(&self, cx: &Context<Self>, item: ItemId) -> Option<(NodeId, u8)> {
        let (holder, expires) = self.records.get(item)?.path?;
        let hops = cx.hops_to(holder)?;
        let is_shorter = cx.hops_to(cx.source_of(item)).is_none_or(|to_source| hops < to_source);
        (cx.now() < expires && is_shorter).then_some((holder, hops))
    }

    /// Answers `requester` if this node is the source of the item or has a valid copy.
    fn serve(&mut self, cx: &mut Context<Self>, requester: NodeId, id: ItemId) -> bool {
        let original = cx.own_item(id).map(|item| (item, Hit::Global));
        let found = original.or_else(|| Some((self.lookup(id, cx.now())?, Hit::Remote)));
        let Some((item, hit)) = found else { return false };
        cx.send_item(requester, &Message::Reply(hit), &item);
        true
    }

    fn record_size(&mut self, item: &Item) {
        self.items_seen += 1;
        self.bytes_seen += u64::from(item.size());
    }

    fn store(&mut self, cx: &mut Context<Self>, item: Item, is_passing: bool) {
        let (id, now, eviction) = (item.id, cx.now(), self.rule.eviction());
        let usage = Usage { requests: self.records.get_or_default(id).requests, last_use: now };
        let evicted = self.cache.insert_by(item, usage, now, |store| eviction.victim(store, now));
        if is_passing && self.cache.get(id, now).is_some() {
            cx.count("items_cached_in_passing");
        }
        evicted.iter().for_each(|_| cx.count("evictions"));
    }

    /// Prefers the nearer of two holders, and on a tie the newer.
    fn cache_path(&mut self, cx: &mut Context<Self>, item: &Item, holder: NodeId) {
        let known = self.usable_path(cx, item.id).map(|(_, hops)| hops);
        if known.is_none() || cx.hops_to(holder) <= known {
            cx.count("paths_cached");
            self.records.get_or_default(item.id).path = Some((holder, item.expires));
        }
    }
}

impl<R: Rule> Protocol for EnRoute<R> {
    const NAME: &'static str = R::NAME;
    const SUMMARY: &'static str = R::SUMMARY;
    const WATCH: Watch = Watch::Everything;
    const FOLLOWS_POLICY: bool = true;
    const RENEWS: bool = true;
    const TUNABLE: &'static [Tunable] = R::TUNABLE;
    const NATIVE_EVICTION_KEYS: &'static [&'static str] = &["eviction"];

    type Settings = R;
    type Message = Message;
    type Timer = ();

    fn new(rule: &R, node: &NodeInfo) -> Self {
        let (cache, records) = (Cache::new(node), FifoMap::default());
        Self { rule: rule.clone(), cache, records, items_seen: 0, bytes_seen: 0 }
    }

    fn on_request(&mut self, cx: &mut Context<Self>, id: ItemId, attempt: u32) {
        if attempt == 0 {
            self.count_request(id, cx.id());
        }
        if self.lookup(id, cx.now()).is_some_and(|item| cx.deliver(&item, Hit::Local, cx.id())) {
            return;
        }
        let (to, target) = match self.usable_path(cx, id) {
            Some((holder, _)) if attempt == 0 => (holder, Target::Redirected),
            // Either the cached path or the route to the source failed, so retries alternate.
            _ if attempt % 2 == 1 => (cx.source_of(id), Target::Fallback),
            _ => (cx.source_of(id), Target::Source),
        };
        cx.send(to, &Message::Request(id, target));
    }

    fn on_message(&mut self, cx: &mut Context<Self>, parcel: Parcel<Message>) {
        match (parcel.message, parcel.item) {
            (Message::Request(id, target), _) => {
                if !self.serve(cx, parcel.from, id) && target == Target::Redirected {
                    cx.count("stale_paths");
                    cx.send(parcel.from, &Message::Miss(id));
                }
            }
            (Message::Miss(id), _) => {
                self.forget_path(id, parcel.from);
                if cx.is_waiting_for(id) {
                    cx.send(cx.source_of(id), &Message::Request(id, Target::Fallback));
                }
            }
            (Message::Reply(hit), Some(item)) => {
                if cx.deliver(&item, hit, parcel.from) {
                    self.record_size(&item);
                    self.store(cx, item, false);
                }
            }
            (Message::Reply(_), None) => {}
        }
    }

    fn on_passing(&mut self, cx: &mut Context<Self>, parcel: &Parcel<Message>) -> Passing<Message> {
        if let Message::Miss(item) = parcel.message {
            self.forget_path(item, parcel.from);
        }
        let Message::Request(item, target) = parcel.message else { return Passing::Forward };
        self.count_request(item, parcel.via);
        if self.serve(cx, parcel.from, item) {
            return Passing::Stop;
        }
        // Neither the requester nor the previous hop has the item.
        self.forget_path(item, parcel.from);
        self.forget_path(item, parcel.via);
        let path = self.usable_path(cx, item).filter(|_| target == Target::Source);
        let Some((holder, _)) = path else { return Passing::Forward };
        cx.count("redirections");
        Passing::Redirect(holder, Message::Request(item, Target::Redirected))
    }

    fn on_passed(&mut self, cx: &mut Context<Self>, parcel: Parcel<Message>) {
        let (Some(item), Some(requester)) = (parcel.item, parcel.to) else { return };
        let source = cx.source_of(item.id);
        if !item.is_valid(cx.now()) || source == cx.id() {
            return;
        }
        self.record_size(&item);
        let record = self.records.get(item.id);
        let distances = cx.hops_to(source).zip(cx.hops_to(requester));
        let forwarded = ForwardedItem {
            bytes: item.size(),
            mean_bytes: self.bytes_seen as f64 / self.items_seen as f64,
            ttl: item.expires - cx.now(),
            hops_saved: distances.map(|(to_source, to_holder)| hops_saved(to_source, to_holder)),
            requests: record.map_or(0, |record| record.requests),
            via_several: record.is_some_and(|record| record.via_several),
        };
        let (eviction, requests, now) = (self.rule.eviction(), forwarded.requests, cx.now());
        match self.rule.decide(&forwarded) {
            Decision::Data if eviction.is_worth_room(&mut self.cache, &item, requests, now) => {
                self.store(cx, item, true);
            }
            Decision::Path => self.cache_path(cx, &item, requester),
            Decision::Data | Decision::Nothing => {}
        }
    }

    fn on_report(&mut self, cx: &mut Context<Self>, reading: Item, _hops: u8) {
        let requests = self.records.get(reading.id).map_or(0, |record| record.requests);
        super::keep_report(
            &mut self.cache,
            reading,
            Usage { requests, last_use: cx.now() },
            cx.now(),
        );
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
