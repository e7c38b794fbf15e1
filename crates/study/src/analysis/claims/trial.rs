//! An experiment on one stack, as it stands or with one thing changed.

use std::collections::BTreeMap;

use super::Claim;
use super::bounds::seeds_used;
use super::changes::Change;
use super::experiments::{Experiment, Setup, finite_base};

/// How long the runs of a reproduction are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Five seeds, small fields and short runs.
    Quick,
    /// Ten seeds a point.
    Full,
}

impl Effort {
    /// The seeds of each point.
    pub fn seeds(self) -> usize {
        if self == Self::Quick { 5 } else { 10 }
    }
}

/// How claims are tested.
#[derive(Debug, Clone)]
pub struct Way {
    /// How long the runs are.
    pub effort: Effort,
    /// How many seeds each point runs.
    pub seeds: usize,
    /// No control is run, and no chosen value is varied.
    pub verdicts_only: bool,
    /// The user's changes to every experiment, as `--set` takes them.
    pub overrides: Vec<String>,
}

/// What a claim is judged on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stack {
    /// The one that its paper assumed.
    Paper,
    Motes,
}

/// A stack, and what is changed on it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Condition {
    pub stack: Stack,
    pub change: Option<&'static Change>,
}

impl Condition {
    /// A protocol that the change leaves alone is not run again.
    pub fn for_protocol(self, protocol: &str) -> Self {
        Self { change: self.change.filter(|change| change.touches(protocol)), ..self }
    }
}

impl Way {
    /// The trials that `claims` need. The plain ones come first.
    pub fn trials(&self, claims: &[Claim]) -> Vec<Trial> {
        let mut trials = BTreeMap::new();
        for claim in claims {
            for stack in [Stack::Paper, Stack::Motes] {
                let changes = self.control(claim).into_iter().chain(self.choices(claim, stack));
                for change in changes.map(Some).chain([None]) {
                    for point in claim.points() {
                        let trial = point.trial(Condition { stack, change });
                        trials.insert((trial.folder().contains('/'), trial.folder()), trial);
                    }
                }
            }
        }
        trials.into_values().collect()
    }

    /// How many seeds `trial` runs.
    pub fn seeds_of(&self, trial: Trial) -> usize {
        if trial.condition.change.is_some() { self.change_seeds() } else { self.seeds }
    }

    pub(super) fn control(&self, claim: &Claim) -> Option<&'static Change> {
        (!self.verdicts_only).then_some(claim.control)
    }

    pub(super) fn choices(
        &self,
        claim: &Claim,
        stack: Stack,
    ) -> impl Iterator<Item = &'static Change> {
        let suits = |change: &Change| change.suits_short_runs || self.effort == Effort::Full;
        claim.choices(stack).filter(move |change| !self.verdicts_only && suits(change))
    }

    /// Controls and other values are many, so they run on about half of the seeds.
    pub(super) fn change_seeds(&self) -> usize {
        seeds_used(self.seeds.div_ceil(2)).max(self.seeds.min(3))
    }
}

/// One sweep of a reproduction.
#[derive(Debug, Clone, Copy)]
pub struct Trial {
    experiment: &'static Experiment,
    condition: Condition,
}

impl Trial {
    pub(super) fn new(experiment: &'static Experiment, condition: Condition) -> Self {
        Self { experiment, condition }
    }

    /// Where its results go, within those of the reproduction.
    pub fn folder(&self) -> String {
        let change = self.condition.change.map(|change| format!("changed/{}/", change.name));
        let stack = if self.condition.stack == Stack::Motes { "motes/" } else { "" };
        format!("{}{stack}{}", change.unwrap_or_default(), self.experiment.name)
    }

    /// The preset that it starts from.
    pub fn preset(&self) -> &'static str {
        self.setup().preset
    }

    /// What the experiment sets in the preset, as `--set` takes it.
    pub fn settings(&self, effort: Effort) -> impl Iterator<Item = &'static str> {
        let Setup { preset, settings, quick, .. } = self.setup();
        let shortcuts = (effort == Effort::Quick).then_some(quick);
        let groups = finite_base(preset).iter().chain(*settings).chain(shortcuts);
        let all = groups.flat_map(|group| group.split_whitespace());
        all.filter(|assignment| !self.is_swept(assignment))
    }

    /// What is changed after that: `KEY=VALUE`, or `KEY*FACTOR` for a multiple of the value so far.
    pub fn changes(&self) -> impl Iterator<Item = &'static str> {
        let Condition { stack, change } = self.condition;
        change.map_or("", |change| change.on(stack)).split_whitespace()
    }

    /// The swept key and its values, as `sweep --vary` takes them. `--quick` or a change may
    /// give the key other values.
    pub fn vary(&self, effort: Effort) -> &'static str {
        let quick = self.setup().quick.split_whitespace().filter(|_| effort == Effort::Quick);
        let others = quick.chain(self.changes()).filter(|other| self.is_swept(other));
        others.last().unwrap_or(self.setup().vary)
    }

    /// The protocols that it runs.
    pub fn protocols(&self) -> impl Iterator<Item = &'static str> {
        let is_run = |name: &&str| self.condition.change.is_none_or(|change| change.touches(name));
        self.experiment.protocols.iter().copied().filter(is_run)
    }

    /// How it is smaller than the paper's; `None` if something has been changed.
    pub(super) fn scaled_down(&self) -> Option<&'static str> {
        self.condition.change.is_none().then_some(self.setup().scaled_down)
    }

    fn is_swept(&self, assignment: &str) -> bool {
        assignment.split('=').next() == self.setup().vary.split('=').next()
    }

    fn setup(&self) -> &'static Setup {
        match self.condition.stack {
            Stack::Paper => &self.experiment.paper,
            Stack::Motes => &self.experiment.motes,
        }
    }
}
