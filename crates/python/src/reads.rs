//! The files that Python protocols open. `_reads.py` is the other end.
//!
//! Every host of a command appends to one anonymous file, including hosts in node processes.

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{env, io};

use serde::{Deserialize, Serialize};

/// Passes the path of the orchestrator's log to a node process.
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
    /// It was opened for writing, so it is not an input.
    pub is_write: bool,
    /// [`Source::stamp`] at that time.
    pub stamp: Option<Stamp>,
}

/// The time of a file's last change, in seconds and nanoseconds, and its size.
pub type Stamp = (i64, i64, u64);

impl Source {
    /// Its path for this process.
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
    let descriptor = LOG.get()?.as_raw_fd();
    Some(PathBuf::from(match cfg!(target_os = "linux") {
        true => format!("/proc/{}/fd/{descriptor}", std::process::id()),
        false => format!("/dev/fd/{descriptor}"),
    }))
}

#[cfg(target_os = "linux")]
fn create_log() -> io::Result<File> {
    Ok(rustix::fs::memfd_create("reads", rustix::fs::MemfdFlags::CLOEXEC)?.into())
}

/// Without /proc, hosts inherit the descriptor. Opening it in /dev/fd shares its flags.
#[cfg(not(target_os = "linux"))]
fn create_log() -> io::Result<File> {
    let log = tempfile::tempfile()?;
    rustix::fs::fcntl_setfl(&log, rustix::fs::OFlags::APPEND)?;
    rustix::io::fcntl_setfd(&log, rustix::io::FdFlags::empty())?;
    Ok(log)
}

/// The path of the log that a new host appends to.
pub(crate) fn log_for_host() -> io::Result<PathBuf> {
    if let Some(path) = env::var_os(LOG_VARIABLE) {
        return Ok(path.into());
    }
    if LOG.get().is_none() {
        let log = create_log()?;
        LOG.get_or_init(|| log);
    }
    Ok(log_path().unwrap_or_default())
}

/// Follows the log from its start.
#[derive(Debug, Default)]
pub struct LogReader {
    offset: u64,
}

impl LogReader {
    /// What has been logged since the last call.
    pub fn new_accesses(&mut self) -> io::Result<Vec<Access>> {
        let Some(log) = LOG.get() else { return Ok(Vec::new()) };
        let mut bytes = vec![0; log.metadata()?.len().saturating_sub(self.offset) as usize];
        log.read_exact_at(&mut bytes, self.offset)?;
        // A host may be in the middle of writing the last line.
        let end = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
        self.offset += end as u64;
        Ok(serde_json::Deserializer::from_slice(&bytes[..end])
            .into_iter()
            .collect::<Result<_, _>>()?)
    }
}
