//! The metrics by which runs are compared.

use motecache_results::{Summary, Window};

use super::comparability::ran_until_steady;
use super::run::Run;
use crate::report::number;

/// A number that can be read from a run's summary.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Metric {
    /// Its name in CSV and JSON.
    pub key: &'static str,
    /// Its name in text.
    pub name: &'static str,
    pub unit: Unit,
    pub goal: Goal,
    pub basis: Basis,
    read: fn(&Summary) -> Option<f64>,
}

impl PartialEq for Metric {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

/// How a metric is displayed. Files always hold seconds, joules, milliwatts and ratios.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Unit {
    symbol: &'static str,
    /// The factor from a stored value to this unit.
    pub scale: f64,
}

impl Unit {
    const MILLISECONDS: Self = Self { symbol: "ms", scale: 1e3 };
    /// A time that is never censored, unlike [`Unit::LIFETIME`].
    const MINUTES: Self = Self { symbol: "min", scale: 1.0 / 60.0 };
    pub const PERCENT: Self = Self { symbol: "%", scale: 1e2 };
    pub const COUNT: Self = Self { symbol: "count", scale: 1.0 };
    /// The metric's name gives the unit, or the unit is the user's own.
    const PLAIN: Self = Self { symbol: "", scale: 1.0 };
    const JOULES: Self = Self { symbol: "J", scale: 1.0 };
    const MILLIJOULES: Self = Self { symbol: "mJ", scale: 1e3 };
    /// Seconds until an event that may not occur before the run ends.
    pub const LIFETIME: Self = Self { symbol: "s", scale: 1.0 };
    const MILLIWATTS: Self = Self { symbol: "mW", scale: 1.0 };
    /// A projected time, which is never censored.
    const DAYS: Self = Self { symbol: "days", scale: 1.0 / 86_400.0 };
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    Minimise,
    Maximise,
    /// More is neither better nor worse, so there is no winner.
    Neither,
}

impl Goal {
    /// 1 where more is better, and otherwise -1.
    pub fn sign(self) -> f64 {
        if self == Self::Maximise { 1.0 } else { -1.0 }
    }
}

/// What a metric is measured over. This decides between which runs it can be compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Basis {
    Requests,
    /// The readings of region queries, which other workloads lack.
    Readings,
    /// Requests too, but a study omits the metric if no run has a value.
    Optional,
    /// It depends on time, so a lighter load improves it.
    Time,
    /// It accumulates over the run, so a shorter run or less work improves it.
    Total,
}

fn per_answer(run: &Summary, total: impl Fn(&Window) -> f64) -> Option<f64> {
    let answers = run.requests.completed;
    run.window.as_ref().filter(|_| answers > 0).map(|window| total(window) / answers as f64)
}

