//! Many runs at once, for `compare`, `sweep`, `reproduce` and `recommend`.
//!
//! A [`Grid`] holds the checked scenarios of a design, and a [`Runner`] runs scenarios on all cores.

mod axis;
mod bounds;
mod fingerprint;
mod grid;
mod kept_inputs;
mod ledger;
mod progress;
mod recommend;
mod reproduction;
mod runner;
mod shard;
mod spelling;

pub use axis::parse_axis;
pub use grid::{Grid, tell_notices};
pub use recommend::{Recommender, Request};
pub use reproduction::Reproduction;
pub use runner::Runner;
pub use shard::{Shard, merge_shards};
