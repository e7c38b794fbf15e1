//! `motecache run`.

use std::path::PathBuf;
use std::sync::Arc;

use motecache_cluster::launcher;
use motecache_results::Summary;
use motecache_results::inputs::RunDirectory;
use motecache_scenario::Registry;
use motecache_sim::Simulation;

use super::selection::{Experiment, plan};
use crate::capture::Capture;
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
    let plan = Arc::new(plan(&args.experiment.draft()?, registry)?);
    if args.pcap {
        Capture::check(&plan).map_err(Failure::bad_input)?;
    }
    match args.engine {
        Engine::Processes => launcher::check_room_for_processes(&plan),
        Engine::InProcess => launcher::check_room_in_process(&plan),
    }
    .map_err(Failure::bad_input)?;
    let stop = interrupt::stop_flag()?;
    let mut directory = RunDirectory::claim(args.out.as_deref(), plan.scenario())?;
    let path = directory.path().to_owned();

    let bar = console::progress_bar("requests");
    let mut lines = console::ProgressLines::delayed();
    let mut show_progress = |simulation: &Simulation| {
        let (done, total) = simulation.progress();
        bar.set_length(total);
        bar.set_position(done);
        if console::is_json() {
            lines.tell(|| format!("{done}/{total} requests"));
        }
    };
    let mut simulation = Simulation::new(plan.clone());
    let capture = args.pcap.then(|| Capture::start(&path, &mut simulation, registry));
    let capture = capture.transpose().map_err(Failure::failed)?;
    let outcome = match args.engine {
        Engine::Processes => {
            launcher::run(plan.clone(), simulation, clock, &stop, &mut show_progress)
                .map_err(Failure::failed)
        }
        Engine::InProcess => {
            motecache_sim::run_in_process(simulation, registry, &stop, &mut show_progress)
        }
    };
    bar.finish_and_clear();
    let mut outcome = outcome?;

    // Saved first, as the terminal may be gone, and printed even if the disk refuses them.
    let saved = directory.save(&mut outcome);
    let captured = capture.map_or(Ok(()), Capture::finish).map_err(Failure::failed);
    let finished = if saved.is_ok() && captured.is_ok() { directory.finish() } else { captured };
    let summary = &outcome.summary;
    console::print(&if args.json { summary.to_json() } else { summary_text::render(summary) })?;
    saved?;
    console::saved(&path, &format!("results are in {}", path.display()));
    finished.and(refuse_partial(summary))
}

fn refuse_partial(summary: &Summary) -> Result<(), Failure> {
    let cause = match summary.lost.as_slice() {
        _ if !summary.partial => return Ok(()),
        [] => "the run was stopped early".to_owned(),
        [node] => format!("the run lost the process of node {node}"),
        nodes => format!("the run lost the processes of {} nodes", nodes.len()),
    };
    Err(Failure::failed(format!("{cause}, so its results are marked partial")))
}
