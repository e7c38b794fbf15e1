//! A search's directory: its criteria, and one file for each finished run.

use motecache_results::{NodeRow, Outcome, StoreError};
use serde::{Deserialize, Serialize};

use super::criteria::Criteria;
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
    /// False in a search of release 0.2 or earlier, which tried a grid of values.
    #[serde(default)]
    is_model_guided: bool,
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
    ///
    /// A search of release 0.2 had fewer default requirements, and identified itself by another set of
    /// scenarios. It is recognised by its `first_run`, a fingerprint and a seed.
    pub fn begin(
        mut files: RunFiles,
        criteria: &Criteria,
        first_run: (&str, u64),
    ) -> Result<Self, StoreError> {
        let manifest = Manifest { criteria: criteria.to_string(), is_model_guided: true };
        let ours = Stored::new(files.origin.clone(), manifest);
        let first_run = files.path(first_run.0, first_run.1);
        let is_empty =
            || first_run.parent().and_then(|runs| runs.read_dir().ok()?.next()).is_none();
        ours.claim(&files.directory, SEARCH_FILE, |found| {
            let Manifest { criteria: theirs, is_model_guided } = &found.content;
            let expected =
                if *is_model_guided { criteria.clone() } else { criteria.in_release_0_2() };
            if *theirs != expected.to_string() {
                return Err(format!("holds a search for {theirs}"));
            }
            if !is_model_guided && (first_run.exists() || is_empty()) {
                files.origin.scenarios.clone_from(&found.origin.scenarios);
                files.origin.inputs.clone_from(&found.origin.inputs);
            }
            files.origin.check(&found.origin, files.any_build)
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
