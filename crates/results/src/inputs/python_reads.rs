//! The checksums of the files that Python protocols have read.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use motecache_python::reads::{Access, LogReader, Source, Stamp};
use motecache_scenario::{Scenario, checksum, checksum_text};
use twox_hash::XxHash3_128;

/// Follows what the protocols of this command read, and notices a file that changes meanwhile.
#[derive(Default)]
pub struct PythonReads {
    log: LogReader,
    read: BTreeMap<Source, (Option<Stamp>, Option<u128>)>,
    /// What a protocol writes is not an input.
    written: BTreeSet<PathBuf>,
    /// The checksums that the scenarios came with.
    expected: BTreeMap<PathBuf, String>,
    /// It is never cleared, as the first run to check may not be the one that read the file.
    failure: Option<String>,
}

/// The checksum of a file, or of the names of a folder's files. `None` if it cannot be read.
pub fn checksum_of_source(source: &Source) -> Option<u128> {
    let location = source.location();
    let Ok(entries) = location.read_dir() else {
        return location.is_file().then(|| checksum(&location).ok())?;
    };
    let files = entries.flatten().filter(|entry| entry.path().is_file());
    let names = files.map(|file| file.file_name().as_bytes().to_vec());
    let names: BTreeSet<_> = names.filter(|name| !name.starts_with(b".")).collect();
    Some(XxHash3_128::oneshot(&Vec::from_iter(names).join(&0)))
}

impl PythonReads {
    /// For the runs of `scenarios`.
    pub fn new(scenarios: &[Scenario]) -> Self {
        let expected = scenarios.iter().flat_map(|scenario| scenario.checksums.clone()).collect();
        Self { expected, ..Self::default() }
    }

    /// What has been read for the first time since the last call, with its checksum.
    pub fn poll(&mut self) -> Vec<(Source, Option<u128>)> {
        let accesses = self.log.new_accesses().unwrap_or_else(|error| {
            self.failure = Some(format!("cannot tell which files the protocol read: {error}"));
            Vec::new()
        });
        let (writes, reads): (Vec<_>, Vec<_>) = accesses.into_iter().partition(|a| a.is_write);
        self.written.extend(writes.iter().map(|access| access.source.location()));
        reads.into_iter().filter_map(|access| self.record(access)).collect()
    }

    /// Fails if the runs so far may have read other contents than the checksums say.
    pub fn check(&self) -> Result<(), String> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn record(&mut self, Access { source, stamp, .. }: Access) -> Option<(Source, Option<u128>)> {
        let (location, known) = (source.location(), self.read.get(&source).copied());
        if self.written.contains(&location) || known.is_some_and(|(seen, _)| seen == stamp) {
            return None;
        }
        let checksum = checksum_of_source(&source);
        // A folder's stamp also changes when results are saved in it.
        let is_replaced = source.stamp() != stamp && !location.is_dir();
        if is_replaced || known.is_some_and(|(_, earlier)| earlier != checksum) {
            self.failure = Some(format!("{} changed while it was in use", location.display()));
            return None;
        }
        if self.differs_from_its_copy(&source, checksum) {
            self.failure = Some(format!(
                "the protocol read {}, which has changed since the scenario was saved",
                location.display()
            ));
        }
        self.read.insert(source.clone(), (stamp, checksum));
        known.is_none().then_some((source, checksum))
    }

    /// A saved protocol that spells out an absolute path reads the original, not the saved copy.
    fn differs_from_its_copy(&self, source: &Source, checksum: Option<u128>) -> bool {
        let Some(found) = checksum.filter(|_| self.expected.contains_key(&source.protocol)) else {
            return false;
        };
        let name = source.path.file_name();
        let mut same_name =
            self.expected.iter().filter(|(path, _)| path.file_name() == name).peekable();
        source.location().is_file()
            && same_name.peek().is_some()
            && same_name.all(|(_, expected)| *expected != checksum_text(found))
    }
}
