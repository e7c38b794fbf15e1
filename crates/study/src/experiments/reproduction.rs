//! Running the papers' experiments.

use std::path::{Path, PathBuf};

use motecache_results::StoreError;
use motecache_scenario::{Draft, Registry};
use motecache_terminal::failure::Failure;

use crate::analysis::claims::{Claim, EXPERIMENTS, Evidence, Findings, Trial, Way, all_claims};
use crate::analysis::{Archive, Kind};
use crate::experiments::grid::{tell_notices, work_off};
use crate::experiments::{Grid, Runner, Shard, fingerprint, parse_axis};

/// Which claims are to be tested, and how.
pub struct Reproduction {
    claims: Vec<Claim>,
    way: Way,
}

impl Reproduction {
    /// No `ids` means all claims.
    pub fn new(ids: &[String], way: Way) -> Result<Self, Failure> {
        Ok(Self { claims: chosen_claims(ids)?, way })
    }

    /// Named after the command, so that running it again takes up where it stopped, also with
    /// another number of seeds.
    pub fn default_directory(&self) -> PathBuf {
        let Way { effort, verdicts_only, overrides, .. } = &self.way;
        let seeds = effort.seeds();
        let ids: Vec<&str> = self.claims.iter().map(|claim| claim.id).collect();
        let command = format!("{effort:?} {seeds} {verdicts_only} {overrides:?} {ids:?}");
        format!("results/reproduce-{}", fingerprint::short(&command)).into()
    }

    /// What an earlier release found with this command, if `directory` holds that.
    pub fn earlier_findings(
        &self,
        directory: &Path,
        any_build: bool,
    ) -> Result<Option<Findings>, Failure> {
        match Findings::of_earlier_format(directory).map_err(Failure::bad_input)? {
            Some(found) if !(any_build && found.answer(&self.claims, &self.way)) => {
                Err(Failure::bad_input(format!(
                    "{}: holds the claims of an earlier release, whose experiments differ. The \
                     command that made them shows them with --any-build; for today's verdicts, \
                     give --out a new or empty directory",
                    directory.display()
                )))
            }
            found => Ok(found),
        }
    }

    /// Makes the runs that `directory` still lacks, and judges the claims. Also gives the directory
    /// for the findings, which must not replace those of more seeds.
    pub fn run(
        &self,
        runner: &Runner,
        directory: &Path,
        any_build: bool,
    ) -> Result<(Findings, Evidence, PathBuf), Failure> {
        refuse_other_contents(directory)?;
        let trials = self.way.trials(&self.claims);
        let grids = trials.iter().map(|&trial| self.grid(trial, runner));
        let grids = grids.collect::<Result<Vec<_>, _>>()?;
        // The experiments' own notices are of no use to someone who has changed nothing.
        if !self.way.overrides.is_empty() {
            tell_notices(&grids);
        }

        let folders: Vec<String> = trials.iter().map(Trial::folder).collect();
        let backlogs = grids.iter().zip(&folders).map(|(grid, folder)| {
            grid.backlog(runner, Some(&directory.join(folder)), any_build, Shard::WHOLE)
        });
        let backlogs = backlogs.collect::<Result<Vec<_>, _>>()?;
        work_off(&backlogs, runner, directory, None)?;

        let mut place = directory.to_owned();
        if backlogs.iter().any(|backlog| backlog.archive.holds_more_seeds()) {
            place = Archive::folder_for_seeds(directory, self.way.seeds);
            // Only the unchanged experiments have tables of their own.
            for folder in
                folders.iter().filter(|name| !name.starts_with("changed/")).map(|n| place.join(n))
            {
                std::fs::create_dir_all(&folder)
                    .map_err(|error| Failure::failed(StoreError::new(&folder, error)))?;
            }
        }
        let mut evidence = Evidence::new();
        for (folder, backlog) in folders.into_iter().zip(backlogs) {
            evidence.insert(folder, backlog.archive.study().map_err(Failure::bad_input)?);
        }
        Ok((Findings::new(&self.claims, &evidence, &self.way), evidence, place))
    }

    fn grid(&self, trial: Trial, runner: &Runner) -> Result<Grid, Failure> {
        let draft = self.draft(trial, runner.registry)?;
        let axis = parse_axis(trial.vary(self.way.effort)).map_err(Failure::failed)?;
        let protocols: Vec<String> = trial.protocols().map(str::to_owned).collect();
        Grid::new(Kind::Sweep, &draft, vec![axis], &protocols, self.way.seeds_of(trial), runner)
    }

