//! `motecache sweep`.

use std::path::{Path, PathBuf};

use motecache_scenario::Registry;
use motecache_study::{Axis, Grid, Kind, Shard, merge_shards, parse_axis};

use super::selection::Selection;
use super::study::Batch;
use crate::console;
use crate::failure::Failure;

/// The version of what `--shard --json` prints.
const RECEIPT_FORMAT: u32 = 1;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    selection: Selection,

    /// A key and its values: A,B,C or A..B:STEP or A..B:xFACTOR; may be repeated
    #[arg(long, value_name = "KEY=VALUES", value_parser = parse_axis)]
    #[arg(required_unless_present_any = ["protocols", "merge"])]
    vary: Vec<Axis>,

    /// The protocols to run at every setting [default: the scenario's]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    protocols: Vec<String>,

    /// How many seeds each point runs, counted from the scenario's
    #[arg(long, value_name = "N", default_value_t = 10)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    seeds: u32,

    /// Make only part I of N of the runs, with I from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,

    /// Check every point and say how many runs there are, but make none
    #[arg(long, conflicts_with_all = ["merge", "json"])]
    check: bool,

    /// Run nothing, but gather these shards' runs in --out and write the results
    #[arg(long, value_name = "DIR", num_args = 1.., requires = "out")]
    #[arg(conflicts_with_all = ["Selection", "vary", "protocols", "seeds", "shard"])]
    merge: Vec<PathBuf>,

    #[command(flatten)]
    batch: Batch,
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let Args { selection, vary, protocols, seeds, shard, check, merge, batch } = args;
    if let Some(out) = batch.out.as_ref().filter(|_| !merge.is_empty()) {
        return batch.publish(&merge_shards(&merge, out, batch.any_build, registry)?);
    }
    let (axes, protocols) = split_protocols(vary, protocols)?;
    let (mut builder, runner) = (selection.builder()?, batch.runner(registry)?);
    if check {
        builder.check_only();
    }
    let grid = Grid::new(Kind::Sweep, &builder, axes, &protocols, seeds as usize, &runner)?;
    Grid::print_notices(std::slice::from_ref(&grid));
    if check {
        let (points, runs) = (grid.design().points(), grid.design().run_count());
        return console::print(&format!("all {points} points can be run, in {runs} runs"));
    }
    let archive = grid.run(&runner, &batch.destination(), shard.unwrap_or(Shard::WHOLE))?;
    let Some(shard) = shard else { return batch.publish(&archive.study(registry)?) };
    let runs = shard.select(0..grid.design().run_count()).count();
    print_receipt(archive.directory(), shard, runs, batch.json)
}

/// Takes `--vary protocol=…` as `--protocols`, and refuses keys that cannot be swept.
pub(super) fn split_protocols(
    vary: Vec<Axis>,
    mut protocols: Vec<String>,
) -> Result<(Vec<Axis>, Vec<String>), Failure> {
    let mut axes: Vec<Axis> = Vec::new();
    for axis in vary {
        let is_repeated = axes.iter().any(|earlier| earlier.key == axis.key);
        match axis.key.as_str() {
            "seed" => {
                let advice = "give --seeds N, and --set seed=FIRST to start elsewhere";
                return Err(Failure::bad_input(format!("--vary seed: {advice}")));
            }
            "protocol" if protocols.is_empty() => protocols = axis.values,
            key if key == "protocol" || is_repeated => {
                return Err(Failure::bad_input(format!("`{key}` is varied twice; give one list")));
            }
            _ => axes.push(axis),
        }
    }
    Ok((axes, protocols))
}

fn print_receipt(directory: &Path, shard: Shard, runs: usize, json: bool) -> Result<(), Failure> {
    let (Shard { number, count }, directory) = (shard, directory.to_string_lossy());
    console::print(&if json {
        let receipt = serde_json::json!({
            "format": RECEIPT_FORMAT,
            "shard": number,
            "shards": count,
            "runs": runs,
            "directory": directory,
        });
        format!("{receipt:#}")
    } else {
        format!(
            "shard {number}/{count} has its {runs} runs in {directory}\n\
             when all shards are done: motecache sweep --merge DIR... --out DIR"
        )
    })
}
