//! Many runs at once, for `compare` and `sweep`.
//!
//! A [`Grid`] holds the checked scenarios of a design, and a [`Runner`] runs scenarios on all cores.

mod axis;
mod fingerprint;
mod grid;
mod progress;
mod runner;
mod shard;
mod spelling;

use std::path::PathBuf;

use motecache_analysis::Archive;

pub(crate) use axis::parse_axis;
pub(crate) use fingerprint::short as short_hash;
pub(crate) use grid::Grid;
pub(crate) use runner::{Jobs, Runner};
pub(crate) use shard::Shard;
pub(crate) use spelling::is_respelt;

use crate::console;
use crate::failure::Failure;

/// Where a study's results go.
#[derive(clap::Args)]
pub(crate) struct Output {
    /// A new or empty directory, or this command's own to resume [default: one under ./results]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,

    /// Accept saved runs that another build of this version made
    #[arg(long)]
    pub any_build: bool,

    /// Print the results as JSON
    #[arg(long)]
    pub json: bool,
}

impl Output {
    /// Prints the results of a finished study, and writes its tables and report.
    pub fn publish(&self, archive: &Archive) -> Result<(), Failure> {
        let study = archive.study().map_err(Failure::bad_input)?;
        // The figures are printed even if the disk refuses them.
        let saved = study.save(archive.directory());
        let text = || study.tables().iter().map(ToString::to_string).collect::<Vec<_>>();
        console::print(&if self.json { study.to_json() } else { text().join("\n\n") })?;
        let page = saved.map_err(Failure::failed)?;
        console::tell(&format!("the report is {}, with the tables beside it", page.display()));
        Ok(())
    }
}
