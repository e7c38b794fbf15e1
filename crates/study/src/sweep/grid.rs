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
use serde_json::json;

use super::archive::{Archive, Contents};
use super::axis::scenario_at;
use super::shard::Shard;
use crate::bound::BoundCache;
use crate::comparison::{Axis, Declarations, Design, Kind};
use crate::report::distinct;
use crate::runner::{Progress, Runner};
use crate::store::{Destination, Inputs, RunFiles};

/// Further notices are only counted.
const MAX_NOTICES: usize = 10;

/// The checked scenarios of a study.
pub struct Grid {
    design: Design,
    /// By point, with the first seed.
    scenarios: Vec<Scenario>,
    pub(crate) inputs: Inputs,
    notices: Vec<String>,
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
        // Some errors appear only when files are read and the field is laid out.
        let mut notices = Vec::new();
        for (point, result) in runner.dry_run(&scenarios).into_iter().enumerate() {
            notices.extend(result.map_err(|failure| match failure {
                Failure::BadInput(cause) if !design.axes.is_empty() => {
                    Failure::bad_input(format!("at {}: {cause}", design.describe(point)))
                }
                other => other,
            })?);
        }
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
        let files = self.inputs.run_files(destination, command, json!(design));
        let archive = self.archive(files, runner.registry)?;
        let (directory, bounds) = (archive.directory(), Some(BoundCache::default()));
        make_missing_runs([(self, &archive)], shard, runner, directory, bounds)?;
        let (path, first) =
            (directory.join(SCENARIO_FILE), self.inputs.scenario_text(&self.scenarios[0]));
        write_atomically(&path, first.as_bytes()).map_err(Failure::failed)?;
        Ok(archive)
    }

    /// Starts or resumes this study in the directory of `files`.
    pub(crate) fn archive(&self, files: RunFiles, registry: &Registry) -> Result<Archive, Failure> {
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
        self.inputs.claim(&files.directory.clone(), || Archive::begin(files, contents, registry))
    }
}

/// Makes the runs of `shard` that the `studies` within `directory` lack, as one batch.
pub(crate) fn make_missing_runs<'a>(
    studies: impl IntoIterator<Item = (&'a Grid, &'a Archive)>,
    shard: Shard,
    runner: &Runner,
    directory: &Path,
    bounds: Option<BoundCache>,
) -> Result<(), Failure> {
    let (mut tasks, mut saved) = (Vec::new(), 0);
    for (grid, archive) in studies {
        for id in shard.select(grid.design.runs()) {
            match archive.contains(id).map_err(Failure::bad_input)? {
                true => saved += 1,
                false => tasks.push((&grid.scenarios[id.point], id.seed, (grid, archive, id))),
            }
        }
    }
    let (total, directory) = (tasks.len(), directory.display());
    console::status(&format!("{total} runs to make, {saved} already saved in {directory}"));
    let (progress, started) = (Progress::new(total as u64, "runs"), Instant::now());
    progress.bar.enable_steady_tick(Duration::from_secs(1));
    runner.run(None, tasks, |scenario, (grid, archive, id), mut outcome| {
        outcome.summary.byte_hops_bound =
            bounds.as_ref().and_then(|bounds| bounds.get(scenario, &outcome.summary));
        grid.inputs.check_unchanged(scenario)?;
        archive.save(*id, outcome.into()).map_err(Failure::failed)?;
        progress.count_run(|done| {
            progress.bar.inc(1);
            let left = started.elapsed().mul_f64((total - done) as f64 / done as f64);
            (done < total)
                .then(|| format!("{done}/{total} runs, about {} left", HumanDuration(left)))
        });
        Ok(())
    })?;
    let left = total - progress.finished_runs();
    if left > 0 {
        let problem = format!("stopped with {left} runs to go; repeat the command to resume");
        return Err(Failure::failed(problem));
    }
    Ok(())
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
