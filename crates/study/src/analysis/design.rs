//! Which runs make up a study.

use serde::{Deserialize, Serialize};

/// A study is held in memory while its tables are made.
const MAX_RUNS: usize = 100_000;
/// How many points can be told apart in one plot.
const MAX_FEATURED: usize = 10;

/// The command that a study answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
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
    /// What it is for.
    pub kind: Kind,
    /// The swept keys. The last changes fastest from one setting to the next.
    pub axes: Vec<Axis>,
    /// The protocols at each setting. One may be named twice.
    pub protocols: Vec<String>,
    /// The lowest seed.
    pub first_seed: u64,
    /// How many seeds in a row each point runs.
    pub seeds: usize,
}

/// One run's place in a design.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    /// Its point, from 0.
    pub point: usize,
    /// Its seed.
    pub seed: u64,
}

impl Design {
    /// Refuses a design with no runs or too many. The other methods rely on this.
    pub fn check(&self) -> Result<(), String> {
        let sizes = self.axes.iter().map(|axis| axis.values.len());
        let runs = sizes.chain([self.protocols.len(), self.seeds]).fold(1, usize::saturating_mul);
        if !(1..=MAX_RUNS).contains(&runs) {
            return Err(format!("that makes {runs} runs, but a study holds 1 to {MAX_RUNS}"));
        }
        match i64::try_from(self.first_seed.saturating_add(self.seeds as u64 - 1)) {
            Ok(_) => Ok(()),
            Err(_) => Err(format!("seeds end at {}; start from a lower `seed`", i64::MAX)),
        }
    }

    pub(crate) fn settings(&self) -> usize {
        self.axes.iter().map(|axis| axis.values.len()).product()
    }

    /// How many points there are. Those of one setting are numbered in a row.
    pub fn points(&self) -> usize {
        self.settings() * self.protocols.len()
    }

    /// The first point of each setting.
    pub(crate) fn first_points(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.points()).step_by(self.protocols.len())
    }

    /// Every run, by point and then by seed.
    pub fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        let seeds = self.first_seed..self.first_seed + self.seeds as u64;
        (0..self.points())
            .flat_map(move |point| seeds.clone().map(move |seed| Slot { point, seed }))
    }

    /// Each swept key with its value at `point`.
    pub fn setting(&self, point: usize) -> Vec<(&str, &str)> {
        let mut stride = self.points();
        let pairs = self.axes.iter().map(|axis| {
            stride /= axis.values.len();
            (axis.key.as_str(), axis.values[point / stride % axis.values.len()].as_str())
        });
        pairs.collect()
    }

    /// The protocol at `point`.
    pub fn protocol(&self, point: usize) -> &str {
        &self.protocols[point % self.protocols.len()]
    }

    /// The same, numbered if it has been named before.
    pub(crate) fn contender(&self, point: usize) -> String {
        let (name, earlier) = (self.protocol(point), point % self.protocols.len());
        match self.protocols[..earlier].iter().filter(|other| *other == name).count() {
            0 => name.to_owned(),
            repeats => format!("{name} ({})", repeats + 1),
        }
    }

    /// The protocol and setting of `point`, for people.
    pub fn describe(&self, point: usize) -> String {
        match self.axes.is_empty() {
            true => self.contender(point),
            false => format!("{}, {}", self.contender(point), self.describe_setting(point)),
        }
    }

    pub(crate) fn describe_setting(&self, point: usize) -> String {
        let setting = self.setting(point).into_iter().map(|(key, value)| format!("{key}={value}"));
        setting.collect::<Vec<_>>().join(", ")
    }

    /// The points that are plotted one by one: all protocols, at evenly spaced settings.
    pub(crate) fn featured(&self) -> Vec<usize> {
        let (settings, protocols) = (self.settings(), self.protocols.len());
        let shown = (MAX_FEATURED / protocols).clamp(1, settings);
        let chosen = (0..shown).map(|place| place * (settings - 1) / (shown - 1).max(1));
        chosen.flat_map(|setting| setting * protocols..(setting + 1) * protocols).collect()
    }
}
