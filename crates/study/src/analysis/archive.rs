//! A study's directory: what is to be run, and one file for each run that has finished.

use std::path::{Path, PathBuf};

use motecache_results::{StoreError, write_atomically};
use serde::{Deserialize, Serialize};

use crate::analysis::directory::{
    RUNS_FOLDER, claim, make_runs_folder, read, read_saved_run, refusal,
};
use crate::analysis::{Design, Run, Slot, Study};

/// The version of every file in a study's directory.
pub(crate) const FORMAT: u32 = 1;
pub(crate) const MANIFEST_FILE: &str = "study.json";

/// Fingerprints of all that decides a study's results.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    /// The version of motecache.
    pub version: String,
    /// Of the program file, since a protocol can change while the version does not.
    pub build: String,
    /// Of every point's scenario, without the paths in it.
    pub scenarios: String,
    /// Of the contents of the files that they name.
    pub inputs: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Manifest {
    format: u32,
    origin: Origin,
    design: Design,
    /// The first run's scenario, as TOML.
    scenario: String,
}

#[derive(Serialize, Deserialize)]
struct SavedRun {
    format: u32,
    origin: Origin,
    point: usize,
    run: Run,
}

/// The directory of one study. Several processes may add runs to it at once.
#[derive(Debug)]
pub struct Archive {
    directory: PathBuf,
    manifest: Manifest,
    /// Whether results of another build of the same version are taken.
    any_build: bool,
    /// How many seeds the directory is for. The design may take only the first of them.
    held_seeds: usize,
}

/// Tells whether two first scenarios of a design, whose fingerprints differ, are one study.
pub type SameStudy<'a> = &'a dyn Fn(&Design, [&str; 2]) -> bool;

impl Origin {
    /// Says how `found` differs from this.
    pub(crate) fn accept(&self, found: &Self, any_build: bool) -> Result<(), String> {
        Err(if found.version != self.version {
            format!("holds results of motecache {}, not {}", found.version, self.version)
        } else if found.scenarios != self.scenarios {
            "holds results of another scenario".to_owned()
        } else if found.inputs != self.inputs {
            "holds results made from input files with other contents".to_owned()
        } else if found.build != self.build && !any_build {
            "holds results of another build of motecache (--any-build accepts them)".to_owned()
        } else {
            return Ok(());
        })
    }
}

impl Manifest {
    fn accept(&self, found: &Self, any_build: bool, same: SameStudy) -> Result<(), String> {
        let (ours, theirs) = (&self.design, &found.design);
        let other = if ours.kind != theirs.kind {
            "another command".to_owned()
        } else if ours.protocols != theirs.protocols {
            format!("other protocols ({})", theirs.protocols.join(","))
        } else if ours.axes != theirs.axes {
            "a sweep over other keys or values".to_owned()
        } else if ours.first_seed != theirs.first_seed {
            format!("other seeds (from {})", theirs.first_seed)
        } else {
            let mut origin = self.origin.clone();
            if origin.scenarios != found.origin.scenarios
                && same(ours, [&self.scenario, &found.scenario])
            {
                origin.scenarios.clone_from(&found.origin.scenarios);
            }
            return origin.accept(&found.origin, any_build);
        };
        Err(format!("holds results of {other}"))
    }
}

impl Archive {
    /// Starts a study in a new or empty `directory`, or takes up the same study there, which
    /// may have more or fewer seeds.
    ///
    /// `scenario` is shown in the report. `any_build` accepts another build of the same version.
    pub fn begin(
        directory: &Path,
        design: Design,
        origin: Origin,
        scenario: String,
        any_build: bool,
        same: SameStudy,
    ) -> Result<Self, StoreError> {
        design.check().map_err(|problem| StoreError::new(directory, problem))?;
        let mut manifest = Manifest { format: FORMAT, origin, design, scenario };
        claim(directory, MANIFEST_FILE, &manifest)?;
        let archive = Self::open(directory, any_build)?;
        manifest.accept(&archive.manifest, any_build, same).map_err(|e| refusal(directory, e))?;
        make_runs_folder(directory)?;
        let held_seeds = archive.held_seeds.max(manifest.design.seeds);
        if held_seeds > archive.held_seeds {
            let (path, mut grown) = (directory.join(MANIFEST_FILE), archive.manifest.clone());
            grown.design.seeds = held_seeds;
            let text = serde_json::to_vec_pretty(&grown).map_err(|e| StoreError::new(&path, e))?;
            write_atomically(&path, &text)?;
        }
        // New runs name this program's build, but the scenarios as the directory knows them.
        manifest.origin.scenarios.clone_from(&archive.manifest.origin.scenarios);
        Ok(Self { manifest, held_seeds, ..archive })
    }

    /// Opens the study in `directory`.
    pub fn open(directory: &Path, any_build: bool) -> Result<Self, StoreError> {
        let path = directory.join(MANIFEST_FILE);
        let manifest: Manifest = read(&path).map_err(|problem| StoreError::new(&path, problem))?;
        manifest.design.check().map_err(|problem| StoreError::new(&path, problem))?;
        let held_seeds = manifest.design.seeds;
        Ok(Self { directory: directory.to_owned(), manifest, any_build, held_seeds })
    }

