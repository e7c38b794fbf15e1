//! A study as CSV: one header, one observation a row, and an empty cell where there is no value.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use motecache_results::{StoreError, Summary, csv_text, write_atomically};

use crate::analysis::metric::Unit;
use crate::analysis::{Estimate, Figure, Metric, Study};

const ESTIMATE_COLUMNS: [&str; 9] =
    ["protocol", "metric", "seeds", "observed", "status", "mean", "low", "high", "at_least"];
const DIFFERENCE_COLUMNS: [&str; 7] =
    ["protocol", "baseline", "metric", "seeds", "mean", "low", "high"];
const RUN_COLUMNS: [&str; 8] =
    ["protocol", "seed", "digest", "nodes", "virtual_s", "issued", "completed", "failed"];

/// A table whose rows begin with the value of each swept key.
struct Sheet<'a> {
    study: &'a Study,
    rows: Vec<Vec<String>>,
}

impl<'a> Sheet<'a> {
    fn new<'c>(study: &'a Study, columns: impl IntoIterator<Item = &'c str>) -> Self {
        let keys = study.design.axes.iter().map(|axis| axis.key.clone());
        Self { study, rows: vec![keys.chain(columns.into_iter().map(str::to_owned)).collect()] }
    }

    fn add(&mut self, point: usize, cells: impl IntoIterator<Item = String>) {
        let setting = self.study.design.setting(point);
        self.rows
            .push(setting.into_iter().map(|(_, value)| value.to_owned()).chain(cells).collect());
    }

    fn save(self, path: &Path) -> Result<(), StoreError> {
        save_rows(path, self.rows)
    }
}

/// Writes a header and rows of its length.
pub(crate) fn save_rows(path: &Path, rows: Vec<Vec<String>>) -> Result<(), StoreError> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        let guarded = row.iter().map(|cell| csv_text(cell).into_owned());
        writer.write_record(guarded).expect("rows are of one length and go to memory");
    }
    write_atomically(path, &writer.into_inner().map_err(|e| StoreError::new(path, e))?)
}

pub(crate) fn save(study: &Study, directory: &Path) -> Result<(), StoreError> {
    runs(study).save(&directory.join("runs.csv"))?;
    let (seeds, metrics) = (study.design.seeds, study.metrics());
    let mut estimates = Sheet::new(study, ESTIMATE_COLUMNS);
    let mut differences = Sheet::new(study, DIFFERENCE_COLUMNS);
    for &(point, ref comparison) in study.comparisons() {
        for entry in &comparison.protocols {
            for key in metrics.iter().map(Metric::key) {
                let figure = entry.metrics[key];
                let (observed, status, at_least) = match figure {
                    Figure::Measured(_) => (seeds, "measured", None),
                    Figure::Censored { observed, at_least } => {
                        (observed, "censored", Some(at_least))
                    }
                    Figure::Undefined { observed } => (observed, "undefined", None),
                };
                let (seeds, observed) = (seeds.to_string(), observed.to_string());
                let words = [&entry.protocol, key, &seeds, &observed, status].map(str::to_owned);
                let numbers = interval(figure.estimate()).into_iter().chain([cell(at_least)]);
                estimates.add(point, words.into_iter().chain(numbers));
            }
        }
        for pair in &comparison.differences {
            let words = [&pair.protocol, &pair.baseline, pair.metric, &seeds.to_string()]
                .map(str::to_owned);
            differences.add(point, words.into_iter().chain(interval(Some(pair.estimate))));
        }
    }
    estimates.save(&directory.join("estimates.csv"))?;
    differences.save(&directory.join("differences.csv"))
}

fn runs(study: &Study) -> Sheet<'_> {
    let further: BTreeSet<String> =
        study.runs.iter().flat_map(|run| further_figures(&run.summary).into_keys()).collect();
    let metrics = study.metrics();
    let lifetimes = || metrics.iter().filter(|metric| metric.unit == Unit::Lifetime);
    let flags: Vec<_> = lifetimes().map(|m| m.name.replace(' ', "_") + "_censored").collect();
    let columns = RUN_COLUMNS.into_iter().chain(metrics.iter().map(|metric| metric.key()));
    let mut sheet =
        Sheet::new(study, columns.chain(flags.iter().chain(&further).map(String::as_str)));
    for (slot, run) in study.design.slots().zip(&study.runs) {
        let (summary, requests) = (&run.summary, &run.summary.requests);
        let mut cells = vec![
            study.design.contender(slot.point),
            summary.seed.to_string(),
            summary.digest.clone(),
            summary.nodes.to_string(),
            summary.virtual_s.to_string(),
        ];
        cells.extend([requests.issued, requests.completed, requests.failed].map(|n| n.to_string()));
        cells.extend(metrics.iter().map(|metric| cell(metric.of(summary))));
        cells.extend(lifetimes().map(|metric| u8::from(metric.of(summary).is_none()).to_string()));
        let figures = further_figures(summary);
        cells.extend(further.iter().map(|column| cell(figures.get(column).copied().flatten())));
        sheet.add(slot.point, cells);
    }
    sheet
}

/// Figures that no protocol wins by, under their columns' names.
fn further_figures(summary: &Summary) -> BTreeMap<String, Option<f64>> {
    let mut figures = BTreeMap::from([
        ("latency_p50_s".to_owned(), summary.latency_s.p50),
        ("latency_p99_s".to_owned(), summary.latency_s.p99),
        ("mean_degree".to_owned(), Some(summary.mean_degree)),
        ("frames_dropped".to_owned(), Some(summary.frames.dropped.values().sum::<u64>() as f64)),
        ("battery_energy_j".to_owned(), Some(summary.energy_j.batteries)),
        ("radio_on_max_ratio".to_owned(), summary.radio_on_ratio.map(|ratio| ratio.max)),
        ("in_warmup".to_owned(), Some(summary.requests.in_warmup as f64)),
        ("empty".to_owned(), Some(summary.requests.empty as f64)),
        ("settled".to_owned(), summary.settling.as_ref().map(|found| found.settled.into())),
        ("cache_filled".to_owned(), summary.caches.map(|caches| caches.filled.into())),
        ("overload_failed".to_owned(), summary.overload.as_ref().map(|found| found.failed as f64)),
    ]);
    for (kind, joules) in &summary.energy_j.by_kind {
        figures.insert(format!("energy_{kind}_j"), Some(*joules));
    }
    for (state, joules) in &summary.energy_j.by_state {
        figures.insert(format!("{state}_energy_j"), Some(*joules));
    }
    let region = serde_json::to_value(&summary.region).unwrap_or_default();
    for (name, value) in region.as_object().into_iter().flatten() {
        if value.is_number() || value.is_null() {
            figures.insert(format!("region_{name}"), value.as_f64());
        }
    }
    figures
}

pub(crate) fn interval(estimate: Option<Estimate>) -> [String; 3] {
    estimate.map_or([None; 3], |e| [Some(e.mean), e.low, e.high]).map(cell)
}

pub(crate) fn cell(value: Option<f64>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}
