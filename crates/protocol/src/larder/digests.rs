//! Telling the neighbours of copies, and learning from what they tell.

use motecache_mote::{NodeId, Span, Time};

use super::directory::Pointer;
use super::messages::{ADVERT_BYTES, Advert, Cost, Digest, HOP, Life, Message, NO_WAY, Name, tag};
use super::ways::hops;
use super::{Cx, Larder, Timer};

/// A digest waits for up to this many hops of an item, so that the transfer that made its news can
/// finish, and neighbours do not all send at once.
const SPREAD_HOPS: u64 = 32;

impl Larder {
    pub(super) fn plan_digest(&mut self, cx: &mut Cx) {
        let (news, entries) = (self.directory.news.len(), self.directory.len());
        let is_due = self.settings.reach_hops > 0
            && news > 0
            && cx.timer_due(&Timer::Digest).is_none()
            && (!self.settings.budget || self.budget(cx).affords(news, entries));
        if is_due {
            let spread = cx.hop_time(self.copies.mean_bytes()) * SPREAD_HOPS;
            let spread = spread.max(cx.link_costs().broadcast_gap());
            let wait = self.budget(cx).quiet_for(cx.now()) + cx.random().span_below(spread);
            cx.set_timer(Timer::Digest, wait);
        }
    }

    pub(super) fn send_digest(&mut self, cx: &mut Cx) {
        let room = self.budget(cx).batch * ADVERT_BYTES;
        if let Some(digest) = self.take_news(cx, room, self.reach_hops()) {
            self.budget(cx).spend(cx.now());
            cx.count("digests");
            cx.broadcast(&Message::Digest(digest));
        }
    }

    /// A digest for the `room` in a broadcast that goes out anyway.
    pub(super) fn rider(&mut self, cx: &mut Cx, room: u32) -> Option<Digest> {
        let item_bytes = self.copies.mean_bytes();
        let reach = self.budget(cx).riding_reach(item_bytes).min(self.reach_hops());
        // A flood is the channel's busiest moment, and longer frames would make it lose more.
        if !self.settings.piggyback || reach == 0 || cx.routing_floods() {
            return None;
        }
        let digest = self.take_news(cx, room.saturating_sub(Digest::MAX_HEADER_BYTES), reach)?;
        cx.count("piggybacked_digests");
        Some(digest)
    }

    /// As much of the news as fits in `room` bytes, of copies within `reach` hops of a neighbour.
    fn take_news(&mut self, cx: &Cx, mut room: u32, reach: u8) -> Option<Digest> {
        let names = std::mem::take(&mut self.directory.news);
        let mut news: Vec<Advert> =
            names.into_iter().filter_map(|name| self.news_of(cx, name, reach)).collect();
        // Withdrawals go first, and then the nearest copies.
        news.sort_by_key(|advert| advert.cost.wrapping_add(1));
        let mut adverts = Vec::new();
        for advert in news {
            if advert.bytes() <= room {
                room -= advert.bytes();
                self.directory.set_told(advert.name, advert.cost != NO_WAY);
                adverts.push(advert);
            } else {
                self.directory.news.insert(advert.name);
            }
        }
        let node = cx.node();
        let position = [node.position.x as f32, node.position.y as f32];
        let position = (node.amplifier_j_per_bit_m2 > 0.0).then_some(position);
        (!adverts.is_empty()).then(|| Digest::new(position, self.toll(cx), adverts))
    }

    pub(super) fn hear_digest(&mut self, cx: &mut Cx, from: NodeId, digest: &Digest, quality: f32) {
        let Some(link) = self.meet(cx, from, digest, quality) else { return };
        let (now, reach) = (cx.now(), hops(self.reach_hops()).saturating_add(HOP / 2));
        for advert in digest.adverts(from) {
            let cost = advert.cost.saturating_add(link).saturating_add(digest.toll);
            let is_in_reach = advert.cost.saturating_add(link) <= reach && cost < NO_WAY;
            // A way to this node's own copy, or to one that it had, leads in a circle.
            if is_in_reach && (advert.cost == 0 || advert.holder != tag(cx.id())) {
                self.directory.learn(advert.name, pointer_from(&advert, from, cost, now), now);
            } else {
                self.directory.forget(advert.name, from);
                self.directory.answer_withdrawal(&advert, now);
            }
        }
    }

    /// This node's nearest copy, with no regard to who has been told.
    fn advert_of(&self, cx: &Cx, name: Name) -> Option<Advert> {
        let (entry, now) = (self.directory.get(name)?, cx.now());
        let own = entry.held.and_then(|id| self.copies.kept_until(id, now));
        let (cost, holder, expires) = match own {
            Some(expires) => (0, tag(cx.id()), expires),
            None => entry.pointer(now).map(|p| (p.cost, p.holder, p.expires))?,
        };
        Some(Advert { name, cost, holder, life: Life::of(expires - now) })
    }

    fn news_of(&self, cx: &Cx, name: Name, reach: u8) -> Option<Advert> {
        let reach = hops(reach.saturating_sub(1)).saturating_add(HOP / 2);
        let advert = self.advert_of(cx, name).filter(|advert| advert.cost <= reach);
        let withdrawal =
            Advert { name, cost: NO_WAY, holder: tag(cx.id()), life: Life::of(Span::ZERO) };
        advert.or(self.directory.get(name)?.is_told.then_some(withdrawal))
    }
}

pub(super) fn pointer_from(advert: &Advert, via: NodeId, cost: Cost, now: Time) -> Pointer {
    Pointer { via, cost, holder: advert.holder, expires: now + advert.life.span() }
}
