//! The calls that a Python callback makes on its node. `_context.py` and `_cache.py` are the other end.

use motecache_mote::{Context, Hit, Item, ItemId, Neighbour, NodeId, Span, Traffic};
use serde::{Deserialize, Serialize};

use crate::cache::{NodeCache, Usage};
use crate::forwarder::Forwarder;
use crate::host::Host;
use crate::intern::intern;
use crate::message::Packed;

/// How many random numbers one round trip fetches.
const DRAWS_PER_CALL: usize = 64;

/// An item's index among those that the callback has received. Its bytes never go to Python.
type Handle = usize;

/// An item as Python sees it: its handle, id, version, size and time of expiry.
pub(crate) type ItemView = (Handle, ItemId, u32, u32, f64);

/// A cached item with its hits, and the times at which it was stored and last used.
type CachedView = (ItemView, u64, f64, f64);

/// A neighbour's id, battery level, link quality in percent, neighbours and their battery levels.
type NeighbourView = (NodeId, f32, u8, Vec<NodeId>, Vec<f32>);

/// A message's kind, fields and traffic class.
#[derive(Deserialize)]
struct Outgoing(u8, Vec<u8>, Traffic);

/// Calls come in batches. Only the last of a batch gets a reply, unless it is `Return`.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Call {
    Send(NodeId, Outgoing, Option<Handle>),
    Broadcast(Outgoing),
    SetTimer(u64, f64),
    CancelTimer(u64),
    CachePut(Handle),
    /// Stores an item if that needs no eviction. Otherwise the reply lists the candidates for
    /// eviction, and last the item itself.
    CachePutIfRoom(Handle),
    CacheEvict(ItemId),
    CacheRemove(ItemId),
    CacheGet(ItemId),
    CacheHas(ItemId),
    CacheItems(()),
    CacheFree(()),
    OwnItem(ItemId),
    Block(ItemId),
    StoreBlock(Handle),
    Deliver(Handle, Hit, NodeId),
    HopTime(u32),
    HopsTo(NodeId),
    Gateway(()),
    Parent(()),
    BatteryLevel(()),
    Neighbours(()),
    Neighbour(NodeId),
    Draw(()),
    Count(String),
    /// The callback is over. True stops a passing message.
    Return(bool),
}

#[derive(Serialize)]
#[serde(untagged)]
enum Reply {
    Nothing,
    Item(Option<ItemView>),
    Flag(bool),
    Cached(Vec<CachedView>),
    Bytes(u64),
    Seconds(f64),
    Hops(Option<u8>),
    Node(Option<NodeId>),
    Level(f32),
    Neighbours(Vec<NeighbourView>),
    Neighbour(Option<NeighbourView>),
    Draws(Vec<f64>),
}

/// What one callback can access.
pub(crate) struct CallbackScope<'a, 'b> {
    pub cx: &'a mut Context<'b, Forwarder>,
    pub cache: &'a mut NodeCache,
    pub items: Vec<Item>,
}

pub(crate) fn item_view(handle: Handle, item: &Item) -> ItemView {
    (handle, item.id, item.version, item.size(), item.expires.as_secs_f64())
}

/// A link quality as the radio reports it. An integer is also quicker to pass than a float.
pub(crate) fn percent(link_quality: f32) -> u8 {
    (link_quality * 100.0).round() as u8
}

fn neighbour_view(neighbour: &Neighbour) -> NeighbourView {
    let Neighbour { id, battery_level, link_quality, neighbours, neighbour_levels, .. } =
        neighbour.clone();
    (id, battery_level, percent(link_quality), neighbours, neighbour_levels)
}

impl CallbackScope<'_, '_> {
    /// Sends `event`, and executes Python's calls until the callback returns.
    pub fn run(mut self, host: &mut Host, event: &impl Serialize) -> Result<bool, String> {
        host.reset_grace_period();
        let mut batch: Vec<Call> = host.request(event)?;
        loop {
            let mut reply = Reply::Nothing;
            for call in batch {
                if let Call::Return(stops) = call {
                    return Ok(stops);
                }
                reply = self.execute(call)?;
            }
            batch = host.request(&reply)?;
        }
    }

