//! The advertisement budget, which decides whether a digest is worth its radio time.

use motecache_mote::{LinkCosts, Span, Time};

use super::messages::{ADVERT_BYTES, Cost, HOP};

/// The size of a digest's header, and the most bytes of a frame that other headers take.
const HEADER_BYTES: u32 = 7;
const SPARE_BYTES: u32 = 36;
const REQUEST_BYTES: u32 = 8;
/// A request seldom travels further than this without passing a copy anyway.
const MAX_SAVED: Cost = 4 * HOP;
/// The credit, in hops, for each item received. Without it the first digest would never be sent.
const ALLOWANCE: f64 = 0.25;
/// Digests spend at most this fraction of the credit.
const MAX_SPENT: f64 = 0.5;
/// An update is worth this many average entries, because it concerns an item in current demand.
const UPDATE_WEIGHT: f64 = 5.0;
/// Most advertisements are never used. Digests pay off only if one hop of an item costs as much as
/// this many of them. Below that, credit is scaled by the ratio to the power `CREDIT_EXPONENT`.
const BREAK_EVEN_ADVERTS: f64 = 16.0;
const CREDIT_EXPONENT: f64 = 6.0;
/// The break-even points for piggybacked advertisements: of the sender's own copies, and of other
/// nodes' copies, which are used less.
const BREAK_EVEN_PIGGYBACKED: f64 = 10.0;
const BREAK_EVEN_RELAYED: f64 = 64.0;

pub(super) struct Budget {
    costs: LinkCosts,
    /// The most advertisements per digest: the number within one frame that makes each cheapest.
    pub batch: u32,
    /// The radio time credited since the last digest.
    credit_s: f64,
    quiet_until: Time,
}

fn max_adverts(costs: &LinkCosts) -> u32 {
    (costs.frame_bytes().saturating_sub(SPARE_BYTES) / ADVERT_BYTES).max(1)
}

fn airtime_s(costs: &LinkCosts, adverts: u32) -> f64 {
    costs.broadcast(HEADER_BYTES + adverts * ADVERT_BYTES).as_secs_f64()
}

impl Budget {
    pub fn new(costs: LinkCosts) -> Self {
        let room = max_adverts(&costs);
        let each = |adverts: u32| airtime_s(&costs, adverts) / f64::from(adverts);
        let batch = (1..=room).rev().min_by(|&a, &b| each(a).total_cmp(&each(b))).unwrap_or(1);
        Self { costs, batch, credit_s: 0.0, quiet_until: Time::ZERO }
    }

    /// A digest of this node has shortened a neighbour's path by `cost`.
    pub fn credit_saving(&mut self, cost: Cost, item_bytes: u32) {
        self.credit(f64::from(cost.min(MAX_SAVED)) / f64::from(HOP), item_bytes);
    }

    /// This node has received an item.
    pub fn credit_allowance(&mut self, item_bytes: u32) {
        self.credit(ALLOWANCE, item_bytes);
    }

    /// The radio time for one hop of a request and its reply.
    fn hop_s(&self, item_bytes: u32) -> f64 {
        (self.costs.unicast(REQUEST_BYTES) + self.costs.unicast(item_bytes)).as_secs_f64()
    }

    /// How many hops piggybacked advertisements should travel. They cost only their bytes.
    pub fn piggyback_reach(&self, item_bytes: u32) -> u8 {
        let adverts = max_adverts(&self.costs);
        let added_s = airtime_s(&self.costs, adverts) - airtime_s(&self.costs, 0);
        match self.hop_s(item_bytes) * f64::from(adverts) / added_s {
            ..BREAK_EVEN_PIGGYBACKED => 0,
            ..BREAK_EVEN_RELAYED => 1,
            _ => u8::MAX,
        }
    }

    fn credit(&mut self, hops: f64, item_bytes: u32) {
        let hop_s = self.hop_s(item_bytes);
        let adverts = hop_s * f64::from(self.batch) / airtime_s(&self.costs, self.batch);
        let ratio = (adverts / BREAK_EVEN_ADVERTS).min(1.0);
        self.credit_s += hops * hop_s * libm::pow(ratio, CREDIT_EXPONENT);
    }

    /// Whether advertising `updates` of a directory's `entries` would save more than it costs.
    pub fn affords(&self, updates: usize, entries: usize) -> bool {
        let share = (UPDATE_WEIGHT * updates as f64 / entries as f64).min(MAX_SPENT);
        self.credit_s * share >= airtime_s(&self.costs, (updates as u32).min(self.batch))
    }

    /// How long until the channel has room for another digest.
    pub fn quiet_for(&self, now: Time) -> Span {
        self.quiet_until - now
    }

    pub fn spend(&mut self, now: Time) {
        (self.credit_s, self.quiet_until) = (0.0, now + self.costs.broadcast_gap());
    }
}
