//! The report of a run, a comparison or a sweep.

mod details;
mod trends;

use std::path::{Path, PathBuf};

use motecache_results::{Outcome, StoreError, Summary};

use crate::analysis::archive::MANIFEST_FILE;
use crate::analysis::recommendation::SEARCH_FILE;
use crate::analysis::{Archive, Design, Kind, Page, Series, Study};

/// What a directory of results holds.
#[derive(Debug)]
#[non_exhaustive]
pub enum Results {
    /// One run.
    Run(Box<Outcome>),
    /// A comparison or a sweep.
    Study(Study),
}

impl Results {
    /// Reads `directory`. `any_build` accepts runs that different builds of one version made.
    pub fn load(directory: &Path, any_build: bool) -> Result<Self, StoreError> {
        if directory.join(MANIFEST_FILE).exists() {
            return Archive::open(directory, any_build)?.study().map(Self::Study);
        }
        if directory.join("summary.json").exists() {
            return Ok(Self::Run(Box::new(Outcome::load(directory)?)));
        }
        let problem = match directory.is_dir() {
            true if directory.join(SEARCH_FILE).exists() => {
                "holds a search; the `recommend` that began it writes its report.html, from the saved runs"
            }
            true => "holds no finished run, comparison or sweep: no summary.json or study.json",
            false => "is not a directory; name the one that run, compare or sweep wrote",
        };
        Err(StoreError::new(directory, problem))
    }

    /// Writes the report into `directory`, with a study's tables, and gives the page's path.
    pub fn report(self, directory: &Path) -> Result<PathBuf, StoreError> {
        match self {
            Self::Run(outcome) => run_page(*outcome).save(directory),
            Self::Study(study) => study.save(directory),
        }
    }
}

pub(crate) fn study_page(study: &Study) -> Page {
    let design = &study.design;
    let keys: Vec<&str> = design.axes.iter().map(|axis| axis.key.as_str()).collect();
    let protocols = design.protocols.join(", ");
    let mut page = Page::new(&match keys.is_empty() {
        true => format!("Comparison of {protocols}"),
        false => format!("Sweep of {} with {protocols}", keys.join(", ")),
    });
    page.paragraph(&study.answer().join(" "));
    let seeds = match design.seeds as u64 {
        1 => format!("seed {}", design.first_seed),
        count => format!("seeds {} to {}", design.first_seed, design.first_seed + count - 1),
    };
    page.paragraph(&format!(
        "Made by motecache {} on {seeds}. At each seed, all protocols meet the same field and the \
         same requests. The figures are also in runs.csv, estimates.csv and differences.csv.",
        study.version
    ));
    study.tables().iter().for_each(|table| page.table(table));
    trends::add(&mut page, study);
    details::add(&mut page, study);
    page.listing("The scenario of the first run", &study.scenario);
    page
}

fn run_page(outcome: Outcome) -> Page {
    let summary = &outcome.summary;
    let mut page = Page::new(&format!("Run of {}, seed {}", summary.protocol, summary.seed));
    run_facts(summary).iter().for_each(|fact| page.paragraph(fact));
    let design = Design {
        kind: Kind::Comparison,
        axes: Vec::new(),
        protocols: vec![summary.protocol.clone()],
        first_seed: summary.seed,
        seeds: 1,
    };
    let (version, scenario) = (summary.version.clone(), outcome.scenario.clone());
    let study = Study::new(design, version, scenario, vec![outcome.into()]);
    study.tables().iter().for_each(|table| page.table(table));
    details::add(&mut page, &study);
    page.listing("The scenario", &study.scenario);
    page
}

fn run_facts(summary: &Summary) -> Vec<String> {
    let Summary { nodes, virtual_s, version, digest, requests, .. } = summary;
    let mut facts = Vec::from_iter(summary.failure_notice().map(|text| text + "."));
    facts.push(format!(
        "{nodes} nodes over {virtual_s:.0} s: {} requests issued, {} answered, {} failed. \
         Made by motecache {version}, with digest {digest}.",
        requests.issued, requests.completed, requests.failed,
    ));
    facts.extend(summary.region.as_ref().map(|region| format!("Readings: {region}.")));
    if summary.partial {
        facts.push("PARTIAL: the run was stopped before its end, or lost a process.".to_owned());
    }
    if summary.lateness.as_ref().is_some_and(|lateness| lateness.distorted) {
        facts.push("DISTORTED: the host could not keep up with the real clock.".to_owned());
    }
    if !summary.lost.is_empty() {
        facts.push(format!("These nodes' processes were lost: {}.", summary.lost.join(", ")));
    }
    facts
}

/// An empty series in its protocol's colour or, where there is only one protocol, in its own.
fn series(design: &Design, name: String, protocol: usize, variant: usize) -> Series {
    let (family, variant) =
        if design.protocols.len() == 1 { (variant, 0) } else { (protocol, variant) };
    Series { name, family, variant, ..Series::default() }
}
