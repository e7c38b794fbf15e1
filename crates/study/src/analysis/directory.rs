//! Taking a directory for results that can be resumed, and reading its files.

use std::io::{
    Write, {self},
};
use std::path::Path;
use std::{fmt, fs};

use motecache_results::StoreError;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::analysis::archive::FORMAT;

pub(crate) const RUNS_FOLDER: &str = "runs";
/// How the names of files that are still being written begin.
const UNFINISHED: &str = ".tmp";

pub(crate) fn refusal(directory: &Path, problem: impl fmt::Display) -> StoreError {
    StoreError::new(directory, format!("{problem}; give --out a new or empty directory"))
}

fn unusable(directory: &Path, error: io::Error) -> StoreError {
    StoreError::new(directory, format!("cannot hold results: {error}"))
}

/// Makes sure that `directory` has a manifest called `name`: the one it had, or else `manifest`.
pub(crate) fn claim(
    directory: &Path,
    name: &str,
    manifest: &impl Serialize,
) -> Result<(), StoreError> {
    put_if_empty(directory, name, manifest).map_err(|error| unusable(directory, error))?;
    match directory.join(name).exists() {
        true => Ok(()),
        false => Err(refusal(directory, "holds other files, and nothing is overwritten")),
    }
}

pub(crate) fn make_runs_folder(directory: &Path) -> Result<(), StoreError> {
    fs::create_dir_all(directory.join(RUNS_FOLDER)).map_err(|error| unusable(directory, error))
}

/// What `check` makes of the run at `path`, if there is one.
pub(crate) fn read_saved_run<Saved: DeserializeOwned, T>(
    path: &Path,
    check: impl FnOnce(Saved) -> Result<T, String>,
) -> Result<Option<T>, StoreError> {
    if !path.try_exists().map_err(|error| StoreError::new(path, error))? {
        return Ok(None);
    }
    let advise = |problem| format!("{problem}; delete it to have that run made again");
    read(path).and_then(check).map(Some).map_err(|problem| StoreError::new(path, advise(problem)))
}

/// Of shards that race, one succeeds.
fn put_if_empty(directory: &Path, name: &str, manifest: &impl Serialize) -> io::Result<()> {
    fs::create_dir_all(directory)?;
    for entry in fs::read_dir(directory)? {
        if !entry?.file_name().to_string_lossy().starts_with(UNFINISHED) {
            return Ok(());
        }
    }
    let create = |path: &Path| fs::File::create_new(path);
    let mut file = tempfile::Builder::new().prefix(UNFINISHED).make_in(directory, create)?;
    file.write_all(&serde_json::to_vec_pretty(manifest)?)?;
    file.as_file().sync_data()?;
    match file.persist_noclobber(directory.join(name)) {
        Err(refused) if refused.error.kind() != io::ErrorKind::AlreadyExists => Err(refused.error),
        _ => Ok(()),
    }
}

pub(crate) fn read<T: DeserializeOwned>(path: &Path) -> Result<T, String> {
    let text = fs::read_to_string(path).map_err(|error| format!("cannot be read: {error}"))?;
    let value = parse(&text)?;
    match value["format"].as_u64() {
        Some(format) if format != u64::from(FORMAT) => {
            Err(format!("has format {format}, but this motecache reads format {FORMAT}"))
        }
        _ => serde_json::from_value(value).map_err(damaged),
    }
}

/// A stored file as plain JSON, so that its `format` can be looked at first.
pub(crate) fn parse(text: &str) -> Result<serde_json::Value, String> {
    serde_json::from_str(text.trim_start_matches('\u{feff}')).map_err(damaged)
}

pub(crate) fn damaged(error: serde_json::Error) -> String {
    format!("is damaged: {error}")
}
