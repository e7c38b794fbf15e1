//! The arguments that `compare`, `sweep`, `reproduce` and `recommend` share.

use std::path::PathBuf;

use motecache_results::StoreError;
use motecache_scenario::Registry;
use motecache_study::analysis::{Archive, Table};
use motecache_study::experiments::Runner;

use crate::console;
use crate::failure::Failure;

/// How many cores a batch may use.
#[derive(clap::Args)]
pub(crate) struct Jobs {
    /// How many runs go on at once [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    jobs: Option<u16>,
}

impl Jobs {
    pub fn runner<'a>(&self, registry: &'a Registry) -> Result<Runner<'a>, Failure> {
        Runner::new(self.jobs.map(usize::from), registry)
    }
}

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
        let saved = archive.make_tables_directory().and_then(|directory| study.save(&directory));
        publish(
            &if self.json { study.to_json() } else { in_words(&study.answer(), study.tables()) },
            saved,
        )
    }
}

pub(crate) fn in_words(answer: &[String], tables: impl IntoIterator<Item = Table>) -> String {
    let tables = tables.into_iter().map(|table| table.to_string());
    [answer.join("\n")].into_iter().chain(tables).collect::<Vec<_>>().join("\n\n")
}

/// Prints `results`, even if the disk refused them, and says where their report is.
pub(crate) fn publish(results: &str, saved: Result<PathBuf, StoreError>) -> Result<(), Failure> {
    console::print(results)?;
    let page = saved.map_err(Failure::failed)?;
    console::tell(&format!("the report is {}, with the tables beside it", page.display()));
    Ok(())
}
