//! Copies of input files, and scenarios that name them.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use motecache_python::reads::{Base, Source, saved_working_directory};
use motecache_scenario::{Scenario, checksum, checksum_text};
use motecache_terminal::failure::Failure;

use crate::inputs::{INPUTS_FOLDER, SCENARIO_FILE};
use crate::{StoreError, write_atomically};

/// A larger file or folder stays where it is, and only its checksum is saved.
const MAX_COPIED_BYTES: u64 = 16 << 20;

/// The inputs of some scenarios.
#[derive(Default)]
pub struct Bundle {
    /// By their original paths.
    inputs: BTreeMap<PathBuf, Input>,
    /// The paths in the inputs folder that are taken.
    taken: BTreeSet<PathBuf>,
    /// What [`Bundle::write`] has yet to write, by its path in the result folder.
    unwritten: BTreeMap<PathBuf, Contents>,
}

struct Input {
    /// What a saved scenario calls it.
    saved: PathBuf,
    /// Its own checksum and, for a protocol, those of the files that it reads; by saved path.
    checksums: BTreeMap<PathBuf, u128>,
}

enum Contents {
    Bytes(Vec<u8>),
    LinkTo(PathBuf),
}

impl Bundle {
    /// Reads the files that `scenarios` name.
    pub fn gather(scenarios: &[Scenario]) -> Result<Self, Failure> {
        let mut bundle = Self::default();
        for scenario in scenarios {
            for path in scenario.clone().data_paths_mut() {
                bundle.add(path, None)?;
            }
            for (name, file) in &scenario.python {
                bundle.add(file, Some(name))?;
            }
        }
        Ok(bundle)
    }

    /// A `protocol` gets a folder of its name, for the files that it reads.
    fn add(&mut self, path: &Path, protocol: Option<&str>) -> Result<(), Failure> {
        if self.inputs.contains_key(path) {
            return Ok(());
        }
        let name = path.file_name().map_or("items".into(), |name| name.to_string_lossy());
        let copy = match protocol {
            Some(protocol) => self.unique_path(protocol).join(&*name),
            None => self.unique_path(&name),
        };
        let files = files_to_copy(path, &copy, protocol.is_some())?;
        let saved = if files.is_empty() { path.to_owned() } else { copy };
        self.unwritten.extend(files.into_iter().map(|(to, bytes)| (to, Contents::Bytes(bytes))));
        let checksums = [(saved.clone(), checksum(path)?)].into();
        self.inputs.insert(path.to_owned(), Input { saved, checksums });
        Ok(())
    }

    /// A free path in the inputs folder: `name`, or else `2-name`, `3-name` and so on.
    fn unique_path(&mut self, name: &str) -> PathBuf {
        let mut path = Path::new(INPUTS_FOLDER).join(name);
        let mut number = 1;
        while !self.taken.insert(path.clone()) {
            number += 1;
            path.set_file_name(format!("{number}-{name}"));
        }
        path
    }

    /// Adds a file that a protocol has read, at the path where its saved copy will look for it.
    pub fn add_read(&mut self, source: &Source, checksum: u128) -> Result<(), Failure> {
        let location = source.location();
        let Some(input) = self.inputs.get_mut(&source.protocol).filter(|_| location.is_file())
        else {
            return Ok(());
        };
        let folder = match source.base {
            Base::Protocol => input.saved.parent().map(Path::to_owned),
            Base::Working => Some(saved_working_directory(&input.saved)),
            Base::Root => None,
        };
        let is_within = !source.path.components().any(|part| part == Component::ParentDir);
        let Some(folder) = folder.filter(|_| is_within) else {
            input.checksums.insert(location, checksum);
            return Ok(());
        };
        let copy: PathBuf = folder.join(&source.path).components().collect();
        // Results get shared, and hidden files such as .env hold secrets.
        let is_hidden = source.path.components().any(
            |part| matches!(part, Component::Normal(name) if name.as_bytes().starts_with(b".")),
        );
        let contents = match files_to_copy(&location, &copy, false)?.pop() {
            Some((_, bytes)) if !is_hidden => Contents::Bytes(bytes),
            _ => Contents::LinkTo(fs::canonicalize(&location).map_err(unreadable(&location))?),
        };
        input.checksums.insert(copy.clone(), checksum);
        self.unwritten.insert(copy, contents);
        Ok(())
    }

