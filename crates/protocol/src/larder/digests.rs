//! Sending and receiving digests, which advertise cached copies.

use motecache_mote::{NodeId, Span, Time};

use super::directory::Pointer;
use super::messages::{
    ADVERT_BYTES, Advert, Cost, Digest, HOP, Key, Lifetime, Message, NO_ROUTE, tag,
};
use super::path_cost::hops;
use super::{Cx, Larder, Timer};

/// A digest waits for up to this many hop times of an item, so that the transfer that caused it can
/// finish, and neighbours do not all send at once.
const SPREAD_HOPS: u64 = 32;

impl Larder {
    pub(super) fn schedule_digest(&mut self, cx: &mut Cx) {
        let (updates, entries) = (self.directory.updates.len(), self.directory.len());
        let is_due = self.settings.reach_hops > 0
            && updates > 0
            && !cx.is_sleepy()
            && cx.timer_due(&Timer::Digest).is_none()
            && (!self.settings.budget || self.budget(cx).affords(updates, entries));
        if is_due {
            let spread = cx.hop_time(self.copies.mean_bytes()) * SPREAD_HOPS;
            let spread = spread.max(cx.link_costs().broadcast_gap());
            let wait = self.budget(cx).quiet_for(cx.now()) + cx.random().span_below(spread);
            cx.set_timer(Timer::Digest, wait);
        }
    }

    pub(super) fn send_digest(&mut self, cx: &mut Cx) {
        let room = self.budget(cx).batch * ADVERT_BYTES;
        if let Some(digest) = self.take_updates(cx, room, self.reach_hops()) {
            self.budget(cx).spend(cx.now());
            cx.count("digests");
            cx.broadcast(&Message::Digest(digest));
        }
    }

    /// A digest that fits the spare `room` in one of the router's broadcasts.
    pub(super) fn piggybacked_digest(&mut self, cx: &mut Cx, room: u32) -> Option<Digest> {
        let item_bytes = self.copies.mean_bytes();
        let reach = self.budget(cx).piggyback_reach(item_bytes).min(self.reach_hops());
        // The channel is busiest during a flood, and longer frames would cause more losses.
        if !self.settings.piggyback || reach == 0 || cx.routing_floods() {
            return None;
        }
        let digest = self.take_updates(cx, room.saturating_sub(Digest::MAX_HEADER_BYTES), reach)?;
        cx.count("piggybacked_digests");
        Some(digest)
    }

    /// The pending updates that fit in `room` bytes, for copies within `reach` hops of a neighbour.
    fn take_updates(&mut self, cx: &Cx, mut room: u32, reach: u8) -> Option<Digest> {
        let keys = std::mem::take(&mut self.directory.updates);
        let mut updates: Vec<Advert> =
            keys.into_iter().filter_map(|key| self.update_for(cx, key, reach)).collect();
        // Withdrawals go first, and then the nearest copies.
        updates.sort_by_key(|advert| advert.cost.wrapping_add(1));
        let mut adverts = Vec::new();
        for advert in updates {
            if advert.bytes() <= room {
                room -= advert.bytes();
                self.directory.set_advertised(advert.key, advert.cost != NO_ROUTE);
                adverts.push(advert);
            } else {
                self.directory.updates.insert(advert.key);
            }
        }
        let node = cx.node();
        let position = [node.position.x as f32, node.position.y as f32];
        let position = (node.amplifier_j_per_bit_m2 > 0.0).then_some(position);
        (!adverts.is_empty()).then(|| Digest::new(position, self.penalty(cx), adverts))
    }

    /// Learns the pointers in a digest that has arrived over a link of cost `link`.
    pub(super) fn handle_digest(&mut self, cx: &Cx, from: NodeId, digest: &Digest, link: Cost) {
        if !self.record_neighbour(from, link) {
            return;
        }
        let (now, reach) = (cx.now(), hops(self.reach_hops()).saturating_add(HOP / 2));
        for advert in digest.adverts(from) {
            let cost = advert.cost.saturating_add(link).saturating_add(digest.penalty);
            let is_in_reach = advert.cost.saturating_add(link) <= reach && cost < NO_ROUTE;
            // A path to this node's own current or former copy would be a loop.
            if is_in_reach && (advert.cost == 0 || advert.holder != tag(cx.id())) {
                self.directory.learn(advert.key, pointer_from(&advert, from, cost, now), now);
            } else {
                self.directory.forget(advert.key, from);
                self.directory.handle_withdrawal(&advert, now);
            }
        }
    }

    /// The advertisement of this node's nearest copy, whether or not it has been sent.
    fn advert_of(&self, cx: &Cx, key: Key) -> Option<Advert> {
        let (entry, now) = (self.directory.get(key)?, cx.now());
        let own = entry.held.and_then(|id| self.copies.available_until(id, now));
        let (cost, holder, expires) = match own {
            Some(expires) => (0, tag(cx.id()), expires),
            None => entry.pointer(now).map(|p| (p.cost, p.holder, p.expires))?,
        };
        Some(Advert { key, cost, holder, lifetime: Lifetime::of(expires - now) })
    }

    fn update_for(&self, cx: &Cx, key: Key, reach: u8) -> Option<Advert> {
        let reach = hops(reach.saturating_sub(1)).saturating_add(HOP / 2);
        let advert = self.advert_of(cx, key).filter(|advert| advert.cost <= reach);
        let withdrawal = Advert {
            key,
            cost: NO_ROUTE,
            holder: tag(cx.id()),
            lifetime: Lifetime::of(Span::ZERO),
        };
        advert.or(self.directory.get(key)?.is_advertised.then_some(withdrawal))
    }
}

pub(super) fn pointer_from(advert: &Advert, via: NodeId, cost: Cost, now: Time) -> Pointer {
    Pointer { via, cost, holder: advert.holder, expires: now + advert.lifetime.span() }
}
