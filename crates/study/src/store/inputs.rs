//! The input files of a study or a search: their checksums, and their copies beside the runs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::{env, fs, io};

use motecache_python::reads::Source;
use motecache_results::inputs::{Bundle, PythonReads, checksum_of_source};
use motecache_scenario::{Scenario, checksum};
use motecache_terminal::failure::Failure;
use serde_json::{Value, json};
use twox_hash::XxHash3_128;

use super::directory::{Destination, Origin, RunFiles};
use super::fingerprint::{fingerprint_text, short_hash};
use super::python_reads::{ReadRecord, changed_input};
use crate::report::distinct;

/// The files and folders that some scenarios name, or that their Python protocols read.
pub(crate) struct Inputs {
    pub origin: Origin,
    checksums: BTreeMap<PathBuf, u128>,
    /// The Python files, in the order of their first use.
    protocols: Vec<PathBuf>,
    copies: Mutex<Copies>,
}

struct Copies {
    bundle: Bundle,
    reads: PythonReads,
    /// Reads that are not yet recorded in the directory.
    unsaved: Vec<ReadRecord>,
    directory: Option<PathBuf>,
}

impl Inputs {
    pub fn read(scenarios: &[Scenario]) -> Result<Self, Failure> {
        let (mut checksums, mut settings, mut contents) =
            (BTreeMap::new(), XxHash3_128::new(), XxHash3_128::new());
        for (text, paths) in scenarios.iter().map(fingerprint_text) {
            settings.write(text.as_bytes());
            for path in paths {
                if !checksums.contains_key(&path) {
                    checksums.insert(path.clone(), checksum(&path)?);
                }
                contents.write(&checksums[&path].to_le_bytes());
            }
        }
        let origin = Origin {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            build: format!("{:032x}", executable_checksum()?),
            scenarios: format!("{:032x}", settings.finish_128()),
            inputs: format!("{:032x}", contents.finish_128()),
        };
        let protocols = distinct(scenarios.iter().flat_map(|s| s.python.values().cloned()));
        let (bundle, reads) = (Bundle::gather(scenarios)?, PythonReads::new(scenarios));
        let copies = Mutex::new(Copies { bundle, reads, unsaved: Vec::new(), directory: None });
        let inputs = Self { origin, checksums, protocols, copies };
        inputs.save_new_reads().map(|()| inputs)
    }

    /// Identifies `scenario`, wherever its files are.
    pub fn fingerprint(&self, scenario: &Scenario) -> String {
        let (text, paths) = fingerprint_text(scenario);
        let contents: Vec<_> = paths.iter().map(|path| self.checksums.get(path)).collect();
        format!("{:016x}", XxHash3_128::oneshot(format!("{text}{contents:?}").as_bytes()) as u64)
    }

    /// The runs in the `destination`'s directory. The default is named after the `command` and the
    /// `work`, with a number added if the runs there read a file that has since changed.
    pub fn run_files(&self, destination: &Destination, command: &str, work: Value) -> RunFiles {
        let hash = short_hash(&json!([work, self.origin]).to_string());
        let suffixes = [String::new()].into_iter().chain((2..).map(|number| format!("-{number}")));
        let mut defaults =
            suffixes.map(|end| PathBuf::from(format!("results/{command}-{hash}{end}")));
        let default = || defaults.find(|directory| self.recorded_reads(directory).is_ok());
        let directory = destination.directory.clone().or_else(default).unwrap_or_default();
        RunFiles { directory, origin: self.origin.clone(), any_build: destination.any_build }
    }

    /// Takes `directory` with `claim`, and copies the inputs into it.
    pub fn claim<T>(
        &self,
        directory: &Path,
        claim: impl FnOnce() -> Result<T, motecache_results::StoreError>,
    ) -> Result<T, Failure> {
        // Checked first, because a study with more seeds rewrites the directory's manifest.
        let reads = self.recorded_reads(directory)?;
        let claimed = claim().map_err(Failure::bad_input)?;
        for (source, checksum) in reads {
            self.copies().bundle.add_read(&source, checksum)?;
        }
        self.copies().directory = Some(directory.to_owned());
        self.save_new_reads().map(|()| claimed)
    }

    /// Call this before saving a run. Each run reads its files again, so an edit during the study
    /// would mix two experiments.
    pub fn check_unchanged(&self, scenario: &Scenario) -> Result<(), Failure> {
        for path in fingerprint_text(scenario).1 {
            if self.checksums.get(&path) != Some(&checksum(&path)?) {
                let path = path.display();
                return Err(Failure::failed(format!("{path} changed while the runs went on")));
            }
        }
        self.save_new_reads()
    }

    /// `scenario` as TOML that names the copies.
    pub fn scenario_text(&self, scenario: &Scenario) -> String {
        self.copies().bundle.scenario_text(scenario)
    }

    fn copies(&self) -> MutexGuard<'_, Copies> {
        self.copies.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What the runs in `directory` have read. It is an error if any of it has changed.
    fn recorded_reads(&self, directory: &Path) -> Result<Vec<(Source, u128)>, Failure> {
        let mut reads = Vec::new();
        for record in ReadRecord::load_all(directory).map_err(Failure::bad_input)? {
            let Some(source) = record.source(&self.protocols) else { continue };
            let checksum = checksum_of_source(&source);
            if !record.has_checksum(checksum) {
                return Err(Failure::bad_input(changed_input(directory, &source.location())));
            }
            reads.extend(checksum.map(|checksum| (source, checksum)));
        }
        Ok(reads)
    }

    /// Records and copies what the Python protocols have read since the last call.
    fn save_new_reads(&self) -> Result<(), Failure> {
        let Copies { bundle, reads, unsaved, directory } = &mut *self.copies();
        let found = reads.poll();
        reads.check().map_err(Failure::failed)?;
        for (source, checksum) in &found {
            unsaved.extend(ReadRecord::new(source, *checksum, &self.protocols));
            checksum.map_or(Ok(()), |checksum| bundle.add_read(source, checksum))?;
        }
        let Some(directory) = directory else { return Ok(()) };
        unsaved.iter().try_for_each(|record| record.save(directory)).map_err(Failure::failed)?;
        unsaved.clear();
        bundle.write(directory).map_err(Failure::failed)
    }
}

/// Computed once, as `reproduce` makes many studies.
fn executable_checksum() -> Result<u128, Failure> {
    static CHECKSUM: LazyLock<io::Result<u128>> = LazyLock::new(|| {
        // Linux keeps the running program at this path even after a rebuild has replaced it.
        let bytes = fs::read("/proc/self/exe").or_else(|_| fs::read(env::current_exe()?))?;
        Ok(XxHash3_128::oneshot(&bytes))
    });
    let checksum = CHECKSUM.as_ref().copied();
    checksum.map_err(|error| Failure::failed(format!("cannot read this program: {error}")))
}
