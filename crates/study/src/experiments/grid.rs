//! The scenarios of a design, all checked before any is run.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use motecache_results::inputs::SCENARIO_FILE;
use motecache_results::write_atomically;
use motecache_scenario::{Draft, Registry, Scenario, ScenarioError};
use motecache_terminal::console;
use motecache_terminal::failure::Failure;

use crate::analysis::{Archive, Axis, Design, Kind, Slot};
use crate::experiments::axis::value_of;
use crate::experiments::bounds::Bounds;
use crate::experiments::fingerprint::{
    Inputs, {self},
};
use crate::experiments::spelling::is_respelt;
use crate::experiments::{Runner, Shard};

/// Notices past this many are only counted.
const MAX_NOTICES: usize = 10;

/// The checked scenarios of a study.
pub struct Grid {
    design: Design,
    /// By point, with the first seed.
    scenarios: Vec<Scenario>,
    inputs: Inputs,
    /// How the input was taken, for [`tell_notices`].
    notices: Vec<String>,
}

/// A study's directory, and the runs that it lacks.
pub(crate) struct Backlog<'a> {
    grid: &'a Grid,
    pub archive: Archive,
    missing: Vec<Slot>,
    saved: usize,
}

impl Grid {
    /// Checks every point. With no `protocols`, the draft's own is used. Seeds count up from its seed.
    pub fn new(
        kind: Kind,
        draft: &Draft,
        axes: Vec<Axis>,
        protocols: &[String],
        seeds: usize,
        runner: &Runner,
    ) -> Result<Self, Failure> {
        let named = !protocols.is_empty();
        let mut draft = draft.clone();
        let protocols = match named {
            true => draft.add_protocols(protocols, "--protocols")?,
            false => vec![String::new()],
        };
        let mut design = Design { kind, axes, protocols, first_seed: 0, seeds };
        design.check().map_err(Failure::bad_input)?;
        let scenario = |point| {
            let protocol = named.then(|| design.protocol(point));
            scenario_at(&design, point, protocol, &draft, runner.registry)
        };
        let scenarios = (0..design.points()).map(scenario).collect::<Result<Vec<_>, _>>()?;
        design.first_seed = scenarios[0].seed;
        design.protocols[0].clone_from(&scenarios[0].protocol);
        design.check().map_err(Failure::bad_input)?;
        refuse_idle_keys(&design, &scenarios)?;
        let notices = dry_run(&design, &scenarios, runner)?;
        Ok(Self { inputs: Inputs::read(&scenarios)?, design, scenarios, notices })
    }

    /// What is to be run.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// Runs whatever `shard` still lacks in `directory`, and saves each run as it ends.
    ///
    /// The default directory is named after the study, so that the same command finds it again,
    /// also with another number of seeds.
    pub fn run(
        &self,
        runner: &Runner,
        directory: Option<&Path>,
        any_build: bool,
        shard: Shard,
    ) -> Result<Archive, Failure> {
        let backlog = self.backlog(runner, directory, any_build, shard)?;
        work_off(
            std::slice::from_ref(&backlog),
            runner,
            backlog.archive.directory(),
            Some(Bounds::default()),
        )?;
        let first = self.inputs.kept().scenario_text(&self.scenarios[0]);
        write_atomically(&backlog.archive.directory().join(SCENARIO_FILE), first.as_bytes())
            .map_err(Failure::failed)?;
        Ok(backlog.archive)
    }

    pub(crate) fn backlog(
        &self,
        runner: &Runner,
        directory: Option<&Path>,
        any_build: bool,
        shard: Shard,
    ) -> Result<Backlog<'_>, Failure> {
        let origin = self.inputs.origin(&self.scenarios)?;
        let mut kept = self.inputs.kept();
        let default = || {
            let stem = if self.design.kind == Kind::Sweep { "sweep" } else { "compare" };
            let study =
                serde_json::json!([Design { seeds: 0, ..self.design.clone() }, origin]).to_string();
            kept.default_directory(&format!("results/{stem}-{}", fingerprint::short(&study)))
        };
        let directory = directory.map_or_else(default, Path::to_owned);
        let (design, first) = (self.design.clone(), kept.scenario_text(&self.scenarios[0]));
        // Before the directory is touched, since a study with more seeds rewrites its manifest.
        kept.recorded_reads(&directory)?;
        let same = |design: &Design, texts: [&str; 2]| is_respelt(design, texts, runner.registry);
        let archive = Archive::begin(&directory, design, origin, first, any_build, &same)
            .map_err(Failure::bad_input)?;
        kept.keep_in(&directory)?;

