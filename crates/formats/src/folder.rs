//! A folder of the user's own files, to be served as items.

use std::fs;
use std::path::{Path, PathBuf};

use crate::limits::{MAX_FOLDER_BYTES, MAX_FOLDER_ENTRIES, MAX_ITEM_BYTES, MAX_NESTING};
use crate::source::{check_size, read_file};
use crate::{FileError, Result};

const SMALLER_FOLDER: &str = "name a folder that holds only the items";

/// One file of an item folder.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FolderItem {
    /// The path inside the folder, with `/` between its parts.
    pub name: String,
    /// The file's content.
    pub bytes: Vec<u8>,
}

/// Reads every regular file in and below `folder`, sorted by name.
///
/// Symbolic links are followed, except back into a folder above them. Names that start with a dot,
/// dangling links, devices, pipes and sockets are left out.
pub fn read_folder(folder: &Path) -> Result<Vec<FolderItem>> {
    if folder.is_file() {
        let error = FileError::new("is a file, not a folder", "name the folder that holds it");
        return Err(error.in_file(folder));
    }
    // Every size is checked before anything is read, so that a refusal is quick.
    let mut walk =
        Walk { root: folder, files: Vec::new(), above: Vec::new(), entries: 0, bytes: 0 };
    walk.enter(folder, "")?;
    if walk.files.is_empty() {
        return Err(FileError::new("holds no files", "put the items in it").in_file(folder));
    }
    walk.files.sort();
    let mut total = 0;
    let read = |(name, path): (String, PathBuf)| {
        let bytes = read_file(&path, MAX_ITEM_BYTES)?;
        total += bytes.len() as u64;
        check_total(folder, total).map(|()| FolderItem { name, bytes })
    };
    walk.files.into_iter().map(read).collect()
}

struct Walk<'a> {
    root: &'a Path,
    files: Vec<(String, PathBuf)>,
    /// The real paths of the folders being walked.
    above: Vec<PathBuf>,
    entries: usize,
    bytes: u64,
}

impl Walk<'_> {
    fn enter(&mut self, folder: &Path, prefix: &str) -> Result<()> {
        let unreadable = |error| FileError::unreadable(folder, &error);
        let real = fs::canonicalize(folder).map_err(unreadable)?;
        if self.above.iter().any(|above| above.starts_with(&real)) {
            return Ok(());
        }
        if self.above.len() >= MAX_NESTING {
            let cause = format!("has folders nested deeper than the limit of {MAX_NESTING}");
            return Err(FileError::new(cause, SMALLER_FOLDER).in_file(self.root));
        }
        self.above.push(real);
        for entry in fs::read_dir(folder).map_err(unreadable)? {
            self.visit(&entry.map_err(unreadable)?, prefix)?;
        }
        self.above.pop();
        Ok(())
    }

    fn visit(&mut self, entry: &fs::DirEntry, prefix: &str) -> Result<()> {
        self.entries += 1;
        if self.entries > MAX_FOLDER_ENTRIES {
            let cause = format!("holds more than the limit of {MAX_FOLDER_ENTRIES} entries");
            return Err(FileError::new(cause, SMALLER_FOLDER).in_file(self.root));
        }
        let path = entry.path();
        let Ok(name) = entry.file_name().into_string() else {
            return Err(FileError::new("its name is not UTF-8", "rename it").in_file(&path));
        };
        if name.starts_with('.') || (path.is_symlink() && !path.exists()) {
            return Ok(());
        }
        let metadata = fs::metadata(&path).map_err(|error| FileError::unreadable(&path, &error))?;
        if metadata.is_dir() {
            self.enter(&path, &format!("{prefix}{name}/"))?;
        } else if metadata.is_file() {
            check_size(metadata.len(), MAX_ITEM_BYTES).map_err(|error| error.in_file(&path))?;
            self.bytes += metadata.len();
            check_total(self.root, self.bytes)?;
            self.files.push((format!("{prefix}{name}"), path));
        }
        Ok(())
    }
}

fn check_total(folder: &Path, bytes: u64) -> Result<()> {
    if bytes <= MAX_FOLDER_BYTES {
        return Ok(());
    }
    let cause = format!("holds more than the limit of {} MiB", MAX_FOLDER_BYTES >> 20);
    Err(FileError::new(cause, SMALLER_FOLDER).in_file(folder))
}
