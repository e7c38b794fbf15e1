//! Keeps results together with their inputs, so that a result folder can move and still rerun.
//!
//! A [`Bundle`] copies the files that scenarios name and those that their Python protocols read,
//! which [`PythonReads`] finds. A [`RunDirectory`] holds one run's bundle and results.

mod bundle;
mod lock;
mod python_reads;
mod run_directory;

pub use bundle::{Bundle, copy_bundle};
pub use python_reads::{PythonReads, checksum_of_source};
pub use run_directory::RunDirectory;

pub use crate::store::SCENARIO_FILE;

/// The folder beside a saved scenario that holds the copies of its inputs.
const INPUTS_FOLDER: &str = "inputs";
