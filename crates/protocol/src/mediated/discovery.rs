//! Finding a copy: locally, through the mediators, or on the way to the source (section 1.3.3).

use motecache_mote::{Hit, Item, ItemId, NodeId, Parcel, Passing, Time};

use super::message::{Candidate, Leg, Message, strongest};
use super::{Cx, Mediated, Timer, Variant};

/// This node's hunt for one item.
pub(super) struct Fetch {
    began: Time,
    is_retry: bool,
    /// The nearby holder last asked. If the hunt goes on, it has failed.
    asked: Option<NodeId>,
    search: Option<Search>,
}

/// The mediators' answers so far.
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
            self.fetches.retain(|_, fetch| now - fetch.began < timeout);
        }
        let fresh = Fetch { began: now, is_retry: false, asked: None, search: None };
        let fetch = self.fetches.entry(item).or_insert(fresh);
        if fetch.search.is_some() {
            return;
        }
        fetch.is_retry = attempt > 0;
        // Either a cache or the way to the source has failed, so retries take them in turn.
        if attempt % 2 == 1 || cx.source_of(item) == cx.id() {
            return ask_source(cx, item, Leg::Fallback);
        }
        let failed = fetch.asked;
        let best = self.indexed_holder(cx, item, |node| Some(node) != failed);
        let unanswered = self.office.mediators.len();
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
        self.claim(cx, &item);
        true
    }

    /// The `eligible` neighbour with most energy that holds `item`, if this node is a mediator.
    pub(super) fn indexed_holder(
        &self,
        cx: &Cx<V>,
        item: ItemId,
        eligible: impl Fn(NodeId) -> bool,
    ) -> Option<Candidate> {
        if !self.office.is_mediator() {
            return None;
        }
        let holders = self.table.holders(item, cx.now());
        strongest(
            holders.filter(|holder| eligible(holder.node) && cx.neighbour(holder.node).is_some()),
        )
    }

    /// The best holder to name to `client`, which may be this node itself.
    pub(super) fn holder_for(&self, cx: &Cx<V>, client: NodeId, item: ItemId) -> Option<Candidate> {
        let itself = Candidate { node: cx.id(), battery_level: cx.battery_level() };
        let own_copy = self.cache.get(item, cx.now()).map(|_| itself);
        strongest(self.indexed_holder(cx, item, |node| node != client).into_iter().chain(own_copy))
    }

    pub(super) fn hear_search(&mut self, cx: &mut Cx<V>, from: NodeId, item: ItemId) {
        if self.office.serves(from) && self.holder_for(cx, from, item).is_some() {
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

    pub(super) fn hear_found(&mut self, cx: &mut Cx<V>, item: ItemId, holder: Candidate) {
        let Some(Fetch { search: Some(search), asked, .. }) = self.fetches.get_mut(&item) else {
            return cx.count("late_answers");
        };
        if *asked != Some(holder.node) {
            search.best = strongest(search.best.into_iter().chain([holder]));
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
                cx.send(holder.node, &Message::Request(item, Leg::Nearby));
            }
            None => ask_source(cx, item, if fetch.is_retry { Leg::Fallback } else { Leg::Source }),
        }
    }

    /// Answers `requester` if this node is the source of the item or has a valid copy.
    fn serve(&mut self, cx: &mut Cx<V>, requester: NodeId, id: ItemId, leg: Leg) -> bool {
        let cache_hit = if leg == Leg::Nearby { Hit::Proximity } else { Hit::Remote };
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
        item: ItemId,
        leg: Leg,
    ) -> Passing<Message> {
        if self.serve(cx, parcel.from, item, leg) {
            return Passing::Stop;
        }
        // The nodes that the request has come through would have answered it.
        let is_untried = |node| node != parcel.from && node != parcel.via;
        if leg == Leg::Source
            && let Some(holder) = self.indexed_holder(cx, item, is_untried)
        {
            cx.count("redirections");
            return Passing::Redirect(holder.node, Message::Request(item, Leg::Redirected));
        }
        Passing::Forward
    }

    pub(super) fn hear_request(&mut self, cx: &mut Cx<V>, from: NodeId, item: ItemId, leg: Leg) {
        if !self.serve(cx, from, item, leg) && matches!(leg, Leg::Nearby | Leg::Redirected) {
            cx.count("stale_index_entries");
            cx.send(from, &Message::Miss(item, leg));
            self.announce(cx, None, vec![item], Vec::new());
        }
    }

    pub(super) fn hear_miss(&mut self, cx: &mut Cx<V>, from: NodeId, item: ItemId, leg: Leg) {
        self.table.remove(item, from);
        if cx.is_waiting_for(item) {
            ask_source(cx, item, if leg == Leg::Nearby { Leg::Source } else { Leg::Fallback });
        }
    }

    pub(super) fn hear_reply(&mut self, cx: &mut Cx<V>, from: NodeId, item: Item, hit: Hit) {
        if cx.deliver(&item, hit, from) {
            let latency = self.fetches.remove(&item.id).map(|fetch| cx.now() - fetch.began);
            self.admit(cx, item, latency);
        }
    }
}

fn ask_source<V: Variant>(cx: &mut Cx<V>, item: ItemId, leg: Leg) {
    cx.send(cx.source_of(item), &Message::Request(item, leg));
}
