//! Finding a copy by a flood, when the source is out of reach and no pointer has helped.

use motecache_mote::{Item, ItemId, LinkCosts, NodeId, Span, Time};

use super::digests::pointer_from;
use super::messages::{Advert, Life, Message, Name, Reply, tag};
use super::ways::Source;
use super::{Cx, Larder, Timer};

/// A node takes part in no more searches at once, which bounds the load of a field that is split.
const MAX_SEARCHES: usize = 6;
/// A source counts as lost for so many times as long as a request may take.
const MEMORY_TIMEOUTS: u64 = 6;
/// After a slow answer it counts as busy for so many.
const BUSY_TIMEOUTS: u64 = 30;

pub(super) struct Search {
    item: ItemId,
    asker: NodeId,
    /// Where the first offer is to go; `None` once it has gone.
    back: Option<NodeId>,
    until: Time,
}

/// As under low-power listening, where each lasts until all neighbours have woken.
fn are_broadcasts_long(costs: LinkCosts) -> bool {
    costs.broadcast_gap() > Span::ZERO && costs.broadcast(0) > costs.unicast(0) * 4
}

impl Larder {
    pub(super) fn lose_source(&mut self, cx: &Cx, id: NodeId) {
        let lost_until = cx.now() + cx.node().request_timeout * MEMORY_TIMEOUTS;
        self.note_source(Source { lost_until, ..self.source(id) });
    }

    /// A copy that has lately left its source shows that the way is open, and how slow it is.
    pub(super) fn hear_of_source(&mut self, cx: &Cx, item: &Item, reply: &Reply) {
        let (known, node, now) = (self.source(cx.source_of(item.id)), cx.node(), cx.now());
        let (age, mut source) = (
            self.copies.ageing().age(item.expires, now),
            Source { heard: now, lost_until: now, ..known },
        );
        if reply.served_by == known.id {
            source.tolls = reply.tolls;
            if age > node.request_timeout / (4 * u64::from(node.request_attempts)) {
                source.busy_until = now + node.request_timeout * BUSY_TIMEOUTS;
            }
        } else if age >= node.request_timeout {
            return;
        }
        self.note_source(source);
    }

    /// A flood would make an overload worse, so it takes a sign that the source is out of reach.
    pub(super) fn search_if_cut_off(&mut self, cx: &mut Cx, item: ItemId, attempt: u32) {
        let (source, node, now) = (self.source(cx.source_of(item)), cx.node(), cx.now());
        let has_no_route = cx.hops_to(source.id).is_none();
        // A router may be slow to admit that its way has gone. Where broadcasts hold the channel
        // for long it gets that time, as floods would upset one that is only struggling.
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
        if self.settings.search && is_cut_off && self.join(cx, item, cx.id(), cx.id()) {
            cx.count("searches");
            cx.broadcast(&Message::Search { item, asker: cx.id() });
        }
    }

    /// Whether no copy that has lately left the source of `item` has come by.
    fn is_silent(&self, cx: &Cx, item: ItemId) -> bool {
        cx.now() - self.source(cx.source_of(item)).heard > cx.node().request_timeout
    }

    /// Says whether the search is new here.
    fn join(&mut self, cx: &Cx, item: ItemId, asker: NodeId, back: NodeId) -> bool {
        let (now, node) = (cx.now(), cx.node());
        self.searches.retain(|search| now < search.until);
        let is_new = self.searches.len() < MAX_SEARCHES
            && !self.searches.iter().any(|search| (search.item, search.asker) == (item, asker));
        if is_new {
            // It is forgotten in time for the asker's next attempt.
            let until = now + (node.request_timeout / node.request_attempts.into()).scaled(0.75);
            self.searches.push(Search { item, asker, back: Some(back), until });
        }
        is_new
    }

    pub(super) fn hear_search(&mut self, cx: &mut Cx, from: NodeId, item: ItemId, asker: NodeId) {
        if asker == cx.id() || !self.join(cx, item, asker, from) {
            return;
        }
        // Long enough to part neighbours, and short enough to cross a part within one attempt.
        let spread = (cx.hop_time(0) * 32)
            .max(cx.link_costs().broadcast_gap() / 4)
            .min(cx.node().request_timeout / 32);
        let wait = cx.random().span_below(spread);
        cx.set_timer(Timer::Search(item, asker), wait);
    }

    /// Offers this node's copy, or else passes the search on unless the source is still heard here.
    pub(super) fn continue_search(&mut self, cx: &mut Cx, item: ItemId, asker: NodeId) {
        let copy = cx.own_item(item).or_else(|| self.copies.copy(item));
        match copy.filter(|copy| copy.is_valid(cx.now())) {
            Some(copy) => {
                let life = Life::of(copy.expires - cx.now());
                let holder = tag(cx.id());
                self.offer(cx, item, asker, Advert { name: Name::of(item), cost: 0, holder, life });
            }
            None if self.is_silent(cx, item) => cx.broadcast(&Message::Search { item, asker }),
            None => {}
        }
    }

    pub(super) fn hear_offer(
        &mut self,
        cx: &mut Cx,
        from: NodeId,
        item: ItemId,
        asker: NodeId,
        advert: Advert,
    ) {
        let (now, cost) = (cx.now(), advert.cost.saturating_add(self.link_cost(from)));
        if self.searches.iter().any(|s| (s.item, s.asker) == (item, asker) && s.back.is_some()) {
            // The pointer that was here has not helped.
            if let Some(stale) = self.directory.pointer(advert.name, now) {
                self.directory.forget(advert.name, stale.via);
            }
            self.directory.learn(advert.name, pointer_from(&advert, from, cost, now), now);
            if self.offer(cx, item, asker, Advert { cost, ..advert }) && cx.is_waiting_for(item) {
                self.follow(cx, item, from);
            }
        }
    }

    /// Sends the first offer back, and says whether this node is the asker.
    fn offer(&mut self, cx: &mut Cx, item: ItemId, asker: NodeId, advert: Advert) -> bool {
        let search = self.searches.iter_mut().find(|s| (s.item, s.asker) == (item, asker));
        if let Some(back) =
            search.and_then(|search| search.back.take()).filter(|_| asker != cx.id())
        {
            cx.send_to_neighbour(back, &Message::Offer { item, asker, advert });
        }
        asker == cx.id()
    }
}
