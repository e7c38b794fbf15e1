//! The bytes of files and pipes, up to a limit.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use crate::limits::MAX_TABLE_BYTES;
use crate::{FileError, Result};

pub(crate) const KEEP_A_PART: &str = "keep only the part that the run needs";

/// A pipe gives its bytes once, but every run of a study asks for them.
static PIPES: Mutex<BTreeMap<(u64, u64), Pipe>> = Mutex::new(BTreeMap::new());

struct Pipe {
    /// Kept open, so that no other pipe gets its inode.
    file: File,
    bytes: Arc<Vec<u8>>,
    has_ended: bool,
}

/// The whole content of the pipe at `path`, or `None` if it is not a pipe. Every later read of that
/// pipe in this process gives the same bytes.
pub fn read_pipe(path: &Path) -> Result<Option<Arc<Vec<u8>>>> {
    pipe_up_to(path, MAX_TABLE_BYTES)
}

/// Passes the bytes of a file or a pipe to `parse`, and names the path in any error.
pub(crate) fn read_with<T>(
    path: &Path,
    limit: u64,
    parse: impl FnOnce(&[u8]) -> Result<T>,
) -> Result<T> {
    let bytes =
        pipe_up_to(path, limit)?.map_or_else(|| read_file(path, limit).map(Arc::new), Ok)?;
    parse(&bytes).map_err(|error| error.in_file(path))
}

fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

/// Opening `/dev/stdin` anew fails on a socket, and waits for ever on a FIFO whose writer is done.
fn standard_input_if_it_is(wanted: &Metadata) -> Option<File> {
    let input = File::from(io::stdin().as_fd().try_clone_to_owned().ok()?);
    (identity(&input.metadata().ok()?) == identity(wanted)).then_some(input)
}

fn pipe_up_to(path: &Path, limit: u64) -> Result<Option<Arc<Vec<u8>>>> {
    let unreadable = |error| FileError::unreadable(path, &error);
    let metadata = fs::metadata(path).map_err(unreadable)?;
    let kind = metadata.file_type();
    let input = standard_input_if_it_is(&metadata);
    if !(kind.is_fifo() || (kind.is_socket() && input.is_some())) {
        return Ok(None);
    }
    let mut pipes = PIPES.lock().unwrap_or_else(PoisonError::into_inner);
    let pipe = match pipes.entry(identity(&metadata)) {
        Entry::Occupied(entry) => entry.into_mut(),
        Entry::Vacant(entry) => {
            let file = input.map_or_else(|| File::open(path), Ok).map_err(unreadable)?;
            entry.insert(Pipe { file, bytes: Arc::default(), has_ended: false })
        }
    };
    if !pipe.has_ended {
        let wanted = (limit + 1).saturating_sub(pipe.bytes.len() as u64);
        let read = (&pipe.file).take(wanted).read_to_end(Arc::make_mut(&mut pipe.bytes));
        pipe.has_ended = (read.map_err(unreadable)? as u64) < wanted;
    }
    if pipe.bytes.len() as u64 > limit {
        let cause = format!("the pipe gives more than the limit of {} MiB", limit >> 20);
        return Err(FileError::new(cause, KEEP_A_PART).in_file(path));
    }
    Ok(Some(Arc::clone(&pipe.bytes)))
}

pub(crate) fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let unreadable = |error| FileError::unreadable(path, &error);
    // Checked before opening, because opening a device can block for ever.
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        let kind = if metadata.is_dir() { "a folder" } else { "a device or a socket" };
        return Err(FileError::new(format!("is {kind}"), "name a file or a pipe").in_file(path));
    }
    check_size(metadata.len(), limit).map_err(|error| error.in_file(path))?;
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    let file = File::open(path).map_err(unreadable)?;
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    check_size(bytes.len() as u64, limit).map_err(|error| error.in_file(path))?;
    Ok(bytes)
}

pub(crate) fn check_size(bytes: u64, limit: u64) -> Result<()> {
    if bytes <= limit {
        return Ok(());
    }
    let cause = format!("holds {bytes} bytes, over the limit of {} MiB", limit >> 20);
    Err(FileError::new(cause, KEEP_A_PART))
}
