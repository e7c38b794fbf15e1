//! Which runs make up a study.

use serde::{Deserialize, Serialize};

use crate::report::row;

/// A study is held in memory while its tables are made.
const MAX_RUNS: usize = 100_000;
/// How many points can be told apart in one plot.
const MAX_PLOTTED_POINTS: usize = 10;

/// The command that made a study.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// Protocols on one scenario.
    Comparison,
    /// Protocols over a grid of settings.
    Sweep,
}

/// A scenario key and the values it takes.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Axis {
    /// Such as `cache.bytes`.
    pub key: String,
    /// Each as `--set` would take it.
    pub values: Vec<String>,
}

/// A grid of runs. A *setting* gives each axis a value, and a *point* is a protocol at a setting.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Design {
    pub(crate) kind: Kind,
    /// The swept keys. The last changes fastest from one setting to the next.
    pub(crate) axes: Vec<Axis>,
    /// The protocols at each setting. One may be listed twice.
    pub(crate) protocols: Vec<String>,
    pub(crate) first_seed: u64,
    /// The number of consecutive seeds of each point.
    pub(crate) seeds: usize,
}

/// Identifies one run of a design.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct RunId {
    pub point: usize,
    pub seed: u64,
}

/// A seed must fit a TOML integer.
pub(crate) fn check_last_seed(seed: u64) -> Result<(), String> {
    let refuse = |_| format!("seeds end at {}; start from a lower `seed`", i64::MAX);
    i64::try_from(seed).map(drop).map_err(refuse)
}

impl Design {
    /// Refuses a design with no runs or too many. The other methods rely on this.
    pub(crate) fn check(&self) -> Result<(), String> {
        let sizes = self.axes.iter().map(|axis| axis.values.len());
        let runs = sizes.chain([self.protocols.len(), self.seeds]).fold(1, usize::saturating_mul);
        if !(1..=MAX_RUNS).contains(&runs) {
            return Err(format!("that makes {runs} runs, but a study holds 1 to {MAX_RUNS}"));
        }
        check_last_seed(self.first_seed.saturating_add(self.seeds as u64 - 1))
    }

    pub(crate) fn settings(&self) -> usize {
        self.axes.iter().map(|axis| axis.values.len()).product()
    }

    /// How many points there are. Those of one setting are numbered consecutively.
    pub fn points(&self) -> usize {
        self.settings() * self.protocols.len()
    }

    /// The first point of each setting.
    pub(crate) fn first_points(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.points()).step_by(self.protocols.len())
    }

    /// How many runs there are.
    pub fn run_count(&self) -> usize {
        self.points() * self.seeds
    }

    /// Every run, by point and then by seed.
    pub(crate) fn runs(&self) -> impl Iterator<Item = RunId> + use<> {
        let seeds = self.first_seed..self.first_seed + self.seeds as u64;
        (0..self.points())
            .flat_map(move |point| seeds.clone().map(move |seed| RunId { point, seed }))
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.axes.iter().map(|axis| axis.key.as_str())
    }

    /// The value of each swept key at `point`.
    pub(crate) fn values(&self, point: usize) -> impl Iterator<Item = &str> {
        let mut stride = self.points();
        self.axes.iter().map(move |axis| {
            stride /= axis.values.len();
            axis.values[point / stride % axis.values.len()].as_str()
        })
    }

    pub(crate) fn setting(&self, point: usize) -> impl Iterator<Item = (&str, &str)> {
        self.keys().zip(self.values(point))
    }

    /// The protocol at `point`.
    pub(crate) fn protocol(&self, point: usize) -> &str {
        &self.protocols[point % self.protocols.len()]
    }

    /// The same, with a number if the protocol is listed more than once.
    pub(crate) fn label(&self, point: usize) -> String {
        let (name, earlier) = (self.protocol(point), point % self.protocols.len());
        match self.protocols[..earlier].iter().filter(|other| *other == name).count() {
            0 => name.to_owned(),
            repeats => format!("{name} ({})", repeats + 1),
        }
    }

    /// The protocol and setting of `point`.
    pub(crate) fn describe(&self, point: usize) -> String {
        let setting = (!self.axes.is_empty()).then(|| self.describe_setting(point));
        row!([self.label(point)], setting).join(", ")
    }

    pub(crate) fn describe_setting(&self, point: usize) -> String {
        row!(self.setting(point).map(|(key, value)| format!("{key}={value}"))).join(", ")
    }

    /// The points that are plotted one by one: all protocols, at evenly spaced settings.
    pub(crate) fn plotted_points(&self) -> Vec<usize> {
        let (settings, protocols) = (self.settings(), self.protocols.len());
        let shown = (MAX_PLOTTED_POINTS / protocols).clamp(1, settings);
        let chosen = (0..shown).map(|index| index * (settings - 1) / (shown - 1).max(1));
        chosen.flat_map(|setting| setting * protocols..(setting + 1) * protocols).collect()
    }
}
