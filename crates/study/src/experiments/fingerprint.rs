//! Telling whether saved runs came from the same scenarios, files and program.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use motecache_scenario::{Scenario, checksum};
use motecache_terminal::failure::Failure;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::analysis::Origin;
use crate::experiments::kept_inputs::KeptInputs;

/// Later formats only add keys, so a study that uses none of those keeps its fingerprint.
const FINGERPRINT_FORMAT: u32 = 2;

/// The files and folders that the scenarios of a study name.
pub(crate) struct Inputs {
    checksums: BTreeMap<PathBuf, u128>,
    kept: Mutex<KeptInputs>,
}

impl Inputs {
    pub fn read(scenarios: &[Scenario]) -> Result<Self, Failure> {
        let mut inputs = BTreeMap::new();
        for path in scenarios.iter().flat_map(|scenario| split(scenario).1) {
            if !inputs.contains_key(&path) {
                inputs.insert(path.clone(), checksum(&path)?);
            }
        }
        Ok(Self { checksums: inputs, kept: Mutex::new(KeptInputs::gather(scenarios)?) })
    }

    /// Their copies in the study's directory.
    pub fn kept(&self) -> MutexGuard<'_, KeptInputs> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Each run reads its files anew, so an edit in mid-study would mix two experiments.
    pub fn check_unchanged(&self, scenario: &Scenario) -> Result<(), Failure> {
        for path in split(scenario).1 {
            if self.checksums.get(&path) != Some(&checksum(&path)?) {
                let path = path.display();
                return Err(Failure::failed(format!("{path} changed while the runs went on")));
            }
        }
        self.kept().update()
    }

    /// Tells `scenario` from any other, wherever its files are.
    pub fn name(&self, scenario: &Scenario) -> String {
        let (bare, paths) = split(scenario);
        let contents: Vec<_> = paths.iter().map(|path| self.checksums.get(path)).collect();
        format!("{:016x}", xxh3_128(format!("{}{contents:?}", bare.to_toml()).as_bytes()) as u64)
    }

    pub fn origin(&self, scenarios: &[Scenario]) -> Result<Origin, Failure> {
        let (mut settings, mut contents) = (Xxh3::new(), Xxh3::new());
        for (scenario, paths) in scenarios.iter().map(split) {
            settings.update(scenario.to_toml().as_bytes());
            paths.iter().for_each(|path| contents.update(&self.checksums[path].to_le_bytes()));
        }
        // Linux keeps the running program at this path even after a rebuild has replaced it.
        let build = checksum(Path::new("/proc/self/exe"))
            .or_else(|_| checksum(&std::env::current_exe().unwrap_or_default()))
            .map_err(|error| Failure::failed(format!("cannot read this program: {error}")))?;
        Ok(Origin {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            build: format!("{build:032x}"),
            scenarios: format!("{:032x}", settings.digest128()),
            inputs: format!("{:032x}", contents.digest128()),
        })
    }
}

/// A few letters that tell one study from another.
pub(crate) fn short(text: &str) -> String {
    format!("{:08x}", xxh3_128(text.as_bytes()) as u32)
}

pub(crate) fn without_paths(scenario: &Scenario) -> Scenario {
    split(scenario).0
}

/// A scenario with its paths blanked, and those paths: shards may keep their files in other places.
fn split(scenario: &Scenario) -> (Scenario, Vec<PathBuf>) {
    let mut bare = scenario.clone();
    bare.format = FINGERPRINT_FORMAT;
    bare.checksums.clear();
    let mut paths: Vec<PathBuf> = bare.data_paths_mut().map(std::mem::take).collect();
    paths.extend(bare.python.values_mut().chain(&mut bare.python_imports).map(std::mem::take));
    (bare, paths)
}
