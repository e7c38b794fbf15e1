//! Finding a copy by flooding, when the source is unreachable and no pointer has helped.

use motecache_mote::{Item, ItemId, LinkCosts, NodeId, Span, Time};

use super::digests::pointer_from;
use super::messages::{Advert, Key, Lifetime, Message, Reply, SearchId, tag};
use super::path_cost::Source;
use super::{Cx, Larder, Timer};

/// The most searches that a node takes part in at once, which bounds the load in a partition.
const MAX_SEARCHES: usize = 6;
/// A source is presumed unreachable for this many request timeouts.
const LOST_TIMEOUTS: u64 = 6;
/// After a slow reply, a source is presumed busy for this many request timeouts.
const BUSY_TIMEOUTS: u64 = 30;

pub(super) struct Search {
    id: SearchId,
    /// The previous hop, to which the first offer goes. `None` once that has been sent.
    back: Option<NodeId>,
    until: Time,
}

/// True under low-power listening, where a broadcast lasts until all neighbours have woken.
fn are_broadcasts_long(costs: LinkCosts) -> bool {
    costs.broadcast_gap() > Span::ZERO && costs.broadcast(0) > costs.unicast(0) * 4
}

impl Larder {
    pub(super) fn lose_source(&mut self, cx: &Cx, id: NodeId) {
        let lost_until = cx.now() + cx.node().request_timeout * LOST_TIMEOUTS;
        self.record_source(Source { lost_until, ..self.source(id) });
    }

    /// A copy that recently left its source shows that the source is reachable, and how slow it is.
    pub(super) fn observe_source(&mut self, cx: &Cx, item: &Item, reply: &Reply) {
        let (known, node, now) = (self.source(cx.source_of(item.id)), cx.node(), cx.now());
        let mut age = self.copies.age(item, now);
        let mut source = Source { heard: now, lost_until: now, ..known };
        if reply.served_by == known.id {
            source.penalties = reply.penalties;
            // A lifetime that the source has cut looks like a delay, but not in the round trip.
            if self.copies.has_seen_changes {
                let waiting = self.pending.iter().filter(|pending| pending.item == item.id);
                let waits = waiting.map(|pending| node.request_timeout - (pending.until - now));
                age = age.min(waits.max().unwrap_or(age));
            }
            if age > node.request_timeout / (4 * u64::from(node.request_attempts)) {
                source.busy_until = now + node.request_timeout * BUSY_TIMEOUTS;
            }
        } else if age >= node.request_timeout {
            return;
        }
        self.record_source(source);
    }

    /// A flood would worsen an overload, so it needs evidence that the source is unreachable.
    pub(super) fn search_if_cut_off(&mut self, cx: &mut Cx, item: ItemId, attempt: u32) {
        let (source, node, now) = (self.source(cx.source_of(item)), cx.node(), cx.now());
        let has_no_route = cx.hops_to(source.id).is_none();
        // A router may be slow to report a lost route. Where broadcasts are long, the node waits
        // for that report, because floods would disrupt a network that is only congested.
        let may_be_gone = has_no_route || !are_broadcasts_long(cx.link_costs());
        if may_be_gone
            && attempt > 0
            && attempt + 1 == node.request_attempts
            && self.is_silent(cx, item)
            && now >= source.busy_until
        {
            self.lose_source(cx, source.id);
        }
        let is_cut_off = now < self.source(source.id).lost_until && (attempt > 0 || has_no_route);
        let id = SearchId { item, requester: cx.id() };
        if self.settings.search && is_cut_off && self.record_search(cx, id, cx.id()) {
            cx.count("searches");
            cx.broadcast(&Message::Search(id));
        }
    }

    /// Whether this node has seen no recent copy from the source of `item`.
    fn is_silent(&self, cx: &Cx, item: ItemId) -> bool {
        cx.now() - self.source(cx.source_of(item)).heard > cx.node().request_timeout
    }

    /// Records a search, and returns whether it is new to this node.
    fn record_search(&mut self, cx: &Cx, id: SearchId, back: NodeId) -> bool {
        let (now, node) = (cx.now(), cx.node());
        self.searches.retain(|search| now < search.until);
        let is_new = self.searches.len() < MAX_SEARCHES && self.searches.iter().all(|s| s.id != id);
        if is_new {
            // The record expires before the requester's next attempt.
            let until = now + (node.request_timeout / node.request_attempts.into()).scaled(0.75);
            self.searches.push(Search { id, back: Some(back), until });
        }
        is_new
    }

    pub(super) fn handle_search(&mut self, cx: &mut Cx, from: NodeId, id: SearchId) {
        if id.requester == cx.id() || !self.record_search(cx, id, from) {
            return;
        }
        // Long enough to separate neighbours, and short enough to cross a partition in one attempt.
        let spread = (cx.hop_time(0) * 32)
            .max(cx.link_costs().broadcast_gap() / 4)
            .min(cx.node().request_timeout / 32);
        let wait = cx.random().span_below(spread);
        cx.set_timer(Timer::Search(id), wait);
    }

    /// Offers this node's copy, or else forwards the search unless this node still hears the
    /// source.
    pub(super) fn continue_search(&mut self, cx: &mut Cx, id: SearchId) {
        let copy = self.original(cx, id.item).or_else(|| self.copies.copy(id.item));
        if let Some(copy) = copy.filter(|copy| copy.is_valid(cx.now())) {
            let (holder, lifetime) = (tag(cx.id()), Lifetime::of(copy.expires - cx.now()));
            self.offer(cx, id, Advert { key: Key::of(id.item), cost: 0, holder, lifetime });
        } else if self.is_silent(cx, id.item) {
            cx.broadcast(&Message::Search(id));
        }
    }

    pub(super) fn handle_offer(&mut self, cx: &mut Cx, from: NodeId, id: SearchId, advert: Advert) {
        let (now, cost) = (cx.now(), advert.cost.saturating_add(self.link_cost(from)));
        if self.searches.iter().any(|search| search.id == id && search.back.is_some()) {
            // The existing pointer has not helped.
            if let Some(stale) = self.directory.pointer(advert.key, now) {
                self.directory.forget(advert.key, stale.via);
            }
            self.directory.learn(advert.key, pointer_from(&advert, from, cost, now), now);
            self.offer(cx, id, Advert { cost, ..advert });
            if id.requester == cx.id() && cx.is_waiting_for(id.item) {
                self.follow_offer(cx, id.item, from);
            }
        }
    }

    /// Sends only a search's first offer back toward the requester.
    fn offer(&mut self, cx: &mut Cx, id: SearchId, advert: Advert) {
        let search = self.searches.iter_mut().find(|search| search.id == id);
        let back = search.and_then(|search| search.back.take());
        if let Some(back) = back.filter(|_| id.requester != cx.id()) {
            cx.send_to_neighbour(back, &Message::Offer(id, advert));
        }
    }
}
