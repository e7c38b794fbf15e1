//! `motecache layout`.

mod network;
mod output;

use std::path::PathBuf;

use motecache_mote::Invalid;
use motecache_scenario::Registry;
use network::Network;

use crate::console;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Positions as a table, GeoJSON, KML, GPX or a simulator's file; or measured links alone
    file: PathBuf,

    /// The radio range [default: the file's own, or else the one that `run` would choose]
    #[arg(long, value_name = "METRES")]
    range: Option<f64>,

    /// Change a setting as for `run`, such as radio.channel=log-distance; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,

    /// Also list each direction of each link, with the share of full frames that it delivers
    #[arg(long)]
    links: bool,

    /// Show moving nodes and changing links as they are at this time of a run
    #[arg(long, value_name = "SECONDS")]
    at: Option<f64>,

    /// Print what was read as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(mut args: Args, registry: &Registry) -> Result<(), Failure> {
    if args.file.as_os_str() == "-" {
        args.file = "/dev/stdin".into();
    }
    Invalid::unless_within("--range", args.range.unwrap_or(1.0), 1e-6..=1e9)?;
    Invalid::unless_within("--at", args.at.unwrap_or(0.0), 0.0..=1e10)?;
    let network = Network::read(&args, registry)?;
    console::print(&match args.json {
        true => output::as_json(&network),
        false => output::as_text(&args.file, &network),
    })
}
