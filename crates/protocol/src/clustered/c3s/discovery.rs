//! Finding a copy (section IV-A): the node's own cache, its cluster, each cluster on the way, and
//! last the source.

use motecache_mote::{Context, Hit, ItemId, NodeId, Passing};

use super::{C3s, Message, Query, policy};

impl C3s {
    pub(super) fn begin(&mut self, cx: &mut Context<'_, Self>, item: ItemId, attempt: u32) {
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
            // What failed the first attempt may be any head or holder on the way.
            _ if attempt > 0 => cx.send(cx.source_of(item), &Message::Retry(query)),
            Some(head) => self.consult(cx, query, head),
            None => self.send_to_source(cx, query),
        }
    }

    /// A request is passing on its way to the source.
    pub(super) fn intercept(
        &mut self,
        cx: &mut Context<'_, Self>,
        arrived: Query,
    ) -> Passing<Message> {
        self.popularity.record(arrived.item, cx.now());
        let to_sink = cx.hops_to(arrived.requester).unwrap_or(u8::MAX);
        let omega = policy::grown_omega(arrived.omega, to_sink, self.is_full(cx));
        let query = Query { omega, ..arrived };
        if self.serve(cx, query, Hit::Remote) {
            return Passing::Stop;
        }
        match self.index_node().filter(|&head| Some(head) != query.searched) {
            Some(head) => {
                self.consult(cx, query, head);
                Passing::Stop
            }
            None if query == arrived => Passing::Forward,
            None => Passing::Redirect(cx.source_of(query.item), Message::Request(query)),
        }
    }

    pub(super) fn hear_lookup(&mut self, cx: &mut Context<'_, Self>, query: Query, asker: NodeId) {
        let listed = self
            .cluster
            .leads(cx, asker)
            .then(|| self.cluster.index.find(query.item, cx.now()).map(|(holder, _)| holder));
        match listed.flatten() {
            None => self.miss(cx, query, asker),
            Some(holder) if asker == query.requester && ![holder, asker].contains(&cx.id()) => {
                cx.send(asker, &Message::Ack { query, holder });
            }
            Some(holder) => self.confirm(cx, query, asker, holder),
        }
    }

    /// A holder out of reach is asked through the head, which so learns if it has died.
    pub(super) fn hear_ack(
        &mut self,
        cx: &mut Context<'_, Self>,
        query: Query,
        holder: NodeId,
        head: NodeId,
    ) {
        let to = if holder == cx.id() || cx.neighbour(holder).is_some() { holder } else { head };
        cx.send(to, &Message::Confirm { query, asker: cx.id(), holder });
    }

    pub(super) fn confirm(
        &mut self,
        cx: &mut Context<'_, Self>,
        query: Query,
        asker: NodeId,
        holder: NodeId,
    ) {
        if holder != cx.id() {
            return cx.relay(query.requester, holder, &Message::Confirm { query, asker, holder });
        }
        if asker != holder {
            self.popularity.record(query.item, cx.now());
        }
        let hit = if asker == query.requester { Hit::Proximity } else { Hit::Remote };
        if !self.serve(cx, query, hit) {
            cx.count("index_misses");
            self.cluster.report(cx, None, vec![query.item]);
            self.miss(cx, query, asker);
        }
    }

    pub(super) fn send_to_source(&self, cx: &mut Context<'_, Self>, query: Query) {
        cx.relay(query.requester, cx.source_of(query.item), &Message::Request(query));
    }

    pub(super) fn answer_as_source(&self, cx: &mut Context<'_, Self>, query: Query) {
        if let Some(item) = cx.own_item(query.item) {
            let reply = Message::Reply { hit: Hit::Global, omega: query.omega };
            cx.send_item(query.requester, &reply, &item);
        }
    }

    /// The head, unless nodes do not cooperate.
    fn index_node(&self) -> Option<NodeId> {
        self.cluster.head().filter(|_| self.settings.cooperate)
    }

    fn consult(&mut self, cx: &mut Context<'_, Self>, query: Query, head: NodeId) {
        let (query, asker) = (Query { searched: Some(head), ..query }, cx.id());
        if head == asker {
            self.hear_lookup(cx, query, asker);
        } else {
            cx.relay(query.requester, head, &Message::Lookup { query, asker });
        }
    }

    fn miss(&self, cx: &mut Context<'_, Self>, query: Query, asker: NodeId) {
        if asker == cx.id() {
            self.send_to_source(cx, query);
        } else {
            cx.send(asker, &Message::Miss(query));
        }
    }

    /// Answers from this node's cache, if it can.
    fn serve(&mut self, cx: &mut Context<'_, Self>, query: Query, hit: Hit) -> bool {
        let Some((item, _)) = self.cluster.cache.lookup(query.item, cx.now()) else { return false };
        cx.send_item(query.requester, &Message::Reply { hit, omega: query.omega }, item);
        true
    }
}