fn share(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

/// Defines a constant for each metric, and `Metric::ALL`.
macro_rules! metrics {
    ($($(#[$doc:meta])* $constant:ident:
        $key:literal, $name:literal, $unit:ident, $goal:ident, $basis:ident, $read:expr;)*) => {
        impl Metric {
            $($(#[$doc])* pub const $constant: Self = Self {
                key: $key,
                name: $name,
                unit: Unit::$unit,
                goal: Goal::$goal,
                basis: Basis::$basis,
                read: $read,
            };)*
            pub const ALL: &[Self] = &[$(Self::$constant),*];
        }
    };
}

// In the order of the tables. Latency counts only answered requests, so failures come next to it.
metrics! {
    LATENCY: "latency_mean_s", "mean latency", MILLISECONDS, Minimise, Requests,
        |run| run.latency_s.mean;
    LATENCY_P95: "latency_p95_s", "p95 latency", MILLISECONDS, Minimise, Requests,
        |run| run.latency_s.p95;
    /// Excludes the requests that the end of the run interrupted.
    FAILED: "failed_ratio", "failed requests", PERCENT, Minimise, Requests,
        |run| run.requests.failed_ratio();
    REPORTS_DELIVERED: "report_delivery_ratio", "delivered reports", PERCENT, Maximise, Optional,
        |run| run.reports?.delivery_ratio();
    /// The age of the gateways' newest reading from a sensor.
    REPORT_AGE: "report_age_mean_s", "mean age of readings", MINUTES, Minimise, Optional,
        |run| run.reports?.age_s.mean;
    REPORT_AGE_P95: "report_age_p95_s", "p95 age of readings", MINUTES, Minimise, Optional,
        |run| run.reports?.age_s.p95;
    COMPLETE: "complete_ratio", "updated nodes", PERCENT, Maximise, Optional,
        |run| Some(run.dissemination?.complete_ratio);
    COMPLETION: "completion_s", "time to update", MINUTES, Minimise, Optional,
        |run| run.dissemination?.completion_s;
    UPDATE_ENERGY: "update_energy_j", "energy per update", JOULES, Minimise, Optional,
        |run| Some(run.dissemination?.energy_j);
    /// The share of requested readings that the answers lacked.
    MISSING: "missing_ratio", "missing readings", PERCENT, Minimise, Readings,
        |run| run.region.as_ref()?.missing_ratio();
    /// The mean distance of a reading from the true value.
    ERROR: "mean_error", "mean error", PLAIN, Minimise, Readings,
        |run| run.region.as_ref()?.mean_error;
    /// The share of answers that came from any cache.
    HITS: "hit_ratio", "cache hits", PERCENT, Maximise, Requests,
        |run| share(run.hits.cached(), run.hits.total());
    LOCAL: "local_ratio", "local hits", PERCENT, Neither, Requests,
        |run| share(run.hits.local, run.hits.total());
    PROXIMITY: "proximity_ratio", "proximity hits", PERCENT, Neither, Requests,
        |run| share(run.hits.proximity, run.hits.total());
    REMOTE: "remote_ratio", "remote hits", PERCENT, Neither, Requests,
        |run| share(run.hits.remote, run.hits.total());
    /// The share of answers that came from the source.
    GLOBAL: "global_ratio", "global hits", PERCENT, Neither, Requests,
        |run| share(run.hits.global, run.hits.total());
    BYTE_HITS: "byte_hit_ratio", "byte hit ratio", PERCENT, Maximise, Requests,
        |run| (run.hits.total() > 0).then_some(run.byte_hit_ratio);
    /// The bytes of items times the hops that they travelled.
    BYTE_HOPS: "byte_hops", "byte-hops per answer", PLAIN, Minimise, Optional,
        |run| run.byte_hops;
    OVER_BOUND: "byte_hops_over_bound", "byte-hops / lower bound", PLAIN, Minimise, Optional,
        |run| Some(run.byte_hops? / run.byte_hops_bound.filter(|&bound| bound > 0.0)?);
    /// Of the requests that were cut off from their source, the share that was answered.
    CUT_OFF: "cut_off_answered_ratio", "cut off, answered", PERCENT, Maximise, Optional,
        |run| run.cut_off.and_then(|counts| share(counts.answered, counts.requests));
    /// The same, of those that had a valid copy within reach.
    COPIES_FOUND: "cut_off_found_ratio", "cut off with a copy, answered", PERCENT, Maximise, Optional,
        |run| run.cut_off.and_then(|counts| share(counts.answered, counts.with_copy));
    STALE: "stale_ratio", "stale answers", PERCENT, Minimise, Requests,
        |run| share(run.requests.stale, run.requests.completed - run.requests.empty);
    /// Frames passed to radios, counted once per hop.
    MESSAGES: "messages", "messages", COUNT, Minimise, Total,
        |run| Some(run.frames.messages as f64);
    /// Transmissions, including retransmissions and acknowledgements.
    FRAMES: "frames_sent", "frames sent", COUNT, Minimise, Total,
        |run| Some(run.frames.sent as f64);
    /// Spent by all nodes, or only from batteries where routers are on mains.
    ENERGY: "energy_j", "energy", JOULES, Minimise, Total,
        |run| Some(run.compared_energy_j());
    /// This and the following rates exclude the warm-up.
    MESSAGES_PER_ANSWER: "messages_per_answer", "messages per answer", PLAIN, Minimise, Requests,
        |run| per_answer(run, |window| window.messages as f64);
    FRAMES_PER_ANSWER: "frames_per_answer", "frames per answer", PLAIN, Minimise, Requests,
        |run| per_answer(run, |window| window.frames_sent as f64);
    ENERGY_PER_ANSWER: "energy_per_answer_j", "energy per answer", MILLIJOULES, Minimise, Requests,
        |run| run.compared_window_energy_j().and_then(|joules| per_answer(run, |_| joules));
    LOAD: "requests_per_s", "requests per second", PLAIN, Neither, Time,
        |run| run.window.as_ref().map(|window| run.requests.issued as f64 / window.length_s);
    /// Drawn by the same nodes together.
    POWER_TOTAL: "power_total_mw", "total power", MILLIWATTS, Minimise, Time,
        |run| Some(1e3 * run.compared_window_energy_j()? / run.window.as_ref()?.length_s);
    /// This and the next two cover only the nodes on batteries.
    POWER: "power_mean_mw", "mean power", MILLIWATTS, Minimise, Time,
        |run| run.power_mw.map(|power| power.mean);
    POWER_MAX: "power_max_mw", "max power", MILLIWATTS, Minimise, Time,
        |run| run.power_mw.map(|power| power.max);
    RADIO_ON: "radio_on_mean_ratio", "mean radio-on time", PERCENT, Minimise, Time,
        |run| run.radio_on_ratio.map(|ratio| ratio.mean);
    /// The time until the first battery runs out at its node's measured power. Stored runs may hold
    /// a projection from an energy model with free listening, which is ignored.
    PROJECTED_LIFETIME: "projected_lifetime_s", "projected lifetime", DAYS, Maximise, Time,
        |run| run.lifetime_s.projected.filter(|_| !run.listening_was_free());
    FIRST_DEATH: "first_death_s", "first death", LIFETIME, Maximise, Time,
        |run| run.lifetime_s.first_death;
    HALF_DEAD: "half_dead_s", "half dead", LIFETIME, Maximise, Time,
        |run| run.lifetime_s.half_dead;
}

impl Metric {
    /// What a protocol can sacrifice to win by another metric.
    pub const QUALITY: [Self; 4] = [Self::FAILED, Self::MISSING, Self::ERROR, Self::STALE];

    /// The metrics that the workloads of `runs` have.
    pub fn all_for(runs: &[Run]) -> Vec<Self> {
        let is_present = |metric: &Self| match metric.basis {
            Basis::Readings => runs.iter().any(|run| run.summary.region.is_some()),
            Basis::Optional => metric.defined_values(runs).next().is_some(),
            _ => true,
        };
        Self::ALL.iter().copied().filter(is_present).collect()
    }

    /// Whether it is meaningful for `runs`. Displayed tables omit it otherwise.
    pub fn applies_to(&self, runs: &[Run]) -> bool {
        if *self == Self::PROJECTED_LIFETIME {
            let has_none = |run: &Summary| run.listening_was_free() || run.dissemination.is_some();
            return !runs.iter().all(|run| has_none(&run.summary));
        }
        // A death that no run reached would only show how long each run took to settle.
        let depends_on_length = self.basis == Basis::Total || self.unit == Unit::LIFETIME;
        !(depends_on_length && ran_until_steady(runs))
    }

    /// Its value in one run; `None` if there was nothing to measure, or a lifetime was not reached.
    pub fn of(&self, run: &Summary) -> Option<f64> {
        (self.read)(run)
    }

    /// The values of those runs that have one.
    pub fn defined_values(&self, runs: &[Run]) -> impl Iterator<Item = f64> + Clone {
        runs.iter().filter_map(|run| self.of(&run.summary))
    }

    /// Each run's value, if every run has one.
    pub fn values(&self, runs: &[Run]) -> Option<Vec<f64>> {
        runs.iter().map(|run| self.of(&run.summary)).collect()
    }

    /// The same, with a run's length in place of a lifetime that it did not reach.
    pub fn lower_bounds(&self, runs: &[Run]) -> Option<Vec<f64>> {
        let end = |run: &Run| (self.unit == Unit::LIFETIME).then_some(run.summary.virtual_s);
        runs.iter().map(|run| self.of(&run.summary).or_else(|| end(run))).collect()
    }

    /// Its name with the displayed unit.
    pub fn label(&self) -> String {
        match self.unit.symbol {
            "" => self.name.to_owned(),
            unit => format!("{} ({unit})", self.name),
        }
    }

    /// A stored `value` in the displayed unit, for a sentence.
    pub fn text(&self, value: f64) -> String {
        let Unit { symbol, scale } = self.unit;
        let gap = if matches!(symbol, "" | "%") { "" } else { " " };
        format!("{}{gap}{symbol}", number(value * scale))
    }
}
