//! `cache-data`, `cache-path` and `hybrid`: the nodes between requester and source help.

use std::collections::{BTreeMap, VecDeque};

use motecache_mote::{
    CachedItem, Context, Hit, Item, ItemId, NodeId, NodeInfo, Parcel, Passing, Protocol, Time,
    Traffic, Tunable, Watch,
};
use serde::{Deserialize, Serialize};

use super::replacement::ForwarderCache;
use super::rules::{Keep, Rule, Sighting, hops_saved};

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message {
    Request(ItemId, Leg),
    /// The node that a path led to no longer has the item.
    Miss(ItemId),
    /// Comes with the item.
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
pub(super) enum Leg {
    /// To the source, unless a node on the way has a path.
    Source,
    /// Along a cached path.
    Redirected,
    /// To the source after a failure, ignoring all paths.
    Fallback,
}

/// What a forwarding node remembers of one item.
#[derive(Default)]
struct Trace {
    /// Who fetched it, and when that copy expires.
    path: Option<(NodeId, Time)>,
    requests: u32,
    first_via: Option<NodeId>,
    from_several: bool,
}

/// Traces of a bounded number of items. The one first seen is the first forgotten.
struct Traces {
    by_item: BTreeMap<ItemId, Trace>,
    order: VecDeque<ItemId>,
    most: usize,
}

impl Traces {
    fn entry(&mut self, item: ItemId) -> &mut Trace {
        if !self.by_item.contains_key(&item) {
            if self.order.len() >= self.most
                && let Some(oldest) = self.order.pop_front()
            {
                self.by_item.remove(&oldest);
            }
            self.order.push_back(item);
        }
        self.by_item.entry(item).or_default()
    }

    fn count_request(&mut self, item: ItemId, via: NodeId) {
        let trace = self.entry(item);
        trace.requests = trace.requests.saturating_add(1);
        trace.from_several |= *trace.first_via.get_or_insert(via) != via;
    }

    fn forget_path(&mut self, item: ItemId, holder: NodeId) {
        if let Some(trace) = self.by_item.get_mut(&item) {
            trace.path.take_if(|(known, _)| *known == holder);
        }
    }
}

pub(super) struct EnRoute<R> {
    rule: R,
    cache: ForwarderCache,
    traces: Traces,
    items_seen: u64,
    bytes_seen: u64,
}

impl<R: Rule> EnRoute<R> {
    /// Where the cached path for `item` leads and in how many hops, while that beats the source.
    /// A path whose route has lapsed is not worth a route discovery.
    fn usable_path(&self, cx: &Context<'_, Self>, item: ItemId) -> Option<(NodeId, u8)> {
        let (holder, expires) = self.traces.by_item.get(&item)?.path?;
        let hops = cx.hops_to(holder)?;
        let is_shorter = cx.hops_to(cx.source_of(item)).is_none_or(|to_source| hops < to_source);
        (cx.now() < expires && is_shorter).then_some((holder, hops))
    }

    /// Answers `requester` if this node is the source of the item or has a valid copy.
    fn serve(&mut self, cx: &mut Context<'_, Self>, requester: NodeId, id: ItemId) -> bool {
        let original = cx.own_item(id).map(|item| (item, Hit::Global));
        let found = original.or_else(|| Some((self.cache.lookup(id, cx.now())?, Hit::Remote)));
        let Some((item, hit)) = found else { return false };
        cx.send_item(requester, &Message::Reply(hit), &item);
        true
    }

    fn note_size(&mut self, item: &Item) {
        self.items_seen += 1;
        self.bytes_seen += u64::from(item.size());
    }

    fn store(&mut self, cx: &mut Context<'_, Self>, item: Item, is_passing: bool) {
        let (id, requests) = (item.id, self.traces.entry(item.id).requests);
        let evicted = self.cache.insert(item, requests, cx.now());
        if is_passing && self.cache.holds(id, cx.now()) {
            cx.count("items_cached_in_passing");
        }
        (0..evicted).for_each(|_| cx.count("evictions"));
    }

    fn intercept(
        &mut self,
        cx: &mut Context<'_, Self>,
        parcel: &Parcel<Message>,
        item: ItemId,
        leg: Leg,
    ) -> Passing<Message> {
        self.traces.count_request(item, parcel.via);
        if self.serve(cx, parcel.from, item) {
            return Passing::Stop;
        }
        // Whoever asks for an item, or passes the request on, does not have it.
        self.traces.forget_path(item, parcel.from);
        self.traces.forget_path(item, parcel.via);
        match self.usable_path(cx, item).filter(|_| leg == Leg::Source) {
            Some((holder, _)) => {
                cx.count("redirections");
                Passing::Redirect(holder, Message::Request(item, Leg::Redirected))
            }
            None => Passing::Forward,
        }
    }

    /// Of two holders the nearer is kept, and of two as near the newer.
    fn keep_path(&mut self, cx: &mut Context<'_, Self>, item: &Item, holder: NodeId) {
        let known = self.usable_path(cx, item.id).map(|(_, hops)| hops);
        if known.is_none() || cx.hops_to(holder) <= known {
            cx.count("paths_cached");
            self.traces.entry(item.id).path = Some((holder, item.expires));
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
        let (entries, eviction) = rule.housekeeping();
        let most = entries as usize;
        Self {
            rule: rule.clone(),
            cache: ForwarderCache::new(node, eviction),
            traces: Traces { by_item: BTreeMap::new(), order: VecDeque::new(), most },
            items_seen: 0,
            bytes_seen: 0,
        }
    }

    fn on_request(&mut self, cx: &mut Context<'_, Self>, id: ItemId, attempt: u32) {
        if attempt == 0 {
            self.traces.count_request(id, cx.id());
        }
        if self
            .cache
            .lookup(id, cx.now())
            .is_some_and(|item| cx.deliver(&item, Hit::Local, cx.id()))
        {
            return;
        }
        // Either a path or the way to the source has failed, so retries take them in turn.
        if attempt % 2 == 1 {
            return cx.send(cx.source_of(id), &Message::Request(id, Leg::Fallback));
        }
        match self.usable_path(cx, id).filter(|_| attempt == 0) {
            Some((holder, _)) => cx.send(holder, &Message::Request(id, Leg::Redirected)),
            None => cx.send(cx.source_of(id), &Message::Request(id, Leg::Source)),
        }
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Message>) {
        match (parcel.message, parcel.item) {
            (Message::Request(id, leg), _) => {
                if !self.serve(cx, parcel.from, id) && leg == Leg::Redirected {
                    cx.count("stale_paths");
                    cx.send(parcel.from, &Message::Miss(id));
                }
            }
            (Message::Miss(id), _) => {
                self.traces.forget_path(id, parcel.from);
                if cx.is_waiting_for(id) {
                    cx.send(cx.source_of(id), &Message::Request(id, Leg::Fallback));
                }
            }
            (Message::Reply(hit), Some(item)) => {
                if cx.deliver(&item, hit, parcel.from) {
                    self.note_size(&item);
                    self.store(cx, item, false);
                }
            }
            (Message::Reply(_), None) => {}
        }
    }

    fn on_passing(
        &mut self,
        cx: &mut Context<'_, Self>,
        parcel: &Parcel<Message>,
    ) -> Passing<Message> {
        match parcel.message {
            Message::Request(item, leg) => return self.intercept(cx, parcel, item, leg),
            Message::Miss(item) => self.traces.forget_path(item, parcel.from),
            Message::Reply(_) => {}
        }
        Passing::Forward
    }

    fn on_passed(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Message>) {
        let (Some(item), Some(requester)) = (parcel.item, parcel.to) else { return };
        let source = cx.source_of(item.id);
        if !item.is_valid(cx.now()) || source == cx.id() {
            return;
        }
        self.note_size(&item);
        let trace = self.traces.by_item.get(&item.id);
        let distances = cx.hops_to(source).zip(cx.hops_to(requester));
        let sighting = Sighting {
            bytes: item.size(),
            mean_bytes: self.bytes_seen as f64 / self.items_seen as f64,
            ttl: item.expires - cx.now(),
            hops_saved: distances.map(|(to_source, to_holder)| hops_saved(to_source, to_holder)),
            requests: trace.map_or(0, |trace| trace.requests),
            from_several: trace.is_some_and(|trace| trace.from_several),
        };
        match self.rule.keep(&sighting) {
            Keep::Data if self.cache.is_worth_room(&item, sighting.requests, cx.now()) => {
                self.store(cx, item, true);
            }
            Keep::Path => self.keep_path(cx, &item, requester),
            Keep::Data | Keep::Nothing => {}
        }
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
