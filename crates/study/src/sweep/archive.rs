//! The directory of a comparison or a sweep.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use motecache_results::{StoreError, write_atomically};
use motecache_scenario::{Registry, current_key};
use motecache_terminal::failure::Failure;
use serde::{Deserialize, Serialize};

use super::equivalence::differ_only_in_format;
use crate::comparison::{Axis, Declarations, Design, RunId, Study};
use crate::statistics::Run;
use crate::store::{RunFiles, STUDY_FILE, Stored, read_json, write_json};

/// What `study.json` says is to be run.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Contents {
    pub design: Design,
    /// The first run's scenario, as TOML.
    pub scenario: String,
    /// What the Python protocols declare, since `report` and `--merge` do not load them.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub declarations: BTreeMap<String, Declarations>,
}

type Manifest = Stored<Contents>;

#[derive(Serialize, Deserialize)]
struct SavedRun {
    point: usize,
    run: Run,
}

/// The directory of one study. Several processes may add runs to it concurrently.
#[derive(Debug)]
pub struct Archive {
    files: RunFiles,
    contents: Contents,
    /// The number of seeds in the stored manifest. The design may use fewer.
    stored_seeds: usize,
}

/// Fails unless `found` is the same study as `ours`, apart from the number of seeds.
fn check_same_study(
    ours: &Manifest,
    found: &Manifest,
    any_build: bool,
    registry: &Registry,
) -> Result<(), String> {
    let (design, theirs) = (&ours.content.design, &found.content.design);
    theirs.check()?;
    // A sweep of format 1 may name its keys as that format did.
    let current_axis = |axis: &Axis| (current_key(&axis.key), axis.values.clone());
    let other = if design.kind != theirs.kind {
        "another command".to_owned()
    } else if design.protocols != theirs.protocols {
        format!("other protocols ({})", theirs.protocols.join(","))
    } else if !design.axes.iter().map(current_axis).eq(theirs.axes.iter().map(current_axis)) {
        "a sweep over other keys or values".to_owned()
    } else if design.first_seed != theirs.first_seed {
        format!("other seeds (from {})", theirs.first_seed)
    } else {
        let mut origin = ours.origin.clone();
        let texts = [ours, found].map(|manifest| manifest.content.scenario.as_str());
        if origin.scenarios != found.origin.scenarios
            && differ_only_in_format(design, texts, registry)
        {
            origin.scenarios.clone_from(&found.origin.scenarios);
        }
        return origin.check(&found.origin, any_build);
    };
    Err(format!("holds results of {other}"))
}

impl Archive {
    /// Starts a study in a new or empty directory, or resumes the same study there, which may have
    /// more or fewer seeds.
    pub(super) fn begin(
        mut files: RunFiles,
        contents: Contents,
        registry: &Registry,
    ) -> Result<Self, StoreError> {
        let ours = Stored::new(files.origin.clone(), contents);
        let check = |found: &_| check_same_study(&ours, found, files.any_build, registry);
        let mut stored = ours.claim(&files.directory, STUDY_FILE, check)?;
        if ours.content.design.seeds > stored.content.design.seeds {
            stored.content.design.seeds = ours.content.design.seeds;
            let text = serde_json::to_vec_pretty(&stored).expect("a manifest is plain data");
            write_atomically(&files.directory.join(STUDY_FILE), &text)?;
        }
        // New runs record this build, but the directory's fingerprint of the scenarios.
        files.origin.scenarios = stored.origin.scenarios;
        Ok(Self { files, contents: ours.content, stored_seeds: stored.content.design.seeds })
    }

    pub(super) fn open(directory: &Path, any_build: bool) -> Result<Self, StoreError> {
        let path = directory.join(STUDY_FILE);
        let Manifest { origin, content: contents, .. } = read_json(&path)?;
        contents.design.check().map_err(|problem| StoreError::new(&path, problem))?;
        let files = RunFiles { directory: directory.to_owned(), origin, any_build };
        Ok(Self { files, stored_seeds: contents.design.seeds, contents })
    }

