//! A directory's record of the files that its Python protocols read.
//!
//! These are known only after runs have been made, so they cannot be part of the fingerprint.
//! Each record is a file of its own, because shards may add to one directory concurrently.

use std::fs;
use std::path::{Path, PathBuf};

use motecache_python::reads::{Base, Source};
use motecache_results::StoreError;
use motecache_scenario::checksum_text;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_128;

use super::directory::{FORMAT, read_json, refusal, write_json};

const FOLDER: &str = "python-reads";

/// One file or folder that a protocol has read.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ReadRecord {
    format: u32,
    /// An index into the study's Python files, whose paths may change.
    protocol: usize,
    base: Base,
    path: PathBuf,
    /// `None` if the file was missing.
    checksum: Option<String>,
}

impl ReadRecord {
    /// `None` if none of `protocols` read `source`.
    pub fn new(source: &Source, checksum: Option<u128>, protocols: &[PathBuf]) -> Option<Self> {
        Some(Self {
            format: FORMAT,
            protocol: protocols.iter().position(|file| *file == source.protocol)?,
            base: source.base,
            path: source.path.clone(),
            checksum: checksum.map(checksum_text),
        })
    }

    pub fn load_all(directory: &Path) -> Result<Vec<Self>, StoreError> {
        let folder = directory.join(FOLDER);
        if !folder.exists() {
            return Ok(Vec::new());
        }
        let paths = folder.read_dir().and_then(|files| files.map(|f| Ok(f?.path())).collect());
        let paths: Vec<PathBuf> = paths.map_err(|error| StoreError::new(&folder, error))?;
        let finished = paths.iter().filter(|path| path.extension().is_some_and(|e| e == "json"));
        finished.map(|path| read_json(path)).collect()
    }

    /// The records of all `directories`. It is an error if two give one file different contents.
    pub fn load_merged<'a>(
        directories: impl Iterator<Item = &'a Path>,
    ) -> Result<Vec<Self>, StoreError> {
        let mut merged: Vec<Self> = Vec::new();
        for directory in directories {
            for record in Self::load_all(directory)? {
                if merged.iter().any(|seen| seen.key() == record.key() && *seen != record) {
                    return Err(changed_input(directory, &record.path));
                }
                merged.push(record);
            }
        }
        Ok(merged)
    }

    /// The file that it names, given the current paths of the `protocols`.
    pub fn source(&self, protocols: &[PathBuf]) -> Option<Source> {
        let protocol = protocols.get(self.protocol)?.clone();
        Some(Source { protocol, base: self.base, path: self.path.clone() })
    }

    pub fn has_checksum(&self, checksum: Option<u128>) -> bool {
        self.checksum == checksum.map(checksum_text)
    }

    /// Fails if the runs in `directory` have read other contents.
    pub fn save(&self, directory: &Path) -> Result<(), StoreError> {
        let (folder, (protocol, base, file)) = (directory.join(FOLDER), self.key());
        let key = format!("{protocol} {base:?} {}", file.display());
        let path =
            folder.join(format!("{:016x}.json", XxHash3_128::oneshot(key.as_bytes()) as u64));
        if path.exists() {
            let agrees = read_json::<Self>(&path)? == *self;
            return if agrees { Ok(()) } else { Err(changed_input(directory, file)) };
        }
        fs::create_dir_all(&folder).map_err(|error| StoreError::new(&folder, error))?;
        write_json(&path, self)
    }

    fn key(&self) -> (usize, Base, &Path) {
        (self.protocol, self.base, &self.path)
    }
}

/// The error for runs in `directory` that read other contents of `file`.
pub(super) fn changed_input(directory: &Path, file: &Path) -> StoreError {
    let problem = "holds results made from input files with other contents";
    refusal(directory, format!("{problem}: a protocol reads {}, which differs", file.display()))
}
