//! The scenarios of a design, which are all checked before any is run.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::HumanDuration;
use motecache_results::inputs::SCENARIO_FILE;
use motecache_results::write_atomically;
use motecache_scenario::{Registry, Scenario, ScenarioBuilder};
use motecache_terminal::console;
use motecache_terminal::failure::Failure;

use super::archive::{Archive, Contents};
use super::axis::scenario_at;
use super::shard::Shard;
use crate::bound::BoundCache;
use crate::comparison::{Axis, Declarations, Design, Kind, RunId};
use crate::report::distinct;
use crate::runner::{Progress, Runner};
use crate::store::{Destination, Inputs, Stored};

/// Further notices are only counted.
const MAX_NOTICES: usize = 10;

/// The checked scenarios of a study.
pub struct Grid {
    design: Design,
    /// By point, with the first seed.
    scenarios: Vec<Scenario>,
    inputs: Inputs,
    notices: Vec<String>,
}

/// A study's directory, and the runs that it lacks.
pub(crate) struct Backlog<'a> {
    grid: &'a Grid,
    pub archive: Archive,
    missing: Vec<RunId>,
    saved: usize,
}

impl Grid {
    /// Checks every point. Without `protocols`, the builder's protocol is used. Seeds count up from the
    /// builder's seed.
    pub fn new(
        kind: Kind,
        builder: &ScenarioBuilder,
        axes: Vec<Axis>,
        protocols: &[String],
        seeds: usize,
        runner: &Runner,
    ) -> Result<Self, Failure> {
        let (named, mut builder) = (!protocols.is_empty(), builder.clone());
        let protocols = match named {
            true => builder.add_protocols(protocols, "--protocols")?,
            false => vec![String::new()],
        };
        let mut design = Design { kind, axes, protocols, first_seed: 0, seeds };
        design.check().map_err(Failure::bad_input)?;
        let scenario = |point| {
            let protocol = named.then(|| design.protocol(point));
            scenario_at(&design, point, protocol, &builder, runner.registry)
        };
        let scenarios = (0..design.points()).map(scenario).collect::<Result<Vec<_>, _>>()?;
        design.first_seed = scenarios[0].seed;
        design.protocols[0].clone_from(&scenarios[0].protocol);
        design.check().map_err(Failure::bad_input)?;
        refuse_overridden_keys(&design, &scenarios)?;
        let notices = dry_run(&design, &scenarios, runner)?;
        Ok(Self { inputs: Inputs::read(&scenarios)?, design, scenarios, notices })
    }

    /// What is to be run.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// Prints each distinct notice of `grids`.
    pub fn print_notices(grids: &[Self]) {
        let mut notices = distinct(grids.iter().flat_map(|grid| grid.notices.iter().cloned()));
        if notices.len() > MAX_NOTICES {
            let more = notices.split_off(MAX_NOTICES).len();
            notices.push(format!("and {more} more; `motecache run` gives those of one point"));
        }
        console::print_notices(&notices);
    }

    /// Makes and saves the runs of `shard` that the destination lacks.
    pub fn run(
        &self,
        runner: &Runner,
        destination: &Destination,
        shard: Shard,
    ) -> Result<Archive, Failure> {
        let command = if self.design.kind == Kind::Sweep { "sweep" } else { "compare" };
        // The default directory does not depend on the number of seeds, so that seeds can be added.
        let design = Design { seeds: 0, ..self.design.clone() };
        let directory = self.inputs.directory(destination, command, design);
        let backlog = self.backlog(runner.registry, &directory, destination.any_build, shard)?;
        run_backlogs(
            std::slice::from_ref(&backlog),
            runner,
            &directory,
            Some(BoundCache::default()),
        )?;
        let first = self.inputs.scenario_text(&self.scenarios[0]);
        write_atomically(&directory.join(SCENARIO_FILE), first.as_bytes())
            .map_err(Failure::failed)?;
        Ok(backlog.archive)
    }

