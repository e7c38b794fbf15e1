//! What a callback in Python asks of its node. `_context.py` is the other end.

use motecache_mote::{Cache, Context, Hit, Item, ItemId, NodeId, Span, Traffic};
use serde::{Deserialize, Serialize};

use crate::forwarder::Forwarder;
use crate::message::Packed;

/// How many random numbers one round trip fetches.
const DRAWS_AT_ONCE: usize = 64;

/// An item's place among those that the callback has been shown. Its bytes never go to Python.
type Handle = usize;

/// An item as Python sees it: its handle, id, version, size and time of expiry.
pub(crate) type Shown = (Handle, ItemId, u32, u32, f64);

/// A message's kind, fields and account.
#[derive(Deserialize)]
pub(crate) struct Outgoing(u8, Vec<u8>, Traffic);

/// Calls come in batches. Only the last of a batch is answered, unless it is `Return`.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Call {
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
    /// The callback is over. True stops a passing message.
    Return(bool),
}

#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum Answer {
    Nothing,
    Item(Option<Shown>),
    Flag(bool),
    Seconds(f64),
    Draws(Vec<f64>),
}

/// One callback's dealings with its node.
pub(crate) struct Turn<'a, 'b> {
    pub cx: &'a mut Context<'b, Forwarder>,
    pub cache: &'a mut Cache,
    pub items: Vec<Item>,
}

pub(crate) fn shown(handle: Handle, item: &Item) -> Shown {
    (handle, item.id, item.version, item.size(), item.expires.as_secs_f64())
}

impl Turn<'_, '_> {
    pub fn carry_out(&mut self, call: Call) -> Result<Answer, String> {
        let Self { cx, cache, items } = self;
        let item = |handle: Handle| items.get(handle).ok_or("Python named an item that it lacks");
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
                return Ok(self.show(found));
            }
            Call::CacheHas(id) => return Ok(Answer::Flag(cache.get(id, cx.now()).is_some())),
            Call::OwnItem(id) => {
                let found = cx.own_item(id);
                return Ok(self.show(found));
            }
            Call::Deliver(handle, hit, by) => {
                return Ok(Answer::Flag(cx.deliver(item(handle)?, hit, by)));
            }
            Call::HopTime(bytes) => return Ok(Answer::Seconds(cx.hop_time(bytes).as_secs_f64())),
            Call::Draw(()) => {
                return Ok(Answer::Draws((0..DRAWS_AT_ONCE).map(|_| cx.random().unit()).collect()));
            }
            Call::Return(_) => {}
        }
        Ok(Answer::Nothing)
    }

    fn show(&mut self, item: Option<Item>) -> Answer {
        let answer = Answer::Item(item.as_ref().map(|item| shown(self.items.len(), item)));
        self.items.extend(item);
        answer
    }
}

fn put(cache: &mut Cache, item: Item, cx: &mut Context<'_, Forwarder>) {
    // `native` is the rule of `LruCache`, where a new copy becomes the most recently used.
    if cache.is_native() && u64::from(item.size()) <= cache.capacity() && item.is_valid(cx.now()) {
        cache.remove(item.id);
    }
    cache.insert(item, (), cx.now()).iter().for_each(|_| cx.count("evictions"));
}
