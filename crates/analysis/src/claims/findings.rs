//! The verdicts as a table, as JSON and as a page.

use std::path::{Path, PathBuf};

use motecache_engine::{StoreError, write_atomically};
use serde::Serialize;

use super::rule::{Stated, Verdict};
use super::{Claim, EXPERIMENTS, Effort, Evidence};
use crate::stack_notes::stack_notes;
use crate::{Estimate, Metric, Page, Table};

/// The version of `claims.json`.
const FORMAT: u32 = 1;
const RULE: &str = "Each figure is worked out per seed and given with its 95% interval. An effect holds if the \
    interval is on the claimed side of zero and reaches the paper's number, give or take a quarter; it is \
    direction-only if it misses that number; it fails if the interval neither clears zero nor reaches the \
    number; otherwise it is inconclusive. An equality holds if the interval is within 5 of it, and fails if \
    wholly outside. A claim gets the worst verdict of its parts.";

/// What a reproduction found.
#[derive(Debug, Serialize)]
pub struct Findings {
    format: u32,
    version: &'static str,
    quick: bool,
    seeds: usize,
    /// What the user changed in every experiment.
    overrides: Vec<String>,
    claims: Vec<Finding>,
    experiments: Vec<Method>,
    /// Each experiment's own `results.json` has its stack as data.
    #[serde(skip)]
    stack_notes: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Finding {
    id: &'static str,
    verdict: Verdict,
    statement: &'static str,
    parts: Vec<Part>,
}

#[derive(Debug, Serialize)]
struct Part {
    measured: &'static str,
    paper: String,
    /// In percent.
    ours: Option<Estimate>,
    verdict: Verdict,
    /// Whether the figure is a rate, and not a difference.
    #[serde(skip)]
    is_level: bool,
}

#[derive(Debug, Serialize)]
struct Method {
    name: &'static str,
    preset: &'static str,
    vary: &'static str,
    settings: Vec<&'static str>,
    scaled_down: &'static str,
    /// The largest share of failed requests at any point, in percent.
    most_failed: f64,
}

impl Findings {
    /// Judges `claims` on `evidence`, which was gathered with `seeds` seeds and the user's `overrides`.
    pub fn new(
        claims: &[Claim],
        evidence: &Evidence,
        effort: Effort,
        seeds: usize,
        overrides: &[String],
    ) -> Self {
        let finding = |claim: &Claim| {
            let parts = claim.parts.iter().map(|(measured, stated, quantity)| {
                let ours = quantity.estimate(evidence, seeds);
                let is_level = matches!(stated, Stated::Equals(level) if *level != 0.0);
                Part { measured, paper: stated.text(), ours, verdict: stated.judge(ours), is_level }
            });
            let parts: Vec<Part> = parts.collect();
            let verdict =
                parts.iter().map(|part| part.verdict).min().unwrap_or(Verdict::Inconclusive);
            Finding { id: claim.id, verdict, statement: claim.statement, parts }
        };
        let methods = EXPERIMENTS.iter().filter_map(|experiment| {
            let study = evidence.get(experiment.name)?;
            let failed = |point| {
                let shares =
                    study.runs(point).iter().filter_map(|run| Metric::FAILED.of(&run.summary));
                100.0 * shares.sum::<f64>() / seeds as f64
            };
            Some(Method {
                name: experiment.name,
                preset: experiment.preset,
                vary: experiment.vary,
                settings: experiment.settings(effort).collect(),
                scaled_down: experiment.scaled_down,
                most_failed: (0..study.design().points()).map(failed).fold(0.0, f64::max),
            })
        });
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            quick: effort == Effort::Quick,
            seeds,
            overrides: overrides.to_vec(),
            claims: claims.iter().map(finding).collect(),
            experiments: methods.collect(),
            stack_notes: stack_notes(evidence.values().flat_map(|study| &study.runs)),
        }
    }

    /// The text of `claims.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("findings are plain data")
    }

    /// The verdicts, one row for each part of a claim.
    pub fn table(&self) -> Table {
        let mut rows = Vec::new();
        for claim in &self.claims {
            rows.push(
                [claim.id, claim.verdict.name(), claim.statement, "", ""].map(str::to_owned).into(),
            );
            for part in &claim.parts {
                let show = |figure: f64| {
                    if part.is_level { format!("{figure:.1}") } else { format!("{figure:+.1}") }
                };
                let ours = match part.ours {
                    Some(Estimate { mean, low: Some(low), high: Some(high) }) => {
                        format!("{}% ({} to {})", show(mean), show(low), show(high))
                    }
                    Some(Estimate { mean, .. }) => format!("{}%", show(mean)),
                    None => "undefined for some seed".to_owned(),
                };
                rows.push(vec![
                    String::new(),
                    String::new(),
                    format!("- {}", part.measured),
                    part.paper.clone(),
                    ours,
                ]);
            }
        }
        let mut notes = vec![RULE.to_owned()];
        notes.extend_from_slice(&self.stack_notes);
        notes.extend(self.quick.then(|| {
            "This is the quick version: runs are short, so caches are colder.".to_owned()
        }));
        if !self.overrides.is_empty() {
            notes.push(format!(
                "These are not the papers' experiments: all ran with {}.",
                self.overrides.join(" ")
            ));
        }
        Table {
            title: format!("The papers' claims, on {} seeds", self.seeds),
            header: ["", "verdict", "claim", "paper", "ours (95% interval)"]
                .map(str::to_owned)
                .into(),
            rows,
            notes,
        }
    }

    /// Writes `claims.json` and the report into `directory`, and each experiment's own into its
    /// folder there. Gives the page's path.
    pub fn save(&self, evidence: &Evidence, directory: &Path) -> Result<PathBuf, StoreError> {
        write_atomically(&directory.join("claims.json"), (self.to_json() + "\n").as_bytes())?;
        for (name, study) in evidence {
            study.save(&directory.join(name))?;
        }
        let row = |method: &Method| {
            let setup = format!("{} {}", method.preset, method.settings.join(" "));
            let failed = format!("{:.1}%", method.most_failed);
            [method.name, method.vary, &setup, method.scaled_down, &failed]
                .map(str::to_owned)
                .into()
        };
        let mut page = Page::new("The papers' claims");
        page.table(&self.table());
        page.table(&Table {
            title: "The experiments".to_owned(),
            header: [
                "name",
                "swept",
                "preset and settings",
                "scaled down",
                "failed requests, at worst",
            ]
            .map(str::to_owned)
            .into(),
            rows: self.experiments.iter().map(row).collect(),
            notes: vec![
                "The folder of each name, beside this page, has its plots and tables.".to_owned(),
            ],
        });
        page.save(directory)
    }
}
