//! The figures by which runs are compared.

use motecache_results::{Summary, Window};

use crate::analysis::Run;
use crate::analysis::evenness::ran_until_steady;
use crate::analysis::words::number;

/// One number that can be read from a run's summary.
#[derive(Debug, Clone, Copy)]
pub struct Metric {
    key: &'static str,
    pub(crate) name: &'static str,
    pub(crate) unit: Unit,
    pub(crate) goal: Goal,
    pub(crate) basis: Basis,
    read: fn(&Summary) -> Option<f64>,
}

/// How a metric is shown to people. Files always hold seconds, joules, milliwatts and ratios.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unit {
    Milliseconds,
    Percent,
    Count,
    /// Its name says all, or its unit is the user's own.
    Plain,
    Joules,
    Millijoules,
    /// Seconds until something that a run may end without seeing.
    Lifetime,
    Milliwatts,
    /// Seconds that are worked out, not waited for, and so are never censored.
    Days,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    Least,
    Most,
    /// More is neither better nor worse, so there is no winner.
    Neither,
}

/// What a metric is measured over, which decides the runs that it can be compared between.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Basis {
    Requests,
    /// The readings of region queries, which other workloads lack.
    Readings,
    /// Requests too, but only some studies have it, and the others leave it out.
    Occasional,
    /// It goes by the second, so a lighter load improves it.
    Time,
    /// It adds up over the run, so a shorter run improves it, and so does less work.
    Total,
}

fn per_answer(run: &Summary, total: fn(&Window) -> f64) -> Option<f64> {
    let answers = run.requests.completed;
    run.window.as_ref().filter(|_| answers > 0).map(|window| total(window) / answers as f64)
}

