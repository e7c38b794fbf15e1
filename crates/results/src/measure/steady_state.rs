//! Extends a run until its figures are steady. docs/results.md#steady-state has the method.
//!
//! The run is measured in periods. One that has not settled becomes warm-up, and the next is as
//! long as the whole run so far.

use motecache_mote::{Span, Time};
use motecache_scenario::Plan;

use crate::{Drift, Settling};

/// With fewer requests in a period, noise would hide a drift that matters.
const MIN_REQUESTS: u64 = 1000;
/// Caches that gain this share of their contents in a period are still filling, even if the hit
/// ratio climbs too slowly to show it.
const MAX_CACHE_GROWTH: f64 = 0.2;
/// Caches are measured this share of the run before a period ends, so that all nodes have replied
/// by then.
const MEASURED_AHEAD: f64 = 0.01;

#[derive(Debug)]
pub(super) struct SteadyState {
    start: Time,
    /// How long requests are made if the present period settles.
    length: Span,
    max_length: Span,
    /// When the warm-up or the period ends; never in a run of a fixed length, or after the last.
    next: Time,
    /// When caches are next measured; never once that is done for the period.
    next_measurement: Time,
    /// What all caches held near the start and near the end of the period.
    pub cached_bytes: Drift,
    /// Copies expire several times in a period, so a rise in the cached bytes is only noise.
    are_copies_short_lived: bool,
    /// What the last period showed, before its open requests had ended.
    pub verdict: Option<Settling>,
}

impl SteadyState {
    pub fn new(plan: &Plan) -> Self {
        let scenario = plan.scenario();
        let (next, length_s, max_length_s) = match scenario.runs_until_steady() {
            true => (
                Time::from_secs_f64(scenario.first_warmup_s()),
                scenario.nominal_length_s(),
                scenario.max_length_s(),
            ),
            false => (Time::NEVER, 1.0, 1.0),
        };
        let [length, max_length] = [length_s, max_length_s].map(Span::from_secs_f64);
        let start = Time::from_secs_f64(scenario.workload.start_s);
        let (next_measurement, cached_bytes) = (Time::NEVER, Drift::default());
        let are_copies_short_lived =
            plan.catalog().expires_on_change() && 4.0 * scenario.reports.period_s <= length_s;
        let mut steady = Self {
            start,
            length,
            max_length,
            next,
            next_measurement,
            cached_bytes,
            are_copies_short_lived,
            verdict: None,
        };
        if next != Time::NEVER {
            steady.end_period_at(next);
        }
        steady
    }

    fn end_period_at(&mut self, end: Time) {
        let ahead = Span::from_secs_f64(MEASURED_AHEAD * (end - self.start).as_secs_f64());
        (self.next, self.next_measurement) = (end, self.start + ((end - self.start) - ahead));
    }

    #[inline]
    pub fn next_time(&self) -> Time {
        self.next.min(self.next_measurement)
    }

    /// The share of its greatest length that the run will take at least.
    pub fn share_of_longest(&self) -> f64 {
        self.length.as_secs_f64() / self.max_length.as_secs_f64()
    }

    /// Starts a measurement of the caches, if one is due.
    pub fn start_cache_measurement(&mut self, now: Time) -> bool {
        let is_due = self.next_measurement <= now;
        if is_due {
            self.next_measurement = Time::NEVER;
            self.cached_bytes = Drift { early: self.cached_bytes.late, late: 0.0 };
        }
        is_due
    }

    /// Whether a whole period is over, and not only the first warm-up.
    pub fn is_period_over(&self, now: Time) -> bool {
        now >= self.start + self.length
    }

    /// Takes the result of a period in which `requests` ended, and returns whether it was the last.
    pub fn end_period(
        &mut self,
        mut settling: Option<Settling>,
        requests: u64,
        must_end: bool,
    ) -> bool {
        let is_filling =
            !self.are_copies_short_lived && self.cached_bytes.relative() > MAX_CACHE_GROWTH;
        if let Some(settling) = settling.as_mut().filter(|_| is_filling) {
            settling.drifts.insert("cached_bytes".to_owned(), self.cached_bytes);
            settling.settled = false;
        }
        let is_steady = settling.as_ref().is_some_and(|s| s.settled) && requests >= MIN_REQUESTS;
        let is_last = is_steady || must_end || self.length * 2 > self.max_length;
        if is_last {
            (self.next, self.verdict) = (Time::NEVER, settling);
        } else {
            self.length = self.length * 2;
        }
        is_last
    }

    pub fn start_period(&mut self) {
        self.end_period_at(self.start + self.length);
    }

    /// For how long requests have been made.
    pub fn duration_s(&self, now: Time) -> f64 {
        self.length.min(now.max(self.start) - self.start).as_secs_f64()
    }
}
