//! `motecache report`.

use std::path::{Path, PathBuf};

use motecache_scenario::{Draft, Plan, Registry};
use motecache_study::analysis::Results;
use motecache_study::bound::Bound;

use crate::console;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The results of a run, a comparison or a sweep; the report is written beside them
    #[arg(value_name = "DIR")]
    directory: PathBuf,

    /// Accept saved runs that different builds of one version made
    #[arg(long)]
    any_build: bool,
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let mut results = Results::load(&args.directory, args.any_build).map_err(Failure::bad_input)?;
    if let Results::Run(outcome) = &mut results
        && outcome.summary.byte_hops.is_some()
    {
        let answers = outcome.summary.requests.completed;
        outcome.summary.byte_hops_bound =
            bound(&args.directory, registry).and_then(|b| b.for_run(answers));
    }
    let page = results.report(&args.directory).map_err(Failure::failed)?;
    console::print(&page.to_string_lossy())
}

/// A run does not stop to work out its bound. If its input files are gone, the report has none.
fn bound(directory: &Path, registry: &Registry) -> Option<Bound> {
    let mut draft = Draft::open(&directory.join("scenario.toml")).ok()?;
    draft.forget_python();
    Bound::of(&Plan::new(draft.scenario(registry).ok()?).ok()?).ok()
}
