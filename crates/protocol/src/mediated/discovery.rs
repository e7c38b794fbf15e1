//! Cache discovery (section 1.3.3): locally, through the mediators, or on the route to the source.

use motecache_mote::{Hit, Item, ItemId, NodeId, Parcel, Passing, Time};

use super::messages::{Candidate, Index, Message, Target, most_energy};
use super::{Cx, Mediated, Timer, Variant};

/// This node's open request for one item.
pub(super) struct Fetch {
    started: Time,
    is_retry: bool,
    /// The nearby holder that was asked last. A retry means that it failed.
    asked: Option<NodeId>,
    search: Option<Search>,
}

/// The mediators' responses so far.
struct Search {
    best: Option<Candidate>,
    unanswered: usize,
}

impl<V: Variant> Mediated<V> {
    pub(super) fn request(&mut self, cx: &mut Cx<V>, item: ItemId, attempt: u32) {
        if self.serve_locally(cx, item) {
            return;
        }
        let (now, timeout) = (cx.now(), cx.node().request_timeout);
        if attempt == 0 {
            self.fetches.retain(|_, fetch| now - fetch.started < timeout);
        }
        let fresh = Fetch { started: now, is_retry: false, asked: None, search: None };
        let fetch = self.fetches.entry(item).or_insert(fresh);
        if fetch.search.is_some() {
            return;
        }
        fetch.is_retry = attempt > 0;
        // Either a cache or the route to the source failed, so retries alternate.
        if attempt % 2 == 1 || cx.source_of(item) == cx.id() {
            return ask_source(cx, item, Target::Fallback);
        }
        let failed = fetch.asked;
        let best = self.indexed_holder(cx, item, |node| Some(node) != failed);
        let unanswered = self.election.mediators.len();
        self.fetches.entry(item).and_modify(|f| f.search = Some(Search { best, unanswered }));
        if best.is_some() || unanswered == 0 {
            self.end_search(cx, item);
        } else {
            cx.count("proximity_searches");
            cx.broadcast(&Message::Search(item));
            cx.set_timer(Timer::Search(item), self.answer_wait(cx));
        }
    }

    fn serve_locally(&mut self, cx: &mut Cx<V>, id: ItemId) -> bool {
        let Some(item) = self.access(id, cx.now()) else { return false };
        if !cx.deliver(&item, Hit::Local, cx.id()) {
            self.cache.remove(id);
            return false;
        }
        self.fetches.remove(&id);
        self.handle_local_hit(cx, &item);
        true
    }

    /// The `eligible` neighbour with most energy that holds `item`, if this node is a mediator.
    pub(super) fn indexed_holder(
        &self,
        cx: &Cx<V>,
        item: ItemId,
        eligible: impl Fn(NodeId) -> bool,
    ) -> Option<Candidate> {
        if !self.election.is_mediator() {
            return None;
        }
        let is_usable = |node| eligible(node) && cx.neighbour(node).is_some();
        most_energy(self.table.holders(item, cx.now()).filter(|holder| is_usable(holder.node)))
    }

    /// The best holder to name to `client`, which may be this node itself.
    pub(super) fn holder_for(&self, cx: &Cx<V>, client: NodeId, item: ItemId) -> Option<Candidate> {
        let itself = Candidate { node: cx.id(), battery_level: cx.battery_level() };
        let own_copy = self.cache.get(item, cx.now()).map(|_| itself);
        let indexed = self.indexed_holder(cx, item, |node| node != client);
        most_energy(indexed.into_iter().chain(own_copy))
    }

    pub(super) fn handle_search(&mut self, cx: &mut Cx<V>, from: NodeId, item: ItemId) {
        if self.election.serves(from) && self.holder_for(cx, from, item).is_some() {
            self.set_jittered(cx, Timer::Answer(from, item));
        }
    }

    pub(super) fn answer_search(&mut self, cx: &mut Cx<V>, client: NodeId, item: ItemId) {
        if let Some(holder) = self.holder_for(cx, client, item)
            && cx.neighbour(client).is_some()
        {
            cx.send(client, &Message::Found(item, holder));
        }
    }

