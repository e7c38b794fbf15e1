//! The command line.

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use motecache_cluster::service::NodeArgs;
use motecache_python::PythonLoader;
use motecache_scenario::{Registry, StandInLoader};

use crate::commands::{
    bound, chaos, compare, layout, recommend, report, reproduce, run, scenario, serve, sweep,
};
use crate::console;
use crate::failure::Failure;

/// Emulates cooperative caching in a wireless sensor network.
#[derive(Parser)]
#[command(name = "motecache", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Consent to running Python files that only a scenario file names
    #[arg(long, global = true, display_order = 900)]
    allow_python: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Run one experiment and save its results
    Run(run::Args),
    /// Compare protocols over several seeds, with confidence intervals
    Compare(compare::Args),
    /// Run protocols over lists or ranges of settings
    Sweep(sweep::Args),
    /// Search protocols, policies and sleep schedules for what to deploy at a site
    Recommend(recommend::Args),
    /// Work out the fewest byte-hops that any protocol needs for a scenario's requests
    Bound(bound::Args),
    /// Write an HTML page with plots for a run, a comparison or a sweep
    Report(report::Args),
    /// Run on the real clock until stopped, with a live map, an API and metrics
    Serve(serve::Args),
    /// Kill nodes of a running `serve`, and measure how the network recovers
    Chaos(chaos::Args),
    /// Run the papers' experiments, and judge each of their claims
    Reproduce(reproduce::Args),
    /// Show how a layout file is read, and whether it is connected
    Layout(layout::Args),
    /// List the presets and protocols, or print a preset to start from
    Scenario(scenario::Args),
    /// Print a script that completes this command in a shell
    Completions {
        /// The shell to print it for
        shell: clap_complete::Shell,
    },
    /// Be one node of a run
    #[command(hide = true)]
    Node(NodeArgs),
}

/// Runs the whole `motecache` command line with the protocols in `registry`.
///
/// Call it first thing in `main`: a run starts its nodes by executing this program again.
pub fn main(registry: Registry) -> ExitCode {
    let Cli { command, allow_python } = Cli::parse();
    if !matches!(command, Command::Node(_)) {
        console::start_logging();
    }
    let registry = match command {
        // These only examine their input, so they have no means of running Python.
        Command::Scenario(_) | Command::Bound(_) | Command::Layout(_) | Command::Report(_) => {
            registry.with_loader(StandInLoader)
        }
        _ => registry.with_loader(PythonLoader::default()),
    };
    let result = match command {
        Command::Node(args) => {
            return motecache_cluster::launcher::serve_node(args, &registry, allow_python);
        }
        Command::Run(args) => run::run(args, &registry),
        Command::Compare(args) => compare::run(args, &registry),
        Command::Sweep(args) => sweep::run(args, &registry),
        Command::Recommend(args) => recommend::run(args, &registry),
        Command::Bound(args) => bound::run(args, &registry),
        Command::Report(args) => report::run(args, &registry),
        Command::Serve(args) => serve::run(args, &registry),
        Command::Chaos(args) => chaos::run(args),
        Command::Reproduce(args) => reproduce::run(args, &registry),
        Command::Layout(args) => layout::run(args, &registry),
        Command::Scenario(args) => scenario::run(args, &registry),
        Command::Completions { shell } => print_completions(shell),
    };
    result.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn print_completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "motecache", &mut script);
    console::print(String::from_utf8_lossy(&script).trim_end())
}
