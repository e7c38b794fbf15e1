//! `motecache report`.

use std::path::PathBuf;

use motecache_scenario::Registry;
use motecache_study::write_report;

use crate::console;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The results of a run, a comparison or a sweep; the report is written beside them
    #[arg(value_name = "DIR")]
    directory: PathBuf,

    /// Accept saved runs that different builds or versions of motecache made
    #[arg(long)]
    any_build: bool,
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    console::print(&write_report(&args.directory, args.any_build, registry)?.to_string_lossy())
}
