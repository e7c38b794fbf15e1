//! `motecache bound`.

use motecache_scenario::{Plan, Registry};
use motecache_study::Bound;

use super::selection::Experiment;
use crate::console;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: Experiment,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let mut builder = args.experiment.builder()?;
    builder.check_only();
    let plan = Plan::new(builder.scenario(registry)?.shortest())?;
    console::print_notices(plan.notices());
    let bound = Bound::of(&plan).map_err(Failure::bad_input)?;
    if args.json {
        return console::print(&serde_json::to_string_pretty(&bound).map_err(Failure::failed)?);
    }
    let Bound { byte_hops, by_cuts, by_capacity, without_caches, requests, conditions, .. } = bound;
    let none = "none: it needs many independent requests, on a field that is not too large";
    let by_capacity = by_capacity.map_or(none.to_owned(), |byte_hops| format!("{byte_hops:.1}"));
    let (seed, conditions) = (plan.scenario().seed, conditions.join("\n  - "));
    console::print(&format!(
        "No protocol needs fewer than {byte_hops:.1} byte-hops for each of the {requests} requests of seed {seed}.\n  \
         by cuts         {by_cuts:.1}\n  by capacity     {by_capacity}\n  without caches  {without_caches:.1}\n\
         The bound holds under these conditions:\n  - {conditions}"
    ))
}
