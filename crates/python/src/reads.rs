//! The files that Python protocols open. `_reads.py` is the other end.
//!
//! Every host of a command appends to one log in memory, also from within a node's process.

use std::env;
use std::fs::{
    File, {self},
};
use std::io::{
    Read as _, {self},
};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rustix::fs::{MemfdFlags, memfd_create};
use serde::{Deserialize, Serialize};

/// Tells a node's process the path of its orchestrator's log.
pub const LOG_VARIABLE: &str = "MOTECACHE_READ_LOG";

static LOG: OnceLock<File> = OnceLock::new();

/// What a path is relative to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Base {
    /// The folder of the protocol's file.
    Protocol,
    /// The protocol's working directory.
    Working,
    /// Nothing: the path is absolute.
    Root,
}

/// A file or folder, as a protocol finds it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
pub struct Source {
    /// The protocol's own file.
    pub protocol: PathBuf,
    /// Where `path` starts.
    pub base: Base,
    /// Its path from there.
    pub path: PathBuf,
}

/// One line of the log.
#[derive(Debug, Deserialize)]
pub struct Access {
    /// What was opened or listed.
    #[serde(flatten)]
    pub source: Source,
    /// It was opened for writing, and so is no input.
    pub is_write: bool,
    /// What [`Source::stamp`] was then.
    pub stamp: Option<Stamp>,
}

/// The time of a file's last change, in seconds and nanoseconds, and its size.
pub type Stamp = (i64, i64, u64);

impl Source {
    /// Where it is.
    pub fn location(&self) -> PathBuf {
        let base = match self.base {
            Base::Protocol => self.protocol.parent().map(Path::to_owned),
            Base::Working => working_directory(&self.protocol).or_else(|| env::current_dir().ok()),
            Base::Root => None,
        };
        base.unwrap_or_default().join(&self.path)
    }

    /// `None` if it does not exist.
    pub fn stamp(&self) -> Option<Stamp> {
        let found = fs::metadata(self.location()).ok()?;
        Some((found.mtime(), found.mtime_nsec(), found.len()))
    }
}

/// Where a saved copy of `protocol` has the files that it opens by relative paths.
pub fn saved_working_directory(protocol: &Path) -> PathBuf {
    protocol.with_extension("cwd")
}

/// The directory that `protocol` runs in, if that is not the command's.
pub(crate) fn working_directory(protocol: &Path) -> Option<PathBuf> {
    Some(saved_working_directory(protocol)).filter(|folder| folder.is_dir())
}

/// The path of this process's log, if it has started Python.
pub fn log_path() -> Option<PathBuf> {
    LOG.get().map(|log| format!("/proc/{}/fd/{}", std::process::id(), log.as_raw_fd()).into())
}

/// The path of the log that a new host appends to.
pub(crate) fn log_for_host() -> io::Result<PathBuf> {
    if let Some(path) = env::var_os(LOG_VARIABLE) {
        return Ok(path.into());
    }
    let log = memfd_create("reads", MemfdFlags::CLOEXEC)?;
    LOG.get_or_init(|| log.into());
    Ok(log_path().unwrap_or_default())
}

/// Follows the log from its start.
#[derive(Debug, Default)]
pub struct LogReader {
    file: Option<File>,
    unfinished_line: Vec<u8>,
}

impl LogReader {
    /// What has been logged since the last call.
    pub fn new_accesses(&mut self) -> io::Result<Vec<Access>> {
        if self.file.is_none() {
            self.file = log_path().map(File::open).transpose()?;
        }
        let Some(file) = &mut self.file else { return Ok(Vec::new()) };
        file.read_to_end(&mut self.unfinished_line)?;
        let end =
            self.unfinished_line.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
        let lines: Vec<u8> = self.unfinished_line.drain(..end).collect();
        Ok(serde_json::Deserializer::from_slice(&lines).into_iter().collect::<Result<_, _>>()?)
    }
}
