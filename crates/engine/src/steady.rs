//! Running until the figures are steady. docs/results.md#steady-state has the method.
//!
//! The run is measured in periods. One that has not settled becomes warm-up, and the next is as
//! long as the whole run so far.

use motecache_scenario::Scenario;
use motecache_stack::machine::Input;
use motecache_units::{Span, Time};

use crate::{Settling, Simulation};

/// With fewer requests in a period, noise would hide a drift that matters.
const MIN_REQUESTS: u64 = 1000;

#[derive(Debug)]
pub(crate) struct Steady {
    start: Time,
    /// How long requests are made if the present period settles.
    length: Span,
    max_length: Span,
    /// When the warm-up or the period ends; never in a run of a fixed length, or after the last.
    next: Time,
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
        Self { start, length, max_length, next, verdict: None }
    }

    #[inline]
    pub fn next_time(&self) -> Time {
        self.next
    }

    /// The share of its greatest length that the run will take at least.
    pub fn share_of_longest(&self) -> f64 {
        self.length.as_secs_f64() / self.max_length.as_secs_f64()
    }
}

impl Simulation {
    pub(crate) fn end_period(&mut self) {
        let Steady { start, length, max_length, .. } = self.steady;
        // A network that loses nodes has no steady state, and a warm-up would hide its best part.
        let is_dying = self.tally.lifetime.first_death.is_some();
        if self.now >= start + length {
            self.sample_progress();
            let settling = self.settling();
            let is_steady = settling.as_ref().is_some_and(|settling| settling.settled)
                && self.tally.measured().counts.ended() >= MIN_REQUESTS;
            if is_steady || is_dying || length * 2 > max_length {
                (self.steady.next, self.steady.verdict) = (Time::NEVER, settling);
                return self.end_workloads();
            }
            self.steady.length = length * 2;
        }
        self.steady.next = start + self.steady.length;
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

    fn end_workloads(&mut self) {
        let living = self.plan.field().ids().filter(|node| self.presence[node.index()].alive);
        self.ready.extend(living.map(|node| (node, self.now, Input::EndWorkload)));
    }
}
