//! The JSON files of a results directory: one manifest, and one file for each finished run.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use motecache_results::{StoreError, write_atomically};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The version of the files of studies and searches.
pub(crate) const FORMAT: u32 = 1;
const RUNS_FOLDER: &str = "runs";
/// The manifest of a comparison or a sweep.
pub(crate) const STUDY_FILE: &str = "study.json";
/// The manifest of a search.
pub(crate) const SEARCH_FILE: &str = "search.json";
/// The prefix of files that are still being written.
const UNFINISHED: &str = ".tmp";

/// Where a command saves its runs.
#[derive(Debug, Clone)]
pub struct Destination {
    /// By default, a directory named after the work, so that the same command resumes it.
    pub directory: Option<PathBuf>,
    /// Accept saved runs that another build or version of motecache made.
    pub any_build: bool,
}

/// Fingerprints of everything that determines the results.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Origin {
    /// The version of motecache.
    pub version: String,
    /// Of the executable, since a protocol can change while the version does not.
    pub build: String,
    /// Of every point's scenario, without its paths.
    pub scenarios: String,
    /// Of the contents of the input files.
    pub inputs: String,
}

impl Origin {
    /// Fails with the first difference between `found` and this origin.
    pub fn check(&self, found: &Self, any_build: bool) -> Result<(), String> {
        let other = if found.version != self.version && !any_build {
            let (theirs, ours) = (&found.version, &self.version);
            format!("of motecache {theirs}, not {ours} (--any-build accepts them)")
        } else if found.scenarios != self.scenarios {
            "of another scenario".to_owned()
        } else if found.inputs != self.inputs {
            "made from input files with other contents".to_owned()
        } else if found.build != self.build && !any_build {
            "of another build of motecache (--any-build accepts them)".to_owned()
        } else {
            return Ok(());
        };
        Err(format!("holds results {other}"))
    }
}

/// A manifest or a saved run.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Stored<T> {
    format: u32,
    pub origin: Origin,
    #[serde(flatten)]
    pub content: T,
}

impl<T: Serialize + DeserializeOwned> Stored<T> {
    pub fn new(origin: Origin, content: T) -> Self {
        Self { format: FORMAT, origin, content }
    }

    /// Saves this manifest as `name` if `directory` is new or empty. Returns the directory's
    /// manifest, which `check` must accept.
    pub fn claim(
        &self,
        directory: &Path,
        name: &str,
        check: impl FnOnce(&Self) -> Result<(), String>,
    ) -> Result<Self, StoreError> {
        let unusable = |error| StoreError::new(directory, format!("cannot hold results: {error}"));
        self.write_if_empty(directory, name).map_err(unusable)?;
        if !directory.join(name).exists() {
            return Err(refusal(directory, "holds other files, and nothing is overwritten"));
        }
        let found = read_json(&directory.join(name))?;
        check(&found).map_err(|problem| refusal(directory, problem))?;
        fs::create_dir_all(directory.join(RUNS_FOLDER)).map_err(unusable)?;
        Ok(found)
    }

    /// If several shards race, exactly one writes the manifest.
    fn write_if_empty(&self, directory: &Path, name: &str) -> io::Result<()> {
        fs::create_dir_all(directory)?;
        for entry in fs::read_dir(directory)? {
            if !entry?.file_name().to_string_lossy().starts_with(UNFINISHED) {
                return Ok(());
            }
        }
        let create = |path: &Path| fs::File::create_new(path);
        let mut file = tempfile::Builder::new().prefix(UNFINISHED).make_in(directory, create)?;
        file.write_all(&serde_json::to_vec_pretty(self)?)?;
        file.as_file().sync_data()?;
        match file.persist_noclobber(directory.join(name)) {
            Err(failed) if failed.error.kind() != io::ErrorKind::AlreadyExists => Err(failed.error),
            _ => Ok(()),
        }
    }
}

/// The folder of a directory's finished runs, each in a file of its own.
#[derive(Debug, Clone)]
pub(crate) struct RunFiles {
    pub directory: PathBuf,
    /// Recorded in new runs, and required of saved ones.
    pub origin: Origin,
    pub any_build: bool,
}

impl RunFiles {
    pub fn path(&self, name: &str, seed: u64) -> PathBuf {
        self.directory.join(RUNS_FOLDER).join(format!("{name}-seed{seed}.json"))
    }

    pub fn write(&self, path: &Path, content: impl Serialize) -> Result<(), StoreError> {
        write_json(path, &Stored { format: FORMAT, origin: self.origin.clone(), content })
    }

    /// The run at `path`, if it exists. It is an error if the file is damaged or holds another run.
    pub fn read<T: DeserializeOwned>(
        &self,
        path: &Path,
        is_expected: impl FnOnce(&T) -> bool,
    ) -> Result<Option<Stored<T>>, StoreError> {
        if !path.try_exists().map_err(|error| StoreError::new(path, error))? {
            return Ok(None);
        }
        let checked = read_current_format(path).and_then(|saved: Stored<T>| {
            self.origin.check(&saved.origin, self.any_build)?;
            if is_expected(&saved.content) { Ok(saved) } else { Err("holds another run".into()) }
        });
        let advise = |problem| format!("{problem}; delete it to repeat that run");
        checked.map(Some).map_err(|problem| StoreError::new(path, advise(problem)))
    }
}

/// The error for a `directory` that holds other work.
pub(crate) fn refusal(directory: &Path, problem: impl fmt::Display) -> StoreError {
    StoreError::new(directory, format!("{problem}; give --out a new or empty directory"))
}

pub(crate) fn write_json(path: &Path, value: &impl Serialize) -> Result<(), StoreError> {
    write_atomically(path, &serde_json::to_vec(value).map_err(|e| StoreError::new(path, e))?)
}

pub(crate) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T, StoreError> {
    read_current_format(path).map_err(|problem| StoreError::new(path, problem))
}

fn read_current_format<T: DeserializeOwned>(path: &Path) -> Result<T, String> {
    let text = fs::read_to_string(path).map_err(|error| format!("cannot be read: {error}"))?;
    let value = parse_json(&text)?;
    match value["format"].as_u64() {
        Some(format) if format != u64::from(FORMAT) => {
            Err(format!("has format {format}, but this motecache reads format {FORMAT}"))
        }
        _ => serde_json::from_value(value).map_err(damaged),
    }
}

/// A stored file as untyped JSON, so that its `format` can be checked first.
pub(crate) fn parse_json(text: &str) -> Result<serde_json::Value, String> {
    serde_json::from_str(text.trim_start_matches('\u{feff}')).map_err(damaged)
}

pub(crate) fn damaged(error: serde_json::Error) -> String {
    format!("is damaged: {error}")
}
