//! Keeping a study's inputs beside its runs, and never mixing runs that read different contents.

use std::path::{Path, PathBuf};

use motecache_python::reads::Source;
use motecache_results::inputs::{Bundle, PythonReads, checksum_of_source};
use motecache_scenario::Scenario;
use motecache_terminal::failure::Failure;

use crate::experiments::ledger::{
    Entry, {self},
};

pub(crate) struct KeptInputs {
    /// The study's Python files, in the order of their first use.
    protocols: Vec<PathBuf>,
    bundle: Bundle,
    reads: PythonReads,
    /// What is not yet in the directory's ledger.
    unrecorded: Vec<Entry>,
    directory: Option<PathBuf>,
}

impl KeptInputs {
    pub fn gather(scenarios: &[Scenario]) -> Result<Self, Failure> {
        let mut protocols = Vec::new();
        for file in scenarios.iter().flat_map(|scenario| scenario.python.values()) {
            if !protocols.contains(file) {
                protocols.push(file.clone());
            }
        }
        let (bundle, reads) = (Bundle::gather(scenarios)?, PythonReads::new(scenarios));
        let mut kept = Self { protocols, bundle, reads, unrecorded: Vec::new(), directory: None };
        kept.update()?;
        Ok(kept)
    }

    /// The first of `stem`, `stem-2` and so on whose runs have read nothing that has since changed.
    pub fn default_directory(&self, stem: &str) -> PathBuf {
        let numbered = (2..).map(|number| format!("{stem}-{number}"));
        let mut directories = [stem.to_owned()].into_iter().chain(numbered).map(PathBuf::from);
        directories.find(|directory| self.recorded_reads(directory).is_ok()).unwrap_or_default()
    }

    /// What the runs in `directory` have read. It is an error if any of it has changed.
    pub fn recorded_reads(&self, directory: &Path) -> Result<Vec<(Source, u128)>, Failure> {
        let mut reads = Vec::new();
        for entry in ledger::entries(directory).map_err(Failure::bad_input)? {
            let Some(source) = entry.source(&self.protocols) else { continue };
            let checksum = checksum_of_source(&source);
            if !entry.has(checksum) {
                return Err(Failure::bad_input(ledger::stale(directory, &source.location())));
            }
            reads.extend(checksum.map(|checksum| (source, checksum)));
        }
        Ok(reads)
    }

    /// Copies the inputs into `directory`, which the study has claimed.
    pub fn keep_in(&mut self, directory: &Path) -> Result<(), Failure> {
        for (source, checksum) in self.recorded_reads(directory)? {
            self.bundle.add_read(&source, checksum)?;
        }
        self.directory = Some(directory.to_owned());
        self.update()
    }

    /// Records and copies what the protocols have read. Call it before a run is saved.
    pub fn update(&mut self) -> Result<(), Failure> {
        let found = self.reads.poll();
        self.reads.check().map_err(Failure::failed)?;
        let entry =
            |(source, checksum): &(Source, _)| Entry::new(source, *checksum, &self.protocols);
        self.unrecorded.extend(found.iter().filter_map(entry));
        for (source, checksum) in found.iter().filter_map(|(source, sum)| Some((source, (*sum)?))) {
            self.bundle.add_read(source, checksum)?;
        }
        let Some(directory) = &self.directory else { return Ok(()) };
        self.unrecorded.iter().try_for_each(|e| e.save(directory)).map_err(Failure::failed)?;
        self.unrecorded.clear();
        self.bundle.write(directory).map_err(Failure::failed)
    }

    /// The text of `scenario` for the study's directory.
    pub fn scenario_text(&self, scenario: &Scenario) -> String {
        self.bundle.scenario_text(scenario)
    }
}