    /// Gathers the runs of one or more `shards` of a study in `directory`, which may be one of them.
    pub(super) fn merge(
        shards: &[Self],
        directory: &Path,
        registry: &Registry,
    ) -> Result<Self, StoreError> {
        let manifest = |own: &Self| Stored::new(own.files.origin.clone(), own.contents.clone());
        let (first, mut ours) = (&shards[0].files, manifest(&shards[0]));
        for other in &shards[1..] {
            let unlike = |problem| format!("{problem}, unlike {}", first.directory.display());
            check_same_study(&ours, &manifest(other), first.any_build, registry)
                .map_err(|problem| StoreError::new(&other.files.directory, unlike(problem)))?;
            ours.content.design.seeds = ours.content.design.seeds.max(other.stored_seeds);
        }
        let files = RunFiles { directory: directory.to_owned(), ..first.clone() };
        let merged = Self::begin(files, ours.content, registry)?;
        for shard in shards {
            for id in merged.contents.design.runs() {
                let Some(mut saved) = shard.read_run(id)? else { continue };
                saved.origin.scenarios.clone_from(&merged.files.origin.scenarios);
                match merged.read_run(id)? {
                    None => write_json(&merged.path(id), &saved)?,
                    Some(existing) if existing.content.run == saved.content.run => {}
                    Some(_) => {
                        let problem = format!("disagrees with {}", merged.path(id).display());
                        return Err(StoreError::new(&shard.path(id), problem));
                    }
                }
            }
        }
        Ok(merged)
    }

    /// Where it is.
    pub fn directory(&self) -> &Path {
        &self.files.directory
    }

    /// Whether the directory is for more seeds than the design uses.
    pub(crate) fn has_more_seeds(&self) -> bool {
        self.stored_seeds > self.contents.design.seeds
    }

    /// Whether run `id` has finished. A file that is damaged or from another study is an error.
    pub(super) fn contains(&self, id: RunId) -> Result<bool, StoreError> {
        Ok(self.read_run(id)?.is_some())
    }

    pub(super) fn save(&self, id: RunId, mut run: Run) -> Result<(), StoreError> {
        let design = &self.contents.design;
        if id.seed != design.first_seed || !design.plotted_points().contains(&id.point) {
            run.nodes.clear();
        }
        self.files.write(&self.path(id), SavedRun { point: id.point, run })
    }

    /// Reads all the runs. It is an error if any is missing.
    pub fn study(&self, registry: &Registry) -> Result<Study, Failure> {
        let Contents { design, scenario, declarations } = self.contents.clone();
        let (mut runs, mut missing) = (Vec::new(), Vec::new());
        for id in design.runs() {
            match self.read_run(id).map_err(Failure::bad_input)? {
                Some(saved) => runs.push(saved.content.run),
                None => missing.push(id),
            }
        }
        if let Some(RunId { point, seed }) = missing.first() {
            let problem = format!(
                "lacks {} of its {} runs, such as {}, seed {seed}. Repeat the command that started \
                 it, or merge the other shards",
                missing.len(),
                missing.len() + runs.len(),
                design.describe(*point),
            );
            return Err(Failure::bad_input(StoreError::new(&self.files.directory, problem)));
        }
        runs.iter_mut().for_each(|run| run.summary.stack.note_measured_links(&scenario));
        let declared = |name: &String| {
            let registered = || registry.get(name).map(Declarations::of);
            declarations.get(name).cloned().or_else(registered).unwrap_or_default()
        };
        let declarations = design.protocols.iter().map(declared).collect();
        let directory =
            results_directory(&self.files.directory, design.seeds, self.has_more_seeds());
        Ok(Study::new(design, scenario, runs, declarations, directory))
    }

    fn path(&self, RunId { point, seed }: RunId) -> PathBuf {
        self.files.path(&format!("point{point}"), seed)
    }

    fn read_run(&self, id: RunId) -> Result<Option<Stored<SavedRun>>, StoreError> {
        self.files.read(&self.path(id), |SavedRun { point, run }: &SavedRun| {
            (*point, run.summary.seed) == (id.point, id.seed) && !run.summary.partial
        })
    }
}

/// Where the results of `seeds` seeds go. They must not replace those of more seeds in `directory`.
pub(crate) fn results_directory(directory: &Path, seeds: usize, has_more_seeds: bool) -> PathBuf {
    if has_more_seeds { directory.join(format!("seeds-{seeds}")) } else { directory.to_owned() }
}
