//! How many requests a node has seen for each item.

use motecache_mote::{ItemId, Span, Time};
use rustc_hash::FxHashMap;

const MAX_ITEMS: usize = 1 << 16;

/// Counts that halve every period, and whenever the table is full.
pub(super) struct Popularity {
    counts: FxHashMap<ItemId, u32>,
    total: u64,
    period: Span,
    halve_at: Time,
}

impl Popularity {
    pub fn new(period_s: f64) -> Self {
        let period = Span::from_secs_f64(period_s);
        Self { counts: FxHashMap::default(), total: 0, period, halve_at: Time::ZERO + period }
    }

    pub fn record(&mut self, item: ItemId, now: Time) {
        while !self.counts.is_empty() && (now >= self.halve_at || self.counts.len() >= MAX_ITEMS) {
            self.halve();
            self.halve_at = self.halve_at.min(now) + self.period;
        }
        if now >= self.halve_at {
            self.halve_at = now + self.period;
        }
        let count = self.counts.entry(item).or_default();
        *count = count.saturating_add(1);
        self.total += 1;
    }

    pub fn of(&self, item: ItemId) -> u64 {
        self.counts.get(&item).map_or(0, |&count| count.into())
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    fn halve(&mut self) {
        self.counts.retain(|_, count| {
            *count /= 2;
            *count > 0
        });
        self.total = self.counts.values().map(|&count| u64::from(count)).sum();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_halve_once_for_each_period_that_passes() {
        let mut popularity = Popularity::new(10.0);
        (0..8).for_each(|_| popularity.record(ItemId(1), Time::ZERO));
        popularity.record(ItemId(2), Time::from_secs_f64(25.0));
        assert_eq!((popularity.of(ItemId(1)), popularity.total()), (2, 3));
    }

    #[test]
    fn a_full_table_forgets_the_rarest() {
        let mut popularity = Popularity::new(10.0);
        popularity.record(ItemId(0), Time::ZERO);
        (0..=MAX_ITEMS as u32).for_each(|id| popularity.record(ItemId(id), Time::ZERO));
        assert_eq!((popularity.of(ItemId(0)), popularity.counts.len()), (1, 2));
    }
}
