//! Cache discovery (section III-A): a query is broadcast outward, and goes on only where the
//! relay table names the originator's cluster.

use std::collections::VecDeque;

use motecache_mote::{Context, Hit, Item, ItemId, NodeId};

use super::Chic;
use super::cluster::{CONTROL_BYTES, OWN};
use super::messages::{Answer, Label, Message, Query, Timer};

const MAX_REMEMBERED: usize = 64;
/// How many hop times the next node has to act on a broadcast query.
const PATIENCE_HOPS: u64 = 6;

struct Seen {
    query: Query,
    answered: bool,
}

/// The latest queries that this node has acted on.
#[derive(Default)]
pub(super) struct Queries {
    seen: VecDeque<Seen>,
    last_serial: Option<u16>,
}

impl Queries {
    fn find(&mut self, serial: u16) -> Option<&mut Seen> {
        self.seen.iter_mut().rev().find(|seen| seen.query.serial == serial)
    }

    fn is_new(&mut self, query: Query) -> bool {
        if self.find(query.serial).is_some_and(|seen| seen.query.item == query.item) {
            return false;
        }
        if self.seen.len() == MAX_REMEMBERED {
            self.seen.pop_front();
        }
        self.seen.push_back(Seen { query, answered: false });
        true
    }
}

impl Chic {
    pub(super) fn begin(&mut self, cx: &mut Context<'_, Self>, item: ItemId, attempt: u32) {
        if attempt == 0 {
            self.popularity.record(item, cx.now());
        }
        self.cluster.index.note_request(item, cx.now());
        if let Some((copy, _)) = self.cluster.cache.lookup(item, cx.now()) {
            cx.deliver(copy, Hit::Local, cx.id());
            return;
        }
        let source = cx.source_of(item);
        let Some(&cluster) = self.head_of.get(&source).filter(|_| attempt == 0) else {
            cx.count("direct_requests");
            return cx.send(source, &Message::Request(item));
        };
        // A random start keeps a restarted sink's queries from passing for old ones.
        let last = self.queries.last_serial.unwrap_or_else(|| cx.random().bits() as u16);
        let query = Query { serial: last.wrapping_add(1), item, cluster };
        self.queries.last_serial = Some(query.serial);
        self.queries.is_new(query);
        self.pass_query_on(cx, query);
    }

    /// `broadcast_depth` is the sender's depth, unless it sent the query to this node alone.
    pub(super) fn hear_query(
        &mut self,
        cx: &mut Context<'_, Self>,
        from: NodeId,
        query: Query,
        broadcast_depth: Option<u8>,
    ) {
        let next = self.relayed.get(&query.cluster).copied();
        if next == Some(from) {
            cx.cancel_timer(&Timer::Repeat(query.serial));
        }
        let concerned = self.cluster.is_head() || next.is_some() || query.cluster == cx.id();
        let outward = broadcast_depth.is_none() || broadcast_depth < self.tree.depth();
        if self.is_sink || !concerned || !outward || !self.queries.is_new(query) {
            return;
        }
        self.popularity.record(query.item, cx.now());
        self.cluster.index.note_request(query.item, cx.now());
        match self.cluster.index.find(query.item, cx.now()) {
            Some((holder, _)) => cx.send(holder, &Message::Fetch(query)),
            None => self.pass_query_on(cx, query),
        }
    }

    pub(super) fn repeat_query(&mut self, cx: &mut Context<'_, Self>, serial: u16) {
        if let Some(&mut Seen { query, .. }) = self.queries.find(serial)
            && let Some(&next) = self.relayed.get(&query.cluster)
        {
            cx.send(next, &Message::Query(query, 0));
        }
    }

    pub(super) fn hear_fetch(&mut self, cx: &mut Context<'_, Self>, head: NodeId, query: Query) {
        match self.copy_of(cx, query.item) {
            Some((item, distance)) => cx.send_item(head, &Message::Fetched(query, distance), &item),
            None => cx.send(head, &Message::Gone(query)),
        }
    }

    pub(super) fn hear_gone(&mut self, cx: &mut Context<'_, Self>, member: NodeId, query: Query) {
        cx.count("index_misses");
        self.cluster.index.remove(member, query.item);
        if member != cx.source_of(query.item) {
            self.pass_query_on(cx, query);
        }
    }

    /// Sends off the copy that `holder` has handed to this head.
    pub(super) fn reply(
        &self,
        cx: &mut Context<'_, Self>,
        query: Query,
        holder: NodeId,
        distance: u8,
        item: &Item,
    ) {
        let (hit, distance) = match self.tree.depth() {
            _ if distance == OWN => (Hit::Global, u8::from(holder != cx.id())),
            Some(1) => (Hit::Proximity, distance),
            _ => (Hit::Remote, distance),
        };
        let answer = Answer { serial: query.serial, hit, served_by: holder };
        self.climb(cx, &Message::Reply(Label { cluster: cx.id(), distance }, answer), item);
    }

    pub(super) fn hear_reply(
        &mut self,
        cx: &mut Context<'_, Self>,
        label: Label,
        answer: Answer,
        item: &Item,
    ) {
        cx.cancel_timer(&Timer::Repeat(answer.serial));
        let seen = self.queries.find(answer.serial).filter(|seen| seen.query.item == item.id);
        if seen.is_some_and(|seen| std::mem::replace(&mut seen.answered, true)) {
            return;
        }
        if self.is_sink {
            cx.deliver(item, answer.hit, answer.served_by);
        }
        self.climb(cx, &Message::Reply(label, answer), item);
        self.admit(cx, item, label);
    }

    /// The sink could not reach this node through the tree, so its cluster reports anew.
    pub(super) fn hear_request(&mut self, cx: &mut Context<'_, Self>, sink: NodeId, id: ItemId) {
        if let Some((item, _)) = self.copy_of(cx, id) {
            cx.send_item(sink, &Message::Original, &item);
            self.cluster.join_soon(cx);
        }
    }

    pub(super) fn hear_original(
        &mut self,
        cx: &mut Context<'_, Self>,
        source: NodeId,
        distance: u8,
        item: &Item,
    ) {
        if cx.deliver(item, Hit::Global, source) {
            self.admit(cx, item, Label { cluster: source, distance });
        }
    }

    fn pass_query_on(&self, cx: &mut Context<'_, Self>, query: Query) {
        if query.cluster == cx.id() {
            cx.send(cx.source_of(query.item), &Message::Fetch(query));
        } else if self.relayed.contains_key(&query.cluster) {
            cx.broadcast(&Message::Query(query, self.tree.depth().unwrap_or(0)));
            cx.set_timer(Timer::Repeat(query.serial), cx.hop_time(CONTROL_BYTES) * PATIENCE_HOPS);
        } else {
            cx.count("queries_pruned");
        }
    }

    /// The cached copy. An originator whose reading has expired reads it again from its history.
    fn copy_of(&mut self, cx: &Context<'_, Self>, id: ItemId) -> Option<(Item, u8)> {
        let cached = self.cluster.cache.lookup(id, cx.now());
        cached
            .map(|(item, &mut distance)| (item.clone(), distance))
            .or_else(|| Some((cx.own_item(id)?, OWN)))
    }
}