fn share(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

impl Metric {
    /// The mean latency of answered requests.
    pub const LATENCY: Self =
        Self::new("latency_mean_s", "mean latency", Unit::Milliseconds, Goal::Least, |run| {
            run.latency_s.mean
        });
    /// Their 95th percentile.
    pub const LATENCY_P95: Self =
        Self::new("latency_p95_s", "p95 latency", Unit::Milliseconds, Goal::Least, |run| {
            run.latency_s.p95
        });
    /// The share of requests that failed, without those that the run's end interrupted.
    pub const FAILED: Self =
        Self::new("failed_ratio", "failed requests", Unit::Percent, Goal::Least, |run| {
            run.requests.failed_ratio()
        });
    /// The share of the readings asked for that answers lacked.
    pub const MISSING: Self =
        Self::new("missing_ratio", "missing readings", Unit::Percent, Goal::Least, |run| {
            run.region.as_ref()?.missing_ratio()
        })
        .over(Basis::Readings);
    /// The mean distance of a reading from the true value.
    pub const ERROR: Self =
        Self::new("mean_error", "mean error", Unit::Plain, Goal::Least, |run| {
            run.region.as_ref()?.mean_error
        })
        .over(Basis::Readings);
    /// The share of answers that came from any cache.
    pub const HITS: Self = Self::new("hit_ratio", "cache hits", Unit::Percent, Goal::Most, |run| {
        share(run.hits.cached(), run.hits.total())
    });
    /// The share of answers that were local hits.
    pub const LOCAL: Self =
        Self::new("local_ratio", "local hits", Unit::Percent, Goal::Neither, |run| {
            share(run.hits.local, run.hits.total())
        });
    /// The share that were proximity hits.
    pub const PROXIMITY: Self =
        Self::new("proximity_ratio", "proximity hits", Unit::Percent, Goal::Neither, |run| {
            share(run.hits.proximity, run.hits.total())
        });
    /// The share that were remote hits.
    pub const REMOTE: Self =
        Self::new("remote_ratio", "remote hits", Unit::Percent, Goal::Neither, |run| {
            share(run.hits.remote, run.hits.total())
        });
    /// The share that came from the source.
    pub const GLOBAL: Self =
        Self::new("global_ratio", "global hits", Unit::Percent, Goal::Neither, |run| {
            share(run.hits.global, run.hits.total())
        });
    /// The share of answered bytes that came from a cache.
    pub const BYTE_HITS: Self =
        Self::new("byte_hit_ratio", "byte hit ratio", Unit::Percent, Goal::Most, |run| {
            (run.hits.total() > 0).then_some(run.byte_hit_ratio)
        });
    /// The bytes of items times the hops that they travelled, for each answered request.
    pub const BYTE_HOPS: Self =
        Self::new("byte_hops", "byte-hops per answer", Unit::Plain, Goal::Least, |run| {
            run.byte_hops
        })
        .over(Basis::Occasional);
    /// How many times the lower bound that is.
    pub const OVER_BOUND: Self = Self::new(
        "byte_hops_over_bound",
        "byte-hops / lower bound",
        Unit::Plain,
        Goal::Least,
        |run| Some(run.byte_hops? / run.byte_hops_bound.filter(|&bound| bound > 0.0)?),
    )
    .over(Basis::Occasional);
    /// Of the requests that were cut off from their source, the share that was answered.
    pub const CUT_OFF: Self = Self::new(
        "cut_off_answered_ratio",
        "cut off, answered",
        Unit::Percent,
        Goal::Most,
        |run| run.cut_off.and_then(|counts| share(counts.answered, counts.requests)),
    )
    .over(Basis::Occasional);
    /// The same, of those that had a valid copy within reach.
    pub const COPIES_FOUND: Self = Self::new(
        "cut_off_found_ratio",
        "cut off with a copy, answered",
        Unit::Percent,
        Goal::Most,
        |run| run.cut_off.and_then(|counts| share(counts.answered, counts.with_copy)),
    )
    .over(Basis::Occasional);
    /// The share of answers that were out of date.
    pub const STALE: Self =
        Self::new("stale_ratio", "stale answers", Unit::Percent, Goal::Least, |run| {
            share(run.requests.stale, run.requests.completed - run.requests.empty)
        });
    /// Frames handed to radios: each hop once.
    pub const MESSAGES: Self = Self::new("messages", "messages", Unit::Count, Goal::Least, |run| {
        Some(run.frames.messages as f64)
    })
    .over(Basis::Total);
    /// Transmissions, with repeats and acknowledgements.
    pub const FRAMES: Self =
        Self::new("frames_sent", "frames sent", Unit::Count, Goal::Least, |run| {
            Some(run.frames.sent as f64)
        })
        .over(Basis::Total);
    /// Energy spent by all nodes.
    pub const ENERGY: Self =
        Self::new("energy_j", "energy", Unit::Joules, Goal::Least, |run| Some(run.energy_j.total))
            .over(Basis::Total);
    /// Messages after the warm-up, for each answered request.
    pub const MESSAGES_PER_ANSWER: Self =
        Self::new("messages_per_answer", "messages per answer", Unit::Plain, Goal::Least, |run| {
            per_answer(run, |window| window.messages as f64)
        });
    /// The same for transmissions.
    pub const FRAMES_PER_ANSWER: Self =
        Self::new("frames_per_answer", "frames per answer", Unit::Plain, Goal::Least, |run| {
            per_answer(run, |window| window.frames_sent as f64)
        });
    /// The same for the energy of all nodes.
    pub const ENERGY_PER_ANSWER: Self = Self::new(
        "energy_per_answer_j",
        "energy per answer",
        Unit::Millijoules,
        Goal::Least,
        |run| per_answer(run, |window| window.energy_j),
    );
    /// What all nodes together drew after the warm-up.
    pub const POWER_TOTAL: Self =
        Self::new("power_total_mw", "total power", Unit::Milliwatts, Goal::Least, |run| {
            run.window.as_ref().map(|window| 1e3 * window.energy_j / window.length_s)
        })
        .over(Basis::Time);
    /// Requests begun in each second after the warm-up.
    pub const LOAD: Self =
        Self::new("requests_per_s", "requests per second", Unit::Plain, Goal::Neither, |run| {
            run.window.as_ref().map(|window| run.requests.issued as f64 / window.length_s)
        })
        .over(Basis::Time);
    /// The mean power of the nodes on batteries, after the warm-up.
    pub const POWER: Self =
        Self::new("power_mean_mw", "mean power", Unit::Milliwatts, Goal::Least, |run| {
            run.power_mw.map(|power| power.mean)
        })
        .over(Basis::Time);
    /// That of the one which draws the most.
    pub const POWER_MAX: Self =
        Self::new("power_max_mw", "max power", Unit::Milliwatts, Goal::Least, |run| {
            run.power_mw.map(|power| power.max)
        })
        .over(Basis::Time);
    /// The mean share of that time for which their radios were on.
    pub const RADIO_ON: Self =
        Self::new("radio_on_mean_ratio", "mean radio-on time", Unit::Percent, Goal::Least, |run| {
            run.radio_on_ratio.map(|ratio| ratio.mean)
        })
        .over(Basis::Time);
    /// The time until the first battery runs out, if each node goes on at its power.
    pub const PROJECTED_LIFETIME: Self =
        Self::new("projected_lifetime_s", "projected lifetime", Unit::Days, Goal::Most, |run| {
            // Saved runs may hold a projection from such a model.
            run.lifetime_s.projected.filter(|_| !run.listening_was_free())
        })
        .over(Basis::Time);
    /// The time until a sensor first died.
    pub const FIRST_DEATH: Self =
        Self::new("first_death_s", "first death", Unit::Lifetime, Goal::Most, |run| {
            run.lifetime_s.first_death
        })
        .over(Basis::Time);
    /// The time until half of them were dead.
    pub const HALF_DEAD: Self =
        Self::new("half_dead_s", "half dead", Unit::Lifetime, Goal::Most, |run| {
            run.lifetime_s.half_dead
        })
        .over(Basis::Time);

    /// What a protocol can give up to win by another metric.
    pub(crate) const QUALITY: [Self; 4] = [Self::FAILED, Self::MISSING, Self::ERROR, Self::STALE];

    /// In the order of tables. Latency counts answered requests only, so failures follow it.
    pub(crate) const ALL: [Self; 30] = [
        Self::LATENCY,
        Self::LATENCY_P95,
        Self::FAILED,
        Self::MISSING,
        Self::ERROR,
        Self::HITS,
        Self::LOCAL,
        Self::PROXIMITY,
        Self::REMOTE,
        Self::GLOBAL,
        Self::BYTE_HITS,
        Self::BYTE_HOPS,
        Self::OVER_BOUND,
        Self::CUT_OFF,
        Self::COPIES_FOUND,
        Self::STALE,
        Self::MESSAGES,
        Self::FRAMES,
        Self::ENERGY,
        Self::MESSAGES_PER_ANSWER,
        Self::FRAMES_PER_ANSWER,
        Self::ENERGY_PER_ANSWER,
        Self::LOAD,
        Self::POWER_TOTAL,
        Self::POWER,
        Self::POWER_MAX,
        Self::RADIO_ON,
        Self::PROJECTED_LIFETIME,
        Self::FIRST_DEATH,
        Self::HALF_DEAD,
    ];

    const fn new(
        key: &'static str,
        name: &'static str,
        unit: Unit,
        goal: Goal,
        read: fn(&Summary) -> Option<f64>,
    ) -> Self {
        Self { key, name, unit, goal, basis: Basis::Requests, read }
    }

    const fn over(self, basis: Basis) -> Self {
        Self { basis, ..self }
    }

    /// All that the workloads of `runs` have.
    pub(crate) fn all_for(runs: &[Run]) -> Vec<Self> {
        let has_readings = runs.iter().any(|run| run.summary.region.is_some());
        let is_there = |metric: &Self| match metric.basis {
            Basis::Readings => has_readings,
            Basis::Occasional => runs.iter().any(|run| metric.of(&run.summary).is_some()),
            _ => true,
        };
        Self::ALL.into_iter().filter(is_there).collect()
    }

    /// Whether it means anything for `runs`. Tables for people leave it out otherwise.
    pub(crate) fn applies_to(&self, runs: &[Run]) -> bool {
        if self.key == Self::PROJECTED_LIFETIME.key {
            return !runs.iter().all(|run| run.summary.listening_was_free());
        }
        // A death that no run reached would only show how long each took to settle.
        let depends_on_length = self.basis == Basis::Total || self.unit == Unit::Lifetime;
        !(depends_on_length && ran_until_steady(runs))
    }

    /// Its name in CSV and JSON.
    pub fn key(&self) -> &'static str {
        self.key
    }

    /// Its value in one run; `None` if there was nothing to measure, or a lifetime was not reached.
    pub fn of(&self, run: &Summary) -> Option<f64> {
        (self.read)(run)
    }

    /// Its name for people, with the unit in which it is shown.
    pub fn label(&self) -> String {
        self.symbol().map_or(self.name.to_owned(), |unit| format!("{} ({unit})", self.name))
    }

    /// A stored `value` with its unit, for a sentence.
    pub(crate) fn text(&self, value: f64) -> String {
        let shown = number(value * self.scale());
        match self.symbol() {
            None => shown,
            Some("%") => shown + "%",
            Some(unit) => format!("{shown} {unit}"),
        }
    }

    fn symbol(&self) -> Option<&'static str> {
        Some(match self.unit {
            Unit::Milliseconds => "ms",
            Unit::Percent => "%",
            Unit::Count => "count",
            Unit::Plain => return None,
            Unit::Joules => "J",
            Unit::Millijoules => "mJ",
            Unit::Lifetime => "s",
            Unit::Milliwatts => "mW",
            Unit::Days => "days",
        })
    }

    /// What turns a stored value into that unit.
    pub fn scale(&self) -> f64 {
        match self.unit {
            Unit::Milliseconds | Unit::Millijoules => 1e3,
            Unit::Percent => 1e2,
            Unit::Days => 1.0 / 86_400.0,
            _ => 1.0,
        }
    }
}
