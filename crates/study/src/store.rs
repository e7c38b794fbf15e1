//! Results directories that a later command can resume.

mod directory;
mod fingerprint;
mod inputs;
mod python_reads;

pub use directory::Destination;
pub(crate) use directory::{
    FORMAT, RunFiles, SEARCH_FILE, STUDY_FILE, Stored, damaged, parse_json, read_json, refusal,
    write_json,
};
pub(crate) use fingerprint::{fingerprint_text, short_hash};
pub(crate) use inputs::Inputs;
pub(crate) use python_reads::ReadRecord;
