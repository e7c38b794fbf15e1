//! The sweeps that test some claims.

use std::collections::BTreeMap;

use super::catalogue::{Base, Change, Claim, Experiment, Paper, Point, Setup, Stack};
use super::interval::seeds_used;

/// How claims are tested.
#[derive(Debug, Clone)]
pub struct ClaimOptions {
    /// Use small fields and short runs.
    pub quick: bool,
    /// The number of seeds of each point.
    pub seeds: usize,
    /// Skip the controls and the sensitivity cases.
    pub verdicts_only: bool,
    /// The user's changes to every experiment, as `--set` takes them.
    pub overrides: Vec<String>,
}

impl ClaimOptions {
    /// The default number of seeds.
    pub fn default_seeds(quick: bool) -> usize {
        if quick { 5 } else { 10 }
    }

    /// The sweeps that `claims` need. Unchanged ones on the paper's stack come first.
    pub(super) fn sweeps(&self, claims: &[PaperClaim]) -> Vec<ClaimSweep> {
        let mut sweeps = BTreeMap::new();
        for &(paper, claim) in claims {
            for stack in [Stack::Paper, Stack::Motes] {
                let cases = self.cases((paper, claim), stack);
                let changes = self.control((paper, claim)).into_iter().chain(cases);
                for change in changes.map(Some).chain([None]) {
                    for point in claim.points() {
                        let sweep = Condition { paper, stack, change }.sweep(point);
                        sweeps.insert((sweep.folder().contains('/'), sweep.folder()), sweep);
                    }
                }
            }
        }
        sweeps.into_values().collect()
    }

    /// Controls and sensitivity cases are many, so they run on about half of the seeds.
    pub(super) fn seeds_under(&self, condition: Condition) -> usize {
        let half = seeds_used(self.seeds.div_ceil(2)).max(self.seeds.min(3));
        condition.change.map_or(self.seeds, |_| half)
    }

    pub(super) fn control(&self, (paper, claim): PaperClaim) -> Option<&'static Change> {
        (!self.verdicts_only).then(|| paper.control(claim))
    }

    pub(super) fn cases(&self, (paper, claim): PaperClaim, stack: Stack) -> Vec<&'static Change> {
        let mut cases = paper.sensitivity_cases(claim, stack);
        cases.retain(|case| !(self.verdicts_only || self.quick && case.skip_in_quick));
        cases
    }
}

pub(super) type PaperClaim = (&'static Paper, &'static Claim);

/// The stack on which a paper's experiments run, and what is changed in them.
#[derive(Clone, Copy)]
pub(super) struct Condition {
    pub paper: &'static Paper,
    pub stack: Stack,
    pub change: Option<&'static Change>,
}

impl Condition {
    /// The sweep that runs `point`. A protocol that the change does not affect is not run again.
    pub fn sweep(self, point: &Point) -> ClaimSweep {
        let change = self.change.filter(|change| change.affects(&point.protocol));
        ClaimSweep { experiment: self.paper.locate(point).0, condition: Self { change, ..self } }
    }

    /// Each is `KEY=VALUE`, or `KEY*FACTOR` for a multiple of the experiment's value.
    pub fn changes(self) -> impl Iterator<Item = &'static String> {
        self.change.into_iter().flat_map(move |change| change.settings(self.stack))
    }
}

/// An experiment under one condition.
#[derive(Clone, Copy)]
pub(super) struct ClaimSweep {
    experiment: &'static Experiment,
    pub condition: Condition,
}

impl ClaimSweep {
    /// Its results folder, within the directory of the reproduction.
    pub fn folder(&self) -> String {
        let Condition { stack, change, .. } = self.condition;
        let change = change.map(|change| format!("changed/{}/", change.name)).unwrap_or_default();
        format!("{change}{}{}", stack.pick("", "motes/"), self.experiment.name)
    }

    pub fn base(&self) -> &'static Base {
        let Condition { stack, paper, .. } = self.condition;
        stack.pick(&paper.base.paper, &paper.base.motes)
    }

    /// What the experiment sets in the preset, before the condition's changes.
    pub fn settings(&self, quick: bool) -> impl Iterator<Item = &'static String> {
        let all =
            self.base().settings.iter().chain(&self.setup().settings).chain(self.shortcuts(quick));
        all.filter(|setting| !self.is_swept(setting))
    }

    /// The swept key and its values, which `--quick` or a change may replace.
    pub fn vary(&self, quick: bool) -> &'static str {
        let others = self.shortcuts(quick).iter().chain(self.condition.changes());
        others.filter(|other| self.is_swept(other)).last().unwrap_or(&self.setup().vary)
    }

    pub fn protocols(&self) -> Vec<String> {
        let is_run =
            |name: &&String| self.condition.change.is_none_or(|change| change.affects(name));
        self.experiment.protocols.iter().filter(is_run).cloned().collect()
    }

    pub fn scaled_down(&self) -> &'static str {
        self.setup().scaled_down.as_ref().unwrap_or(&self.base().scaled_down)
    }

    fn shortcuts(&self, quick: bool) -> &'static [String] {
        if quick { self.setup().quick.as_ref().unwrap_or(&self.base().quick) } else { &[] }
    }

    fn is_swept(&self, setting: &str) -> bool {
        setting.split('=').next() == self.setup().vary.split('=').next()
    }

    fn setup(&self) -> &'static Setup {
        self.condition.stack.pick(&self.experiment.paper, &self.experiment.motes)
    }
}
