//! Splitting a study's runs between machines, and merging them again.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use motecache_results::inputs::copy_bundle;
use motecache_scenario::Registry;
use motecache_terminal::failure::Failure;

use super::archive::Archive;
use crate::comparison::Study;
use crate::store::ReadRecord;

/// One of several equal parts of a study.
#[derive(Debug, Clone, Copy)]
pub struct Shard {
    /// Which part this is, from 1.
    pub number: usize,
    /// How many parts there are.
    pub count: usize,
}

impl Shard {
    /// The whole study.
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    /// This shard's runs. They are assigned round-robin, to spread the slow points over all shards.
    pub fn select<T>(self, runs: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        runs.skip(self.number - 1).step_by(self.count)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = |(i, n): (&str, &str)| Some((i.trim().parse().ok()?, n.trim().parse().ok()?));
        match text.split_once('/').and_then(parse) {
            Some((number, count)) if (1..=count).contains(&number) => Ok(Self { number, count }),
            _ => Err("write I/N with I from 1 to N, such as 2/8"),
        }
    }
}

/// Gathers the runs of one study from its `shards` in `out`, and loads the study.
///
/// # Panics
/// If there is no shard.
pub fn merge_shards(
    shards: &[PathBuf],
    out: &Path,
    any_build: bool,
    registry: &Registry,
) -> Result<Study, Failure> {
    let directories = shards.iter().map(PathBuf::as_path).chain([out]);
    let reads = ReadRecord::load_merged(directories).map_err(Failure::bad_input)?;
    let archives = shards.iter().map(|shard| Archive::open(shard, any_build));
    let archives = archives.collect::<Result<Vec<_>, _>>().map_err(Failure::bad_input)?;
    let merged = Archive::merge(&archives, out, registry).map_err(Failure::bad_input)?;
    reads.iter().try_for_each(|record| record.save(out)).map_err(Failure::failed)?;
    shards.iter().try_for_each(|shard| copy_bundle(shard, out)).map_err(Failure::failed)?;
    merged.study(registry)
}
