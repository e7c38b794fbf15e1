//! The figures by which runs are compared.

use motecache_engine::Summary;

/// One number that can be read from a run's summary.
#[derive(Debug, Clone, Copy)]
pub struct Metric {
    key: &'static str,
    pub(crate) name: &'static str,
    pub(crate) unit: Unit,
    pub(crate) goal: Goal,
    read: fn(&Summary) -> Option<f64>,
}

/// How a metric is shown to people. Files always hold seconds, joules, milliwatts and ratios.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unit {
    Milliseconds,
    Percent,
    Count,
    Joules,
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
    /// The share of requests that failed.
    pub const FAILED: Self =
        Self::new("failed_ratio", "failed requests", Unit::Percent, Goal::Least, |run| {
            share(run.requests.failed, run.requests.issued)
        });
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
    /// The share of answers that were out of date.
    pub const STALE: Self =
        Self::new("stale_ratio", "stale answers", Unit::Percent, Goal::Least, |run| {
            share(run.requests.stale, run.requests.completed - run.requests.empty)
        });
    /// Frames handed to radios: each hop once.
    pub const MESSAGES: Self = Self::new("messages", "messages", Unit::Count, Goal::Least, |run| {
        Some(run.frames.messages as f64)
    });
    /// Transmissions, with repeats and acknowledgements.
    pub const FRAMES: Self =
        Self::new("frames_sent", "frames sent", Unit::Count, Goal::Least, |run| {
            Some(run.frames.sent as f64)
        });
    /// Energy spent by all nodes.
    pub const ENERGY: Self =
        Self::new("energy_j", "energy", Unit::Joules, Goal::Least, |run| Some(run.energy_j.total));
    /// The mean power of the nodes on batteries, after the warm-up.
    pub const POWER: Self =
        Self::new("power_mean_mw", "mean power", Unit::Milliwatts, Goal::Least, |run| {
            run.power_mw.map(|power| power.mean)
        });
    /// That of the one which draws the most.
    pub const POWER_MAX: Self =
        Self::new("power_max_mw", "max power", Unit::Milliwatts, Goal::Least, |run| {
            run.power_mw.map(|power| power.max)
        });
    /// The mean share of that time for which their radios were on.
    pub const RADIO_ON: Self =
        Self::new("radio_on_mean_ratio", "mean radio-on time", Unit::Percent, Goal::Least, |run| {
            run.radio_on_ratio.map(|ratio| ratio.mean)
        });
    /// The time until the first battery runs out, if each node goes on at its power.
    pub const PROJECTED_LIFETIME: Self =
        Self::new("projected_lifetime_s", "projected lifetime", Unit::Days, Goal::Most, |run| {
            run.lifetime_s.projected
        });
    /// The time until a sensor first died.
    pub const FIRST_DEATH: Self =
        Self::new("first_death_s", "first death", Unit::Lifetime, Goal::Most, |run| {
            run.lifetime_s.first_death
        });
    /// The time until half of them were dead.
    pub const HALF_DEAD: Self =
        Self::new("half_dead_s", "half dead", Unit::Lifetime, Goal::Most, |run| {
            run.lifetime_s.half_dead
        });

    /// In the order of tables. Latency counts answered requests only, so failures follow it.
    pub(crate) const ALL: [Self; 19] = [
        Self::LATENCY,
        Self::LATENCY_P95,
        Self::FAILED,
        Self::HITS,
        Self::LOCAL,
        Self::PROXIMITY,
        Self::REMOTE,
        Self::GLOBAL,
        Self::BYTE_HITS,
        Self::STALE,
        Self::MESSAGES,
        Self::FRAMES,
        Self::ENERGY,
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
        Self { key, name, unit, goal, read }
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
        let unit = match self.unit {
            Unit::Milliseconds => "ms",
            Unit::Percent => "%",
            Unit::Count => "count",
            Unit::Joules => "J",
            Unit::Lifetime => "s",
            Unit::Milliwatts => "mW",
            Unit::Days => "days",
        };
        format!("{} ({unit})", self.name)
    }

    /// What turns a stored value into that unit.
    pub fn scale(&self) -> f64 {
        match self.unit {
            Unit::Milliseconds => 1e3,
            Unit::Percent => 1e2,
            Unit::Days => 1.0 / 86_400.0,
            _ => 1.0,
        }
    }
}
