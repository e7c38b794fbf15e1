//! The rate at which a node sends fragments: multiplicative decrease on loss, additive increase.

use crate::{Span, Time};

/// The factor applied to the rate on a loss, and the lowest share of the full rate.
const DECREASE_FACTOR: f64 = 2.0 / 3.0;
const MIN_RATE: f64 = 0.25;
/// The share of the full rate that is regained in each period.
const INCREASE: f64 = 0.01;

pub(super) struct Pace {
    /// Losses within one period count as one.
    period: Span,
    /// The share of the full rate just after the last loss.
    rate_after_loss: f64,
    last_loss: Time,
    next_slot: Time,
}

impl Pace {
    pub fn new(period: Span) -> Self {
        Self { period, rate_after_loss: 1.0, last_loss: Time::ZERO, next_slot: Time::ZERO }
    }

    /// When the next fragment may be sent.
    pub fn next_slot(&self) -> Time {
        self.next_slot
    }

    /// Accounts for a fragment that occupies the channel for `gap` at the full rate.
    pub fn take_slot(&mut self, gap: Span, now: Time) {
        self.next_slot = now + gap.scaled(1.0 / self.rate(now));
    }

    /// Holds back further fragments, which would only queue behind a hop that is failing.
    pub fn pause_until(&mut self, time: Time) {
        self.next_slot = self.next_slot.max(time);
    }

    pub fn note_loss(&mut self, now: Time) {
        if now - self.last_loss > self.period {
            self.rate_after_loss = (self.rate(now) * DECREASE_FACTOR).max(MIN_RATE);
            self.last_loss = now;
        }
    }

    fn rate(&self, now: Time) -> f64 {
        let periods = (now - self.last_loss).as_secs_f64() / self.period.as_secs_f64();
        (self.rate_after_loss + periods * INCREASE).min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gap_ms(pace: &mut Pace, at_s: f64) -> f64 {
        let now = Time::from_secs_f64(at_s);
        pace.take_slot(Span::from_millis(100), now);
        ((pace.next_slot() - now).as_secs_f64() * 1000.0).round()
    }

    #[test]
    fn losses_widen_the_gap_up_to_a_limit_and_time_narrows_it_again() {
        let mut pace = Pace::new(Span::from_secs(1));
        assert_eq!(gap_ms(&mut pace, 9.0), 100.0);
        [10.0, 10.5].into_iter().for_each(|at| pace.note_loss(Time::from_secs_f64(at)));
        assert_eq!(gap_ms(&mut pace, 10.5), 149.0);
        (6..=10).for_each(|turn| pace.note_loss(Time::from_secs_f64(f64::from(2 * turn))));
        assert_eq!([20.0, 45.0, 95.0].map(|at| gap_ms(&mut pace, at)), [400.0, 200.0, 100.0]);
    }
}
