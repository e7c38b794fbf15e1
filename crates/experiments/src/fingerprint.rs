//! Telling whether saved runs came from the same scenarios, files and program.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use motecache_analysis::Origin;
use motecache_scenario::Scenario;
use motecache_terminal::failure::Failure;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

/// The fingerprint of each file or folder that some scenarios name.
pub(crate) struct Inputs(BTreeMap<PathBuf, u128>);

impl Inputs {
    pub fn read(scenarios: &[Scenario]) -> Result<Self, Failure> {
        let mut inputs = BTreeMap::new();
        for path in scenarios.iter().flat_map(|scenario| split(scenario).1) {
            if !inputs.contains_key(&path) {
                inputs.insert(path.clone(), of_contents(&path)?);
            }
        }
        Ok(Self(inputs))
    }

    /// Each run reads its files anew, so an edit in mid-study would mix two experiments.
    pub fn check_unchanged(&self, scenario: &Scenario) -> Result<(), Failure> {
        for path in split(scenario).1 {
            if self.0.get(&path) != Some(&of_contents(&path)?) {
                let path = path.display();
                return Err(Failure::failed(format!("{path} changed while the runs went on")));
            }
        }
        Ok(())
    }

    /// Tells `scenario` from any other, wherever its files are.
    pub fn name(&self, scenario: &Scenario) -> String {
        let (bare, paths) = split(scenario);
        let contents: Vec<_> = paths.iter().map(|path| self.0.get(path)).collect();
        format!("{:016x}", xxh3_128(format!("{}{contents:?}", bare.to_toml()).as_bytes()) as u64)
    }

    pub fn origin(&self, scenarios: &[Scenario]) -> Result<Origin, Failure> {
        let (mut settings, mut contents) = (Xxh3::new(), Xxh3::new());
        for (scenario, paths) in scenarios.iter().map(split) {
            settings.update(scenario.to_toml().as_bytes());
            paths.iter().for_each(|path| contents.update(&self.0[path].to_le_bytes()));
        }
        // Linux keeps the running program at this path even after a rebuild has replaced it.
        let build = of_file(Path::new("/proc/self/exe"))
            .or_else(|_| of_file(&std::env::current_exe()?))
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
    let Scenario { topology, radio, items, workload, sensing, python, python_imports, .. } =
        &mut bare;
    let places = [
        &mut topology.layout,
        &mut topology.movement,
        &mut radio.links,
        &mut items.folder,
        &mut workload.trace,
        &mut sensing.trace,
    ];
    let code = python.values_mut().chain(python_imports);
    let paths = places.into_iter().flatten().chain(code).map(std::mem::take).collect();
    (bare, paths)
}

fn of_contents(path: &Path) -> Result<u128, Failure> {
    if let Some(bytes) = motecache_formats::read_pipe(path)? {
        return Ok(xxh3_128(&bytes));
    }
    if !path.is_dir() {
        return of_file(path).map_err(|e| Failure::bad_input(format!("{}: {e}", path.display())));
    }
    let mut hasher = Xxh3::new();
    for item in motecache_formats::read_folder(path)? {
        for part in [item.name.as_bytes(), &item.bytes] {
            hasher.update(&xxh3_128(part).to_le_bytes());
        }
    }
    Ok(hasher.digest128())
}

fn of_file(path: &Path) -> io::Result<u128> {
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("is neither a file nor a pipe"));
    }
    let (mut file, mut hasher, mut block) = (File::open(path)?, Xxh3::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut block)? {
            0 => return Ok(hasher.digest128()),
            length => hasher.update(&block[..length]),
        }
    }
}
