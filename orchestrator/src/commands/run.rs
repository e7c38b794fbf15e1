//! `motecache run`.

use std::path::PathBuf;
use std::sync::Arc;

use motecache_capture::Capture;
use motecache_engine::{Simulation, claim_directory};
use motecache_launcher as launcher;
use motecache_protocol::Registry;

use super::selection::Experiment;
use crate::failure::Failure;
use crate::{console, interrupt, summary_text};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: Experiment,

    /// Where the nodes run
    #[arg(long, value_enum, default_value_t = Engine::Processes)]
    engine: Engine,

    /// What moves time forward
    #[arg(long, value_enum, default_value_t = Clock::Virtual)]
    clock: Clock,

    /// With --clock real: seconds of the run to one second of wall time [default: 1]
    #[arg(long, value_name = "FACTOR", value_parser = parse_speed, allow_negative_numbers = true)]
    speed: Option<f64>,

    /// A new or empty directory for the results [default: a new one under ./results]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Also write every transmission to capture.pcapng in that directory
    #[arg(long)]
    pcap: bool,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,

    /// Tell the progress in lines, for the Python package, which gives the bar no terminal
    #[arg(long, hide = true)]
    progress_lines: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Engine {
    /// One process for each node
    Processes,
    /// All in this process: the same results, sooner
    InProcess,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Clock {
    /// Jump to the next event: results repeat exactly
    Virtual,
    /// Follow the wall clock
    Real,
}

pub(crate) fn parse_speed(text: &str) -> Result<f64, String> {
    let speed = text.parse().ok().filter(|speed| (0.001..=1e6).contains(speed));
    speed.ok_or_else(|| "give a number from 0.001 to 1000000".to_owned())
}

impl Args {
    fn clock(&self) -> Result<launcher::Clock, Failure> {
        match (self.clock, self.engine, self.speed) {
            (Clock::Virtual, _, None) => Ok(launcher::Clock::Virtual),
            (Clock::Virtual, _, Some(_)) => Err(Failure::bad_input(
                "--speed needs --clock real; the virtual clock runs as fast as it can",
            )),
            (Clock::Real, Engine::InProcess, _) => {
                Err(Failure::bad_input("--clock real needs --engine processes"))
            }
            (Clock::Real, _, speed) => Ok(launcher::Clock::Real { speed: speed.unwrap_or(1.0) }),
        }
    }
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let clock = args.clock()?;
    let plan = Arc::new(args.experiment.plan(registry)?);
    let scenario = plan.scenario();
    if args.pcap {
        Capture::check(&plan).map_err(Failure::bad_input)?;
    }
    match args.engine {
        Engine::Processes => launcher::check_room_for_processes(&plan),
        Engine::InProcess => launcher::check_room_in_process(&plan),
    }
    .map_err(Failure::bad_input)?;
    let stop = interrupt::stop_flag()?;
    let stem = format!("{}-seed{}", scenario.protocol, scenario.seed);
    let directory = claim_directory(args.out.as_deref(), &stem, &scenario.to_toml())
        .map_err(Failure::bad_input)?;

    let bar = console::progress_bar("requests");
    let mut lines = console::ProgressLines::after_a_pause();
    let mut show_progress = |simulation: &Simulation| {
        let (done, total) = simulation.progress();
        bar.set_length(total);
        bar.set_position(done);
        if args.progress_lines {
            lines.tell(|| format!("{done}/{total} requests"));
        }
    };
    let mut simulation = Simulation::new(plan.clone());
    let capture = args.pcap.then(|| Capture::start(&directory, &mut simulation, registry));
    let capture = capture.transpose().map_err(Failure::failed)?;
    let outcome = match args.engine {
        Engine::Processes => {
            launcher::run(plan.clone(), simulation, clock, &stop, &mut show_progress)
                .map_err(Failure::failed)
        }
        Engine::InProcess => {
            launcher::run_in_process(simulation, registry, &stop, &mut show_progress)
        }
    };
    bar.finish_and_clear();
    let outcome = outcome?;

    // The figures are printed even if the disk refuses them.
    let saved = outcome.save(&directory);
    let captured = capture.map_or(Ok(()), Capture::finish);
    let summary = &outcome.summary;
    console::print(&if args.json { summary.to_json() } else { summary_text::render(summary) })?;
    saved.map_err(Failure::failed)?;
    console::tell(&format!("results are in {}", directory.display()));
    captured.map_err(Failure::failed)?;
    if summary.partial {
        return Err(Failure::failed(
            "the run was stopped early, so its results are marked partial",
        ));
    }
    Ok(())
}
