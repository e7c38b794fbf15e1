//! `motecache recommend`.

use std::time::Duration;

use motecache_scenario::Registry;
use motecache_study::analysis::Axis;
use motecache_study::analysis::recommendation::{Objective, Requirement};
use motecache_study::experiments::{Recommender, Request, parse_axis};

use super::selection::Selection;
use super::study::{Jobs, Output, in_words, publish};
use super::sweep::sort_out;
use crate::failure::Failure;

#[derive(clap::Args)]
// Only a mote's stack gives a lifetime that one could deploy by.
#[command(mut_arg("scenario", |scenario| scenario.default_value("mote")))]
pub(crate) struct Args {
    #[command(flatten)]
    selection: Selection,

    /// What to make as good as the requirements allow
    #[arg(long, value_enum, default_value_t = Goal::Lifetime)]
    goal: Goal,

    /// A bound on a metric, such as 'latency_p95_s<=2', with <= or >=; may be repeated
    /// [always, unless you give another: failed_ratio<=0.01]
    #[arg(long, value_name = "METRIC<=VALUE")]
    require: Vec<Requirement>,

    /// The most seconds to take
    #[arg(long, value_name = "N", default_value = "280", value_parser = parse_budget)]
    #[arg(allow_negative_numbers = true)]
    budget_s: Duration,

    /// Try only these protocols, and no cache [default: all that serve the workload]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    protocols: Vec<String>,

    /// Try these values of a key, as in a sweep; may be repeated. --set holds a key still
    #[arg(long, value_name = "KEY=VALUES", value_parser = parse_axis)]
    vary: Vec<Axis>,

    #[command(flatten)]
    jobs: Jobs,

    #[command(flatten)]
    output: Output,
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
        return Err(Failure::bad_input(
            "--vary seed: a search takes its own; --set seed=N moves them",
        ));
    }
    let (lists, protocols) = sort_out(args.vary, args.protocols)?;
    let objective = match args.goal {
        Goal::Lifetime => Objective::Lifetime,
        Goal::Latency => Objective::Latency,
    };
    let request = Request { objective, requirements: args.require, protocols, lists };
    let (draft, runner) = (args.selection.draft()?, args.jobs.runner(registry)?);
    let recommender = Recommender::new(&draft, request, &runner)?;
    let Output { out, any_build, json } = args.output;
    let directory = out.unwrap_or_else(|| recommender.default_directory());
    let found = recommender.run(&directory, args.budget_s, any_build)?;
    let saved = found.save(&directory);
    let text = || in_words(&found.answer(), found.tables());
    publish(&if json { found.to_json(&directory) } else { text() }, saved)
}
