//! `motecache reproduce`.

use motecache_scenario::Registry;
use motecache_study::analysis::claims::{Effort, Findings, Way};
use motecache_study::experiments::Reproduction;

use super::study::{Jobs, Output};
use crate::console;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Five seeds and small, short runs, not ten seeds and the papers' sizes
    #[arg(long)]
    quick: bool,

    /// Leave out the controls, and vary none of the values that the papers leave open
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
    jobs: Jobs,

    #[command(flatten)]
    output: Output,
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let Args { quick, verdicts_only, claims, seeds, settings, jobs, output } = args;
    let effort = if quick { Effort::Quick } else { Effort::Full };
    let seeds = seeds.map_or(effort.seeds(), usize::from);
    let way = Way { effort, seeds, verdicts_only, overrides: settings };
    let reproduction = Reproduction::new(&claims, way)?;
    let directory = output.out.unwrap_or_else(|| reproduction.default_directory());
    let print = |findings: &Findings| {
        console::print(&if output.json { findings.to_json() } else { findings.table().to_string() })
    };
    if let Some(findings) = reproduction.earlier_findings(&directory, output.any_build)? {
        console::tell("these claims are shown as an earlier release judged them");
        return print(&findings);
    }
    let (findings, evidence, directory) =
        reproduction.run(&jobs.runner(registry)?, &directory, output.any_build)?;
    let saved = findings.save(&evidence, &directory);
    print(&findings)?;
    console::tell(&format!("the report is {}", saved.map_err(Failure::failed)?.display()));
    Ok(())
}