        let (mut missing, mut saved) = (Vec::new(), 0);
        for slot in shard.share(self.design.slots()) {
            match archive.holds(slot).map_err(Failure::bad_input)? {
                true => saved += 1,
                false => missing.push(slot),
            }
        }
        Ok(Backlog { grid: self, archive, missing, saved })
    }
}

/// Makes the missing runs of all `backlogs`, which are in `directory`, as one batch.
pub(crate) fn work_off(
    backlogs: &[Backlog],
    runner: &Runner,
    directory: &Path,
    bounds: Option<Bounds>,
) -> Result<(), Failure> {
    let mut tasks: Vec<(&Backlog, Slot)> = backlogs
        .iter()
        .flat_map(|backlog| backlog.missing.iter().map(move |slot| (backlog, *slot)))
        .collect();
    // Seed by seed, early runs are a fair sample of the rest, and so of the time left.
    tasks.sort_by_key(|(_, slot)| slot.seed);
    let saved: usize = backlogs.iter().map(|backlog| backlog.saved).sum();
    let (left, place) = (tasks.len(), directory.display());
    console::tell(&format!("{left} runs to make, {saved} already saved in {place}"));
    let scenario = |(backlog, slot): &(&Backlog, Slot)| {
        let mut scenario = backlog.grid.scenarios[slot.point].clone();
        scenario.seed = slot.seed;
        scenario
    };
    runner.run(&tasks, scenario, |task @ (Backlog { grid, archive, .. }, slot), mut outcome| {
        outcome.summary.byte_hops_bound =
            bounds.as_ref().and_then(|b| b.of(scenario(task), &outcome.summary));
        grid.inputs.check_unchanged(&grid.scenarios[slot.point])?;
        archive.save(*slot, outcome.into()).map_err(Failure::failed)
    })
}

/// The `draft` with the swept keys of `point`, and with another `protocol` if one is given.
pub(crate) fn scenario_at(
    design: &Design,
    point: usize,
    protocol: Option<&str>,
    draft: &Draft,
    registry: &Registry,
) -> Result<Scenario, ScenarioError> {
    let mut draft = draft.clone();
    for (key, text) in design.setting(point) {
        draft.set_value(key, value_of(text), &format!("--vary {key}={text}"))?;
    }
    if let Some(protocol) = protocol {
        draft.set_value("protocol", protocol, "--protocols")?;
    }
    draft.scenario(registry)
}

/// A key that another one overrides would be plotted as if it had been tried.
fn refuse_idle_keys(design: &Design, scenarios: &[Scenario]) -> Result<(), Failure> {
    let mut seen = BTreeMap::new();
    for point in (0..design.points()).step_by(design.protocols.len()) {
        if let Some(earlier) = seen.insert(scenarios[point].to_toml(), point) {
            return Err(Failure::bad_input(format!(
                "({}) and ({}) are the same scenario: one swept key overrides another",
                design.describe(earlier),
                design.describe(point),
            )));
        }
    }
    Ok(())
}

/// Finds the faults that show only once files are read and the field is laid out.
fn dry_run(
    design: &Design,
    scenarios: &[Scenario],
    runner: &Runner,
) -> Result<Vec<String>, Failure> {
    let mut notices = Vec::new();
    for (point, result) in runner.dry_run(scenarios).into_iter().enumerate() {
        notices.extend(result.map_err(|failure| match failure {
            Failure::BadInput(cause) if !design.axes.is_empty() => {
                Failure::bad_input(format!("at {}: {cause}", design.describe(point)))
            }
            other => other,
        })?);
    }
    Ok(notices)
}

/// Tells each notice of `grids` once.
pub fn tell_notices<'a>(grids: impl IntoIterator<Item = &'a Grid>) {
    let mut seen = BTreeSet::new();
    let distinct =
        grids.into_iter().flat_map(|grid| &grid.notices).filter(|notice| seen.insert(*notice));
    let mut notices: Vec<String> = distinct.cloned().collect();
    if notices.len() > MAX_NOTICES {
        let more = notices.split_off(MAX_NOTICES).len();
        notices.push(format!("and {more} more; `motecache run` gives those of one point"));
    }
    console::tell_notices(&notices);
}
