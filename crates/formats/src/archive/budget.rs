//! The limit on what an archive may unpack to.

use std::fmt::Display;
use std::io::Read;

use crate::limits::{ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO};
use crate::source::KEEP_A_PART;
use crate::{FileError, Result};

/// How many more bytes an archive may unpack to.
#[derive(Clone)]
pub(super) struct Budget {
    left: u64,
    refusal: FileError,
}

impl Budget {
    pub fn new(packed: usize, limit: u64) -> Self {
        let by_ratio = (packed as u64 * MAX_PACKING_RATIO).max(ALWAYS_UNPACKED_BYTES);
        let (max, fix) = match limit <= by_ratio {
            true => (format!("{} MiB", limit >> 20), KEEP_A_PART),
            false => (
                format!("{MAX_PACKING_RATIO} times its size"),
                "if you trust it, give it as plain text",
            ),
        };
        let refusal = FileError::new(format!("unpacks to more than the limit of {max}"), fix);
        Self { left: limit.min(by_ratio), refusal }
    }

    pub fn spend(&mut self, bytes: u64) -> Result<()> {
        self.left = self.left.checked_sub(bytes).ok_or_else(|| self.refusal.clone())?;
        Ok(())
    }

    /// Stops at the limit, whatever size the archive declares.
    pub fn read(&mut self, packed: impl Read, kind: &str, into: &mut Vec<u8>) -> Result<()> {
        let read = packed.take(self.left + 1).read_to_end(into);
        self.spend(read.map_err(|error| damaged(kind, error))? as u64)
    }
}

pub(super) fn damaged(kind: &str, error: impl Display) -> FileError {
    FileError::new(format!("is a damaged or cut-off {kind} ({error})"), "copy or save it again")
}
