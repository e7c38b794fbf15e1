//! The calls that a Python callback makes on its node. `_context.py` is the other end.

use motecache_mote::{Cache, Context, Hit, Item, ItemId, NodeId, Span, Traffic};
use serde::{Deserialize, Serialize};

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
    CacheGet(ItemId),
    CacheHas(ItemId),
    OwnItem(ItemId),
    Deliver(Handle, Hit, NodeId),
    HopTime(u32),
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
    Seconds(f64),
    Draws(Vec<f64>),
}

/// What one callback can access.
pub(crate) struct CallbackScope<'a, 'b> {
    pub cx: &'a mut Context<'b, Forwarder>,
    pub cache: &'a mut Cache,
    pub items: Vec<Item>,
}

pub(crate) fn item_view(handle: Handle, item: &Item) -> ItemView {
    (handle, item.id, item.version, item.size(), item.expires.as_secs_f64())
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
            Call::CachePut(handle) => put(cache, item(handle)?.clone(), cx),
            Call::CacheGet(id) => {
                let found = cache.lookup(id, cx.now()).map(|(item, _)| item.clone());
                return Ok(self.reply_with_item(found));
            }
            Call::CacheHas(id) => return Ok(Reply::Flag(cache.get(id, cx.now()).is_some())),
            Call::OwnItem(id) => {
                let found = cx.own_item(id);
                return Ok(self.reply_with_item(found));
            }
            Call::Deliver(handle, hit, by) => {
                return Ok(Reply::Flag(cx.deliver(item(handle)?, hit, by)));
            }
            Call::HopTime(bytes) => return Ok(Reply::Seconds(cx.hop_time(bytes).as_secs_f64())),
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
}

fn put(cache: &mut Cache, item: Item, cx: &mut Context<'_, Forwarder>) {
    // `native` is the rule of `LruCache`, where a new copy becomes the most recently used.
    if cache.is_native() && u64::from(item.size()) <= cache.capacity() && item.is_valid(cx.now()) {
        cache.remove(item.id);
    }
    cache.insert(item, (), cx.now()).iter().for_each(|_| cx.count("evictions"));
}