    fn execute(&mut self, call: Call) -> Result<Reply, String> {
        let Self { cx, cache, items } = self;
        let now = cx.now();
        let item = |handle: Handle| items.get(handle).ok_or("Python sent an invalid item handle");
        let packed = |Outgoing(kind, fields, traffic)| Packed { kind, fields, traffic };
        match call {
            Call::Send(to, message, None) => cx.send(to, &packed(message)),
            Call::Send(to, message, Some(handle)) => {
                cx.send_item(to, &packed(message), item(handle)?)
            }
            Call::Broadcast(message) => cx.broadcast(&packed(message)),
            Call::SetTimer(timer, after_s) => cx.set_timer(timer, Span::from_secs_f64(after_s)),
            Call::CancelTimer(timer) => cx.cancel_timer(&timer),
            Call::CachePut(handle) => {
                (0..cache.put(item(handle)?.clone(), now)).for_each(|_| cx.count("evictions"));
            }
            Call::CachePutIfRoom(handle) => {
                if let Err(candidates) = cache.put_if_room(item(handle)?, now) {
                    return Ok(self.reply_with_cached(candidates));
                }
            }
            Call::CacheEvict(id) => {
                if cache.remove(id) {
                    cx.count("evictions");
                }
            }
            Call::CacheRemove(id) => _ = cache.remove(id),
            Call::CacheGet(id) => {
                let found = cache.lookup(id, now);
                return Ok(self.reply_with_item(found));
            }
            Call::CacheHas(id) => return Ok(Reply::Flag(cache.holds(id, now))),
            Call::CacheItems(()) => {
                let cached = cache.by_recency(now);
                return Ok(self.reply_with_cached(cached));
            }
            Call::CacheFree(()) => return Ok(Reply::Bytes(cache.free(now))),
            Call::OwnItem(id) => {
                let found = cx.own_item(id);
                return Ok(self.reply_with_item(found));
            }
            Call::Block(id) => {
                let found = cx.block(id);
                return Ok(self.reply_with_item(found));
            }
            Call::StoreBlock(handle) => _ = cx.store_block(item(handle)?),
            Call::Deliver(handle, hit, by) => {
                return Ok(Reply::Flag(cx.deliver(item(handle)?, hit, by)));
            }
            Call::HopTime(bytes) => return Ok(Reply::Seconds(cx.hop_time(bytes).as_secs_f64())),
            Call::HopsTo(node) => return Ok(Reply::Hops(cx.hops_to(node))),
            Call::Gateway(()) => return Ok(Reply::Node(Some(cx.gateway()))),
            Call::Parent(()) => return Ok(Reply::Node(cx.parent())),
            Call::BatteryLevel(()) => return Ok(Reply::Level(cx.battery_level())),
            Call::Neighbours(()) => {
                return Ok(Reply::Neighbours(cx.neighbours().map(neighbour_view).collect()));
            }
            Call::Neighbour(id) => {
                return Ok(Reply::Neighbour(cx.neighbour(id).map(neighbour_view)));
            }
            Call::Draw(()) => {
                return Ok(Reply::Draws((0..DRAWS_PER_CALL).map(|_| cx.random().unit()).collect()));
            }
            Call::Count(event) => cx.count(intern(&event)),
            Call::Return(_) => {}
        }
        Ok(Reply::Nothing)
    }

    fn reply_with_item(&mut self, item: Option<Item>) -> Reply {
        let reply = Reply::Item(item.as_ref().map(|item| item_view(self.items.len(), item)));
        self.items.extend(item);
        reply
    }

    fn reply_with_cached(&mut self, cached: Vec<(Item, Usage)>) -> Reply {
        let views = cached.into_iter().map(|(item, usage)| {
            let view = item_view(self.items.len(), &item);
            self.items.push(item);
            (view, usage.hits, usage.stored_at.as_secs_f64(), usage.used_at.as_secs_f64())
        });
        Reply::Cached(views.collect())
    }
}
