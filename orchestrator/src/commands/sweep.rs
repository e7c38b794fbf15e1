//! `motecache sweep`.

use std::path::PathBuf;

use motecache_scenario::Registry;
use motecache_study::analysis::{Archive, Axis, Kind};
use motecache_study::experiments::{Grid, Shard, merge_shards, parse_axis, tell_notices};

use super::selection::Selection;
use super::study::{Jobs, Output};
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
    jobs: Jobs,

    #[command(flatten)]
    output: Output,
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let Args { selection, vary, protocols, seeds, shard, check, merge, jobs, output } = args;
    if let (Some((first, others)), Some(out)) = (merge.split_first(), &output.out) {
        return output.publish(&merge_shards(first, others, out, output.any_build, registry)?);
    }
    let (axes, protocols) = sort_out(vary, protocols)?;
    let (mut draft, runner) = (selection.draft()?, jobs.runner(registry)?);
    if check {
        draft.check_only();
    }
    let grid = Grid::new(Kind::Sweep, &draft, axes, &protocols, seeds as usize, &runner)?;
    tell_notices([&grid]);
    if check {
        let (points, runs) = (grid.design().points(), grid.design().slots().count());
        return console::print(&format!("all {points} points can be run, in {runs} runs"));
    }
    let part = shard.unwrap_or(Shard::WHOLE);
    let archive = grid.run(&runner, output.out.as_deref(), output.any_build, part)?;
    match shard {
        Some(shard) => print_receipt(&archive, shard, output.json),
        None => output.publish(&archive),
    }
}

/// Takes `--vary protocol=…` as `--protocols`, and refuses keys that cannot be swept.
pub(super) fn sort_out(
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

fn print_receipt(archive: &Archive, shard: Shard, json: bool) -> Result<(), Failure> {
    let Shard { number, count } = shard;
    let runs = shard.share(archive.design().slots()).count();
    let directory = archive.directory().to_string_lossy();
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
