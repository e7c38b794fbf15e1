//! Whether a run had settled by the end of its warm-up.
//!
//! The test is Geweke's, on batch means: early requests against the last half.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::lifetime_drift::Consumption;
use crate::{Simulation, report};

const BATCHES: usize = 20;
const LATE: usize = BATCHES / 2;
/// Student's t for a two-sided 99% interval from the `LATE` batches.
const CRITICAL_T: f64 = 3.25;
/// The first tenth shows a cold start, and the first half a slow climb.
const COMPARISONS: [Comparison; 2] = [
    Comparison { early: BATCHES / 10, min_points: 0.05, min_relative: 0.1 },
    Comparison { early: BATCHES / 2, min_points: 0.02, min_relative: 0.05 },
];
/// Past this many samples every other one is dropped.
const MAX_SAMPLES: usize = 8 * BATCHES;

/// Early batches against the late ones. A long run shows the slightest drift, so it must also be
/// large enough to matter.
#[derive(Clone, Copy)]
struct Comparison {
    early: usize,
    /// For a share of the requests.
    min_points: f64,
    /// For any other figure.
    min_relative: f64,
}

/// Whether the first answers after the warm-up were like the later ones.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settling {
    /// No figure was found to drift, and the projected lifetime, if any, can be relied on.
    pub settled: bool,
    /// Those that were, of `hit_ratio`, `failed_ratio`, `latency_mean_s`, `energy_per_answer_j`,
    /// `projected_lifetime_s` and `cached_bytes`.
    pub drifts: BTreeMap<String, Drift>,
    /// When the last half of the answers began: a warm-up to try.
    pub midpoint_s: f64,
    /// Too little time was measured for the routes that decide the projected lifetime.
    #[serde(default)]
    pub too_short_for_lifetime: bool,
}

/// A figure that changed by more than noise.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Drift {
    /// Over the first tenth or the first half of the requests.
    pub early: f64,
    /// Over the last half.
    pub late: f64,
}

impl Drift {
    /// The change as a share of the greater value.
    pub(crate) fn relative(self) -> f64 {
        (self.late - self.early) / self.late.max(self.early)
    }
}

/// Running totals at one moment.
#[derive(Debug, Clone, Copy, Default)]
struct Sample {
    time_s: f64,
    /// Requests that have ended.
    requests: f64,
    answers: f64,
    /// Items, or the readings of region answers.
    delivered: f64,
    from_caches: f64,
    latency_s: f64,
    energy_j: f64,
}

/// A figure as its numerator and denominator.
type Quotient = fn(&Sample) -> (f64, f64);

/// Samples from the end of the warm-up on, equally many requests apart.
#[derive(Debug)]
pub(crate) struct Progress {
    samples: Vec<Sample>,
    stride: u64,
    /// Empty where no lifetime is projected.
    consumption: Consumption,
}

impl Progress {
    pub fn new() -> Self {
        Self { samples: Vec::new(), stride: 1, consumption: Consumption::default() }
    }

    pub fn is_due(&self, requests: u64) -> bool {
        self.samples.last().is_some_and(|last| requests >= last.requests as u64 + self.stride)
    }

    fn add(&mut self, sample: Sample) {
        self.samples.push(sample);
        if self.samples.len() > MAX_SAMPLES {
            self.samples = self.samples.drain(..).step_by(2).collect();
            self.stride *= 2;
        }
    }

    /// `None` with fewer requests than batches.
    fn settling(&self) -> Option<Settling> {
        let steps = self.samples.len().checked_sub(1).filter(|steps| *steps >= BATCHES)?;
        let edges = std::array::from_fn(|edge| self.samples[edge * steps / BATCHES]);
        let mut drifts = BTreeMap::new();
        for batches in COMPARISONS.map(|comparison| Batches { edges, comparison }) {
            let found = [
                ("hit_ratio", batches.share_drift(|s| (s.from_caches, s.delivered))),
                ("failed_ratio", batches.share_drift(|s| (s.requests - s.answers, s.requests))),
                ("latency_mean_s", batches.relative_drift(|s| (s.latency_s, s.answers))),
                ("energy_per_answer_j", batches.energy_drift()),
            ];
            for (key, drift) in found.into_iter().filter_map(|(key, drift)| Some((key, drift?))) {
                drifts.entry(key.to_owned()).or_insert(drift);
            }
        }
        let midpoint_s = edges[BATCHES - LATE].time_s;
        Some(Settling { settled: drifts.is_empty(), drifts, midpoint_s, ..Settling::default() })
    }
}

struct Batches {
    /// The samples between which they lie.
    edges: [Sample; BATCHES + 1],
    comparison: Comparison,
}

impl Batches {
    fn between(&self, figure: Quotient, from: usize, to: usize) -> Option<f64> {
        let (start, end) = (figure(&self.edges[from]), figure(&self.edges[to]));
        (end.1 > start.1).then(|| (end.0 - start.0) / (end.1 - start.1))
    }

    fn change(&self, figure: Quotient) -> Option<Drift> {
        let late = self.between(figure, BATCHES - LATE, BATCHES)?;
        Some(Drift { early: self.between(figure, 0, self.comparison.early)?, late })
    }

    /// The change, if it is more than noise. Only late batches gauge the noise, as a drift would
    /// pass for noise among the early ones.
    fn drift(&self, figure: Quotient, least_variance: f64) -> Option<Drift> {
        let change = self.change(figure)?;
        let batches = (BATCHES - LATE..BATCHES).filter_map(|at| self.between(figure, at, at + 1));
        let squares: f64 = batches.map(|mean| (mean - change.late) * (mean - change.late)).sum();
        let variance = (squares / (LATE - 1) as f64).max(least_variance);
        let error = (variance * (1.0 / self.comparison.early as f64 + 1.0 / LATE as f64)).sqrt();
        ((change.late - change.early).abs() > CRITICAL_T * error).then_some(change)
    }