    pub(super) fn handle_found(&mut self, cx: &mut Cx<V>, item: ItemId, holder: Candidate) {
        let Some(Fetch { search: Some(search), asked, .. }) = self.fetches.get_mut(&item) else {
            return cx.count("late_answers");
        };
        if *asked != Some(holder.node) {
            search.best = most_energy(search.best.into_iter().chain([holder]));
        }
        search.unanswered = search.unanswered.saturating_sub(1);
        if search.unanswered == 0 {
            cx.cancel_timer(&Timer::Search(item));
            self.end_search(cx, item);
        }
    }

    pub(super) fn end_search(&mut self, cx: &mut Cx<V>, item: ItemId) {
        let Some(fetch) = self.fetches.get_mut(&item) else { return };
        let Some(search) = fetch.search.take() else { return };
        // A holder that the view does not show yet would cost a route discovery.
        match search.best.filter(|holder| cx.hops_to(holder.node).is_some()) {
            Some(holder) => {
                fetch.asked = Some(holder.node);
                cx.send(holder.node, &Message::Request(item, Target::Nearby));
            }
            None if fetch.is_retry => ask_source(cx, item, Target::Fallback),
            None => ask_source(cx, item, Target::Source),
        }
    }

    /// Answers `requester` if this node is the source of the item or has a valid copy.
    fn serve(&mut self, cx: &mut Cx<V>, requester: NodeId, id: ItemId, target: Target) -> bool {
        let cache_hit = if target == Target::Nearby { Hit::Proximity } else { Hit::Remote };
        let original = cx.own_item(id).map(|item| (item, Hit::Global));
        let found = original.or_else(|| self.access(id, cx.now()).map(|item| (item, cache_hit)));
        let Some((item, hit)) = found else { return false };
        cx.send_item(requester, &Message::Reply(hit), &item);
        true
    }

    pub(super) fn intercept(
        &mut self,
        cx: &mut Cx<V>,
        parcel: &Parcel<Message>,
    ) -> Passing<Message> {
        let Message::Request(item, target) = parcel.message else { return Passing::Forward };
        if self.serve(cx, parcel.from, item, target) {
            return Passing::Stop;
        }
        // The requester and the previous hop cannot have the item.
        let is_untried = |node| node != parcel.from && node != parcel.via;
        if target == Target::Source
            && let Some(holder) = self.indexed_holder(cx, item, is_untried)
        {
            cx.count("redirections");
            return Passing::Redirect(holder.node, Message::Request(item, Target::Redirected));
        }
        Passing::Forward
    }

    pub(super) fn handle_request(
        &mut self,
        cx: &mut Cx<V>,
        from: NodeId,
        item: ItemId,
        target: Target,
    ) {
        let is_for_cache = matches!(target, Target::Nearby | Target::Redirected);
        if !self.serve(cx, from, item, target) && is_for_cache {
            cx.count("stale_index_entries");
            cx.send(from, &Message::Miss(item, target));
            self.announce(cx, Index { purged: vec![item], ..Index::default() });
        }
    }

    pub(super) fn handle_miss(
        &mut self,
        cx: &mut Cx<V>,
        from: NodeId,
        item: ItemId,
        target: Target,
    ) {
        self.table.remove(item, from);
        if cx.is_waiting_for(item) {
            let next = if target == Target::Nearby { Target::Source } else { Target::Fallback };
            ask_source(cx, item, next);
        }
    }

    pub(super) fn handle_reply(&mut self, cx: &mut Cx<V>, from: NodeId, item: Item, hit: Hit) {
        if cx.deliver(&item, hit, from) {
            let latency = self.fetches.remove(&item.id).map(|fetch| cx.now() - fetch.started);
            self.admit(cx, item, latency);
        }
    }
}

fn ask_source<V: Variant>(cx: &mut Cx<V>, item: ItemId, target: Target) {
    cx.send(cx.source_of(item), &Message::Request(item, target));
}
