//! `motecache compare`.

use motecache_scenario::Registry;
use motecache_study::{Grid, Kind, Shard};

use super::selection::Selection;
use super::study::Batch;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    selection: Selection,

    /// The protocols; the table gives differences from the first
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', required = true)]
    protocols: Vec<String>,

    /// How many seeds each protocol runs, counted from the scenario's
    #[arg(long, value_name = "N", default_value_t = 10)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    seeds: u32,

    #[command(flatten)]
    batch: Batch,
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let Args { selection, protocols, seeds, batch } = args;
    let (builder, runner) = (selection.builder()?, batch.runner(registry)?);
    let grid = Grid::new(Kind::Comparison, &builder, vec![], &protocols, seeds as usize, &runner)?;
    Grid::print_notices(std::slice::from_ref(&grid));
    batch.publish(&grid.run(&runner, &batch.destination(), Shard::WHOLE)?.study(registry)?)
}
