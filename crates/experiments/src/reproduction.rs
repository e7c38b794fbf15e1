//! Running the papers' experiments.

use std::path::{Path, PathBuf};

use motecache_analysis::Kind;
use motecache_analysis::claims::{
    Claim, EXPERIMENTS, Effort, Evidence, Experiment, Findings, all_claims,
};
use motecache_scenario::Draft;
use motecache_terminal::failure::Failure;

use crate::{Grid, Runner, Shard, fingerprint, parse_axis};

/// Which claims are to be tested, and how.
pub struct Reproduction {
    /// How long the runs are.
    pub effort: Effort,
    /// How many seeds each point runs.
    pub seeds: usize,
    /// The claims' ids. None means all.
    pub claims: Vec<String>,
    /// Changes to every experiment, as `--set` takes them.
    pub settings: Vec<String>,
}

impl Reproduction {
    /// Named after the command, so that running it again takes up where it stopped.
    pub fn default_directory(&self) -> PathBuf {
        let Self { effort, seeds, claims, settings } = self;
        let command = format!("{} {seeds} {settings:?} {claims:?}", *effort == Effort::Quick);
        format!("results/reproduce-{}", fingerprint::short(&command)).into()
    }

    /// Makes the runs that `directory` still lacks, and judges the claims.
    pub fn run(
        &self,
        runner: &Runner,
        directory: &Path,
        any_build: bool,
    ) -> Result<(Findings, Evidence), Failure> {
        let claims = chosen_claims(&self.claims)?;
        let needed = EXPERIMENTS
            .iter()
            .filter(|experiment| claims.iter().any(|claim| claim.rests_on(experiment.name)));
        let grids = needed.map(|experiment| Ok((experiment.name, self.grid(experiment, runner)?)));
        let grids = grids.collect::<Result<Vec<_>, Failure>>()?;

        refuse_other_contents(directory)?;
        let mut evidence = Evidence::new();
        for (name, grid) in grids {
            let archive = grid.run(runner, Some(&directory.join(name)), any_build, Shard::WHOLE)?;
            evidence.insert(name, archive.study().map_err(Failure::bad_input)?);
        }
        Ok((Findings::new(&claims, &evidence, self.effort, self.seeds, &self.settings), evidence))
    }

    fn grid(&self, experiment: &Experiment, runner: &Runner) -> Result<Grid, Failure> {
        let mut draft = Draft::open(Path::new(experiment.preset))?;
        experiment.settings(self.effort).try_for_each(|setting| draft.set(setting))?;
        self.settings.iter().try_for_each(|setting| draft.set(setting))?;
        let axis = parse_axis(experiment.vary).map_err(Failure::failed)?;
        let protocols: Vec<String> = experiment.protocols.iter().map(ToString::to_string).collect();
        Grid::new(Kind::Sweep, &draft, vec![axis], &protocols, self.seeds, runner)
    }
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
    if is_empty || EXPERIMENTS.iter().any(|experiment| directory.join(experiment.name).is_dir()) {
        return Ok(());
    }
    let advice = "is not empty, and nothing is overwritten; give --out a new or empty directory";
    Err(Failure::bad_input(format!("{}: {advice}", directory.display())))
}
