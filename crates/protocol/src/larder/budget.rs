//! When a digest is worth its price on this radio.

use motecache_mote::{LinkCosts, Span, Time};

use super::messages::{ADVERT_BYTES, Cost, HOP};

/// What a digest takes besides its adverts, and what has to be left free in a frame at most.
const HEADER_BYTES: u32 = 7;
const SPARE_BYTES: u32 = 36;
const REQUEST_BYTES: u32 = 8;
/// A request seldom goes further than this without meeting a copy anyway.
const MAX_SAVED: Cost = 4 * HOP;
/// This share of each hop that an item makes to this node is booked too, so that digests begin.
const ALLOWANCE: f64 = 0.25;
/// Digests take at most this share of what is booked.
const MAX_SPENT: f64 = 0.5;
/// News is worth this many times as much as the average entry, as it is of what is asked for now.
const NEWS_WEIGHT: f64 = 5.0;
/// Most adverts are never used. Unless one hop of an item costs as much as this many of them,
/// digests lose, and what is booked falls with the shortfall to the power of `DISTRUST`.
const BREAK_EVEN_ADVERTS: f64 = 16.0;
const DISTRUST: f64 = 6.0;
/// The same for adverts that ride: of the sender's own copies, and of others, which are used less.
const BREAK_EVEN_RIDERS: f64 = 10.0;
const BREAK_EVEN_RELAYED: f64 = 64.0;

pub(super) struct Budget {
    costs: LinkCosts,
    /// The most adverts in a digest: as many as make each cheapest, within one frame.
    pub batch: u32,
    /// The radio time booked since the last digest.
    saved_s: f64,
    quiet_until: Time,
}

fn most_adverts(costs: &LinkCosts) -> u32 {
    (costs.frame_bytes().saturating_sub(SPARE_BYTES) / ADVERT_BYTES).max(1)
}

fn price_s(costs: &LinkCosts, adverts: u32) -> f64 {
    costs.broadcast(HEADER_BYTES + adverts * ADVERT_BYTES).as_secs_f64()
}

impl Budget {
    pub fn new(costs: LinkCosts) -> Self {
        let room = most_adverts(&costs);
        let each = |adverts: u32| price_s(&costs, adverts) / f64::from(adverts);
        let batch = (1..=room).rev().min_by(|&a, &b| each(a).total_cmp(&each(b))).unwrap_or(1);
        Self { costs, batch, saved_s: 0.0, quiet_until: Time::ZERO }
    }

    /// A digest of this node has shortened a neighbour's way by `cost`.
    pub fn book_saving(&mut self, cost: Cost, item_bytes: u32) {
        self.book(f64::from(cost.min(MAX_SAVED)) / f64::from(HOP), item_bytes);
    }

    /// An item has come to this node.
    pub fn book_allowance(&mut self, item_bytes: u32) {
        self.book(ALLOWANCE, item_bytes);
    }

    /// One hop of a request and its answer.
    fn hop_s(&self, item_bytes: u32) -> f64 {
        (self.costs.unicast(REQUEST_BYTES) + self.costs.unicast(item_bytes)).as_secs_f64()
    }

    /// How many hops news should travel on broadcasts that go out anyway, where it costs only its bytes.
    pub fn riding_reach(&self, item_bytes: u32) -> u8 {
        let adverts = most_adverts(&self.costs);
        let added_s = price_s(&self.costs, adverts) - price_s(&self.costs, 0);
        match self.hop_s(item_bytes) * f64::from(adverts) / added_s {
            ..BREAK_EVEN_RIDERS => 0,
            ..BREAK_EVEN_RELAYED => 1,
            _ => u8::MAX,
        }
    }

    fn book(&mut self, hops: f64, item_bytes: u32) {
        let hop_s = self.hop_s(item_bytes);
        let adverts = hop_s * f64::from(self.batch) / price_s(&self.costs, self.batch);
        let trust = (adverts / BREAK_EVEN_ADVERTS).min(1.0);
        self.saved_s += hops * hop_s * libm::pow(trust, DISTRUST);
    }

    /// Whether `news` of a directory of so many `entries` would save more than it costs to tell.
    pub fn affords(&self, news: usize, entries: usize) -> bool {
        let share = (NEWS_WEIGHT * news as f64 / entries as f64).min(MAX_SPENT);
        self.saved_s * share >= price_s(&self.costs, (news as u32).min(self.batch))
    }

    /// How long until the channel has room for another digest.
    pub fn quiet_for(&self, now: Time) -> Span {
        self.quiet_until.max(now) - now
    }

    pub fn spend(&mut self, now: Time) {
        (self.saved_s, self.quiet_until) = (0.0, now + self.costs.broadcast_gap());
    }
}
