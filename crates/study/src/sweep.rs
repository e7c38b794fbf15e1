//! Running `compare` and `sweep`. A comparison is a sweep with no swept key.
//!
//! A [`Grid`] holds the checked scenarios, and an [`Archive`] saves each run as it finishes.

mod archive;
mod axis;
mod equivalence;
mod grid;
mod saved_results;
mod shard;

pub use archive::Archive;
pub(crate) use archive::results_directory;
pub use axis::parse_axis;
pub(crate) use axis::toml_value;
pub use grid::Grid;
pub(crate) use grid::make_missing_runs;
pub use saved_results::write_report;
pub use shard::{Shard, merge_shards};
