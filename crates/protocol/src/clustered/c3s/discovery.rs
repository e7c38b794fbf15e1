//! Cache discovery (section IV-A): the node's own cache, its cluster, each cluster on the route,
//! and last the source.

use motecache_mote::{Hit, ItemId, NodeId, Passing};

use super::{C3s, Cx, Message, Query, policy};

impl C3s {
    pub(super) fn request(&mut self, cx: &mut Cx, item: ItemId, attempt: u32) {
        if attempt == 0 {
            self.popularity.record(item, cx.now());
        }
        if let Some((copy, _)) = self.cluster.cache.lookup(item, cx.now()) {
            cx.deliver(copy, Hit::Local, cx.id());
            return;
        }
        let omega = policy::grown_omega(1, 0, self.is_full(cx)).max(self.settings.omega_hops);
        let query = Query { item, requester: cx.id(), omega, searched: None };
        match self.index_node() {
            // Any head or holder on the route may have caused the first attempt to fail.
            _ if attempt > 0 => cx.send(cx.source_of(item), &Message::Retry(query)),
            Some(head) => self.look_up(cx, query, head),
            None => self.send_to_source(cx, query),
        }
    }

    /// Handles a request that this node is about to forward toward the source.
    pub(super) fn intercept(&mut self, cx: &mut Cx, arrived: Query) -> Passing<Message> {
        self.popularity.record(arrived.item, cx.now());
        let to_sink = cx.hops_to(arrived.requester).unwrap_or(u8::MAX);
        let omega = policy::grown_omega(arrived.omega, to_sink, self.is_full(cx));
        let query = Query { omega, ..arrived };
        if self.serve(cx, query, Hit::Remote) {
            return Passing::Stop;
        }
        match self.index_node().filter(|&head| Some(head) != query.searched) {
            Some(head) => {
                self.look_up(cx, query, head);
                Passing::Stop
            }
            None if query == arrived => Passing::Forward,
            None => Passing::Redirect(cx.source_of(query.item), Message::Request(query)),
        }
    }

    pub(super) fn handle_lookup(&mut self, cx: &mut Cx, query: Query, origin: NodeId) {
        let is_head = self.cluster.check_is_head(cx, origin);
        let listed = self.cluster.index.find(query.item, cx.now()).filter(|_| is_head);
        match listed.map(|(holder, _)| holder) {
            None => self.miss(cx, query, origin),
            Some(holder) if origin == query.requester && ![holder, origin].contains(&cx.id()) => {
                cx.send(origin, &Message::Ack { query, holder });
            }
            Some(holder) => self.confirm(cx, query, origin, holder),
        }
    }

    /// A holder that is out of range is asked through the head, so the head learns if it has died.
    pub(super) fn handle_ack(&mut self, cx: &mut Cx, query: Query, holder: NodeId, head: NodeId) {
        let to = if holder == cx.id() || cx.neighbour(holder).is_some() { holder } else { head };
        cx.send(to, &Message::Confirm { query, origin: cx.id(), holder });
    }

    pub(super) fn confirm(&mut self, cx: &mut Cx, query: Query, origin: NodeId, holder: NodeId) {
        if holder != cx.id() {
            return cx.relay(query.requester, holder, &Message::Confirm { query, origin, holder });
        }
        if origin != holder {
            self.popularity.record(query.item, cx.now());
        }
        let hit = if origin == query.requester { Hit::Proximity } else { Hit::Remote };
        if !self.serve(cx, query, hit) {
            cx.count("index_misses");
            self.cluster.report(cx, None, vec![query.item]);
            self.miss(cx, query, origin);
        }
    }

    pub(super) fn send_to_source(&self, cx: &mut Cx, query: Query) {
        cx.relay(query.requester, cx.source_of(query.item), &Message::Request(query));
    }

    pub(super) fn answer_as_source(&self, cx: &mut Cx, query: Query) {
        if let Some(item) = cx.own_item(query.item) {
            let reply = Message::Reply { hit: Hit::Global, omega: query.omega };
            cx.send_item(query.requester, &reply, &item);
        }
    }

    /// The paper's cache index node (CIN), which is the head. `None` if nodes do not cooperate.
    fn index_node(&self) -> Option<NodeId> {
        self.cluster.head().filter(|_| self.settings.cooperate)
    }

    fn look_up(&mut self, cx: &mut Cx, query: Query, head: NodeId) {
        let (query, origin) = (Query { searched: Some(head), ..query }, cx.id());
        if head == origin {
            self.handle_lookup(cx, query, origin);
        } else {
            cx.relay(query.requester, head, &Message::Lookup { query, origin });
        }
    }

    fn miss(&self, cx: &mut Cx, query: Query, origin: NodeId) {
        if origin == cx.id() {
            self.send_to_source(cx, query);
        } else {
            cx.send(origin, &Message::Miss(query));
        }
    }

    /// Answers from this node's cache, if it can.
    fn serve(&mut self, cx: &mut Cx, query: Query, hit: Hit) -> bool {
        let Some((item, _)) = self.cluster.cache.lookup(query.item, cx.now()) else { return false };
        cx.send_item(query.requester, &Message::Reply { hit, omega: query.omega }, item);
        true
    }
}
