//! `motecache recommend`.

use std::time::Duration;

use motecache_scenario::Registry;
use motecache_study::{Axis, Objective, Request, Requirement, parse_axis, recommend};

use super::selection::Selection;
use super::study::{Batch, report_location};
use super::sweep::split_protocols;
use crate::failure::Failure;

#[derive(clap::Args)]
// Only a mote's stack gives a realistic lifetime.
#[command(mut_arg("scenario", |scenario| scenario.default_value("mote")))]
pub(crate) struct Args {
    #[command(flatten)]
    selection: Selection,

    /// What to optimise, within the requirements
    #[arg(long, value_enum, default_value_t = Goal::Lifetime)]
    goal: Goal,

    /// A bound on a metric, such as 'latency_p95_s<=2', with <= or >=; may be repeated
    /// [failed_ratio<=0.01 applies unless you bound that metric]
    #[arg(long, value_name = "METRIC<=VALUE")]
    require: Vec<Requirement>,

    /// The time limit, in seconds
    #[arg(long, value_name = "N", default_value = "280", value_parser = parse_budget)]
    #[arg(allow_negative_numbers = true)]
    budget_s: Duration,

    /// Try only these protocols and the baseline without a cache [default: all that serve the workload]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    protocols: Vec<String>,

    /// Try these values of a key, as in a sweep; may be repeated. --set fixes a key
    #[arg(long, value_name = "KEY=VALUES", value_parser = parse_axis)]
    vary: Vec<Axis>,

    #[command(flatten)]
    batch: Batch,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Goal {
    /// The longest time until a battery runs out
    Lifetime,
    /// The least mean latency
    Latency,
}

fn parse_budget(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (1.0..=1e7).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or_else(|| "give seconds from 1 to 10000000".to_owned())
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    if args.vary.iter().any(|list| list.key == "seed") {
        let advice = "a search chooses its own seeds; --set seed=N sets the first";
        return Err(Failure::bad_input(format!("--vary seed: {advice}")));
    }
    let (lists, protocols) = split_protocols(args.vary, args.protocols)?;
    let objective = match args.goal {
        Goal::Lifetime => Objective::Lifetime,
        Goal::Latency => Objective::Latency,
    };
    let request = Request { objective, requirements: args.require, protocols, lists };
    let (builder, runner) = (args.selection.builder()?, args.batch.runner(registry)?);
    let found = recommend(&builder, request, &runner, &args.batch.destination(), args.budget_s)?;
    let saved = found.save();
    args.batch.print(found.to_json(), &found.answer(), &found.tables())?;
    report_location(saved)
}
