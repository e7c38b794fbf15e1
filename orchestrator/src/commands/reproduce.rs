//! `motecache reproduce`.

use motecache_scenario::Registry;
use motecache_study::{ClaimOptions, Findings, Reproduction};

use super::study::{Batch, report_location};
use crate::console;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Use five seeds and small, short runs in place of ten seeds and the papers' sizes
    #[arg(long)]
    quick: bool,

    /// Skip the controls and the sensitivity cases
    #[arg(long)]
    verdicts_only: bool,

    /// Test only these claims, such as N1,P4
    #[arg(long, value_name = "ID,...", value_delimiter = ',')]
    claims: Vec<String>,

    /// How many seeds each point runs [default: 10, or 5 with --quick]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    seeds: Option<u16>,

    /// Change a setting in every experiment, to find out why a claim fails; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,

    #[command(flatten)]
    batch: Batch,
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let Args { quick, verdicts_only, claims, seeds, settings, batch } = args;
    let seeds = seeds.map_or(ClaimOptions::default_seeds(quick), usize::from);
    let options = ClaimOptions { quick, seeds, verdicts_only, overrides: settings };
    let reproduction = Reproduction::new(&claims, options, batch.destination())?;
    let print = |found: Findings| batch.print(found.to_json(), &[], &[found.table()]);
    if let Some(findings) = reproduction.earlier_findings()? {
        console::status("these claims are shown as an earlier release judged them");
        return print(findings);
    }
    let (findings, saved) = reproduction.run(&batch.runner(registry)?)?;
    print(findings)?;
    report_location(saved)
}