    /// The trial's change comes last, so that no override can undo a control.
    fn draft(&self, trial: Trial, registry: &Registry) -> Result<Draft, Failure> {
        let mut draft = Draft::open(Path::new(trial.preset()))?;
        trial.settings(self.way.effort).try_for_each(|setting| draft.set(setting))?;
        self.way.overrides.iter().try_for_each(|setting| draft.set(setting))?;
        if let Some(protocol) = trial.protocols().next() {
            draft.set_value("protocol", protocol, "the experiment")?;
        }
        for change in trial.changes() {
            draft.set(&as_assignment(change, &draft, registry)?)?;
        }
        Ok(draft)
    }
}

/// Turns `KEY*FACTOR` into `KEY=VALUE`, from the value that the key has in `draft`.
fn as_assignment(change: &str, draft: &Draft, registry: &Registry) -> Result<String, Failure> {
    let Some((key, factor)) = change.split_once('*') else { return Ok(change.to_owned()) };
    let scenario = draft.scenario(registry)?.to_toml();
    let product = || {
        let scenario = toml::Value::Table(scenario.parse().ok()?);
        let factor: f64 = factor.parse().ok()?;
        match key.split('.').try_fold(&scenario, |table, name| table.get(name))? {
            toml::Value::Integer(whole) => {
                Some(((*whole as f64 * factor).ceil() as i64).to_string())
            }
            value => Some(format!("{:?}", value.as_float()? * factor)),
        }
    };
    let value = product().ok_or_else(|| {
        Failure::bad_input(format!("`{key}` has no value, so it cannot be varied"))
    })?;
    Ok(format!("{key}={value}"))
}

fn chosen_claims(ids: &[String]) -> Result<Vec<Claim>, Failure> {
    let mut claims = all_claims();
    let is = |claim: &Claim, id: &String| claim.id.eq_ignore_ascii_case(id.trim());
    if let Some(unknown) = ids.iter().find(|id| !claims.iter().any(|claim| is(claim, id))) {
        let known: Vec<&str> = claims.iter().map(|claim| claim.id).collect();
        return Err(Failure::bad_input(format!(
            "--claims: there is no {unknown:?}, only {}",
            known.join(", ")
        )));
    }
    claims.retain(|claim| ids.is_empty() || ids.iter().any(|id| is(claim, id)));
    Ok(claims)
}

/// The experiments guard their own folders, but the report beside them would replace another's.
fn refuse_other_contents(directory: &Path) -> Result<(), Failure> {
    let is_empty = directory.read_dir().map_or(true, |mut entries| entries.next().is_none());
    let holds = |name: &str| directory.join(name).is_dir();
    if is_empty || EXPERIMENTS.iter().any(|experiment| holds(experiment.name)) {
        return Ok(());
    }
    let advice = "is not empty, and nothing is overwritten; give --out a new or empty directory";
    Err(Failure::bad_input(format!("{}: {advice}", directory.display())))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use motecache_scenario::Scenario;

    use super::*;
    use crate::analysis::claims::Effort;

    /// Each trial's scenario at the first value of its swept key, by folder.
    fn scenarios(effort: Effort) -> BTreeMap<String, Scenario> {
        let way = Way { effort, seeds: 3, verdicts_only: false, overrides: Vec::new() };
        let (reproduction, registry) = (Reproduction::new(&[], way).unwrap(), Registry::default());
        let scenario = |trial: Trial| {
            let mut draft = reproduction.draft(trial, &registry).unwrap();
            draft.set(trial.vary(effort).split(',').next().unwrap()).unwrap();
            (trial.folder(), draft.scenario(&registry).unwrap())
        };
        reproduction.way.trials(&reproduction.claims).into_iter().map(scenario).collect()
    }

    #[test]
    fn every_trial_is_a_valid_scenario_and_every_change_changes_it() {
        for effort in [Effort::Quick, Effort::Full] {
            let scenarios = scenarios(effort);
            for (folder, changed) in &scenarios {
                let Some(path) = folder.strip_prefix("changed/") else { continue };
                let mut plain = scenarios[path.split_once('/').unwrap().1].clone();
                plain.protocol.clone_from(&changed.protocol);
                assert!(plain.to_toml() != changed.to_toml(), "{folder} changes nothing");
            }
        }
    }

    #[test]
    fn the_large_field_stretches_all_times_alike() {
        let scenarios = scenarios(Effort::Full);
        let times = |folder: &str| {
            let scenario: toml::Table = scenarios[folder].to_toml().parse().unwrap();
            let route_timeout = &scenario["routing"]["aodv"]["route_timeout_s"];
            [route_timeout, &scenario["workload"]["interval_s"], &scenario["beacons"]["interval_s"]]
                .map(|time| time.as_float().unwrap())
        };
        assert_eq!(times("nicoca-500"), times("nicoca-density").map(|time| time * 5.0));
        assert_eq!(times("changed/think-time/nicoca-500")[1], times("nicoca-500")[1] * 4.0);
    }
}