    fn share_drift(&self, figure: Quotient) -> Option<Drift> {
        // Small batches can agree by luck, so they are taken to vary as coin tosses do at least.
        let share = self.between(figure, 0, BATCHES)?;
        let batch = (figure(&self.edges[BATCHES]).1 - figure(&self.edges[0]).1) / BATCHES as f64;
        let drift = self.drift(figure, share * (1.0 - share) / batch)?;
        ((drift.late - drift.early).abs() >= self.comparison.min_points).then_some(drift)
    }

    fn relative_drift(&self, figure: Quotient) -> Option<Drift> {
        self.drift(figure, 0.0)
            .filter(|drift| drift.relative().abs() >= self.comparison.min_relative)
    }

    /// As nodes finish their requests, energy per second falls and energy per answer rises. Only
    /// a change in the network itself moves both the same way.
    fn energy_drift(&self) -> Option<Drift> {
        let per_answer = self.relative_drift(|s| (s.energy_j, s.answers))?;
        let per_second = self.change(|s| (s.energy_j, s.time_s))?;
        let alike = per_second.relative() * per_answer.relative().signum();
        (alike >= self.comparison.min_relative).then_some(per_answer)
    }
}

impl Simulation {
    /// `None` if too few requests followed the warm-up to tell.
    pub(crate) fn settling(&self) -> Option<Settling> {
        let mut settling = self.progress.settling()?;
        let counts = |node: usize| self.tally.nodes[node].counts_for_lifetime();
        let battery_j = self.plan.scenario().energy.initial_j;
        // Once a node has died, the lifetime is no projection.
        if self.tally.lifetime.first_death.is_none() {
            let check = self.progress.consumption.check(battery_j, counts);
            settling.drifts.extend(check.drift.map(|by| ("projected_lifetime_s".to_owned(), by)));
            settling.too_short_for_lifetime = check.is_too_short;
            settling.settled = settling.drifts.is_empty() && !check.is_too_short;
        }
        Some(settling)
    }

    pub(crate) fn sample_progress(&mut self) {
        let consumed = |node| self.medium.consumed(self.now, node);
        let measured = self.tally.measured();
        let (counts, readings) = (&measured.counts, measured.region.hits);
        let hits = if self.plan.sensing().is_some() { readings } else { counts.hits };
        let sample = Sample {
            time_s: self.now.as_secs_f64(),
            requests: counts.ended() as f64,
            answers: counts.completed as f64,
            delivered: hits.total() as f64,
            from_caches: hits.cached() as f64,
            latency_s: counts.latency_sum_s,
            energy_j: report::joules(self.plan.field().ids().map(consumed)),
        };
        self.progress.add(sample);
        let consumption = &mut self.progress.consumption;
        if self.marks.projects && !self.marks.load_has_faded() && consumption.is_due(sample.time_s)
        {
            let joules = self.plan.field().ids().map(|node| consumed(node).as_joules());
            consumption.add(sample.time_s, joules.collect());
        }
    }
}

#[cfg(test)]
mod tests {
    use motecache_mote::Stream;

    use super::*;

    /// What drifts in a made-up run. `answer` gives each one's chance of a hit, the seconds since
    /// the last, and its joules, from the share of the run that is done.
    fn drifting(seed: u64, answers: u32, answer: fn(f64) -> (f64, f64, f64)) -> Vec<String> {
        let (mut progress, mut total) = (Progress::new(), Sample::default());
        let mut random = Stream::new(seed, "test", 0);
        progress.add(total);
        for done in 1..=answers {
            let (chance, gap_s, joules) = answer(f64::from(done) / f64::from(answers));
            let mut noise = || 0.5 + random.below(1000) as f64 / 1000.0;
            total.time_s += gap_s;
            total.energy_j += joules * noise();
            total.latency_s += noise();
            total.from_caches += f64::from(random.chance(chance));
            [total.requests, total.answers, total.delivered] = [done.into(); 3];
            if progress.is_due(done.into()) {
                progress.add(total);
            }
        }
        assert!(progress.samples.len() <= MAX_SAMPLES);
        progress.settling().unwrap().drifts.into_keys().collect()
    }

    #[test]
    fn noise_alone_is_seldom_taken_for_drift() {
        for answers in [20, 100, 1000] {
            let alarms =
                (0..200).filter(|&seed| !drifting(seed, answers, |_| (0.2, 1.0, 1.0)).is_empty());
            assert!(alarms.count() <= 10, "{answers} answers");
        }
    }

    #[test]
    fn a_cold_start_and_a_slow_climb_are_both_found() {
        let cold = drifting(1, 2000, |done| (if done < 0.05 { 0.1 } else { 0.8 }, 1.0, 1.0));
        assert_eq!(cold, ["hit_ratio"]);
        assert_eq!(drifting(1, 2000, |done| (0.5, 1.0, 1.0 + done)), ["energy_per_answer_j"]);
    }

    #[test]
    fn a_clear_but_slight_drift_is_let_pass() {
        assert!(drifting(1, 200_000, |done| (0.5 + 0.02 * done, 1.0, 1.0)).is_empty());
    }

    #[test]
    fn a_fading_load_is_no_drift() {
        assert!(drifting(1, 2000, |done| (0.5, 1.0 + done, 1.0)).is_empty());
        // The same, with radios that cost as much while they idle.
        assert!(drifting(1, 2000, |done| (0.5, 1.0 + done, 1.0 + done)).is_empty());
    }
}
