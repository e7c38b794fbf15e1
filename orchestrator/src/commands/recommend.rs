//! `motecache recommend`.

use std::time::Duration;

use motecache_scenario::Registry;
use motecache_study::{Additions, Axis, Objective, Request, Requirement, advise, parse_axis};
use motecache_terminal::duration::parse_seconds;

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

    /// A bound on a metric, such as 'latency_p95_s<=2' or 'projected_lifetime_s>=2y'; may be repeated
    /// [failed requests, stale answers and lost reports are bounded unless you bound them]
    #[arg(long, value_name = "METRIC<=VALUE")]
    require: Vec<Requirement>,

    /// Stop after this long, such as 600 or 10min, unfinished; the same command resumes
    #[arg(long, value_name = "SECONDS", default_value = "900", value_parser = parse_budget)]
    #[arg(allow_negative_numbers = true)]
    budget_s: Duration,

    /// Try only these protocols and the baseline without a cache [default: all that serve the workload]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    protocols: Vec<String>,

    /// Try these values of a key, as in a sweep; may be repeated. --set fixes a key
    #[arg(long, value_name = "KEY=VALUES", value_parser = parse_axis)]
    vary: Vec<Axis>,

    /// Add up to this many relays to the layout, where they most improve the routes
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u32).range(..=20))]
    add_relays: u32,

    /// Add up to this many gateways, likewise
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u32).range(..=20))]
    add_gateways: u32,

    #[command(flatten)]
    batch: Batch,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Goal {
    /// The longest time until a battery runs out, or the least energy for an update
    Lifetime,
    /// The least mean latency, or the least time for an update
    Latency,
}

fn parse_budget(text: &str) -> Result<Duration, String> {
    let seconds = parse_seconds(text).ok().filter(|seconds| (1.0..=1e7).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or_else(|| {
        "give seconds from 1 to 10000000, or a time with a unit, such as 10min".to_owned()
    })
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
    let allowed = Additions { relays: args.add_relays, gateways: args.add_gateways };
    let found =
        advise(builder, request, allowed, &runner, &args.batch.destination(), args.budget_s)?;
    let saved = found.save();
    args.batch.print(found.to_json(), &found.answer(), &found.tables())?;
    report_location(saved)
}
