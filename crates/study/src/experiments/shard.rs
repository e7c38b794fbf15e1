//! Splitting a study's runs between machines, and gathering them again.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use motecache_results::inputs::copy_bundle;
use motecache_scenario::Registry;
use motecache_terminal::failure::Failure;

use crate::analysis::{Archive, Design};
use crate::experiments::ledger;
use crate::experiments::spelling::is_respelt;

/// One of `count` equal parts of a study, numbered from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    /// Which part this is.
    pub number: usize,
    /// How many parts there are.
    pub count: usize,
}

impl Shard {
    /// All of the study.
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    /// Runs are dealt out in turn, so that the slow points are spread over all shards.
    pub fn share<T>(self, runs: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        runs.skip(self.number - 1).step_by(self.count)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.split_once('/');
        let numbers =
            parts.and_then(|(i, n)| Some((i.trim().parse().ok()?, n.trim().parse().ok()?)));
        match numbers {
            Some((number, count)) if (1..=count).contains(&number) => Ok(Self { number, count }),
            _ => Err("write I/N with I from 1 to N, such as 2/8"),
        }
    }
}

/// Gathers in `out` the runs that the shards of one study left in their directories.
pub fn merge_shards(
    first: &Path,
    others: &[PathBuf],
    out: &Path,
    any_build: bool,
    registry: &Registry,
) -> Result<Archive, Failure> {
    let open = |directory: &Path| Archive::open(directory, any_build).map_err(Failure::bad_input);
    let shards: Vec<&Path> =
        [first].into_iter().chain(others.iter().map(PathBuf::as_path)).collect();
    ledger::check_agreement(&[&shards[..], &[out]].concat()).map_err(Failure::bad_input)?;
    let others = others.iter().map(|other| open(other)).collect::<Result<Vec<_>, _>>()?;
    let same = |design: &Design, texts: [&str; 2]| is_respelt(design, texts, registry);
    let merged = Archive::merge(&open(first)?, &others, out, &same).map_err(Failure::bad_input)?;
    ledger::merge(&shards, out).map_err(Failure::failed)?;
    shards.iter().try_for_each(|shard| copy_bundle(shard, out)).map_err(Failure::failed)?;
    Ok(merged)
}