    /// Writes the copies that are new since the last call into the result folder `directory`.
    pub fn write(&mut self, directory: &Path) -> Result<(), StoreError> {
        for (path, contents) in &self.unwritten {
            write(&directory.join(path), contents)?;
        }
        self.unwritten.clear();
        Ok(())
    }

    /// The text of `scenario` for the result folder: it names the copies, and has their checksums.
    pub fn scenario_text(&self, scenario: &Scenario) -> String {
        let (mut scenario, mut checksums) = (scenario.clone(), BTreeMap::new());
        let mut relocate = |path: &mut PathBuf| {
            if let Some(input) = self.inputs.get(path) {
                checksums.extend(&input.checksums);
                path.clone_from(&input.saved);
            }
        };
        scenario.data_paths_mut().for_each(&mut relocate);
        scenario.python.values_mut().for_each(&mut relocate);
        scenario.checksums =
            checksums.into_iter().map(|(path, &sum)| (path.clone(), checksum_text(sum))).collect();
        scenario.to_toml()
    }
}

/// The files that make up a `copy` of `path`. There are none if it is too large, and `is_needed`
/// does not overrule that.
fn files_to_copy(
    path: &Path,
    copy: &Path,
    is_needed: bool,
) -> Result<Vec<(PathBuf, Vec<u8>)>, Failure> {
    if let Some(bytes) = motecache_formats::read_pipe(path)? {
        return Ok(vec![(copy.to_owned(), bytes.to_vec())]);
    }
    if path.is_dir() {
        let items = motecache_formats::read_folder(path)?;
        let is_small =
            items.iter().map(|item| item.bytes.len() as u64).sum::<u64>() <= MAX_COPIED_BYTES;
        let items = items.into_iter().filter(|_| is_small);
        return Ok(items.map(|item| (copy.join(item.name), item.bytes)).collect());
    }
    // Such a path, as for a redirected standard input, means nothing to a later command.
    let is_descriptor =
        ["/dev/stdin", "/dev/fd", "/proc"].iter().any(|name| path.starts_with(name));
    let is_small = path.metadata().map_err(unreadable(path))?.len() <= MAX_COPIED_BYTES;
    match is_small || is_needed || is_descriptor {
        true => Ok(vec![(copy.to_owned(), fs::read(path).map_err(unreadable(path))?)]),
        false => Ok(Vec::new()),
    }
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Failure {
    move |error| Failure::bad_input(StoreError::new(path, error))
}

fn write(path: &Path, contents: &Contents) -> Result<(), StoreError> {
    let unwritable = |error| StoreError::new(path, format!("cannot be written: {error}"));
    fs::create_dir_all(path.parent().unwrap_or(path)).map_err(unwritable)?;
    match contents {
        // A protocol may be reading this very copy, and would find it changed.
        Contents::Bytes(bytes) if fs::read(path).is_ok_and(|found| found == *bytes) => Ok(()),
        Contents::Bytes(bytes) => write_atomically(path, bytes),
        Contents::LinkTo(target) => match std::os::unix::fs::symlink(target, path) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(unwritable(error)),
            _ => Ok(()),
        },
    }
}

/// Copies the saved scenario and its inputs between result folders, but replaces no file.
pub fn copy_bundle(from: &Path, to: &Path) -> Result<(), StoreError> {
    [INPUTS_FOLDER, SCENARIO_FILE]
        .iter()
        .try_for_each(|name| copy_missing(&from.join(name), &to.join(name)))
}

fn copy_missing(from: &Path, to: &Path) -> Result<(), StoreError> {
    let unreadable = |error| StoreError::new(from, error);
    if from.is_symlink() {
        write(to, &Contents::LinkTo(from.read_link().map_err(unreadable)?))
    } else if from.is_dir() {
        from.read_dir().map_err(unreadable)?.try_for_each(|entry| {
            let name = entry.map_err(unreadable)?.file_name();
            copy_missing(&from.join(&name), &to.join(&name))
        })
    } else if from.exists() && !to.exists() {
        write(to, &Contents::Bytes(fs::read(from).map_err(unreadable)?))
    } else {
        Ok(())
    }
}
