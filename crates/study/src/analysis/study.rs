//! A finished comparison or sweep, and its `results.json`.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use motecache_results::{StoreError, write_atomically};
use serde_json::{Map, Value, json};

use crate::analysis::archive::FORMAT;
use crate::analysis::comparison::Comparison;
use crate::analysis::estimate::CONFIDENCE;
use crate::analysis::verdict::winner_confidence;
use crate::analysis::{Design, Kind, Metric, Run, report, tidy};

/// Every run of a design.
#[derive(Debug, Clone)]
pub struct Study {
    pub(crate) design: Design,
    pub(crate) version: String,
    /// The first run's, as TOML.
    pub(crate) scenario: String,
    /// In the order of [`Design::slots`].
    pub(crate) runs: Vec<Run>,
    /// Kept, as the answer, each table and each file read them.
    comparisons: OnceLock<Vec<(usize, Comparison)>>,
}

impl Study {
    pub(crate) fn new(design: Design, version: String, scenario: String, runs: Vec<Run>) -> Self {
        Self { design, version, scenario, runs, comparisons: OnceLock::new() }
    }

    /// What was run.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The runs of one point, by seed.
    pub fn runs(&self, point: usize) -> &[Run] {
        &self.runs[point * self.design.seeds..][..self.design.seeds]
    }

    /// Writes `results.json`, the CSV tables and the report into `directory`. Gives the page's path.
    pub fn save(&self, directory: &Path) -> Result<PathBuf, StoreError> {
        tidy::save(self, directory)?;
        write_atomically(&directory.join("results.json"), (self.to_json() + "\n").as_bytes())?;
        report::study_page(self).save(directory)
    }

    /// The text of `results.json`.
    pub fn to_json(&self) -> String {
        let design = &self.design;
        let mut document = json!({
            "format": FORMAT,
            "version": self.version,
            "kind": design.kind,
            "first_seed": design.first_seed,
            "seeds": design.seeds,
            "answer": self.answer(),
            "confidence": CONFIDENCE,
            "winner_confidence": winner_confidence(design.protocols.len()),
        });
        if design.kind == Kind::Comparison {
            extend(&mut document, json!(self.comparisons()[0].1));
        } else {
            let entry = |(point, comparison): &(usize, Comparison)| {
                let setting =
                    design.setting(*point).into_iter().map(|(key, text)| typed(key, text));
                let mut entry = json!(comparison);
                entry["setting"] = setting.collect::<Map<_, _>>().into();
                entry
            };
            document["settings"] = self.comparisons().iter().map(entry).collect();
        }
        format!("{document:#}")
    }

    /// Each setting's first point and comparison.
    pub(crate) fn comparisons(&self) -> &[(usize, Comparison)] {
        self.comparisons.get_or_init(|| {
            let metrics = self.metrics();
            let compare = |first| {
                let names = (first..).map(|point| self.design.contender(point));
                let contenders: Vec<_> = names.zip(self.rivals(first)).collect();
                (first, Comparison::of(&metrics, &contenders))
            };
            self.design.first_points().map(compare).collect()
        })
    }

    /// Each protocol's runs at the setting whose first point is `first`.
    pub(crate) fn rivals(&self, first: usize) -> Vec<&[Run]> {
        (first..first + self.design.protocols.len()).map(|point| self.runs(point)).collect()
    }

    pub(crate) fn metrics(&self) -> Vec<Metric> {
        Metric::all_for(&self.runs)
    }

    /// There are rivals, and seeds enough to tell them apart.
    pub(crate) fn has_verdicts(&self) -> bool {
        self.design.protocols.len() > 1 && self.design.seeds > 1
    }

    /// Runs that earlier releases saved have totals only, and no rates.
    pub(crate) fn has_windows(&self) -> bool {
        self.runs.iter().any(|run| run.summary.window.is_some())
    }
}

/// A setting for JSON, in which a word needs no quotes.
pub(crate) fn typed(key: &str, text: &str) -> (String, Value) {
    (key.to_owned(), serde_json::from_str(text).unwrap_or_else(|_| text.into()))
}

pub(crate) fn extend(document: &mut Value, more: Value) {
    if let (Value::Object(document), Value::Object(more)) = (document, more) {
        document.extend(more);
    }
}
