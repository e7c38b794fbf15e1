//! Cache discovery (section III-A). The sink broadcasts a query, and a node rebroadcasts it only if
//! its relay table lists the originator's cluster.

use std::collections::VecDeque;

use motecache_mote::{Hit, Item, ItemId, NodeId};

use super::cluster::{CONTROL_BYTES, OWN};
use super::messages::{Header, Message, Query, ReplyInfo, Timer};
use super::{Chic, Cx};

const MAX_SEEN_QUERIES: usize = 64;
/// The hop times for the next node to react to a broadcast query, before it is repeated by unicast.
const REPEAT_AFTER_HOPS: u64 = 6;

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
        if self.seen.len() == MAX_SEEN_QUERIES {
            self.seen.pop_front();
        }
        self.seen.push_back(Seen { query, answered: false });
        true
    }
}

impl Chic {
    pub(super) fn request(&mut self, cx: &mut Cx, item: ItemId, attempt: u32) {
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
        // A random start keeps a restarted sink's queries from being mistaken for duplicates.
        let last = self.queries.last_serial.unwrap_or_else(|| cx.random().bits() as u16);
        let query = Query { serial: last.wrapping_add(1), item, cluster };
        self.queries.last_serial = Some(query.serial);
        self.queries.is_new(query);
        self.forward_query(cx, query);
    }

    /// `broadcast_depth` is the sender's depth, unless it sent the query to this node alone.
    pub(super) fn handle_query(
        &mut self,
        cx: &mut Cx,
        from: NodeId,
        query: Query,
        broadcast_depth: Option<u8>,
    ) {
        let next = self.relay_table.get(&query.cluster).copied();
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
            None => self.forward_query(cx, query),
        }
    }

    pub(super) fn repeat_query(&mut self, cx: &mut Cx, serial: u16) {
        if let Some(&mut Seen { query, .. }) = self.queries.find(serial)
            && let Some(&next) = self.relay_table.get(&query.cluster)
        {
            cx.send(next, &Message::Query(query, 0));
        }
    }

    pub(super) fn handle_fetch(&mut self, cx: &mut Cx, head: NodeId, query: Query) {
        match self.copy_of(cx, query.item) {
            Some((item, distance)) => cx.send_item(head, &Message::Fetched(query, distance), &item),
            None => cx.send(head, &Message::Gone(query)),
        }
    }

    pub(super) fn handle_gone(&mut self, cx: &mut Cx, member: NodeId, query: Query) {
        cx.count("index_misses");
        self.cluster.index.remove(member, query.item);
        if member != cx.source_of(query.item) {
            self.forward_query(cx, query);
        }
    }

    /// Replies with the copy that `holder` has sent to this head.
    pub(super) fn reply(
        &self,
        cx: &mut Cx,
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
        let reply = ReplyInfo { serial: query.serial, hit, served_by: holder };
        self.send_up(cx, &Message::Reply(Header { cluster: cx.id(), distance }, reply), item);
    }

    pub(super) fn handle_reply(
        &mut self,
        cx: &mut Cx,
        from: NodeId,
        header: Header,
        reply: ReplyInfo,
        item: &Item,
    ) {
        let header = self.record_arrival(from, header);
        cx.cancel_timer(&Timer::Repeat(reply.serial));
        let seen = self.queries.find(reply.serial).filter(|seen| seen.query.item == item.id);
        if seen.is_some_and(|seen| std::mem::replace(&mut seen.answered, true)) {
            return;
        }
        if self.is_sink {
            cx.deliver(item, reply.hit, reply.served_by);
        }
        self.send_up(cx, &Message::Reply(header, reply), item);
        self.admit(cx, item, header);
    }

    /// The sink could not reach this node through the tree, so its cluster reports again.
    pub(super) fn handle_request(&mut self, cx: &mut Cx, sink: NodeId, id: ItemId) {
        if let Some((item, _)) = self.copy_of(cx, id) {
            cx.send_item(sink, &Message::Original, &item);
            self.cluster.join_soon(cx);
        }
    }

    pub(super) fn handle_original(
        &mut self,
        cx: &mut Cx,
        source: NodeId,
        distance: u8,
        item: &Item,
    ) {
        if cx.deliver(item, Hit::Global, source) {
            self.admit(cx, item, Header { cluster: source, distance });
        }
    }

    fn forward_query(&self, cx: &mut Cx, query: Query) {
        if query.cluster == cx.id() {
            cx.send(cx.source_of(query.item), &Message::Fetch(query));
        } else if self.relay_table.contains_key(&query.cluster) {
            cx.broadcast(&Message::Query(query, self.tree.depth().unwrap_or(0)));
            let timeout = cx.hop_time(CONTROL_BYTES) * REPEAT_AFTER_HOPS;
            cx.set_timer(Timer::Repeat(query.serial), timeout);
        } else {
            cx.count("queries_pruned");
        }
    }

    /// The cached copy and its distance. An originator rereads an expired reading from its history.
    fn copy_of(&mut self, cx: &Cx, id: ItemId) -> Option<(Item, u8)> {
        let cached = self.cluster.cache.lookup(id, cx.now());
        cached
            .map(|(item, &mut distance)| (item.clone(), distance))
            .or_else(|| Some((cx.own_item(id)?, OWN)))
    }
}
