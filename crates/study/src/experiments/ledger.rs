//! A study's record of the files that its Python protocols read, and of their checksums.
//!
//! They are known only once runs have been made, so they cannot be part of the study's fingerprint.
//! Each has a small file of its own, as shards may add to one directory at the same time.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use motecache_python::reads::{Base, Source};
use motecache_results::{StoreError, write_atomically};
use motecache_scenario::checksum_text;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

const FOLDER: &str = "python-reads";
const FORMAT: u32 = 1;

/// One file or folder that a protocol has read.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    format: u32,
    /// An index into the study's Python files, which may move.
    protocol: usize,
    base: Base,
    path: PathBuf,
    /// `None` if it was missing.
    checksum: Option<String>,
}

impl Entry {
    /// `None` if `source` was read by none of `protocols`.
    pub fn new(source: &Source, checksum: Option<u128>, protocols: &[PathBuf]) -> Option<Self> {
        Some(Self {
            format: FORMAT,
            protocol: protocols.iter().position(|file| *file == source.protocol)?,
            base: source.base,
            path: source.path.clone(),
            checksum: checksum.map(checksum_text),
        })
    }

    /// What it names today.
    pub fn source(&self, protocols: &[PathBuf]) -> Option<Source> {
        let protocol = protocols.get(self.protocol)?.clone();
        Some(Source { protocol, base: self.base, path: self.path.clone() })
    }

    pub fn has(&self, checksum: Option<u128>) -> bool {
        self.checksum == checksum.map(checksum_text)
    }

    /// Records it in `directory`, unless the runs there have read other contents.
    pub fn save(&self, directory: &Path) -> Result<(), StoreError> {
        let key = format!("{} {:?} {}", self.protocol, self.base, self.path.display());
        let folder = directory.join(FOLDER);
        let path = folder.join(format!("{:016x}.json", xxh3_128(key.as_bytes()) as u64));
        if path.exists() {
            return if read(&path)? == *self { Ok(()) } else { Err(stale(directory, &self.path)) };
        }
        fs::create_dir_all(&folder).map_err(|error| StoreError::new(&folder, error))?;
        let text = serde_json::to_vec(self).map_err(|error| StoreError::new(&path, error))?;
        write_atomically(&path, &text)
    }
}

/// Says that the runs in `directory` read other contents than `file` has now.
pub(crate) fn stale(directory: &Path, file: &Path) -> StoreError {
    let problem = format!(
        "holds results made from input files with other contents: a protocol reads {}, which \
         differs; give --out a new or empty directory",
        file.display()
    );
    StoreError::new(directory, problem)
}

/// All that is recorded in `directory`.
pub(crate) fn entries(directory: &Path) -> Result<Vec<Entry>, StoreError> {
    let folder = directory.join(FOLDER);
    if !folder.exists() {
        return Ok(Vec::new());
    }
    let paths = folder.read_dir().and_then(|files| files.map(|file| Ok(file?.path())).collect());
    let paths: Vec<PathBuf> = paths.map_err(|error| StoreError::new(&folder, error))?;
    let finished = paths.iter().filter(|path| path.extension().is_some_and(|end| end == "json"));
    finished.map(|path| read(path)).collect()
}

/// Gathers the records of `shards` in `directory`, unless they disagree.
pub(crate) fn merge(shards: &[&Path], directory: &Path) -> Result<(), StoreError> {
    shards.iter().try_for_each(|shard| entries(shard)?.iter().try_for_each(|e| e.save(directory)))
}

/// Refuses `directories` whose runs have read different contents of one file.
pub(crate) fn check_agreement(directories: &[&Path]) -> Result<(), StoreError> {
    let mut seen = BTreeMap::new();
    for directory in directories {
        for Entry { protocol, base, path, checksum, .. } in entries(directory)? {
            if *seen.entry((protocol, base, path.clone())).or_insert(checksum.clone()) != checksum {
                return Err(stale(directory, &path));
            }
        }
    }
    Ok(())
}

fn read(path: &Path) -> Result<Entry, StoreError> {
    let text = fs::read(path).map_err(|error| StoreError::new(path, error))?;
    let entry: Entry = serde_json::from_slice(&text)
        .map_err(|error| StoreError::new(path, format!("is damaged: {error}")))?;
    match entry.format {
        FORMAT => Ok(entry),
        other => {
            let problem = format!("has format {other}, but this motecache reads format {FORMAT}");
            Err(StoreError::new(path, problem))
        }
    }
}
