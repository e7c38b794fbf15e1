//! Running until the figures are steady. docs/results.md#steady-state has the method.
//!
//! The run is measured in periods. One that has not settled becomes warm-up, and the next is as
//! long as the whole run so far.

use motecache_mote::machine::Input;
use motecache_mote::{Span, Time};
use motecache_scenario::Scenario;

use crate::{Drift, Settling, Simulation};

/// With fewer requests in a period, noise would hide a drift that matters.
const MIN_REQUESTS: u64 = 1000;
/// Caches that gain this share of their contents in a period are still filling, even if the hit
/// ratio climbs too slowly to show it.
const MAX_CACHE_GROWTH: f64 = 0.2;
/// Caches are measured this share of the run before a period ends, so that the answers are in by then.
const MEASURED_AHEAD: f64 = 0.01;

#[derive(Debug)]
pub(crate) struct Steady {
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
    /// What the last period showed, before its open requests had ended.
    pub verdict: Option<Settling>,
}

impl Steady {
    pub fn new(scenario: &Scenario) -> Self {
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
        let mut steady =
            Self { start, length, max_length, next, next_measurement, cached_bytes, verdict: None };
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
}

impl Simulation {
    pub(crate) fn step_steady(&mut self) {
        if self.steady.next_measurement > self.now {
            return self.end_period();
        }
        self.steady.next_measurement = Time::NEVER;
        self.steady.cached_bytes = Drift { early: self.steady.cached_bytes.late, late: 0.0 };
        self.tell_living(Input::MeasureCache);
    }

    fn end_period(&mut self) {
        let Steady { start, length, max_length, cached_bytes, .. } = self.steady;
        // A network that loses nodes has no steady state, and a warm-up would hide its best part.
        let is_dying =
            self.tally.lifetime.first_death.is_some() || self.presence.iter().any(|node| node.lost);
        if self.now >= start + length {
            self.sample_progress();
            let mut settling = self.settling();
            let is_filling = cached_bytes.relative() > MAX_CACHE_GROWTH;
            if let Some(settling) = settling.as_mut().filter(|_| is_filling) {
                settling.drifts.insert("cached_bytes".to_owned(), cached_bytes);
                settling.settled = false;
            }
            let is_steady = settling.as_ref().is_some_and(|settling| settling.settled)
                && self.tally.measured().counts.ended() >= MIN_REQUESTS;
            if is_steady || is_dying || length * 2 > max_length {
                (self.steady.next, self.steady.verdict) = (Time::NEVER, settling);
                return self.tell_living(Input::EndWorkload);
            }
            self.steady.length = length * 2;
        }
        self.steady.end_period_at(start + self.steady.length);
        if !is_dying {
            self.tally.measure_from(self.now);
            self.watch.restart();
            self.cut_off.counts = Default::default();
            self.end_warmup();
        }
    }

    pub(crate) fn steady_duration_s(&self) -> Option<f64> {
        let made = self.steady.length.min(self.now.max(self.steady.start) - self.steady.start);
        self.plan.scenario().runs_until_steady().then(|| made.as_secs_f64())
    }

    fn tell_living(&mut self, input: Input) {
        let living = self.plan.field().ids().filter(|node| self.presence[node.index()].alive);
        self.ready.extend(living.map(|node| (node, self.now, input.clone())));
    }
}
