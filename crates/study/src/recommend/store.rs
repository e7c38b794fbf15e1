//! A search's directory: its criteria, and one file for each finished run.

use std::path::{Path, PathBuf};

use motecache_results::{NodeRow, Outcome, StoreError};
use serde::{Deserialize, Serialize};

use super::criteria::Criteria;
use crate::statistics::Run;
use crate::store::{Origin, RUNS_FOLDER, SEARCH_FILE, Stored, write_json};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct SearchRun {
    pub run: Run,
    /// Empty unless the run is shown on the map.
    pub nodes: Vec<NodeRow>,
}

#[derive(Serialize, Deserialize)]
struct Manifest {
    #[serde(rename = "question")]
    criteria: String,
}

#[derive(Serialize, Deserialize)]
struct SavedRun {
    /// The fingerprint of its scenario, whatever the seed.
    scenario: String,
    #[serde(rename = "trial")]
    run: SearchRun,
}

/// The runs of one search, by the fingerprint of their scenario and their seed.
pub(super) struct SearchStore {
    runs_folder: PathBuf,
    origin: Origin,
    any_build: bool,
}

impl SearchStore {
    /// Starts a search in a new or empty `directory`, or resumes the same search there.
    pub fn begin(
        directory: &Path,
        origin: &Origin,
        criteria: &Criteria,
        any_build: bool,
    ) -> Result<Self, StoreError> {
        let ours = Stored::new(origin.clone(), Manifest { criteria: criteria.to_string() });
        ours.claim(directory, SEARCH_FILE, |found| match &found.content.criteria {
            other if *other != ours.content.criteria => Err(format!("holds a search for {other}")),
            _ => origin.check(&found.origin, any_build),
        })?;
        Ok(Self { runs_folder: directory.join(RUNS_FOLDER), origin: ours.origin, any_build })
    }

    /// The run of `scenario` at `seed`, if it has finished.
    pub fn load(&self, scenario: &str, seed: u64) -> Result<Option<SearchRun>, StoreError> {
        let is_expected =
            |saved: &SavedRun| saved.scenario == scenario && saved.run.run.summary.seed == seed;
        let saved = Stored::read_run(
            &self.path(scenario, seed),
            &self.origin,
            self.any_build,
            is_expected,
        )?;
        Ok(saved.map(|saved| saved.content.run))
    }

    pub fn save(
        &self,
        scenario: &str,
        mut outcome: Outcome,
        keep_nodes: bool,
    ) -> Result<SearchRun, StoreError> {
        let path = self.path(scenario, outcome.summary.seed);
        let nodes = std::mem::take(&mut outcome.nodes);
        outcome.latency.clear();
        let run =
            SearchRun { run: outcome.into(), nodes: if keep_nodes { nodes } else { Vec::new() } };
        let saved =
            Stored::new(self.origin.clone(), SavedRun { scenario: scenario.to_owned(), run });
        write_json(&path, &saved).map(|()| saved.content.run)
    }

    fn path(&self, scenario: &str, seed: u64) -> PathBuf {
        self.runs_folder.join(format!("{scenario}-seed{seed}.json"))
    }
}
