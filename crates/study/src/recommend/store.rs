//! A search's directory: its criteria, and one file for each finished run.

use motecache_results::{NodeRow, Outcome, StoreError};
use serde::{Deserialize, Serialize};

use crate::statistics::Run;
use crate::store::{RunFiles, SEARCH_FILE, Stored};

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
pub(super) struct SearchStore(RunFiles);

impl SearchStore {
    /// Starts a search for `criteria` in a new or empty directory, or resumes the same search there.
    pub fn begin(files: RunFiles, criteria: String) -> Result<Self, StoreError> {
        let ours = Stored::new(files.origin.clone(), Manifest { criteria });
        ours.claim(&files.directory, SEARCH_FILE, |found| match &found.content.criteria {
            other if *other != ours.content.criteria => Err(format!("holds a search for {other}")),
            _ => files.origin.check(&found.origin, files.any_build),
        })?;
        Ok(Self(files))
    }

    /// The run of `scenario` at `seed`, if it has finished.
    pub fn load(&self, scenario: &str, seed: u64) -> Result<Option<SearchRun>, StoreError> {
        let is_expected =
            |saved: &SavedRun| saved.scenario == scenario && saved.run.run.summary.seed == seed;
        Ok(self.0.read(&self.0.path(scenario, seed), is_expected)?.map(|saved| saved.content.run))
    }

    /// The outcome's `nodes` must be empty unless the run is shown on the map.
    pub fn save(&self, scenario: &str, mut outcome: Outcome) -> Result<(), StoreError> {
        let path = self.0.path(scenario, outcome.summary.seed);
        let nodes = std::mem::take(&mut outcome.nodes);
        outcome.latency.clear();
        let run = SearchRun { run: outcome.into(), nodes };
        self.0.write(&path, SavedRun { scenario: scenario.to_owned(), run })
    }
}