    /// Gathers the runs of `shards`, all of one study, in `directory`, which may be one of them.
    pub fn merge(
        first: &Self,
        others: &[Self],
        directory: &Path,
        same: SameStudy,
    ) -> Result<Self, StoreError> {
        for other in others {
            first.manifest.accept(&other.manifest, first.any_build, same).map_err(|problem| {
                let first = first.directory.display();
                StoreError::new(&other.directory, format!("{problem}, unlike {first}"))
            })?;
        }
        let Manifest { origin, mut design, scenario, .. } = first.manifest.clone();
        design.seeds =
            others.iter().map(|other| other.design().seeds).fold(design.seeds, usize::max);
        let merged = Self::begin(directory, design, origin, scenario, first.any_build, same)?;
        for shard in [first].into_iter().chain(others) {
            for slot in merged.design().slots() {
                let Some(mut saved) = shard.read_run(slot)? else { continue };
                saved.origin.scenarios.clone_from(&merged.manifest.origin.scenarios);
                match merged.read_run(slot)? {
                    None => merged.write_run(slot, &saved)?,
                    Some(kept) if kept.run == saved.run => {}
                    Some(_) => {
                        let problem = format!("disagrees with {}", merged.path(slot).display());
                        return Err(StoreError::new(&shard.path(slot), problem));
                    }
                }
            }
        }
        Ok(merged)
    }

    /// Where it is.
    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// Whether the directory is for more seeds than the design takes.
    pub fn holds_more_seeds(&self) -> bool {
        self.held_seeds > self.design().seeds
    }

    /// Where the tables go: the directory, or a folder in it if they would replace those of more
    /// seeds.
    pub fn make_tables_directory(&self) -> Result<PathBuf, StoreError> {
        if !self.holds_more_seeds() {
            return Ok(self.directory.clone());
        }
        let folder = Self::folder_for_seeds(&self.directory, self.design().seeds);
        std::fs::create_dir_all(&folder).map_err(|error| StoreError::new(&folder, error))?;
        Ok(folder)
    }

    /// The folder in `directory` for the tables of only so many of its `seeds`.
    pub fn folder_for_seeds(directory: &Path, seeds: usize) -> PathBuf {
        directory.join(format!("seeds-{seeds}"))
    }

    /// What is to be run.
    pub fn design(&self) -> &Design {
        &self.manifest.design
    }

    /// Whether the run at `slot` has finished. A file that is damaged or foreign is an error.
    pub fn holds(&self, slot: Slot) -> Result<bool, StoreError> {
        Ok(self.read_run(slot)?.is_some())
    }

    /// Keeps a finished run, whole or not at all.
    pub fn save(&self, slot: Slot, mut run: Run) -> Result<(), StoreError> {
        let design = self.design();
        if slot.seed != design.first_seed || !design.featured().contains(&slot.point) {
            run.nodes.clear();
        }
        let origin = self.manifest.origin.clone();
        self.write_run(slot, &SavedRun { format: FORMAT, origin, point: slot.point, run })
    }

    /// Reads all the runs. It is an error if any is missing.
    pub fn study(&self) -> Result<Study, StoreError> {
        let Manifest { origin, design, scenario, .. } = self.manifest.clone();
        let (mut runs, mut missing) = (Vec::new(), Vec::new());
        for slot in design.slots() {
            match self.read_run(slot)? {
                Some(saved) => runs.push(saved.run),
                None => missing.push(slot),
            }
        }
        if let Some(Slot { point, seed }) = missing.first() {
            let problem = format!(
                "lacks {} of its {} runs, such as {}, seed {seed}. Run the command that began it \
                 again, or merge the other shards",
                missing.len(),
                missing.len() + runs.len(),
                design.describe(*point),
            );
            return Err(StoreError::new(&self.directory, problem));
        }
        runs.iter_mut().for_each(|run| run.summary.stack.note_measured_links(&scenario));
        Ok(Study::new(design, origin.version, scenario, runs))
    }

    fn path(&self, Slot { point, seed }: Slot) -> PathBuf {
        self.directory.join(RUNS_FOLDER).join(format!("point{point}-seed{seed}.json"))
    }

    fn write_run(&self, slot: Slot, saved: &SavedRun) -> Result<(), StoreError> {
        let path = self.path(slot);
        let text = serde_json::to_vec(saved).map_err(|error| StoreError::new(&path, error))?;
        write_atomically(&path, &text)
    }

    fn read_run(&self, slot: Slot) -> Result<Option<SavedRun>, StoreError> {
        read_saved_run(&self.path(slot), |saved: SavedRun| {
            self.manifest.origin.accept(&saved.origin, self.any_build)?;
            let summary = &saved.run.summary;
            let belongs = (saved.point, summary.seed) == (slot.point, slot.seed);
            if belongs && !summary.partial { Ok(saved) } else { Err("holds another run".into()) }
        })
    }
}
