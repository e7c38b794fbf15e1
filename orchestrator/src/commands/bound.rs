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
    let capacity = bound.by_capacity.map_or_else(
        || "none: it needs many independent requests, on a field that is not too large".to_owned(),
        |byte_hops| format!("{byte_hops:.1}"),
    );
    let conditions: Vec<String> =
        bound.conditions.iter().map(|text| format!("  - {text}")).collect();
    console::print(&format!(
        "No protocol needs fewer than {:.1} byte-hops for each of the {} requests of seed {}.\n  \
         by cuts         {:.1}\n  by capacity     {capacity}\n  without caches  {:.1}\n\
         The bound holds under these conditions:\n{}",
        bound.byte_hops,
        bound.requests,
        plan.scenario().seed,
        bound.by_cuts,
        bound.without_caches,
        conditions.join("\n"),
    ))
}