    pub(crate) fn backlog(
        &self,
        registry: &Registry,
        directory: &Path,
        any_build: bool,
        shard: Shard,
    ) -> Result<Backlog<'_>, Failure> {
        let first = &self.scenarios[0];
        let with_python = first.with_python(registry)?;
        let loaded = with_python.iter().filter(|protocol| protocol.is_loaded());
        let declared =
            loaded.map(|protocol| (protocol.name().to_owned(), Declarations::of(protocol)));
        let contents = Contents {
            design: self.design.clone(),
            scenario: self.inputs.scenario_text(first),
            declarations: declared.filter(|(_, own)| *own != Declarations::default()).collect(),
        };
        let manifest = Stored::new(self.inputs.origin.clone(), contents);
        let archive = self
            .inputs
            .claim(directory, || Archive::begin(directory, manifest, any_build, registry))?;
        let (mut missing, mut saved) = (Vec::new(), 0);
        for id in shard.select(self.design.runs()) {
            match archive.contains(id).map_err(Failure::bad_input)? {
                true => saved += 1,
                false => missing.push(id),
            }
        }
        Ok(Backlog { grid: self, archive, missing, saved })
    }
}

/// Makes the missing runs of all `backlogs`, which are within `directory`, as one batch.
pub(crate) fn run_backlogs(
    backlogs: &[Backlog],
    runner: &Runner,
    directory: &Path,
    bounds: Option<BoundCache>,
) -> Result<(), Failure> {
    let mut tasks: Vec<(&Backlog, RunId)> = backlogs
        .iter()
        .flat_map(|backlog| backlog.missing.iter().map(move |id| (backlog, *id)))
        .collect();
    // In seed order, the early runs are a fair sample for estimating the remaining time.
    tasks.sort_by_key(|(_, id)| id.seed);
    let (total, saved) = (tasks.len(), backlogs.iter().map(|backlog| backlog.saved).sum::<usize>());
    console::status(&format!(
        "{total} runs to make, {saved} already saved in {}",
        directory.display()
    ));
    let (progress, started) = (Progress::new(total as u64, "runs"), Instant::now());
    progress.bar.enable_steady_tick(Duration::from_secs(1));
    let scenario = |(backlog, id): &(&Backlog, RunId)| {
        let mut scenario = backlog.grid.scenarios[id.point].clone();
        scenario.seed = id.seed;
        scenario
    };
    runner.run(
        None,
        &tasks,
        scenario,
        |task @ (Backlog { grid, archive, .. }, id), mut outcome| {
            outcome.summary.byte_hops_bound =
                bounds.as_ref().and_then(|bounds| bounds.get(scenario(task), &outcome.summary));
            grid.inputs.check_unchanged(&grid.scenarios[id.point])?;
            archive.save(*id, outcome.into()).map_err(Failure::failed)?;
            progress.count_run(|done| {
                progress.bar.inc(1);
                let left =
                    HumanDuration(started.elapsed().mul_f64((total - done) as f64 / done as f64));
                (done < total).then(|| format!("{done}/{total} runs, about {left} left"))
            });
            Ok(())
        },
    )?;
    match total - progress.finished_runs() {
        0 => Ok(()),
        left => Err(Failure::failed(format!(
            "stopped with {left} runs to go; repeat the command to resume"
        ))),
    }
}

/// A key that another one overrides would be plotted as if it had been varied.
fn refuse_overridden_keys(design: &Design, scenarios: &[Scenario]) -> Result<(), Failure> {
    let mut seen = BTreeMap::new();
    for point in design.first_points() {
        if let Some(earlier) = seen.insert(scenarios[point].to_toml(), point) {
            let [earlier, later] = [earlier, point].map(|point| design.describe(point));
            return Err(Failure::bad_input(format!(
                "({earlier}) and ({later}) are the same scenario: one swept key overrides another"
            )));
        }
    }
    Ok(())
}

/// Finds the errors that appear only when files are read and the field is laid out.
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
