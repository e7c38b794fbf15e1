//! The HTML report of a run, a comparison or a sweep.

use motecache_results::{Outcome, Summary};

use super::design::{Design, Kind};
use super::detail_plots::add_detail_plots;
use super::metric_plots::add_metric_plots;
use super::study::Study;
use crate::report::{Page, applicable, row};
use crate::statistics::seed_range;

pub(super) fn study_page(study: &Study) -> Page {
    let design = &study.design;
    let (keys, protocols) = (row!(design.keys()).join(", "), design.protocols.join(", "));
    let mut page = Page::new(&match keys.is_empty() {
        true => format!("Comparison of {protocols}"),
        false => format!("Sweep of {keys} with {protocols}"),
    });
    page.paragraph(&study.answer().join(" "));
    page.paragraph(&format!(
        "Made by motecache {} on {}. At each seed, all protocols get the same field and the \
         same requests. The figures are also in runs.csv, estimates.csv and differences.csv.",
        study.version(),
        seed_range(study.runs(0)),
    ));
    page.tables(&study.tables());
    add_metric_plots(&mut page, study);
    add_detail_plots(&mut page, study);
    page.listing("The scenario of the first run", &study.scenario);
    page
}

pub(crate) fn run_page(outcome: Outcome) -> Page {
    let summary = &outcome.summary;
    let mut page = Page::new(&format!("Run of {}, seed {}", summary.protocol, summary.seed));
    run_facts(summary).iter().for_each(|fact| page.paragraph(fact));
    let (protocols, first_seed) = (vec![summary.protocol.clone()], summary.seed);
    let design = Design { kind: Kind::Comparison, axes: vec![], protocols, first_seed, seeds: 1 };
    let scenario = outcome.scenario.clone();
    let study = Study::new(design, scenario, vec![outcome.into()], Vec::new(), Default::default());
    page.tables(&study.tables());
    add_detail_plots(&mut page, &study);
    page.listing("The scenario", &study.scenario);
    page
}

fn run_facts(summary: &Summary) -> Vec<String> {
    let Summary { nodes, virtual_s, version, digest, requests, lost, .. } = summary;
    let counts = format!(
        "{nodes} nodes over {virtual_s:.0} s: {} requests issued, {} answered, {} failed. \
         Made by motecache {version}, with digest {digest}.",
        requests.issued, requests.completed, requests.failed,
    );
    let is_distorted = summary.lateness.as_ref().is_some_and(|lateness| lateness.distorted);
    let warnings = applicable([
        (summary.partial, "PARTIAL: the run was stopped before its end, or lost a process."),
        (is_distorted, "DISTORTED: the host could not keep up with the real clock."),
        (!lost.is_empty(), &format!("These nodes' processes were lost: {}.", lost.join(", "))),
    ]);
    let readings = summary.region.as_ref().map(|region| format!("Readings: {region}."));
    row!(summary.failure_notice().map(|text| text + "."), [counts], readings, warnings)
}
