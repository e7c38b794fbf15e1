//! How fast a node sends fragments: slower at each sign of loss, and faster again with time.

use crate::{Span, Time};

/// What a sign of loss leaves of the rate, and the least share of the full rate that is left.
const KEPT_ON_LOSS: f64 = 2.0 / 3.0;
const MIN_RATE: f64 = 0.25;
/// The share of the full rate that is won back in each period.
const REGAINED: f64 = 0.01;

pub(super) struct Pace {
    /// Signs of loss within one period count as one.
    period: Span,
    /// The share of the full rate just after the last loss.
    rate_then: f64,
    last_loss: Time,
    next_slot: Time,
}

impl Pace {
    pub fn new(period: Span) -> Self {
        Self { period, rate_then: 1.0, last_loss: Time::ZERO, next_slot: Time::ZERO }
    }

    /// When the next fragment may leave.
    pub fn next_slot(&self) -> Time {
        self.next_slot
    }

    /// Notes a fragment that at the full rate would have the channel for `gap`.
    pub fn take_slot(&mut self, gap: Span, now: Time) {
        self.next_slot = now + gap.scaled(1.0 / self.rate(now));
    }

    /// Holds back further fragments, which would only queue behind a hop that is failing.
    pub fn pause_until(&mut self, time: Time) {
        self.next_slot = self.next_slot.max(time);
    }

    pub fn note_loss(&mut self, now: Time) {
        if now - self.last_loss > self.period {
            self.rate_then = (self.rate(now) * KEPT_ON_LOSS).max(MIN_RATE);
            self.last_loss = now;
        }
    }

    fn rate(&self, now: Time) -> f64 {
        let periods = (now - self.last_loss).as_secs_f64() / self.period.as_secs_f64();
        (self.rate_then + periods * REGAINED).min(1.0)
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
