//! A search's directory: what was asked, and one file for each run that has finished.

use std::path::{Path, PathBuf};

use motecache_results::{NodeRow, Outcome, StoreError, write_atomically};
use serde::{Deserialize, Serialize};

use super::Question;
use crate::analysis::archive::FORMAT;
use crate::analysis::directory::{
    RUNS_FOLDER, claim, make_runs_folder, read, read_saved_run, refusal,
};
use crate::analysis::{Origin, Run};

pub(crate) const SEARCH_FILE: &str = "search.json";

/// One run of a search.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Trial {
    /// Its figures.
    pub run: Run,
    /// Empty unless the run is shown on the map.
    pub(crate) nodes: Vec<NodeRow>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Manifest {
    format: u32,
    origin: Origin,
    question: String,
}

#[derive(Serialize, Deserialize)]
struct SavedTrial {
    format: u32,
    origin: Origin,
    /// The fingerprint of its scenario, whatever the seed.
    scenario: String,
    trial: Trial,
}

/// The runs of one search, by the fingerprint of their scenario and their seed.
#[derive(Debug)]
pub struct TrialStore {
    directory: PathBuf,
    origin: Origin,
    any_build: bool,
}

impl TrialStore {
    /// Starts a search in a new or empty `directory`, or takes up the same search there.
    pub fn begin(
        directory: &Path,
        origin: Origin,
        question: &Question,
        any_build: bool,
    ) -> Result<Self, StoreError> {
        let ours = Manifest { format: FORMAT, origin, question: question.to_string() };
        claim(directory, SEARCH_FILE, &ours)?;
        let path = directory.join(SEARCH_FILE);
        let found: Manifest = read(&path).map_err(|problem| StoreError::new(&path, problem))?;
        if found.question != ours.question {
            return Err(refusal(directory, format!("holds a search for {}", found.question)));
        }
        ours.origin.accept(&found.origin, any_build).map_err(|e| refusal(directory, e))?;
        make_runs_folder(directory)?;
        Ok(Self { directory: directory.to_owned(), origin: ours.origin, any_build })
    }

    /// The run of `scenario` at `seed`, if it has finished. A damaged or foreign file is an error.
    pub fn load(&self, scenario: &str, seed: u64) -> Result<Option<Trial>, StoreError> {
        read_saved_run(&self.path(scenario, seed), |saved: SavedTrial| {
            self.origin.accept(&saved.origin, self.any_build)?;
            let belongs = saved.scenario == scenario && saved.trial.run.summary.seed == seed;
            if belongs { Ok(saved.trial) } else { Err("holds another run".into()) }
        })
    }

    /// Keeps a finished run, whole or not at all.
    pub fn save(
        &self,
        scenario: &str,
        mut outcome: Outcome,
        is_mapped: bool,
    ) -> Result<Trial, StoreError> {
        let path = self.path(scenario, outcome.summary.seed);
        let nodes = std::mem::take(&mut outcome.nodes);
        outcome.latency.clear();
        let trial =
            Trial { run: outcome.into(), nodes: if is_mapped { nodes } else { Vec::new() } };
        let (origin, scenario) = (self.origin.clone(), scenario.to_owned());
        let saved = SavedTrial { format: FORMAT, origin, scenario, trial };
        let text = serde_json::to_vec(&saved).map_err(|error| StoreError::new(&path, error))?;
        write_atomically(&path, &text).map(|()| saved.trial)
    }

    fn path(&self, scenario: &str, seed: u64) -> PathBuf {
        self.directory.join(RUNS_FOLDER).join(format!("{scenario}-seed{seed}.json"))
    }
}
